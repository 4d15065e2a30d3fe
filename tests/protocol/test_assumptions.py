"""What an evaluation says beyond its bounds: the bound if domains share risks, and its advice."""

import random
from dataclasses import replace

import pytest

import fedrel
from fedrel.engine.model.probability import parse_probability
from fedrel.sp_node.advice import narrowing_advice
from fedrel.sp_node.evaluation import Evaluation
from support import in_process, scenarios


def evaluated(scenario, method, target=None):
    found = in_process.evaluate(scenario, method)
    return Evaluation(
        *(found.reliability, found.unreliability, found.exact, found.method),
        id="",
        estimates=0,
        confidence=1,
        seconds=0,
        rounds=0,
        target=target and parse_probability(target),
        unreliability_if_shared=found.unreliability_if_shared,
    )


@pytest.mark.parametrize("method", ["product", *in_process.EMBEDDED_NAMES])
def test_the_bound_holds_if_one_duct_runs_through_every_domain(method):
    rng, beyond = random.Random(method), 0
    for _ in range(15):
        scenario = scenarios.carrier_federation(rng, rng.randint(2, 3), ["0.9999"])
        if not scenarios.is_connected(scenario):
            continue
        for name, domain in scenario["domains"].items():
            links = rng.sample(range(len(domain["links"])), min(2, len(domain["links"])))
            domain["risks"] = {name: {"availability": 0.999, "links": links}} if links else {}
        found, (merged, terminals) = evaluated(scenario, method), scenarios.merged(scenario)
        duct = "duct", 0.999, [link for risk in merged.risks for link in risk.links]
        shared = fedrel.Network(merged.links, merged.nodes, risks=[duct])
        truth = fedrel.reliability(shared, terminals).unreliability.upper
        assert truth <= found.unreliability_if_shared < 0.05
        beyond += truth > 1.5 * fedrel.reliability(merged, terminals).unreliability.upper
    assert beyond >= 2


def test_the_advice_for_a_domain_in_two_parts_is_a_method_that_decides():
    scenario = scenarios.triangle()
    alpha = scenario["domains"]["alpha"]
    alpha |= {"links": [], "terminals": ["alpha-secret-east", "alpha-secret-west"]}
    for method in ("product", *in_process.EMBEDDED_NAMES):
        advice = narrowing_advice(evaluated(scenario, method, "50%"))
        assert "several parts" in advice
        assert "refined" in advice
        assert "thorough" not in advice
    assert evaluated(scenario, "refined").verdict("50%") == "met"


def test_pairs_are_not_advised_for_a_width_that_blur_makes():
    scenario = scenarios.carrier_federation(random.Random(3), 3, ["0.99999"]) | {"blur": 0.05}
    lower, upper = evaluated(scenario, "embedded").unreliability
    found = replace(evaluated(scenario, "embedded", 1 - (lower + upper) / 2), blurred=True)
    assert found.verdict(found.target) == "undecided"
    assert narrowing_advice(found).startswith("Part of the width is the domains' blur")
