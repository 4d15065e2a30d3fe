import math
import random
from itertools import islice

import pytest

import fedrel
from fedrel.dp_node.network.domain import read_domain
from fedrel.harness import EvaluationError, provision
from fedrel.protocol.common_risks import likeliest_states
from support import circuits, commands, scenarios
from support.common_risks import add_common_risks, mean
from support.simulated import World

FIGURES = ([0.3, 0.9, 0.99], [0.999, 0.9999], [1 - 1e-6, 1 - 1e-5])


def holds(interval, truth):
    """The truth is a sum of doubles, so it has a little slack."""
    return interval.lower * (1 - 1e-9) - 1e-15 <= truth <= interval.upper * (1 + 1e-9) + 1e-15


def assert_costs_hold(result, scenario, solve):
    total = mean(scenario, solve)
    for cost in result.common_risks:
        assert holds(cost.unreliability_saved, total - mean(scenario, solve, never=[cost.name]))


def federation(rng):
    choices = rng.choice(FIGURES)
    scenario = scenarios.carrier_federation(rng, rng.randint(2, 3), choices, 5)
    if rng.random() < 0.5:
        scenarios.add_failing_nodes(rng, scenario, choices)
    scenario["domains"]["d1"]["declared"] = rng.random() < 0.25
    # Every carrier must be joined to the sites.
    for name, own in list(scenario["domains"].items()):
        ends = {"a": ["d0", "d0n0"], "b": [name, own["nodes"][0]], "availability": choices[-1]}
        scenario["interconnects"] += [ends] if name.startswith("c") else []
    return add_common_risks(rng, scenario, rng.choice(FIGURES)) | {"blur": rng.choice([0, 0.05])}


@pytest.mark.parametrize("seed", range(40))
def test_the_bounds_of_all_sites_and_of_each_hold(tmp_path, seed):
    scenario = federation(random.Random(seed))
    world, truth = World(tmp_path, scenario), mean(scenario, scenarios.solved_whole)
    for method in ("product", "embedded"):
        result = world.evaluate_own(method)
        assert holds(result.unreliability, truth)
        assert truth <= (result.unreliability_if_shared or 1) * (1 + 1e-9)
        assert_costs_hold(result, scenario, scenarios.solved_whole)
    truths = mean(scenario, lambda plain: scenarios.solved_sites(plain, ["d0"]))
    sites = world.evaluate_own("embedded", hubs=["d0"]).sites
    found = {name.partition("/")[0]: site for name, site in sites.items()}
    assert all(holds(found[name.partition("/")[0]].unreliability, x) for name, x in truths.items())


def has_secrets(scenario):
    tables = (
        x for own in scenario["domains"].values() for x in own.get("common_risks", {}).values()
    )
    return any(table.get("secret") for table in tables)


@pytest.mark.parametrize("seed", range(40))
def test_a_circuit_is_exact_unless_a_risk_is_secret(tmp_path, seed):
    rng = random.Random(seed)
    scenario = add_common_risks(rng, circuits.random_circuit(rng), rng.choice(FIGURES))
    result = World(tmp_path / "plain", scenario).evaluate_own()
    blurred = World(tmp_path / "blurred", scenario | {"blur": 0.05}).evaluate_own()
    truth = mean(scenario, circuits.circuit_unreliability)
    assert holds(result.unreliability, truth)
    assert holds(blurred.unreliability, truth)
    if not has_secrets(scenario):
        assert result.unreliability == pytest.approx((truth, truth), rel=1e-6, abs=1e-10)
    assert_costs_hold(blurred, scenario, circuits.circuit_unreliability)


@pytest.mark.parametrize("seed", range(20))
def test_each_site_of_a_wan_is_exact_too(tmp_path, seed):
    rng = random.Random(seed)
    scenario = add_common_risks(rng, circuits.random_wan(rng), rng.choice(FIGURES), secrets=0)
    if len(scenario["domains"]["dc"]["nodes"]) > 1 and "common_risks" in scenario["domains"]["dc"]:
        with pytest.raises(fedrel.InputError, match="each of them never to fail"):
            World(tmp_path, scenario).evaluate_own(hubs=["dc"])
        return
    result = World(tmp_path, scenario).evaluate_own(hubs=["dc"])
    for site, truth in mean(scenario, circuits.site_unreliabilities).items():
        assert result.sites[site].unreliability == pytest.approx(
            (truth, truth), rel=1e-6, abs=1e-10
        )


