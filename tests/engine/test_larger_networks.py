"""Checks networks too large for brute force, by comparing plans and with reference values."""

import random
from fractions import Fraction

import networkx
import pytest

import fedrel
from fedrel.engine.exact.core import solve
from support import brute
from support.brute import close_to
from support.shared import DATA, expected, needs_data


def mesh(seed, nodes=36, degree=4):
    rng, graph = random.Random(seed), networkx.random_regular_graph(degree, nodes, seed=seed)
    return fedrel.Network((a, b, rng.uniform(0.8, 0.999)) for a, b in graph.edges)


@pytest.mark.parametrize("seed", range(5))
def test_all_plans_and_table_layouts_agree(seed):
    network, terminals = mesh(seed, 24), ["0", "7", "19"][: 2 + seed % 2]
    reference = fedrel.reliability(network, terminals).unreliability.upper
    for plan in ("frontier", "tree"):
        for hooks in ({}, {"chunk_states": 64}, {"force_wide_keys": 1}):
            options = fedrel.Options(plan=plan, _test_hooks=hooks)
            result = fedrel.reliability(network, terminals, options=options)
            assert result.unreliability.upper == close_to(reference)


@pytest.mark.parametrize("hooks", [{}, {"chunk_states": 64, "segment_bytes": 20_000}])
def test_the_backward_pass_agrees_with_one_run_for_each_client_and_link(hooks):
    network, servers, options = mesh(11, 30), ["0", "5"], fedrel.Options(_test_hooks=hooks)
    for node, result in fedrel.client_reliability(network, servers, options=options).items():
        alone = fedrel.reliability(network, [*servers, node])
        assert result.unreliability.upper == close_to(alone.unreliability.upper)
    found = fedrel.link_importance(network, servers, options=options)
    for item in found.links[:10]:
        links = [(*link[:2], 1) if link is item.link else link for link in network.links]
        better = fedrel.reliability(fedrel.Network(links), servers).unreliability.upper
        assert item.unreliability_saved == close_to(found.result.unreliability.upper - better, 1e-8)


@pytest.mark.parametrize(
    "network", [fedrel.Network(brute.grid(10)), mesh(3, 40)], ids=["grid", "mesh"]
)
def test_the_result_is_the_same_to_the_last_bit_for_any_number_of_threads(network):
    ends = network.nodes[0], network.nodes[-1]
    runs = {
        fedrel.reliability(network, ends, options=fedrel.Options(threads=n)) for n in (1, 2, 2, 5)
    }
    assert len(runs) == 1


def test_a_table_too_wide_for_one_word_takes_wider_keys():
    ring = [(i, (i + 1) % 18, Fraction(1, 2)) for i in range(18)]
    network = fedrel.Network(ring[:12], range(18))
    solution = solve(network.numbered, [], fedrel.Options(), boundary=range(18))
    assert solution.width >= 18
    assert len(solution.states) == 2**12
    assert set(solution.states.values()) == {0.5**12}


def test_a_long_ladder_matches_its_recurrence():
    rungs, p, q = 20_000, 0.999, 0.001
    links = [(f"a{i}", f"b{i}", p) for i in range(rungs)]
    links += [(f"{side}{i}", f"{side}{i + 1}", p) for side in "ab" for i in range(rungs - 1)]
    joined, apart = p, q
    for _ in range(rungs - 1):
        joined, apart = (
            joined * (p * p + 2 * p * q * p) + apart * p**3,
            joined * 2 * p * q * q + apart * p * p * q,
        )
    assert fedrel.reliability(fedrel.Network(links)).reliability.lower == close_to(joined, 1e-10)


def test_a_dense_block_that_no_terminal_needs_costs_nothing():
    clique = [(f"k{a}", f"k{b}", 0.9) for a in range(40) for b in range(a)]
    network = fedrel.Network([*clique, ("s", "k0", 0.9), ("k0", "t", 0.8)])
    assert fedrel.reliability(network, ["s", "t"]).reliability.lower == close_to(0.72)


@needs_data
@pytest.mark.parametrize(
    "case",
    expected("networks/expected.json"),
    ids=lambda case: f"{case['file']}-{len(case['terminals'])}",
)
def test_reference_values(case):
    network = fedrel.read_network(DATA / "networks" / case["file"])
    result = fedrel.reliability(network, None if case["terminals"] == "all" else case["terminals"])
    assert result.unreliability.upper == close_to(case["unreliability"], 1e-9)


@needs_data
@pytest.mark.parametrize(
    "case", expected("networks/expected-clients.json"), ids=lambda case: case["file"]
)
def test_reference_values_for_clients(case):
    network = fedrel.read_network(DATA / "networks" / case["file"])
    results = fedrel.client_reliability(network, case["servers"])
    assert {node: results[node].unreliability.upper for node in case["unreliability"]} == {
        node: close_to(value, 1e-9) for node, value in case["unreliability"].items()
    }


def test_a_reduced_graph_of_thousands_of_nodes_agrees_across_plans():
    links = [(i, i + step, 0.97) for i in range(3000) for step in (1, 2, 3)]
    network, terminals = fedrel.Network(links), [40, 1500, 2990]
    tree, frontier = (
        fedrel.reliability(network, terminals, options=fedrel.Options(plan=plan))
        for plan in ("tree", "frontier")
    )
    assert tree.unreliability.upper == close_to(frontier.unreliability.upper)
