"""Configs that disagree with each other or with a running daemon, and rosters that fall apart."""

import pytest

from fedrel.admin.checks import check_party
from fedrel.admin.party import Party
from fedrel.dp_node.records.audit import read_audit_log
from fedrel.harness import Client, EvaluationError, Federation
from fedrel.protocol.roster import Placement
from support import commands, instrumented
from support.in_process import METHOD_NAMES
from support.scenarios import alphas_interconnects

SECOND_CIRCUIT = alphas_interconnects(
    {"availability": "0.991"}, {"id": "link-2", "border": "alpha-secret-site", "availability": 0.9}
)


def findings(federation, name, level):
    found = check_party(Party.read(federation.daemons[name].config), reach_peers=True)
    return [finding.text for finding in found if finding.level == level]


def last_entry(federation, name):
    return next(read_audit_log(federation.daemons[name].config.with_name("audit.sqlite"), 1))


@pytest.mark.parametrize("method", METHOD_NAMES)
@pytest.mark.parametrize(
    "changes",
    [SECOND_CIRCUIT, alphas_interconnects({"id": "other", "availability": "0.991"})],
    ids=["omitted", "renamed"],
)
def test_ends_that_list_different_interconnects_are_named(triangle, reconfigure, method, changes):
    reconfigure("alpha", changes)
    with pytest.raises(EvaluationError, match="under the same id") as caught:
        triangle.evaluate(method)
    assert sorted(caught.value.parties) == ["alpha", "bravo"]
    assert last_entry(triangle, "charlie")["shared"] is None


@pytest.mark.parametrize("changes", [SECOND_CIRCUIT, alphas_interconnects()], ids=["more", "none"])
def test_check_finds_it_beforehand_at_both_ends_and_at_the_provider(triangle, reconfigure, changes):
    assert [findings(triangle, name, "problem") for name in triangle.daemons] == [[]] * 4
    reconfigure("alpha", changes)
    for name in ("alpha", "bravo", "sp"):
        (problem,) = findings(triangle, name, "problem")
        assert "do not list the same interconnects" in problem
        assert {"alpha", "bravo"} <= set(problem.split())
    assert findings(triangle, "charlie", "problem") == []


def test_a_provider_is_told_no_neighbour_outside_a_roster_that_it_may_ask_about(
    triangle, reconfigure
):
    reconfigure("alpha", {"policy": {"rosters": [["bravo"]]}})
    assert "interconnects of alpha cannot be compared" in findings(triangle, "sp", "warning")[0]
    assert "interconnects" not in last_entry(triangle, "alpha")["reason"]
    assert "has interconnects to alpha, charlie" in last_entry(triangle, "bravo")["reason"]


def test_an_edited_roster_is_not_answered_in_silence(triangle, reconfigure):
    config = triangle.service_provider.config
    reconfigure("sp", {})
    with Client(config) as client:
        commands.edit_config(config, {"domains": {"charlie": {"terminals": 0}}})
        with pytest.raises(EvaluationError, match=r"\(domains\); run `fedrel reload --config sp"):
            client.evaluate()
        assert "run `fedrel reload`" in findings(triangle, "sp", "warning")[0]
        named = client.evaluate(domains={"alpha": 1, "bravo": 1, "charlie": 1})
        assert "The old settings apply" in named.notes[0]
        reconfigure("sp", {})
        result = client.evaluate()
        assert (result.domains["charlie"], result.notes) == (Placement(), ())
        config.write_text("[unfinished")
        assert "is invalid" in client.evaluate().notes[0]


def test_check_notices_a_network_that_the_daemon_has_not_read(triangle):
    path = triangle.daemons["bravo"].config.with_name("network.csv")
    original = path.read_text()
    assert not any("reload" in text for text in findings(triangle, "bravo", "warning"))
    path.write_text(original + "bravo-secret-site,bravo-secret-west,0.5\n")
    warnings = findings(triangle, "bravo", "warning")
    path.write_text(original)
    assert any("run `fedrel reload`" in text for text in warnings)


def test_every_result_names_its_domains_and_sites(triangle, reconfigure, tmp_path):
    reconfigure("alpha", {"sites": {"oslo": "alpha-secret-inner"}})
    config = ("--config", triangle.service_provider.config)
    roster = [f"--domain={text}" for text in ("alpha=oslo", "bravo=1", "charlie=0")]
    printed = commands.fedrel("evaluate", *config, *roster, "--report", tmp_path / "page.html")
    listed = commands.fedrel("history", *config)
    for text in (printed.stdout, listed.stdout, (tmp_path / "page.html").read_text()):
        assert "alpha (oslo), bravo (1 terminal), charlie (transit)" in text
    answer = commands.fedrel_json("evaluate", *config, *roster)
    assert answer["domains"]["alpha"] == {"terminal_count": 0, "sites": ["oslo"]}


@pytest.fixture(scope="module")
def two_islands():
    """Interconnects join a to b and c to d, and none joins the pairs."""
    domains = {name: {"terminals": ["x"], "links": [["x", "y", 0.99]]} for name in "abcd"}
    links = [{"a": [a, "y"], "b": [b, "y"], "availability": 0.9} for a, b in ("ab", "cd")]
    scenario = {"domains": domains, "interconnects": links}
    with Federation(scenario, launcher=instrumented.LAUNCHER) as federation:
        yield federation


def assert_no_share_was_sent(federation):
    for daemon in federation.daemons.values():
        if daemon.config.with_name("transcript.jsonl").exists():
            assert not any("secrets" in entry for entry in instrumented.transcript(daemon))


@pytest.mark.parametrize("method", METHOD_NAMES)
@pytest.mark.parametrize("padding", ["c", "cd"])
def test_a_padded_roster_is_refused(two_islands, method, padding):
    with pytest.raises(EvaluationError, match="take it out of the roster") as caught:
        two_islands.evaluate(method, domains={"a": 1, "b": 1} | dict.fromkeys(padding, 0))
    assert caught.value.parties == tuple(padding)
    assert_no_share_was_sent(two_islands)


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_sites_that_cannot_connect_get_zero_and_cost_nothing(two_islands, method):
    result = two_islands.evaluate(method, domains={"a": 1, "b": 1, "c": 1})
    assert (result.reliability, result.unreliability, result.exact) == ((0, 0), (1, 1), True)
    assert "lead from a, b to c, so the sites cannot connect" in result.notes[0]
    assert_no_share_was_sent(two_islands)


def test_check_says_that_the_sites_cannot_connect(two_islands):
    (problem,) = findings(two_islands, "sp", "problem")
    assert "lead from a, b to c, d, so the sites cannot connect" in problem
