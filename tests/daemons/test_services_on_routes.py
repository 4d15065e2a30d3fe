import json

import pytest

from fedrel.admin.party import Party
from fedrel.harness import Client, EvaluationError, Federation
from support import circuits, commands
from support.commands import fedrel, fedrel_json
from support.shared import DATA, expected, needs_data

REFERENCES = {
    name: values
    for name, values in dict(expected("services/expected.json")).items()
    if name.startswith(("routes-", "wan-")) and "common" not in name
}


@needs_data
@pytest.mark.parametrize("name", REFERENCES)
def test_the_reference_services_get_their_values(name):
    scenario, values = json.loads((DATA / "services" / name).read_text()), REFERENCES[name]
    truths, hubs = (
        (values["sites"], ["dc"]) if "sites" in values else ({"": values["exact"][0]}, [])
    )
    with Federation(scenario) as federation:
        plain = federation.evaluate(hubs=hubs)
        for daemon in list(federation.daemons.values())[1:]:
            commands.edit_config(daemon.config, {"policy": {"blur": 0.01}})
            assert Party.read(daemon.config).reload()
        blurred = federation.evaluate("routes", hubs=hubs)
    assert (plain.sites or {"": plain}).keys() == truths.keys()
    for site, truth in truths.items():
        exact, (lower, upper) = (
            plain.sites.get(site, plain),
            blurred.sites.get(site, blurred).unreliability,
        )
        assert exact.exact
        assert exact.unreliability == pytest.approx((truth, truth), rel=1e-9, abs=0)
        assert 0.97 * truth < lower < truth < upper < 1.03 * truth


def findings(config, status=0):
    return [x["text"] for x in fedrel_json("check", "--config", config, status=status)["findings"]]


@pytest.fixture(scope="module")
def circuit():
    with Federation(circuits.protected()) as federation:
        yield federation


def test_check_and_a_dry_run_find_a_gap_that_only_the_domains_can_show(circuit):
    config, routes = circuit.service_provider.config, circuits.protected()["routes"]
    assert "every route leads from end to end" in findings(config)
    commands.edit_config(config, {"routes": [routes[0], [routes[1][0], routes[0][1]]]})
    try:
        assert Party.read(config).reload()
        gap = (
            "routes[1]: there is a gap after 'east-to-south': 'north-to-west' does not end in south"
        )
        assert gap in findings(config, status=1)
        with Client(config) as client:
            assert [str(error) for error in client.dry_run()[0].errors] == [gap]
    finally:
        commands.edit_config(config, {"routes": routes})
        assert Party.read(config).reload()
    with Client(config) as client:
        assert not client.dry_run()[0].errors


def test_a_domain_ranks_what_to_fix_in_its_segments(circuit):
    circuit.evaluate()

    def ranked(name):
        found = fedrel_json("importance", circuit.daemons[name].config, "--evaluation", "latest")
        saved = {
            x["source"][-1] + x["target"][-1]: x["unreliability_saved"] for x in found["links"]
        }
        return found["unreliability"]["upper"], saved

    # north is pinned to b-a-c, and east loses both routes only if its site is cut off.
    assert ranked("north") == (
        pytest.approx(1 - 0.991**2),
        pytest.approx({"ab": 0.991 * 0.009, "ac": 0.991 * 0.009, "bc": 0}),
    )
    assert ranked("east") == (
        pytest.approx(1e-4),
        pytest.approx({"ab": 1e-4, "ac": 1e-4, "bc": 0}, abs=1e-15),
    )
    refused = fedrel(
        "reliability", circuit.daemons["east"].config, "--evaluation", "latest", status=2
    )
    assert "fedrel importance" in refused.stderr


def test_a_domain_ranks_its_network_beside_declared_domains():
    scenario = circuits.protected(routes=[])
    for name in ("west", "south"):
        scenario["domains"][name]["declared"] = True
    scenario["domains"]["north"] |= {"declared": True, "segments": []}
    with Federation(scenario) as federation:
        result = federation.evaluate("embedded")
        for party, more in (("east", ["--evaluation", "latest"]), ("sp", [])):
            found = fedrel_json("importance", federation.daemons[party].config, *more)
            down = result.unreliability if party == "east" else result.causes.backbone
            assert found["unreliability"]["upper"] == pytest.approx(down.lower)


LINES = """Site;Carrier;Circuit ID;Availability (%)
dc;alpha;A-0;99,99
dc;big;B-0;99,99
=Lyon Gare;alpha;A-1;99,9
=Lyon Gare;big;B-1;99,9
"""


def line(identifier, neighbour, border):
    ends = {"neighbour": neighbour, "border": border, "declared_by": "sp"}
    return {"id": identifier, "availability": 0.999} | ends


def test_a_new_site_waits_for_approval_while_the_others_go_on(tmp_path):
    ring = [[a, b, 0.99] for a, b in ("ab", "bc", "ca")]
    domains = {"alpha": {"links": ring}, "x": {"declared": True, "terminals": ["x", "y"]}}
    lines = [line("A-0", "dc", "a"), line("A-1", "sites", "b")]
    policy = {"questions": 1, "ask_if_exposed": True, "free_repeats": True}
    (table := tmp_path / "lines.csv").write_text(LINES)
    carriers = {"alpha": {}, "big": {"declared": True, "availability": "99.9%"}}
    service = {"domains": carriers, "access_lines": str(table), "hubs": ["dc"], "target": "99.99%"}
    settings = {
        "alpha": {"interconnects": lines, "policy": policy},
        "sp": {"services": {"wan": service}},
    }
    with Federation({"domains": domains}, settings=settings) as federation:
        provider, alpha = (federation.daemons[name].config for name in ("sp", "alpha"))
        with pytest.raises(EvaluationError, match="fedrel dp approve"):
            federation.evaluate(service="wan")
        commands.approve_pending(alpha)
        first = federation.evaluate(service="wan")
        through_alpha = 0.999**2 * (1 - 0.01 * (1 - 0.99**2))
        truth = (1 - through_alpha) * (1 - 0.999**2 * 0.9999)
        assert first.sites["sites/=Lyon Gare"].unreliability.upper == pytest.approx(truth)
        assert (first.verdict(first.target), first.declared) == ("met", ("big", "dc", "sites"))

        table.write_text(LINES + "Graz;alpha;A-2;\nGraz;big;B-2;99,5\n")
        with pytest.raises(EvaluationError, match=r"services\.wan"):
            federation.evaluate(service="wan")
        commands.edit_config(alpha, {"interconnects": [*lines, line("A-2", "sites", "c")]})
        assert all(Party.read(config).reload() for config in (alpha, provider))
        for _ in range(2):
            waiting = federation.evaluate(service="wan")
            assert waiting.sites["sites/=Lyon Gare"] == first.sites["sites/=Lyon Gare"]
            assert (waiting.pending, waiting.verdict("99.99%")) == (("sites/Graz",), "undecided")
        (question,) = commands.pending(alpha)
        assert question["id"] in waiting.notes[-1]
        assert any("A-2 of sites to A-0 of dc" in text for text in question["discloses"])

        commands.approve_pending(alpha)
        last = federation.evaluate(service="wan")
        assert (last.pending, last.sites["sites/Graz"].exact) == ((), True)
        fedrel("backup", tmp_path / "copy", "--config", provider)
        assert [path.name for path in (tmp_path / "copy").rglob("*.csv")] == ["lines.csv"]
