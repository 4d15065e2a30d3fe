"""Checks the Birnbaum importances of failing nodes and shared risks, from the backward pass."""

import random
from dataclasses import replace

import networkx
import pytest

import fedrel
from fedrel.engine.exact.core import solve
from fedrel.engine.model.problem import problem_of
from support import failure_cases


def solved(case, terminals, any_target=False, options=None, clients=False):
    """Returns the core's importance of each failing node and risk, by kind and name."""
    network = case.network
    problem = problem_of(network, terminals, any_target)
    solution = solve(*problem, options or fedrel.Options(), importance=True, clients=clients)
    of_nodes, of_risks = (
        solution.importance[x:] for x in (problem.graph.first_node, problem.graph.first_risk)
    )
    found = {("risk", r.name): x for x, r in zip(of_risks, network.risks, strict=True)}
    for node, importance in zip(network.nodes, of_nodes, strict=False):
        if node in network.node_availability:
            found["node", node] = importance
        else:
            assert importance == 0
    assert len(found) == len(network.risks) + len(network.node_availability)
    return found


def with_availability(case, element, up):
    kind, name = element
    if kind == "node":
        return replace(case, failing_nodes={**case.failing_nodes, name: up})
    return replace(case, risks=[(n, up if n == name else p, on) for n, p, on in case.risks])


@pytest.mark.parametrize("any_target", [False, True])
def test_importances_match_brute_force(any_target):
    rng, positive = random.Random(any_target), 0
    for _ in range(150):
        case = failure_cases.random_case(rng, most_links=6)
        for element in case.elements:
            if element[0] != "link" and rng.random() < 0.2:
                case = with_availability(case, element, rng.choice([0, 1]))
        terminals = failure_cases.random_terminals(rng, case, any_target)
        hooks = {"force_wide_keys": rng.random() < 0.3, "segment_bytes": rng.choice([0, 500])}
        options = fedrel.Options(plan=rng.choice(["auto", "frontier", "tree"]), _test_hooks=hooks)
        found = solved(case, terminals, any_target, options, clients=rng.random() < 0.5)
        for element, importance in found.items():
            down, up = (
                with_availability(case, element, p).unreliability(terminals, any_target)
                for p in (0, 1)
            )
            assert abs(importance - (down - up)) <= 1e-13 * down
            assert importance == 0 or down > up
            positive += importance > 0
    assert positive > 70


def test_importances_on_a_grid_match_solving_again():
    rng, grid = random.Random(3), networkx.grid_2d_graph(5, 5)
    links = [(str(a), str(b), 1 - 1e-5 * rng.randint(1, 9)) for a, b in grid.edges]
    nodes = [str(node) for node in grid]
    risks = [(f"duct{k}", 1 - 1e-6, rng.sample(range(len(links)), 3)) for k in range(3)]
    case = failure_cases.Case(nodes, links, False, dict.fromkeys(nodes[1:-1], 0.9999), risks)
    terminals = [nodes[0], nodes[-1]]
    for element, importance in solved(case, terminals).items():
        down, up = (
            fedrel.reliability(
                with_availability(case, element, p).network, terminals, method="exact"
            ).unreliability.upper
            for p in (0, 1)
        )
        assert importance == pytest.approx(down - up, rel=1e-9, abs=1e-13 * down)


def test_a_risk_that_spans_blocks_counts_once():
    links = [("a", "b", 0.9), ("b", "c", 0.8), ("b", "c", 0.5), ("c", "spur", 0.5)]
    risks = [("duct", 0.99, [0, 1, 3]), ("idle", 0.9, [3])]
    case = failure_cases.Case(["a", "b", "c", "spur"], links, False, {"b": 0.7, "spur": 0.6}, risks)
    assert solved(case, ["a", "c"]) == {
        ("risk", "duct"): pytest.approx(0.7 * 0.9 * 0.9),
        ("risk", "idle"): 0,
        ("node", "b"): pytest.approx(0.99 * 0.9 * 0.9),
        ("node", "spur"): 0,
    }


@pytest.mark.parametrize("any_target", [False, True])
def test_the_ranking_has_every_element_and_what_it_would_save(any_target):
    rng, kinds = random.Random(7), set()
    for _ in range(40):
        case = failure_cases.random_case(rng)
        network = case.network
        terminals = rng.sample(network.nodes, min(3, len(network.nodes)))
        if len(terminals) < 2:
            continue
        found = fedrel.link_importance(network, terminals, any_target=any_target)
        ranked = found.ranked()
        assert len(ranked) == network.link_count + len(network.node_availability) + len(
            network.risks
        )
        savings = [item.unreliability_saved for item in ranked]
        assert savings == sorted(savings, reverse=True)
        for item in (x for x in ranked if x.element.kind != "link"):
            kinds.add(item.element.kind)
            mended = with_availability(case, (item.element.kind, item.element.id), 1).network
            after = fedrel.reliability(mended, terminals, any_target=any_target).unreliability
            saved = found.result.unreliability.upper - after.upper
            assert item.unreliability_saved == pytest.approx(saved, abs=1e-12)
    assert kinds == {"node", "risk"}
