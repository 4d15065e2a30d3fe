"""Named services, figures for each site, approvals, dry runs and budgets, on real daemons."""

import csv
import io
from datetime import UTC, datetime, timedelta

import pytest

from fedrel.admin import records
from fedrel.dp_node.records.audit import read_audit_log
from fedrel.harness import Client, EvaluationError
from support import commands, instrumented, scenarios
from support.scenarios import DOMAINS

ALL = {name: {"terminals": 1} for name in DOMAINS}
SERVICES = {
    "branches": {"domains": ALL, "hubs": ["alpha"], "target": "90%"},
    "pair": {"domains": ALL | {"charlie": {}}, "target": "99.999%"},
}


@pytest.fixture
def sp(triangle, reconfigure):
    """Gives the service provider two more services, and returns the arguments for its config."""
    reconfigure("sp", {"services": SERVICES})
    return "--config", triangle.service_provider.config


def audit_log(triangle, name):
    return list(read_audit_log(triangle.daemons[name].config.with_name("audit.sqlite"), 0))


def charges(triangle, name):
    return sum(bool(entry["charged"]) for entry in audit_log(triangle, name))


def test_each_site_gets_bounds_and_a_verdict_in_every_format(triangle, reconfigure, tmp_path):
    sites = {"oslo": "bravo-secret-site", "bergen": "bravo-secret-inner"}
    reconfigure("bravo", {"sites": sites})
    scenario = scenarios.triangle()
    scenario["domains"]["bravo"]["terminals"] = list(sites.values())
    exact = scenarios.solved_sites(scenario, ["alpha"])
    truths = {f"bravo/{name}": exact[f"bravo/{node}"] for name, node in sites.items()}
    truths["charlie/#1"] = exact["charlie/charlie-secret-site"]
    roster = [f"--domain={text}" for text in ("alpha=1", "bravo=oslo,bergen", "charlie=1")]
    asked = ["evaluate", "--config", triangle.service_provider.config, *roster, "--hubs", "alpha"]
    answer = commands.fedrel_json(*asked, "--target", "90%", "--report", tmp_path / "page.html")
    assert (answer["method"], answer["sites"].keys()) == ("embedded", truths.keys())
    for name, site in answer["sites"].items():
        assert site["unreliability"]["lower"] <= truths[name] <= site["unreliability"]["upper"]
        assert site["target"]["verdict"] == "met"
    uppers = [site["unreliability"]["upper"] for site in answer["sites"].values()]
    assert uppers == sorted(uppers, reverse=True)
    assert (tmp_path / "page.html").read_text().count('class="number met"') == 3

    # This target lies between the two worst sites, so one of them misses it or is undecided.
    target = ["--target", str(1 - (uppers[0] + uppers[1]) / 2)]
    rows = list(
        csv.DictReader(io.StringIO(commands.fedrel(*asked, *target, "--csv", status=3).stdout))
    )
    assert [row["site"] for row in rows] == list(answer["sites"])
    assert [row["verdict"] == "met" for row in rows] == [False, True, True]
    lines = commands.fedrel(*asked, *target, status=3).stdout.splitlines()
    assert [line.split()[0] for line in lines[1:4]] == list(answer["sites"])


def test_two_sites_that_swap_nodes_swap_results(triangle, reconfigure):
    nodes, domains = ["bravo-secret-site", "bravo-secret-inner"], {"alpha": 1, "charlie": 1}
    found = []
    for order in (nodes, nodes[::-1]):
        reconfigure("bravo", {"sites": dict(zip("xy", order, strict=True))})
        found.append(
            triangle.evaluate(domains=domains | {"bravo": ["x", "y"]}, hubs=["alpha"]).sites
        )
    assert found[0]["bravo/x"] == found[1]["bravo/y"] != found[1]["bravo/x"]


