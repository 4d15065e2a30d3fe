"""Bounds a reliability from its likeliest cuts, and from how little the other cuts can add."""

import math
from contextlib import suppress
from itertools import chain

from fedrel.engine.bounds.cut_search import NEGLIGIBLE, CutSearch
from fedrel.engine.bounds.interval import Bounds, Refiner
from fedrel.engine.bounds.scheduler import interleave, while_memory_lasts
from fedrel.engine.errors import MemoryLimitError
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.problem import Problem

_FIRST_SECONDS_PER_LINK = 3e-6


def overlapping_cuts(problem: Problem, options: Options) -> Refiner:
    """Yields bounds from local cuts and paths at once, and then from more and more cuts."""
    terminals_work, graph = problem.graph.given_nodes_work(problem.terminals)
    count = len(problem.terminals)
    if count == 1:
        yield Bounds.exactly(terminals_work)
        return
    problem = Problem(graph, problem.terminals)
    with suppress(MemoryLimitError):
        search = CutSearch(problem, options)
        yield search.first_bounds(options).in_series(terminals_work, count)
        refiners = search.refiners(options)
        if not graph.directed and count < graph.node_count:
            refiners.append(while_memory_lasts(_from_cuts_of_all_nodes(problem, options)))
        for bounds in interleave(refiners, options, search.bounds):
            yield bounds.in_series(terminals_work, count)


def _from_cuts_of_all_nodes(problem: Problem, options: Options) -> Refiner:
    """Finds the cuts that part any node from the first terminal, and counts the terminals' own.

    Terminals far apart in a mesh have only long paths, on which branching gains little. Every node
    has short paths to its neighbours, so the cuts of all nodes are found sooner.
    """
    graph, (first, *others) = problem
    yield Bounds(next_step_seconds=_FIRST_SECONDS_PER_LINK * graph.link_count)
    search = CutSearch(Problem(graph, [first]), options, rankings=True, clients=True)
    for step in chain([search.first_bounds(options)], search.cover(options)):
        least, sums = search.cuts.of_clients(options)
        most = min(math.fsum([search.uncovered, *(sums[node] for node in others)]), 1.0)
        known = max(least[node] for node in others)
        # The reliability's own ends come from a subtraction, so they are rounded outwards.
        lower = Probability(max(math.nextafter(1 - most, 0), 0.0), most)
        upper = Probability(min(math.nextafter(1 - known, 2), 1.0), known)
        yield Bounds(lower, upper, False, step.next_step_seconds)
        if search.uncovered <= NEGLIGIBLE * (most - known):
            return
