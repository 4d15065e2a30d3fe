"""Lists the minimal sets of elements whose failure takes down every route, likeliest first.

A set grows by an element of the first route that it has not cut yet. That route's earlier elements
are then barred, so each set is reached in one way. The heap is ordered by the likeliest way to
finish a set, which is what keeps the search from trying all the small sets first.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from heapq import heappop, heappush

from fedrel.engine.exact.routes import routes_of_elements
from fedrel.engine.minimal.flows import weight_of
from fedrel.engine.minimal.limits import LimitCheck
from fedrel.engine.minimal.paths import ElementSet
from fedrel.engine.model.graph import Graph


def likeliest_route_cuts(
    graph: Graph, check: LimitCheck, least_probability: float, most_members: float
) -> Iterator[ElementSet]:
    """Yields what `likeliest_cuts` does, for a graph whose traffic keeps to its routes."""
    routes = [x for x in graph.routes if all(graph.probability(e).up for e in x.elements(graph))]
    of_elements = routes_of_elements(graph, routes)
    elements = [x for x in of_elements if graph.probability(x).down]
    masks, downs = [of_elements[x] for x in elements], [graph.probability(x).down for x in elements]
    weights, uncut = list(map(weight_of, downs)), (1 << len(routes)) - 1
    lightest, fewest = _cheapest(masks, weights), _cheapest(masks, [1] * len(masks))
    most_weight = weight_of(least_probability) * (1 + 1e-6) if least_probability else math.inf
    # Among equal weights the largest set comes first, since it is the nearest to being a cut.
    heap = [(lightest(uncut), 0, 0, uncut, tuple[int, ...](), 0)]
    while heap and heap[0][0] <= most_weight and heap[0][0] < math.inf:
        check(len(heap))
        _, _, weight, uncut, chosen, barred = heappop(heap)
        if not uncut and (chance := math.prod(downs[i] for i in chosen)) >= least_probability:
            yield float(chance), tuple(sorted(elements[i] for i in chosen))
        for i, mask in enumerate(masks):
            if mask & uncut & -uncut and not barred >> i & 1:
                barred |= 1 << i
                more, left, total = (*chosen, i), uncut & ~mask, weight + weights[i]
                if len(more) + fewest(left) <= most_members and _all_count(masks, more):
                    heappush(heap, (total + lightest(left), -len(more), total, left, more, barred))


def _cheapest(masks: Sequence[int], costs: Sequence[int]) -> Callable[[int], float]:
    """Returns a function that gives the least cost of cutting a set of routes."""
    least = dict(sorted(zip(masks, costs, strict=True), reverse=True))

    @cache
    def cost(routes: int) -> float:
        ways = (own + cost(routes & ~x) for x, own in least.items() if x & routes & -routes)
        return min(ways, default=math.inf) if routes else 0

    return cost


def _all_count(masks: Sequence[int], chosen: Sequence[int]) -> bool:
    """Returns whether each chosen element cuts some route that no other does."""
    once = twice = 0
    for i in chosen:
        once, twice = once | masks[i], twice | once & masks[i]
    return all(masks[i] & ~twice for i in chosen)
