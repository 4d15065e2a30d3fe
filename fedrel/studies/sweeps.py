"""Solves one problem at many availabilities.

The engine's plan does not depend on the availabilities, so each worker makes it only once.
"""

import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import replace

from fedrel.engine.errors import InputError
from fedrel.engine.exact.core import solve
from fedrel.engine.exact.solver import solve_exactly
from fedrel.engine.geography.stretches import divided, undivided
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.probability import Probability, ProbabilityLike, parse_probability
from fedrel.engine.model.problem import NetworkLike, Nodes, Problem, problem_of
from fedrel.engine.model.routing import Routes, routed
from fedrel.engine.results.result import Result
from fedrel.studies.cluster import open_workers

MAX_POINTS = 10_000
# A worker holds the availabilities of all its points at once.
_MOST_LINKS_AT_ONCE = 2_000_000


def sweep(
    network: NetworkLike,
    terminals: Nodes | None = None,
    *,
    routes: Routes | None = None,
    availabilities: Iterable[ProbabilityLike] | None = None,
    scales: Iterable[float] | None = None,
    any_target: bool = False,
    scheduler: str | None = None,
    options: Options = DEFAULT_OPTIONS,
) -> list[Result]:
    """Computes the exact reliability of one service as its links get better or worse.

    - `network`, `terminals`, `routes`, `any_target`, `scheduler`, `options`: as for `plan`.
    - `availabilities`: for each of these, all links are given that availability.
    - `scales`: for each of these, every link's own unavailability is multiplied by it, up to 1.

    Give either `availabilities` or `scales`, with up to 10,000 values. Nodes and shared risks keep
    their availabilities, but a stretch that drawn links share changes with them.

    Returns a `Result` for each value, in the same order. Raises a
    `LimitError` if the network is too wide to solve exactly.

    >>> from fedrel import Network
    >>> pair = Network([("a", "b", 0.9), ("a", "b", 0.9)])
    >>> [round(r.unreliability.upper, 6) for r in sweep(pair, scales=[1, 0.5])]
    [0.01, 0.0025]
    """
    if (availabilities is None) == (scales is None):
        raise InputError("a sweep needs either availabilities or scales")
    points: list[Probability | float] = [*map(parse_probability, availabilities or ())]
    for scale in scales or ():
        if not 0 <= scale < math.inf:
            raise InputError(f"a scale must be finite and not negative, not {scale}")
        points.append(scale)
    if not 0 < len(points) <= MAX_POINTS:
        raise InputError(f"a sweep takes 1 to {MAX_POINTS:,} points, not {len(points):,}")
    network, terminals = routed(network, terminals, routes, any_target)
    problem = problem_of(network, terminals, any_target)
    with open_workers(scheduler, options) as workers:
        size = min(
            math.ceil(len(points) / workers.count),
            _MOST_LINKS_AT_ONCE // (network.link_count + 1) + 1,
        )
        batches = [points[start : start + size] for start in range(0, len(points), size)]
        found = workers.map(_solve_points, (problem, network.link_count), batches)
    return [Result.exactly(*value) for batch in found for value in batch]


def even_in_nines(first: Probability, last: Probability, count: int) -> list[Probability]:
    """Returns `count` availabilities from `first` to `last`, evenly spaced in nines.

    Both ends must be below 1. The unavailabilities between them are rounded to six digits.
    """
    ratio = last.down / first.down
    inner = (first.down * ratio ** (step / (count - 1)) for step in range(1, count - 1))
    return [first, *(parse_probability(f"{down:.6g}").complement() for down in inner), last]


def _solve_points(
    shared: tuple[Problem, int], points: Sequence[Probability | float], options: Options
) -> Sequence[Probability]:
    (graph, terminals), link_count = shared
    variants = [_graph_at(graph, link_count, point) for point in points]
    if graph.directed or graph.routes or graph.stretches:
        return [solve_exactly(Problem(variant, terminals), options) for variant in variants]
    return solve(graph, terminals, options, variants=variants).variants


def _graph_at(graph: Graph, count: int, point: Probability | float) -> Graph:
    """Returns the graph with its first `count` links at one availability, or scaled.

    Any later links were added to tie several targets together, and never fail.
    """
    graph = undivided(graph)
    if isinstance(point, Probability):
        up, down = (array("d", [value]) * count for value in point)
    else:
        down = array("d", (min(value * point, 1) for value in graph.down[:count]))
        up = graph.up[:count] if point == 1 else array("d", (1 - value for value in down))
    return divided(replace(graph, up=up + graph.up[count:], down=down + graph.down[count:]))
