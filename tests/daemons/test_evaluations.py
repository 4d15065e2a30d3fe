import asyncio
import json
import random

import pytest

import fedrel
from fedrel.dp_node.records.audit import read_audit_log
from fedrel.harness import EvaluationError, Federation
from support import commands, scenarios
from support.brute import close_to, grid, unreliability
from support.in_process import METHOD_NAMES
from support.scenarios import alphas_interconnects


@pytest.mark.parametrize("seed", range(3))
def test_random_federations_hold_the_truth(seed):
    scenario = scenarios.random_federation(random.Random(f"daemons-{seed}"))
    with Federation(scenario) as federation:
        for method in METHOD_NAMES:
            scenarios.assert_holds(federation.evaluate(method), scenarios.brute_force(scenario))


def test_with_one_border_node_a_domain_both_bounds_are_the_truth():
    scenario = scenarios.triangle()
    for interconnect in scenario["interconnects"]:
        interconnect["b"][1] = interconnect["b"][1].replace("west", "east")
    with Federation(scenario) as federation:
        result = federation.evaluate()
    assert result.unreliability == (close_to(scenarios.brute_force(scenario), 1e-11),) * 2
    assert (result.exact, result.method, result.rounds) == (True, "product", 4)


async def test_many_evaluations_at_once_do_not_mix(triangle):
    asked = [
        (method, {name: int(name != transit) for name in ("alpha", "bravo", "charlie")})
        for method in METHOD_NAMES
        for transit in (None, "alpha", "bravo", "charlie")
    ] * 2
    results = await asyncio.gather(
        *(asyncio.to_thread(triangle.evaluate, m, domains=d) for m, d in asked)
    )
    assert len({result.id for result in results}) == len(asked)
    for (method, counts), result in zip(asked, results, strict=True):
        scenario = scenarios.triangle()
        for name, count in counts.items():
            del scenario["domains"][name]["terminals"][count:]
        scenarios.assert_holds(result, scenarios.solved_whole(scenario))
        assert result.method == method.removesuffix("-thorough")


def test_published_sites(triangle, reconfigure):
    reconfigure("alpha", {"sites": {"oslo": "alpha-secret-inner"}})
    scenario = scenarios.triangle()
    scenario["domains"]["alpha"]["terminals"] = ["alpha-secret-inner"]
    result = triangle.evaluate("refined", domains={"alpha": ["oslo"], "bravo": 1, "charlie": 1})
    scenarios.assert_holds(result, scenarios.brute_force(scenario))
    for where, message in (
        (["alpha-secret-site"], "publishes no site"),
        (2, "offers fewer than 2"),
    ):
        with pytest.raises(EvaluationError, match=f"alpha refused: it {message}"):
            triangle.evaluate(domains={"alpha": where, "bravo": 1, "charlie": 1})


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"domains": {"alpha": 1, "bravo": 0, "charlie": 0}}, "at least two domains"),
        ({"domains": {"alpha": 1}, "method": "refined"}, "three parties"),
        ({"domains": {"alpha": 1, "delta": 1}}, "has not pinned delta"),
        ({"domains": {f"d{i}": 1 for i in range(65)}}, "at most 64"),
        ({"deadline": 601}, "at most 600 s"),
        ({"method": "best"}, "product, refined, embedded, embedded-thorough, routes"),
    ],
)
def test_bad_requests_are_refused_before_any_domain_is_asked(triangle, request_, message):
    before = commands.metrics(triangle.service_provider)["fedrel_sent_bytes_total"]
    with pytest.raises(fedrel.InputError, match=message):
        triangle.evaluate(**request_)
    assert commands.metrics(triangle.service_provider)["fedrel_sent_bytes_total"] == before


def test_an_interconnect_that_only_one_end_knows_is_an_error(triangle, reconfigure):
    reconfigure("alpha", alphas_interconnects({"id": "other", "availability": 0.9}))
    with pytest.raises(
        EvaluationError, match="alpha reports an interconnect to bravo that bravo does not"
    ):
        triangle.evaluate("refined")


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_an_estimate_widens_the_bounds_and_the_output_says_so(triangle, reconfigure, method):
    known = triangle.evaluate(method)
    triangle.daemons["alpha"].config.with_name("probes.csv").write_text("state\n" + "ok\n" * 100)
    reconfigure("alpha", alphas_interconnects({"probes": "probes.csv"}))
    estimated = triangle.evaluate(method)
    assert estimated.unreliability.lower < known.unreliability.lower
    assert estimated.unreliability.upper > known.unreliability.upper
    assert (known.estimates, known.confidence) == (0, 1)
    assert (estimated.estimates, estimated.confidence) == (1, pytest.approx(0.999))
    scenario = scenarios.triangle()
    for plausible in ("0.93", "1"):
        scenario["interconnects"][0]["availability"] = plausible
        scenarios.assert_holds(estimated, scenarios.brute_force(scenario))
    output = commands.fedrel("evaluate", "--config", triangle.service_provider.config).stdout
    assert "at least 99.9%, since the bounds rest on estimated" in output


