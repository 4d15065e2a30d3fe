"""Checks split tables and subsets of nodes at their real sizes, against results found otherwise."""

import random
from fractions import Fraction
from functools import cache
from itertools import combinations
from math import comb

import networkx
import pytest

import fedrel
from fedrel.engine.exact.core import solve
from support import brute, failure_cases
from support.brute import close_to

ONE_THREAD = fedrel.Options(threads=1)


def weighted(edges, worst=0.1):
    rng = random.Random(1)
    downs = ((a, b, rng.uniform(worst / 100, worst)) for a, b in edges)
    return fedrel.Network((a, b, fedrel.Probability(1 - down, down)) for a, b, down in downs)


def grid_with(side, extra=()):
    return [*(link[:2] for link in brute.grid(side)), *extra]


@pytest.mark.parametrize(
    ("edges", "terminals", "worst"),
    [
        (grid_with(12), None, 0.1),
        (grid_with(11), ["0-0", "10-10"], 1e-9),
        (grid_with(11, [("2-2", "3-3"), ("2-3", "3-2"), ("0-5", "8-1")]), None, 0.9),
        (networkx.random_regular_graph(4, 44, seed=2).edges, None, 0.1),
    ],
    ids=["grid", "tiny unreliability", "crossings", "tangled"],
)
def test_split_tables_agree_with_the_listed_ones_of_a_backward_pass(edges, terminals, worst):
    network = weighted(edges, worst)
    problem = network.numbered, network.numbers_of(terminals or network.nodes)
    found = solve(*problem, ONE_THREAD)
    listed = solve(*problem, fedrel.Options(), importance=True)
    assert found.probability == tuple(close_to(x, 1e-11) for x in listed.probability)
    assert found.peak_bytes < listed.peak_bytes / 2
    assert solve(*problem, fedrel.Options(threads=3)).probability == found.probability


def test_a_wide_planar_table_takes_little_more_than_a_double_for_each_state():
    network, catalan = weighted(grid_with(15)), comb(30, 15) // 16
    limit = fedrel.Options(memory_limit=12 * catalan)
    found = solve(network.numbered, range(225), limit).probability
    assert sum(found) == close_to(1, 1e-11)
    bounds = fedrel.reliability(network, method="overlapping-cuts", gap=0.01).unreliability
    assert bounds.lower <= found.down <= bounds.upper


@pytest.mark.parametrize("down", [Fraction(1, 10**9), Fraction(1, 2), 1 - Fraction(1, 10**6)])
def test_a_full_mesh_matches_gilberts_recurrence_in_fractions(down):
    @cache
    def connected(n):
        parts = (comb(n - 1, k - 1) * connected(k) * down ** (k * (n - k)) for k in range(1, n))
        return 1 - sum(parts)

    mesh = fedrel.Network((a, b, 1 - down) for a, b in combinations(range(18), 2))
    result = fedrel.reliability(mesh)
    assert result.exact
    assert result.reliability.lower == close_to(connected(18))
    assert result.unreliability.lower == close_to(1 - connected(18))


def test_sites_that_hang_on_a_full_mesh_do_not_count_towards_its_size():
    core = list(combinations(range(17), 2))
    sites = [(f"s{i}", (i + step) % 17) for i in range(300) for step in (0, 1 + i % 5)]
    network = weighted(core + sites, 1e-3)
    result = fedrel.reliability(network, method="exact", options=fedrel.Options(memory_limit=10**7))
    bounds = fedrel.reliability(network, method="overlapping-cuts", gap=1e-6).unreliability
    assert bounds.lower <= result.unreliability.upper <= bounds.upper


def test_subsets_take_failing_nodes_and_shared_risks():
    rng, options = random.Random(5), fedrel.Options(_test_hooks={"force_dense": 1})
    for _ in range(200):
        case = failure_cases.random_case(rng, False)
        terminals = failure_cases.random_terminals(rng, case, False)
        found = fedrel.reliability(case.network, terminals, options=options).unreliability.upper
        assert found == close_to(case.unreliability(terminals))


def test_a_ranking_of_a_full_mesh_falls_back_on_bounds():
    mesh = weighted(combinations(range(19), 2))
    ranked = fedrel.link_importance(mesh, time_limit=0.5).result
    exact = fedrel.reliability(mesh).unreliability.upper
    assert not ranked.exact
    assert ranked.unreliability.lower <= exact <= ranked.unreliability.upper


def test_the_planner_knows_that_a_triangulation_is_planar():
    """Its tables would have a thousand times the states if they had every partition."""
    diagonals = [(f"{x}-{y}", f"{x + 1}-{y + 1}") for x in range(12) for y in range(12)]
    network = weighted(grid_with(13, diagonals))
    assert solve(network.numbered, range(169), ONE_THREAD).estimated_seconds < 1


def test_the_machines_pace_is_measured_only_near_a_deadline_and_changes_no_bit():
    problem = weighted(grid_with(12)).numbered, range(144)
    plain = solve(*problem, ONE_THREAD)
    usual, later = plain.estimated_seconds, ONE_THREAD.within(1000)
    assert solve(*problem, later).estimated_seconds == usual
    assert solve(*problem, ONE_THREAD, most_seconds=2 * usual).estimated_seconds == usual

    try:
        near = solve(*problem, later, most_seconds=7.9 * usual)
    except fedrel.TooWideError as error:  # The machine is eight times as slow, or more.
        estimate = error.seconds
    else:
        estimate = near.estimated_seconds
        assert near.probability == plain.probability
    assert estimate != usual
    assert usual / 8.01 < estimate < usual * 8.01