def test_the_states_come_once_each_and_the_likeliest_first():
    downs = [0.1, 0.7, 0.0, 0.02, 0.3, 1.0]
    found = list(islice(likeliest_states(downs), 100))
    chances = [math.prod(x if i in own else 1 - x for i, x in enumerate(downs)) for own in found]
    assert (len(found), len(set(found)), sum(chances)) == (16, 16, pytest.approx(1))
    assert chances == pytest.approx(sorted(chances, reverse=True))


def with_a_duct(**more):
    scenario = circuits.protected(common_risks={"rhine": {"availability": 0.999}}, **more)
    for name, link in (("north", 0), ("south", 1)):
        scenario["domains"][name]["common_risks"] = {"rhine": {"links": [link]}}
    return scenario


@pytest.mark.parametrize(
    ("asked", "what"),
    [
        ({"method": "refined"}, "refined"),
        ({"method": "embedded-thorough"}, "embedded-thorough"),
        ({"method": "embedded", "outages": {}}, "outages"),
        ({"outages": {}}, "outages"),
    ],
)
def test_what_cannot_count_common_risks_refuses_before_any_share(tmp_path, asked, what):
    scenario = with_a_duct()
    for own in (*scenario["domains"].values(), *scenario["interconnects"]):
        own["repair_hours"] = 4
    world = World(tmp_path, scenario)
    with pytest.raises(EvaluationError, match=f"common risks, which {what} cannot count") as caught:
        world.evaluate_own(**asked)
    assert caught.value.code == "common_risks"
    assert world.stages_sent_by("north")[-1] == "report"


def test_a_risk_that_one_domain_alone_names_changes_nothing(tmp_path):
    scenario = with_a_duct(routes=[])
    del scenario["domains"]["south"]["common_risks"]
    result = World(tmp_path, scenario).evaluate_own("refined")
    assert holds(result.unreliability, mean(scenario, scenarios.solved_whole))
    assert not result.coupled


def test_names_match_however_they_are_typed_and_figures_may_differ(tmp_path):
    world = World(tmp_path, scenario := with_a_duct())
    table = {"availability": 0.99, "links": [1]}
    config = world.configs["south"]
    config.write_text(config.read_text().replace("[common_risks.rhine]", ""))
    config.with_name("risks.csv").write_text("risk,availability\nrhine,1\n")
    world.reconfigure("south", {"common_risks": {"RHINE ": table}})
    (cost,) = (result := world.evaluate_own()).common_risks
    assert (cost.domains, cost.unavailability) == (("north", "south"), pytest.approx((0.001, 0.01)))
    for end, figure in zip(result.unreliability, (0.999, 0.99), strict=True):
        scenario["common_risks"]["rhine"]["availability"] = figure
        assert end == pytest.approx(mean(scenario, circuits.circuit_unreliability))


@pytest.mark.parametrize("method", ["routes", "embedded"])
def test_no_other_domain_is_told_a_name_and_none_takes_a_false_figure(tmp_path, method):
    scenario = with_a_duct()
    scenario["interconnects"][0]["risks"] = ["rhine"]
    world = World(tmp_path, scenario)
    world.evaluate_own(method)
    assert not any(b"rhine" in x.SerializeToString() for _, to, x in world.sent if to != "sp")

    def steer(_sender, receiver, message):
        for risk in message.start.parameters.risks if receiver != "sp" else ():
            risk.claims[1].availability.up, risk.claims[1].availability.down = 0.5, 0.5
        return [(0, message)]

    world.carry = steer
    with pytest.raises(EvaluationError, match=r"north.*misstates its common risks"):
        world.evaluate_own(method)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"links": [0]}, "common_risks.x: it has no availability"),
        ({"availability": 0.9}, "common_risks.x: it takes nothing down"),
        ({"availability": 0.9, "links": ["K9"]}, "common_risks.x: the network has no link 'K9'"),
        ({"availability": 0.9, "nodes": ["nowhere"]}, "common_risks.x: the network has no node"),
    ],
)
def test_a_table_that_could_count_nothing_is_refused(tmp_path, table, message):
    config = provision(circuits.protected(), tmp_path)["north"]
    commands.edit_config(config, {"common_risks": {"x": table}})
    with pytest.raises(fedrel.InputError, match=message):
        read_domain(config)
