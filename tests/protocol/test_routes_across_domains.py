import random
from unittest.mock import patch

import pytest

import fedrel
from fedrel.dp_node.network.domain import read_domain
from fedrel.harness import EvaluationError, provision
from fedrel.protocol.isolation import isolations
from fedrel.protocol.report import Footprint, Possibility
from fedrel.protocol.start import StartParameters
from support import circuits, commands
from support.scenarios import assert_holds
from support.simulated import World


def assert_exact(result, unreliability, scenario):
    """A domain with both pinned and free segments subtracts, which costs it some digits."""
    assert_holds(result, unreliability)
    has_pins = any(domain.get("segments") for domain in scenario["domains"].values())
    width = result.unreliability.upper - result.unreliability.lower
    assert width <= 1e-10 * unreliability + (
        1e-11 * circuits.worst_element(scenario) if has_pins else 1e-25
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_circuit_matches_brute_force(tmp_path, seed):
    scenario = circuits.random_circuit(random.Random(seed))
    truth = circuits.circuit_unreliability(scenario)
    assert_exact(World(tmp_path / "plain", scenario).evaluate_own(), truth, scenario)
    blurred = World(tmp_path / "blurred", scenario | {"blur": 0.05}).evaluate_own()
    assert_holds(blurred, truth)
    assert blurred.unreliability.upper <= 1.05**6 * truth + 1e-25


@pytest.mark.parametrize("seed", range(30))
def test_each_site_of_a_wan_matches_brute_force(tmp_path, seed):
    scenario = circuits.random_wan(random.Random(seed))
    truths = circuits.site_unreliabilities(scenario)
    result = World(tmp_path / "plain", scenario).evaluate_own(hubs=["dc"])
    blurred = World(tmp_path / "blurred", scenario | {"blur": 0.05}).evaluate_own(hubs=["dc"])
    assert (result.method, result.sites.keys()) == ("routes", truths.keys())
    for site, truth in truths.items():
        assert_exact(result.sites[site], truth, scenario)
        assert_holds(blurred.sites[site], truth)
    assert result.unreliability.lower <= max(truths.values()) <= result.unreliability.upper


def test_a_carrier_of_a_wan_reports_only_the_lines_that_have_a_log(tmp_path):
    domains = {x: {"links": [["a", "b", 0.99]]} for x in ("north", "south")}
    domains |= {x: {"declared": True, "terminals": [x]} for x in ("dc", "shop")}
    lines = [
        {"id": f"{carrier}-{x}", "a": [x, x], "b": [carrier, node], "availability": 0.9}
        for carrier in ("north", "south")
        for x, node in (("dc", "a"), ("shop", "b"))
    ]
    world = World(tmp_path, {"domains": domains, "interconnects": lines})
    (log := tmp_path / "probes.csv").write_text("state\n" + "up\n" * 900 + "down\nup\n" * 100)
    stated = world.setups["north"].config.interconnects
    own = [x.model_dump(include={"id", "neighbour", "border", "declared_by"}) for x in stated]
    logged = [own[0] | {"availability": 0.9}, own[1] | {"probes": str(log)}]
    world.reconfigure("north", {"interconnects": logged})
    result = world.evaluate_own(hubs=["dc"])
    reports = [x.report for _, to, x in world.sent if to == "sp" and x.HasField("report")]
    assert [len(report.connections) for report in reports] == [1, 0]
    assert (result.estimates, result.confidence < 1) == (1, True)
    assert_holds(result.sites["shop/shop"], (1 - 0.99 * 0.9 / 1.1) * (1 - 0.99 * 0.81))


@pytest.mark.parametrize("seed", range(12))
def test_bounds_hold_if_no_domain_can_be_solved_exactly(tmp_path, seed):
    scenario = circuits.random_circuit(random.Random(seed))
    with patch("fedrel.protocol.routes.carriage.solve", side_effect=fedrel.TooWideError("wide")):
        result = World(tmp_path, scenario).evaluate_own()
    assert_holds(result, circuits.circuit_unreliability(scenario))


def test_four_superb_routes_keep_their_digits(tmp_path):
    domains = {"shops": {"declared": True, "terminals": ["lyon", "graz"]}}
    scenario = {"domains": domains, "interconnects": [], "routes": []}
    for name in "abcd":
        domains[name] = {"links": [["x", "y", "0.99999"]]}
        scenario["routes"].append([f"{name}-x", f"{name}-y"])
        for site, node in (("lyon", "x"), ("graz", "y")):
            line = {"id": f"{name}-{node}", "a": ["shops", site], "b": [name, node]}
            scenario["interconnects"].append(line | {"availability": 1})
    result = World(tmp_path, scenario).evaluate_own()
    assert result.unreliability == pytest.approx((1e-20, 1e-20), rel=1e-6, abs=0)


def as_one_network(scenario, hours):
    """The two routes of `protected`, in which only the paths of `north` are pinned."""
    links = [link for name, x in scenario["domains"].items() for link in x["links"]]
    links.remove(scenario["domains"]["north"]["links"][1])
    times = [hours[link[0].partition("-")[0]] for link in links] + [2] * 4
    links += [(x["a"][1], x["b"][1], x["availability"]) for x in scenario["interconnects"]]
    return fedrel.Network(links, repair_hours=fedrel.RepairHours(times))


@pytest.mark.parametrize("repairs", ["exponential", "fixed"])
def test_outages_on_routes_are_those_of_the_whole_network(tmp_path, repairs):
    scenario, hours = circuits.protected(), {"east": 4, "north": 12, "south": 0.5, "west": 30}
    for name, domain in scenario["domains"].items():
        domain["repair_hours"] = hours[name]
    for item in scenario["interconnects"]:
        item["repair_hours"] = 2
    result = World(tmp_path, scenario).evaluate_own(outages={"repair_distribution": repairs})
    ends, terms = ["east-secret-a", "west-secret-a"], {"target": "99.9%"}
    whole = fedrel.outages(
        as_one_network(scenario, hours), ends, repair_distribution=repairs, **terms
    )
    assert result.outages.outages_a_year == pytest.approx(whole.outages_a_year, rel=1e-4)
    assert result.outages.mean_outage_hours == pytest.approx(whole.mean_outage_hours, rel=1e-4)
    missed = result.outages.contract(**terms).miss_probability
    assert missed == pytest.approx(whole.miss_probability, rel=0.1)


def test_a_method_that_leaves_the_routes_never_says_met(tmp_path):
    scenario = circuits.protected()
    result = World(tmp_path, scenario).evaluate_own("embedded")
    assert (result.verdict("50%"), result.verdict("99.9999%")) == ("undecided", "missed")
    assert "Rerouted freely" in result.notes[0]


EAST, WEST = ["east-to-north", "east-to-south"], ["north-to-west", "south-to-west"]
BAD_ROUTES = {
    r"routes\[1\]: there is a gap after 'east-to-south'": [EAST[1], WEST[0]],
    r"routes\[1\]: there is a gap after 'east-to-south', which does not lead": [EAST[1]],
    r"routes\[1\]: 'east-to-south' comes twice": [EAST[1], EAST[1], WEST[1]],
    r"routes\[1\]: no two domains .* 'nowhere'": [EAST[1], "nowhere"],
    r"routes\[1\]: a route needs": [],
    "south lies on no route": [EAST[0], WEST[0]],
}


@pytest.mark.parametrize(("message", "route"), BAD_ROUTES.items())
def test_a_bad_route_is_named_before_anything_is_reported(tmp_path, message, route):
    routes = [[EAST[0], WEST[0]], route]
    with pytest.raises(fedrel.InputError, match=message):
        provision(circuits.protected(routes=routes), tmp_path / "scenario")
    world = World(tmp_path / "config", circuits.protected(), {"sp": {"routes": routes}})
    with pytest.raises(EvaluationError, match=message) as caught:
        world.evaluate_own()
    assert caught.value.code == "bad_route"
    assert [world.stages_sent_by(name) for name in world.names] == [["profile"]] * 4


def test_a_route_may_not_come_back_to_a_domain(tmp_path):
    scenario = circuits.protected()
    back = {"id": "back", "a": ["south", "south-secret-a"], "b": ["east", "east-secret-a"]}
    scenario["interconnects"].append(back | {"availability": 1})
    scenario["routes"][1] = [EAST[1], "back", EAST[0], WEST[0]]
    with pytest.raises(fedrel.InputError, match="'back' leads back into east, which makes a loop"):
        provision(scenario, tmp_path)


def north(*paths, **more):
    return {"paths": [[f"north-secret-{x}" for x in path] for path in paths], **more}


@pytest.mark.parametrize(
    ("segments", "message"),
    [
        ([north("bzc")], r"segments\[0\].paths\[0\]: the network has no node"),
        ([north("babc")], "passes north-secret-b twice"),
        ([north("ba")], "ends at north-secret-a, which is no border node"),
        ([north("bc", "ba")], r"paths\[1\]: it does not join the same two nodes"),
        ([north("bc"), north("cab")], r"segments\[0\] and segments\[1\] join the same"),
        ([north("bc", interconnects=["other"])], "no interconnect 'other' lies at an end"),
    ],
)
def test_a_pinned_path_that_could_match_nothing_is_refused(tmp_path, segments, message):
    config = provision(circuits.protected(), tmp_path)["north"]
    commands.edit_config(config, {"segments": segments})
    with pytest.raises(fedrel.InputError, match=message):
        read_domain(config)


def test_two_routes_between_the_same_nodes_keep_to_their_own_paths(tmp_path):
    ring = [["a", "b", 0.9], ["a", "m", 0.8], ["m", "b", 1]]
    pins = [
        {"paths": [path], "interconnects": [x]}
        for path, x in ((["a", "b"], "1"), (["a", "m", "b"], "2"))
    ]
    domains = {"dp": {"terminals": ["a"], "links": ring, "segments": pins}}
    domains["shop"] = {"declared": True, "terminals": ["lyon"]}
    lines = [{"id": x, "a": ["dp", "b"], "b": ["shop", "lyon"], "availability": 0.5} for x in "12"]
    scenario = {"domains": domains, "interconnects": lines, "routes": [["1"], ["2"]]}
    result = World(tmp_path, scenario).evaluate_own()
    assert result.unreliability.upper == pytest.approx((1 - 0.45) * (1 - 0.4))


@pytest.mark.parametrize(
    ("can_fail", "isolated"),
    [
        ("east north south west", ""),
        ("north south", ""),
        ("north", "north"),
        ("east west", ""),
        # Once east is given away it no longer hides north, although it lies on its route.
        ("east north", "east north"),
        ("east north south", "east"),
    ],
)
def test_a_domain_is_isolated_unless_another_is_in_series_or_beside_it(
    tmp_path, can_fail, isolated
):
    world = World(tmp_path, circuits.protected())
    pairs = {x: [tuple(sorted(x.split("-to-")))] for x in EAST + WEST}
    job = world.own_job().with_joins(pairs)
    footprints = [
        Footprint(splits_borders=Possibility.YES if name in can_fail else Possibility.NO)
        for name in world.names
    ]
    found = isolations(job.question, job.service.method, StartParameters(), footprints, (), ())
    assert [name for name, own in zip(world.names, found, strict=True) if own] == isolated.split()


def test_other_routes_are_another_question_for_those_whose_segments_change(tmp_path):
    settings = {"*": {"policy": {"questions": 1}}}
    scenario = circuits.protected()
    spare = {"id": "spare", "a": ["south", "south-secret-a"], "b": ["west", "west-secret-c"]}
    scenario["interconnects"].append(spare | {"availability": 0.999})
    world = World(tmp_path, scenario, settings)
    world.evaluate_own()
    commands.edit_config(world.configs["sp"], {"routes": [[WEST[0], EAST[0]], [WEST[1], EAST[1]]]})
    world.reload_provider()
    world.evaluate_own()
    commands.edit_config(world.configs["sp"], {"routes": [[EAST[0], WEST[0]], [EAST[1], "spare"]]})
    world.reload_provider()
    with pytest.raises(EvaluationError) as caught:
        world.evaluate_own()
    assert (caught.value.code, caught.value.parties) == ("needs_approval", ("south", "west"))
