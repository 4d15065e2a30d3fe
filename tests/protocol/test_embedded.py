"""The embedded method and its thorough variant, against brute force and the merged network."""

import math
import random
import time
from fractions import Fraction
from unittest.mock import patch

import networkx
import pytest

from fedrel import MemoryLimitError, Options
from fedrel.engine.model.probability import parse_probability
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.embedded import states
from support import brute, in_process, scenarios
from support.brute import close_to
from support.in_process import EMBEDDED_NAMES, evaluate
from support.scenarios import assert_holds, assert_holds_whole, assert_within, federations
from support.shared import DATA, expected, needs_data

THOROUGH = "embedded-thorough"
POOR = [Fraction(1, 2), Fraction(3, 4), Fraction(9, 10), Fraction(49, 50)]
GOOD = [1 - Fraction(k, 10**4) for k in (1, 3, 10)]


def width(result):
    return result.unreliability.upper - result.unreliability.lower


def carriers(seed, count, choices):
    rng = random.Random(seed)
    for _ in range(count):
        scenario = scenarios.carrier_federation(rng, rng.randint(2, 4), choices)
        yield (
            scenarios.add_failing_nodes(rng, scenario, choices) if rng.random() < 0.7 else scenario
        )


@pytest.mark.parametrize("seed", range(4))
def test_both_variants_hold_the_truth_and_pairs_only_narrow(seed):
    for _, scenario, truth in federations(f"embedded-{seed}", 40):
        plain, thorough = (evaluate(scenario, method) for method in EMBEDDED_NAMES)
        assert_holds(plain, truth)
        assert_holds(thorough, truth)
        assert_within(thorough, plain, evaluate(scenario, "product"))


def by_the_formula(scenario):
    """Returns the plain variant's bounds from brute force, or None if a domain is dead."""
    domains, interconnects = scenario["domains"], scenario["interconnects"]

    def unreliability_with(in_full):
        def node(domain, name):
            return name if domain == in_full else domain

        links = [(node(*x["a"]), node(*x["b"]), x["availability"]) for x in interconnects]
        links += domains[in_full]["links"] if in_full else []
        nodes = {node(name, v) for name, domain in domains.items() for v in domain["nodes"]}
        terminals = [node(name, v) for name, domain in domains.items() for v in domain["terminals"]]
        return brute.unreliability(sorted(nodes), links, terminals)

    unsplit = {}
    for name, domain in domains.items():
        borders = [x[end][1] for x in interconnects for end in "ab" if x[end][0] == name]
        needed = domain["terminals"] + borders
        unsplit[name] = 1 - brute.unreliability(domain["nodes"], domain["links"], needed)
    if min(unsplit.values()) < 1e-9:
        return None
    backbone, whole = unreliability_with(None), math.prod(unsplit.values())
    least = backbone + whole * sum(
        (unreliability_with(d) - backbone) / g for d, g in unsplit.items()
    )
    two_splits = float(1 - whole) + float(whole) * math.log1p(-float(1 - whole))
    most = min(least + (1 - backbone) * Fraction(two_splits), 1 - (1 - backbone) * whole)
    return float(least), float(most)


def test_the_plain_variant_gives_what_its_formula_gives():
    compared = 0
    for _, scenario, _ in federations("formula", 80):
        if bounds := by_the_formula(scenario):
            slack = 1e-11 * evaluate(scenario, "product").unreliability.upper + 1e-26
            found = evaluate(scenario, "embedded").unreliability
            assert found == pytest.approx(bounds, rel=1e-9, abs=slack)
            compared += 1
    assert compared > 30


def test_with_two_small_domains_the_thorough_variant_is_exact():
    compared = 0
    for _, scenario, truth in federations("two", 120):
        if len(scenario["domains"]) == 2 and by_the_formula(scenario):
            slack = 1e-10 * evaluate(scenario, "product").unreliability.upper + 1e-26
            found = evaluate(scenario, THOROUGH).unreliability
            assert found == pytest.approx((truth, truth), rel=0, abs=slack)
            compared += 1
    assert compared > 10


@pytest.mark.parametrize("choices", [POOR, GOOD, brute.SUPERB], ids=["poor", "good", "superb"])
def test_carriers_with_many_border_nodes(choices):
    for scenario in carriers(str(choices), 20, choices):
        plain, thorough = (evaluate(scenario, method) for method in EMBEDDED_NAMES)
        assert_holds_whole(plain, scenario)
        assert_holds_whole(thorough, scenario)
        assert width(thorough) < width(plain) * (1 if choices is POOR else 0.5)


def test_the_single_border_states_against_brute_force(monkeypatch):
    # With this limit, a domain with three border nodes is treated as a carrier is.
    monkeypatch.setattr(states, "_PARTITION_LIMITS", (2,))
    rng, mild = random.Random("mild"), 0
    while mild < 25:
        scenario = scenarios.add_hazards(rng, scenarios.random_federation(rng))
        backbone, _ = in_process.backbone_and_parameters(
            in_process.private_domains(scenario), THOROUGH
        )
        case, terminals = scenarios.as_one_case(scenario)
        if len(case.elements) <= 15 and not all(
            x.lists_partitions for x in states.list_states(backbone)
        ):
            assert_holds(evaluate(scenario, THOROUGH), case.unreliability(terminals))
            mild += 1