def test_single_sites_need_every_domains_own_opt_in_and_name_no_node(triangle, reconfigure):
    assert set(triangle.evaluate(hubs=["alpha"]).sites) == {
        f"{name}/{name}-secret-site" for name in ("bravo", "charlie")
    }
    for daemon in triangle.daemons.values():
        received = [
            bytes.fromhex(x["data"]) for x in instrumented.transcript(daemon) if "data" in x
        ]
        assert received
        assert not any(b"secret" in data for data in received)
    reconfigure("alpha", {"policy": {"per_site": False}})
    with pytest.raises(EvaluationError, match=r"alpha refused: .*policy\.per_site") as caught:
        triangle.evaluate(hubs=["alpha"])
    assert caught.value.code == "per_site_not_allowed"
    assert not triangle.evaluate("embedded").sites


def test_one_service_or_all_of_them(triangle, reconfigure, sp):
    assert commands.fedrel_json("evaluate", *sp)["service"] == "default"
    found = commands.fedrel_json("evaluate", *sp, "--all", status=3)["services"]
    assert list(found) == ["default", "branches", "pair"]
    assert found["branches"]["target"] == {
        "availability": 0.9,
        "verdict": "met",
        "applies_to": "each site",
    }
    assert (found["pair"]["method"], found["pair"]["target"]["verdict"]) == ("product", "missed")
    commands.fedrel("evaluate", *sp, "--service", "pair", "--target", "50%")
    assert (
        "default, branches, pair"
        in commands.fedrel("evaluate", *sp, "--service", "x", status=2).stderr
    )

    reconfigure("bravo", {"policy": {"methods": ["product"]}})
    found = commands.fedrel_json("evaluate", *sp, "--all", status=1)["services"]
    assert found["branches"]["error"]["code"] == "method_not_allowed"
    assert "reliability" in found["pair"]
    assert "hubs are left out" in triangle.evaluate("product", service="branches").notes[0]

    commands.edit_config(sp[1], {"services": {"pair": {"target": "50%"}}})
    with pytest.raises(EvaluationError, match=r"services\.pair") as caught:
        triangle.evaluate(service="pair")
    assert caught.value.code == "outdated_config"


def test_a_new_question_waits_for_every_domains_approval(triangle, reconfigure, sp):
    for name in DOMAINS:
        commands.retire_all_questions(triangle.daemons[name].config)
        reconfigure(name, {"policy": {"questions": 1}})
    triangle.evaluate()
    error = commands.fedrel_json("evaluate", *sp, "--service", "pair", status=1)["error"]
    assert (error["code"], error["parties"]) == ("needs_approval", list(DOMAINS))
    charlie = ("--config", triangle.daemons["charlie"].config)
    listed = commands.fedrel_json("dp", "questions", *charlie)
    (answered,), (pending,) = listed["questions"], listed["pending"]
    assert pending["service"] == "pair"
    assert (
        f"Beside {answered['id']}, which is answered: Your terminals differ"
        in pending["discloses"][0]
    )
    assert (
        commands.metrics(triangle.daemons["charlie"])[
            'fedrel_pending_questions{service_provider="sp"}'
        ]
        == 1
    )
    assert "give away exactly" in " ".join(
        commands.fedrel("dp", "approve", pending["id"], *charlie).stdout.split()
    )
    with pytest.raises(EvaluationError) as caught:
        triangle.evaluate(service="pair")
    assert caught.value.parties == ("alpha", "bravo")
    for name in ("alpha", "bravo"):
        config = triangle.daemons[name].config
        review = records.list_questions(config).reviews[-1]
        assert "has sites in charlie" in review.discloses[0]
        records.approve_question(config, review.known.consent)
    assert triangle.evaluate(service="pair").service == "pair"
    # An approval is for that one question, and can be taken back.
    with pytest.raises(EvaluationError, match="dp approve"):
        triangle.evaluate(service="branches")
    records.retire_question(charlie[1], pending["id"])
    with pytest.raises(EvaluationError, match=r"^charlie refused"):
        triangle.evaluate(service="pair")


