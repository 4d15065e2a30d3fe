from fractions import Fraction
from itertools import combinations

import pytest

from fedrel import MemoryLimitError
from fedrel.engine.model.probability import parse_probability
from fedrel.protocol.backbone import Backbone
from support import brute, scenarios
from support.brute import close_to
from support.in_process import METHOD_NAMES, evaluate
from support.scenarios import assert_holds, assert_within, federations
from support.shared import DATA, expected, needs_data


@pytest.mark.parametrize("seed", range(6))
def test_refined_lies_within_product_and_both_hold_the_truth(seed):
    for _, scenario, truth in federations(seed, 40):
        product, refined = evaluate(scenario, "product"), evaluate(scenario, "refined")
        assert_holds(product, truth)
        assert_holds(refined, truth)
        assert_within(refined, product)


@pytest.mark.parametrize("components", [2, 6])
def test_survivaling_pairs_narrows_the_bounds(components):
    narrowed = 0
    for _, scenario, truth in federations("pairs", 60):
        with_pairs = evaluate(scenario, "refined", paired_components=components)
        assert_holds(with_pairs, truth)
        without = evaluate(scenario, "refined", paired_components=0)
        assert_holds(without, truth)
        assert_within(with_pairs, without, evaluate(scenario, "product"))
        narrowed += with_pairs.unreliability.upper < without.unreliability.upper * (1 - 1e-9)
    assert narrowed >= 5


@pytest.mark.parametrize("method", ["product", "refined"])
def test_with_one_border_node_a_domain_both_bounds_are_the_truth(method):
    for _, scenario, truth in federations(method, 40, most_borders=1):
        result = evaluate(scenario, method)
        assert result.unreliability == pytest.approx((truth, truth), rel=1e-11, abs=1e-26)
        assert result.exact or not 1e-17 < truth < 1 - Fraction(1, 10**17)


@pytest.mark.parametrize("method", METHOD_NAMES)
@pytest.mark.parametrize(
    ("inside", "between"),
    [(1e-15, 7e-10), (1e-26, 7e-16), (1 - Fraction(1, 2000), 1 - Fraction(1, 10**15))],
    ids=["5e-19-to-1e-15", "5e-31-to-1e-26", "nearly-always-down"],
)
def test_a_wide_interval_of_tiny_numbers_is_not_exact(method, inside, between):
    scenario = {
        "domains": {
            "a": {"terminals": ["x"], "links": [["x", "y", 1 - Fraction(inside)]]},
            "b": {"terminals": ["z"], "links": []},
        },
        "interconnects": [
            {"a": ["a", node], "b": ["b", "z"], "availability": 1 - Fraction(between)}
            for node in "xy"
        ],
    }
    result = evaluate(scenario, method)
    assert_holds(result, scenarios.brute_force(scenario))
    lower, upper = min(result.reliability, result.unreliability)
    assert not result.exact or lower == close_to(upper, 1e-8)


@pytest.mark.parametrize("reason", ["unlisted", "too_wide"])
def test_leaving_states_out_keeps_the_bounds_valid(reason):
    for rng, scenario, truth in federations(reason, 40):
        result = evaluate(scenario, "refined", **{reason: rng.sample(["d0", "d1", "d2"], 2)})
        assert_holds(result, truth)
        assert_within(result, evaluate(scenario, "product"))


def test_a_backbone_too_wide_to_split_falls_back_to_the_product(monkeypatch):
    def refuse(*_):
        raise MemoryLimitError("too wide")

    monkeypatch.setattr(Backbone, "unreliability_when_split", refuse)
    refined, product = (evaluate(scenarios.triangle(), method) for method in ("refined", "product"))
    assert refined.unreliability == tuple(close_to(end, 1e-10) for end in product.unreliability)


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_the_bounds_hold_if_either_end_of_each_interconnect_is_right(method):
    for rng, scenario, truth in federations(f"disagree-{method}", 50):

        def view(domain, stated, rng=rng):
            # Every interconnect has an end outside d0, and that end's interval holds the truth.
            if domain == "d0":
                return (parse_probability(rng.random()),) * 2
            slack = rng.choice([0, 0.1])
            return (
                (stated, stated)
                if not slack
                else (
                    parse_probability(stated.up * 0.9),
                    stated.in_parallel(parse_probability(slack)),
                )
            )

        assert_holds(evaluate(scenario, method, view=view), truth)


@pytest.mark.parametrize(("borders", "is_narrowed"), [(6, True), (7, False)])
def test_six_border_nodes_are_listed_and_seven_take_part_without_states(borders, is_narrowed):
    ring = [(f"r{i}", f"r{(i + 1) % borders}", "0.99") for i in range(borders)]
    domains = {"hub": {"terminals": ["r0"], "links": ring}}
    domains |= {name: {"terminals": [name], "nodes": [name], "links": []} for name in "ab"}
    interconnects = [
        {"a": ["hub", f"r{i}"], "b": ["ab"[i % 2]] * 2, "availability": "0.9"}
        for i in range(borders)
    ]
    scenario = {"domains": domains, "interconnects": interconnects}
    refined, product = evaluate(scenario, "refined"), evaluate(scenario, "product")
    assert_holds(refined, scenarios.brute_force(scenario))
    assert refined.exact == is_narrowed
    assert (refined.unreliability.upper < 0.999 * product.unreliability.upper) == is_narrowed


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_an_unreliability_of_1e_minus_18_keeps_nine_digits(method):
    domains = {
        name: {
            "terminals": [f"{name}0"],
            "links": [
                (f"{name}{a}", f"{name}{b}", brute.SUPERB[0]) for a, b in combinations(range(4), 2)
            ],
        }
        for name in "ab"
    }
    interconnects = [{"a": ["a", "a1"], "b": ["b", "b1"], "availability": brute.SUPERB[0]}] * 3
    scenario = {"domains": domains, "interconnects": interconnects}
    truth = close_to(scenarios.brute_force(scenario), 1e-9)
    assert evaluate(scenario, method).unreliability == (truth, truth)


@needs_data
def test_forty_domains_match_their_reference():
    reference = expected("scenarios/expected.json")["zoo-40-0.9999.json"]
    result = evaluate(DATA / "scenarios/zoo-40-0.9999.json", "product")
    assert result.unreliability == tuple(close_to(end, 1e-9) for end in reference["product"])
