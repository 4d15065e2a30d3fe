"""The federation's bounds with failing nodes, shared risks, and parties that are too wide."""

import random

import networkx
import pytest

import fedrel
from fedrel.dp_node.network.domain import read_domain
from fedrel.engine.exact.borders import border_figures
from fedrel.harness import provision
from fedrel.protocol.backbone import Backbone, BackboneLink, End
from fedrel.protocol.report import Availability
from fedrel.protocol.roster import Member, Roster
from support import brute, in_process, scenarios


@pytest.mark.parametrize("method", in_process.METHOD_NAMES)
def test_bounds_hold_with_failing_nodes_and_risks(method):
    rng, by_brute_force = random.Random(method), 0
    for _ in range(70):
        scenario = scenarios.add_hazards(rng, scenarios.random_federation(rng))
        case, terminals = scenarios.as_one_case(scenario)
        result = in_process.evaluate(scenario, method)
        if len(case.elements) <= 15:
            scenarios.assert_holds(result, case.unreliability(terminals))
            by_brute_force += 1
        else:
            scenarios.assert_holds_whole(result, scenario)
    assert by_brute_force > 15


def test_traffic_does_not_pass_through_a_border_node_that_is_down():
    scenario = {
        "domains": {
            "west": {"terminals": ["w"], "links": []},
            "transit": {"links": [], "node_availability": 0.9},
            "east": {"terminals": ["e"], "links": []},
        },
        "interconnects": [
            {"a": [name, name[0]], "b": ["transit", "x"], "availability": 1}
            for name in ("west", "east")
        ],
    }
    assert in_process.evaluate(scenario, "product").unreliability.upper == pytest.approx(0.1)
    for method in ("refined", "embedded-thorough"):
        assert in_process.evaluate(scenario, method).unreliability == pytest.approx((0.1, 0.1))
    assert in_process.evaluate(scenario, "embedded").unreliability.lower == pytest.approx(0.1)


def test_provisioning_keeps_a_domains_hazards_and_its_opposite_links(tmp_path):
    scenario = scenarios.triangle()
    alpha = scenario["domains"]["alpha"]
    alpha["links"] += [[b, a, p] for a, b, p in alpha["links"]]
    alpha["failing_nodes"] = {"alpha-secret-inner": "0.9"}
    alpha["risks"] = {"a; b": {"availability": "0.8", "links": [0, 4]}}
    network = read_domain(provision(scenario, tmp_path)["alpha"]).network.stated
    assert network.link_count == 8
    assert network.node_availability == {"alpha-secret-inner": (0.9, 0.1)}
    assert [risk[1:] for risk in network.risks] == [((0.8, 0.2), (0, 4))]


def test_a_domain_short_of_memory_rounds_g_down_and_u_up():
    network = fedrel.Network(brute.grid(8))
    arguments = network, ["3-3", "4-6"], ["0-0", "7-0", "7-7"]
    exact = border_figures(*arguments)
    found = border_figures(*arguments, fedrel.Options(memory_limit=60_000).within(1))
    assert (exact.exact, found.exact) == (True, False)
    assert exact.unsplit.down < found.unsplit.down < 1
    assert 0 < found.reachable.down <= exact.reachable.down


def test_a_backbone_that_is_too_wide_is_bounded():
    chance = fedrel.Probability(0.99, 0.01)
    members = tuple(Member(f"d{i:03}", i < 2) for i in range(200))
    edges = networkx.random_regular_graph(5, len(members), 1).edges
    links = tuple(
        BackboneLink(*(End(end, 0, Availability(chance, chance)) for end in edge)) for edge in edges
    )
    lower, upper = Backbone(Roster("sp", members), links).reliability(fedrel.Options())
    assert 2e-10 * (1 - 1e-9) < upper.down < lower.down < 2.001e-10
