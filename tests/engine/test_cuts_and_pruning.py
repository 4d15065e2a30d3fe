"""Checks the bounding searches of the C core, and the rankings from them, against exact values."""

import random
from fractions import Fraction
from itertools import islice

import networkx
import pytest

import fedrel
from fedrel.engine.bounds.calls import PRUNED_ORDERS, UNLIMITED_WORK, CutList, prune_tables
from fedrel.engine.bounds.overlapping_cuts import overlapping_cuts
from fedrel.engine.bounds.rankings import bound_clients, bound_importances
from fedrel.engine.exact.core import solve
from fedrel.engine.exact.solver import solve_exactly
from fedrel.engine.model.problem import Problem, problem_of
from fedrel.engine.outages.rates import Elements
from support import failure_cases

# With this little memory the list holds only a few cuts, so that most find no room.
CRAMPED = fedrel.Options(memory_limit=400_000)


def medium_problem(seed, directed=False, is_plain=False):
    """Returns a problem that is too large for brute force, and quick to solve exactly."""
    rng = random.Random(seed)
    count = rng.randint(8, 16)
    graph = networkx.gnm_random_graph(count, rng.randint(count, 3 * count), seed, directed)
    graph.add_edges_from((v, v + 1) for v in range(count - 1) if seed % 5)
    low, high = rng.choice([(0.01, 0.3), (0.3, 1), (0.9, 1), (0.999, 1), (0.9, 0.9)])
    links = [(a, b, rng.uniform(low, high)) for a, b in graph.edges]
    links += rng.sample(links, 2)
    failing = {str(v): rng.uniform(low, 1) for v in range(0, count, 3) if seed % 3 == 1}
    risks = [(str(k), 0.95, rng.sample(range(len(links)), 4)) for k in range(seed % 4 - 1)]
    hazards = {} if is_plain else {"node_availability": failing, "risks": risks}
    network = fedrel.Network(links, range(count), directed=directed, **hazards)
    return problem_of(
        network, rng.sample(range(count), 2 if directed else rng.choice([2, 3, count]))
    )


def assert_holds(bounds, truth):
    """Widens the bounds first, since the exact value is rounded too."""
    bounds = bounds.widened()
    assert bounds.lower.up <= truth.up <= bounds.upper.up
    assert bounds.upper.down <= truth.down <= bounds.lower.down


def with_working_terminals(problem):
    return Problem(problem.graph.given_nodes_work(problem.terminals)[1], problem.terminals)


@pytest.mark.parametrize("seed", range(4))
def test_pruned_tables_of_any_size_hold_the_exact_value(seed):
    options, pruned = fedrel.Options(threads=1 + seed % 2), 0
    for number in range(40 * seed, 40 * seed + 40):
        problem = with_working_terminals(medium_problem(number))
        truth = solve_exactly(problem, options)
        for order in range(PRUNED_ORDERS):
            for states in (1, 3, 20):
                found = prune_tables(problem, order, states, options)
                assert_holds(found.bounds, truth)
                assert found.bounds.width <= found.dropped + 1e-9
                pruned += found.bounds.width < found.dropped / 2
    assert pruned > 20


@pytest.mark.parametrize("directed", [False, True])
def test_each_step_of_overlapping_cuts_holds_the_exact_value(directed):
    narrow = 0
    for seed in range(40):
        problem, options = medium_problem(seed, directed), fedrel.Options(threads=1 + seed % 2)
        truth = solve_exactly(problem, options)
        for bounds in islice(overlapping_cuts(problem, CRAMPED if seed % 7 == 0 else options), 6):
            assert_holds(bounds, truth)
        narrow += bounds.width < 1e-3 * truth.down
    assert narrow > 10


def test_listing_the_light_cuts_bounds_all_the_others():
    listed = 0
    for seed in range(100):
        problem, options = medium_problem(seed, is_plain=True), fedrel.Options(threads=1 + seed % 2)
        truth = solve_exactly(problem, options)
        cuts = CutList(problem, options, rankings=False)
        found = cuts.enumerate(truth.down * 10 ** (1 - seed % 4), 100_000, False, options)
        if found.is_complete:
            of_listed = cuts.combine(UNLIMITED_WORK, options)
            assert_holds(found.bounds.intersection(of_listed), truth)
            listed += truth.down < 0.01 and of_listed.upper.down > 0.9 * truth.down
    assert listed > 10


@pytest.mark.parametrize("seconds", [1e-9, 0.004])
def test_importances_and_clients_hold_the_exact_values(seconds):
    narrow = 0
    for seed in range(60):
        problem, options = medium_problem(seed), CRAMPED if seed % 7 == 0 else fedrel.Options()
        exact = Elements.of(problem).solve(fedrel.Options())
        found = bound_importances(problem, options.within(seconds))
        for interval, truth in zip(
            (found.result.reliability, found.result.unreliability), exact.probability, strict=True
        ):
            assert interval.lower * (1 - 1e-14) <= truth <= interval.upper * (1 + 1e-14)
        # The exact importances are differences, so their own error is a share of the larger term.
        error = 1e-12 * min(exact.probability)
        for estimate, truth in zip(found.birnbaum, exact.importances, strict=True):
            assert estimate.lower - error <= truth <= estimate.upper + error
            assert estimate.lower <= estimate.value <= estimate.upper
            narrow += estimate.upper < 1.1 * estimate.lower
        servers = problem.terminals[: 1 + seed % 3]
        clients = solve(problem.graph, servers, fedrel.Options(), clients=True).clients
        bounded = bound_clients(problem.graph, servers, options.within(seconds))
        for estimate, truth in zip(bounded, clients, strict=True):
            assert estimate.lower <= truth <= estimate.upper
    assert narrow > 10


def test_rankings_hold_brute_force_with_links_that_always_or_never_work():
    rng = random.Random(3)
    for _ in range(50):
        case = failure_cases.random_case(rng, most_links=6)
        terminals = failure_cases.random_terminals(rng, case)
        problem = problem_of(case.network, terminals)
        found = bound_importances(problem, fedrel.Options().within(0.01))
        failure_cases.assert_holds(found.result, case.unreliability(terminals))
        for link, estimate in enumerate(found.birnbaum[: len(case.links)]):
            ends, given = case.links[link][:2], []
            for up in (Fraction(0), Fraction(1)):
                links = [*case.links[:link], (*ends, up), *case.links[link + 1 :]]
                altered = failure_cases.Case(
                    case.nodes, links, False, case.failing_nodes, case.risks
                )
                given.append(altered.unreliability(terminals))
            assert estimate.lower <= given[0] - given[1] <= estimate.upper
        bounded = bound_clients(*problem, fedrel.Options().within(0.01))
        for node, estimate in zip(case.nodes, bounded, strict=True):
            assert estimate.lower <= case.unreliability([*terminals, node]) <= estimate.upper


def test_the_model_follows_altered_and_added_links():
    ring = fedrel.Network([(v, (v + 1) % 8, 0.9999) for v in range(8)])
    problem = problem_of(ring, [0, 4])
    model = bound_importances(problem, fedrel.Options().within(1)).model
    link = fedrel.Probability(0.999, 0.001)
    assert model.unreliability({}) == pytest.approx(16e-8, rel=1e-3)
    assert model.unreliability({0: link}) == pytest.approx(13e-4 * 4e-4, rel=1e-2)
    assert model.unreliability({}, [(0, 4, link)]) == pytest.approx(16e-11, rel=1e-3, abs=0)