@pytest.mark.parametrize("limit", [0, 8, 20])
def test_states_past_the_limit_are_left_out(monkeypatch, limit):
    monkeypatch.setattr(states, "MAX_STATES", limit)
    for scenario in carriers(limit, 10, POOR):
        backbone, _ = in_process.backbone_and_parameters(
            in_process.private_domains(scenario), THOROUGH
        )
        assert sum(map(len, states.list_states(backbone))) <= limit
        assert_holds_whole(evaluate(scenario, THOROUGH), scenario)


def test_carriers_with_estimated_interconnects():
    def within_an_interval(_domain, stated):
        return tuple(parse_probability(1 - stated.down * factor) for factor in (1.5, 0.8))

    for scenario in carriers("estimates", 10, POOR):
        for method in EMBEDDED_NAMES:
            estimated = evaluate(scenario, method, view=within_an_interval)
            assert_holds_whole(estimated, scenario)
            assert width(estimated) > width(evaluate(scenario, method))


@pytest.mark.parametrize("part", ["masses", "weights"])
def test_pairs_that_are_out_of_reach_are_left_out(part):
    rng, real = random.Random(part), Backbone.unreliability_when_split

    def sometimes(*arguments):
        if rng.random() < 0.3:
            raise MemoryLimitError("too wide")
        return real(*arguments)

    fault = patch.object(Backbone, "unreliability_when_split", sometimes)
    if part == "masses":
        fault = patch(
            "fedrel.protocol.embedded.state_probabilities.solve", side_effect=MemoryLimitError("")
        )
    widened = 0
    for scenario in carriers(part, 10, POOR):
        with fault:
            partial = evaluate(scenario, THOROUGH)
        assert_holds_whole(partial, scenario)
        assert_within(partial, evaluate(scenario, "embedded"))
        widened += width(partial) > width(evaluate(scenario, THOROUGH))
    assert widened >= 7


@pytest.mark.parametrize("method", EMBEDDED_NAMES)
def test_a_domain_that_is_too_wide_contributes_bounds(method):
    scenario = scenarios.triangle()
    scenario["domains"]["alpha"] = {"terminals": ["3-3", "4-6"], "links": brute.grid(8, "0.95")}
    scenario["interconnects"][0]["a"][1], scenario["interconnects"][2]["b"][1] = "0-0", "7-7"
    # The limit is on processor time, so that a busy machine does not widen the bounds.
    cramped = Options(memory_limit=60_000, threads=1, clock=time.thread_time)
    found = evaluate(scenario, method, options=lambda _: cramped.within(1))
    assert_holds_whole(found, scenario)
    assert width(evaluate(scenario, method)) < width(found) < 0.1


@pytest.mark.parametrize("method", EMBEDDED_NAMES)
def test_a_backbone_that_is_too_wide_is_bounded(method):
    names = [f"d{i:02}" for i in range(16)]
    domains = {name: {"terminals": ["a"], "links": [("a", "b", "0.999")] * 2} for name in names}
    interconnects = [
        {"a": [names[a], "b"], "b": [names[b], "a"], "availability": "0.9"}
        for a, b in networkx.random_regular_graph(6, len(names), 1).edges
    ]
    scenario = {"domains": domains, "interconnects": interconnects}
    found = evaluate(scenario, method, options=lambda _: Options(memory_limit=20_000).within(0.1))
    assert_holds_whole(found, scenario)
    assert width(evaluate(scenario, "embedded")) < width(found) < 1


@pytest.mark.parametrize("method", EMBEDDED_NAMES)
@pytest.mark.parametrize("up", ["0", "1e-12", "1e-9"])
def test_a_transit_domain_that_is_dead_or_nearly_so(method, up):
    scenario = scenarios.triangle()
    links = [["charlie-secret-east", "charlie-secret-west", up]]
    scenario["domains"]["charlie"] = {"terminals": [], "links": links}
    assert_holds(evaluate(scenario, method), scenarios.brute_force(scenario))


@pytest.mark.parametrize("method", EMBEDDED_NAMES)
def test_forty_domains(method):
    scenario = scenarios.carrier_federation(random.Random(1), 39, brute.SUPERB, most_borders=5)
    assert len(scenario["domains"]) == 40
    found = evaluate(scenario, method)
    assert_holds_whole(found, scenario)
    assert found.unreliability.upper == close_to(found.unreliability.lower, 0.01)


@needs_data
@pytest.mark.parametrize("name", expected("federations/expected.json"))
def test_the_reference_federations(name):
    results = [evaluate(DATA / "federations" / name, method) for method in EMBEDDED_NAMES]
    scenarios.assert_matches_reference(*results, expected("federations/expected.json")[name])