@pytest.mark.parametrize("method", ["product", "refined", "embedded-thorough"])
def test_a_domain_that_is_too_wide_contributes_bounds(triangle, reconfigure, method):
    """The grid hangs between two nodes, and is all but a perfect link between them."""
    folder = triangle.daemons["alpha"].config.parent
    ties = [("alpha-secret-site", "10-10", 0.9), ("alpha-secret-east", "19-19", 0.9)]
    rows = "".join(f"{a},{b},{p}\n" for a, b, p in grid(30, 0.999) + ties)
    (folder / "wide.csv").write_text((folder / "network.csv").read_text() + rows)
    narrow = triangle.evaluate(method)
    reconfigure("alpha", {"network": {"file": "wide.csv"}})
    result = triangle.evaluate(method, deadline=60)
    scenario = scenarios.triangle()
    scenario["domains"]["alpha"]["links"].append(["alpha-secret-site", "alpha-secret-east", "0.81"])
    scenarios.assert_holds(result, scenarios.brute_force(scenario))
    assert result.unreliability.lower < narrow.unreliability.lower
    assert result.unreliability.upper < 0.2
    config = triangle.daemons["alpha"].config
    shared = commands.fedrel_json("dp", "audit", "--config", config)["requests"][-1]["shared"]
    assert shared["exact"] is False


def test_failing_nodes_and_risks_through_daemons(triangle, reconfigure):
    scenario, folder = scenarios.triangle(), triangle.daemons["alpha"].config.parent
    alpha = scenario["domains"]["alpha"]
    alpha["failing_nodes"] = {f"alpha-secret-{k}": "0.9" for k in ("site", "east", "west", "inner")}
    alpha["risks"] = {"duct": {"availability": "0.8", "links": [0, 1]}}
    rows = "".join(f"duct;{a};{b};80%\n" for a, b, _ in alpha["links"][:2])
    (folder / "ducts.csv").write_text("Risk;From;To;Availability\n" + rows, encoding="utf-16")
    reconfigure("alpha", {"network": {"node_availability": 0.9, "risks_file": "ducts.csv"}})
    case, terminals = scenarios.as_one_case(scenario)
    truth = fedrel.reliability(case.network, terminals).unreliability.upper
    product, refined, embedded, thorough = map(triangle.evaluate, METHOD_NAMES)
    for result in (product, refined, embedded, thorough):
        scenarios.assert_holds(result, truth)
    assert thorough.gap < refined.gap < 0.02 < product.gap


def test_the_service_provider_plans_on_its_backbone_and_spends_no_budget(triangle, tmp_path):
    config, alpha = triangle.service_provider.config, triangle.daemons["alpha"].config
    page = tmp_path / "evaluation.html"
    answer = commands.fedrel_json(
        "evaluate", "--config", config, "--method", "refined", "--report", page
    )
    assert answer["backbone"]["terminals"] == ["alpha", "bravo", "charlie"]
    assert ">99.2%<" in page.read_text()
    assert "secret" not in page.read_text() + json.dumps(answer)

    requests = list(read_audit_log(alpha.with_name("audit.sqlite"), 0))
    (tmp_path / "offers.csv").write_text("source,target,kind\nalpha,bravo,new\nalpha,charlie,new\n")
    arguments = ("--candidates", tmp_path / "offers.csv", "--availability", "0.99", "--budget", "1")
    plan = commands.fedrel_json("plan", config, *arguments, "--evaluation", answer["id"][:8])
    ring = [("a", "b", "0.991"), ("b", "c", "0.992"), ("c", "a", "0.993"), ("a", "b", "0.99")]
    assert plan["after"]["unreliability"]["upper"] == close_to(
        unreliability("abc", ring, "abc"), 1e-9
    )
    assert list(read_audit_log(alpha.with_name("audit.sqlite"), 0)) == requests


def test_the_backbone_alone_never_meets_a_target(triangle, reconfigure, tmp_path):
    reconfigure("alpha", alphas_interconnects({"availability": 0.5}))
    triangle.evaluate()
    arguments = ("reliability", triangle.service_provider.config, "--target")
    # The backbone's reliability is 0.9925 by alpha's figure, and 0.9998 by bravo's.
    for target, verdict in (("90%", "undecided"), ("99.9%", "undecided"), ("99.99%", "missed")):
        answer = commands.fedrel_json(*arguments, target, status=3)
        assert answer["target"]["verdict"] == verdict
    done = commands.fedrel(*arguments, "90%", "--report", tmp_path / "page.html", status=3)
    assert "Run `fedrel evaluate`" in done.stdout
    assert "<dd>undecided</dd>" in (tmp_path / "page.html").read_text()