def test_a_dry_run_gives_every_reason_and_spends_nothing(triangle, reconfigure, sp):
    commands.retire_all_questions(triangle.daemons["alpha"].config)
    reconfigure("alpha", {"policy": {"questions": 2}})
    reconfigure("bravo", {"policy": {"methods": ["product"], "per_site": False}})
    before = [charges(triangle, name) for name in DOMAINS]
    forecasts = commands.fedrel_json("evaluate", *sp, "--all", "--dry-run", status=1)["forecasts"]
    reasons = [[(x["code"], *x["parties"]) for x in item["errors"]] for item in forecasts]
    assert reasons == [
        [],
        [("method_not_allowed", "bravo"), ("per_site_not_allowed", "bravo")],
        [("needs_approval", "alpha")],
    ]
    assert [item["would_run"] for item in forecasts] == [True, False, False]
    assert [charges(triangle, name) for name in DOMAINS] == before
    states = [
        x.known.state for x in records.list_questions(triangle.daemons["alpha"].config).reviews
    ]
    assert set(states) == {"pending"}

    reconfigure("alpha", scenarios.alphas_interconnects({"id": "other", "availability": "0.991"}))
    printed = commands.fedrel("evaluate", *sp, "--dry-run", status=1).stdout
    assert "alpha and bravo do not list the same interconnects" in printed


def test_a_dry_run_names_a_domain_that_is_down(triangle, assert_healthy):
    triangle.daemons["bravo"].kill()
    with Client(triangle.service_provider.config) as client:
        (forecast,) = client.dry_run(deadline=3)
    triangle.daemons["bravo"].start()
    assert [(x.code, x.parties) for x in forecast.errors] == [("unavailable", ("bravo",))]
    assert_healthy()


def test_the_budget_is_shown_and_a_refusal_says_when_it_frees_up(triangle, reconfigure, sp):
    triangle.evaluate()
    spent = [entry["charged"] for entry in audit_log(triangle, "alpha") if entry["charged"]]
    reconfigure("alpha", {"policy": {"budget": len(spent) + 1}})
    alpha = ("--config", triangle.daemons["alpha"].config)
    assert (
        commands.metrics(triangle.daemons["alpha"])['fedrel_budget_left{service_provider="sp"}']
        == 1
    )
    for command in (["check", "--offline"], ["dp", "audit"]):
        assert (
            f"sp has 1 of {len(spent) + 1} evaluations left"
            in commands.fedrel(*command, *alpha).stdout
        )
    assert "budget at alpha has at least 1 " in commands.fedrel("check", *sp).stdout

    # With a limit of 1, only the newest charge's expiry makes room.
    reconfigure("alpha", {"policy": {"budget": 1}})
    error = commands.fedrel_json("evaluate", *sp, status=1)["error"]
    assert (error["code"], error["kind"], error["parties"]) == (
        "budget_spent",
        "exhausted",
        ["alpha"],
    )
    late = datetime.fromisoformat(error["retry_at"]) - datetime.fromisoformat(spent[-1])
    assert timedelta(days=30) <= late <= timedelta(days=30, minutes=1)
    assert f"{datetime.now(UTC) + timedelta(days=30):%Y}" in error["message"]


def test_the_service_provider_is_not_told_which_domain_was_charged(triangle, reconfigure):
    for name in DOMAINS:
        reconfigure(name, {"policy": {"free_repeats": True}})
    triangle.evaluate()
    reconfigure("alpha", {"policy": {"budget": charges(triangle, "alpha") + 5}})
    with Client(triangle.service_provider.config) as client:
        before, true_before = client.dry_run()[0].budget_left, charges(triangle, "bravo")
        reconfigure("alpha", {"limits": {"solve_seconds": 11}})
        # A long dry run must not measure the true budget of the domain whose data changed.
        assert not any(item.errors for item in client.dry_run(services=["default"] * 20))
        client.evaluate()
        after = client.dry_run()[0].budget_left
    assert charges(triangle, "bravo") == true_before
    assert {before[name] - after[name] for name in DOMAINS} == {1}


@pytest.mark.parametrize(
    ("arguments", "status", "code"),
    [
        (["reliability", "missing.csv"], 2, "bad_input"),
        (["reliability", "--no-such-flag"], 2, "bad_input"),
        (
            ["pairs", "topohub:gabriel/500/0", "--availability=0.9", "--memory-limit=1MB"],
            1,
            "too_wide",
        ),
    ],
)
def test_any_commands_failure_is_json(arguments, status, code):
    error = commands.fedrel_json(*arguments, status=status)["error"]
    assert (error["code"], error["parties"], bool(error["message"])) == (code, [], True)
