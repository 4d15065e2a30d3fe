"""Searches for the two routes that share the least and, among those, are the most available.

With shared risks the problem is NP-hard, so this is a branch and bound. A branch bars some elements
from each route, and accepts that some are shared. Each route is then chosen alone, which gives the
bound. If the two have another element in common, either the first avoids it, or the second does,
or they share it. The best single route gets no preference, so it cannot block the best pair.
"""

import math
from collections.abc import Iterator, Mapping
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple, TypeAlias

from fedrel.engine.errors import TimeLimitError
from fedrel.engine.graphs.shortest_paths import adjacency, shortest_paths
from fedrel.engine.limits.options import Options
from fedrel.engine.model.graph import Graph, Route
from fedrel.engine.model.probability import length_of

# Lengths are whole numbers of this unit, so that equal routes tie in any order of adding.
_UNITS = 2**120
_OUTWEIGHS = 2**160
# What is kept of a search takes at most this many bytes for each node of the network.
_BYTES_A_NODE = 200

_Set: TypeAlias = frozenset[int]
_Step: TypeAlias = tuple[int, int, int]
_Rank: TypeAlias = tuple[int, int, float]
"""The length of what a pair shares, the number of those elements, and the probability that the rest
of both routes is down."""


class _Branch(NamedTuple):
    barred: tuple[_Set, _Set]
    shared: _Set


class PairSearch:
    """Finds routes between two nodes of an undirected graph."""

    def __init__(self, graph: Graph, source: int, target: int, options: Options) -> None:
        self._graph, self._source, self._target, self._options = graph, source, target, options
        self._ends = frozenset(graph.first_node + node for node in (source, target))
        chances = graph.chances()
        self._dead = frozenset(i for i, chance in enumerate(chances) if not chance.up)
        self._lengths = [round(length_of(x) * _UNITS) if x.up else 0 for x in chances]
        self._links_at = adjacency(graph)[0]
        self._known: dict[tuple[_Set, _Set], Route | None] = {}
        self._distances: dict[_Set, dict[int, float]] = {}
        self._most_kept = max(options.bytes_allowed // (2 * _BYTES_A_NODE * graph.node_count), 2)

    def best_route(self) -> Route | None:
        """Returns the most available route, or None if there is none."""
        return None if self._ends & self._dead else self._alone(frozenset(), frozenset())

    def best_pair(self, first: Route) -> tuple[Route, Route, bool]:
        """Returns the best pair, given the best route, and whether there was time to prove it.

        The more available route comes first. The two are the same only if there is no other.
        """
        best, is_proven = (self._rank(first, first), first, first), True
        tie, root = count(), _Branch((frozenset(), frozenset()), frozenset())
        heap = [(self._bound(root), 0, root)]
        try:
            while heap and (bound := heap[0][0]) and bound < best[0]:
                branch = heappop(heap)[2]
                a, b = filter(None, (self._alone(x, branch.shared) for x in branch.barred))
                best = min(best, (self._rank(a, b), a, b))
                for route in dict.fromkeys((a, b)):
                    partner = self._partner(route)
                    best = min(best, (self._rank(route, partner), route, partner))
                for bound, child in self._children(branch, a, b, best[0]):
                    heappush(heap, (bound, -next(tie), child))
        except TimeLimitError:
            is_proven = False
        a, b = sorted(best[1:], key=lambda route: self._length(self._elements(route)))
        return a, b, is_proven

    def _children(
        self, branch: _Branch, a: Route, b: Route, best: _Rank
    ) -> list[tuple[_Rank, _Branch]]:
        """Splits a branch on the common element that raises its bound the most."""
        common = (self._elements(a) & self._elements(b)) - branch.shared
        choice, highest = list[tuple[_Rank, _Branch]](), None
        # Risks and nodes come first, since avoiding one of them avoids several links.
        for element in sorted(common, reverse=True):
            bounds = ((self._bound(x), x) for x in self._split(branch, element))
            children = [(bound, x) for bound, x in bounds if bound and bound < best]
            lowest = sorted([*(bound for bound, _ in children), best])
            if highest is None or lowest > highest:
                choice, highest = children, lowest
            if not children:
                break
        return choice

    @staticmethod
    def _split(branch: _Branch, element: int) -> Iterator[_Branch]:
        (first, second), shared = branch
        yield _Branch((first, second | {element}), shared)
        if first != second:
            yield _Branch((first | {element}, second), shared)
        yield _Branch((first, second), shared | {element})

    def _bound(self, branch: _Branch) -> _Rank | None:
        """Returns a rank that no pair in the branch can beat, or None if it has no pair."""
        a, b = (self._alone(barred, branch.shared) for barred in branch.barred)
        return a and b and self._rank(a, b, branch.shared)

    def _rank(self, a: Route, b: Route, shared: _Set | None = None) -> _Rank:
        own = self._elements(a), self._elements(b)
        shared = own[0] & own[1] if shared is None else shared
        downs = (-math.expm1(-self._length(x - shared) / _UNITS) for x in own)
        return self._length(shared), len(shared), math.prod(downs)

    def _elements(self, route: Route) -> _Set:
        return route.elements(self._graph) - self._ends

    def _length(self, elements: _Set) -> int:
        return sum(self._lengths[element] for element in elements)

    def _alone(self, barred: _Set, free: _Set) -> Route | None:
        if (barred, free) not in self._known:
            if len(self._known) >= self._most_kept:
                self._known.clear()
                self._distances.clear()
            costs = dict.fromkeys(free, 0)
            self._known[barred, free] = self._shortest(barred, costs, self._to_target(free))
        return self._known[barred, free]

    def _partner(self, route: Route) -> Route:
        """Returns the route that shares the least with this one, and then is the shortest."""
        costs = {x: (self._lengths[x] * 2**20 + 1) * _OUTWEIGHS for x in self._elements(route)}
        return self._shortest(frozenset(), costs, self._to_target(frozenset())) or route

    def _to_target(self, free: _Set) -> dict[int, float]:
        """Returns each node's distance to the target without risks, which guides the searches."""
        lengths, first_node = self._lengths, self._graph.first_node

        def via(distance: float, node: int, link: int, _far: int) -> float:
            return int(distance) + sum(
                lengths[x] for x in (link, first_node + node) if x not in free
            )

        if free not in self._distances:
            found = shortest_paths(self._links_at.__getitem__, via, [self._target])
            self._distances[free] = found.distances
        return self._distances[free]

    def _shortest(
        self, barred: _Set, costs: Mapping[int, int], ahead: Mapping[int, float]
    ) -> Route | None:
        """Runs A* with a label for each set of risks, since a route pays for each only once.

        `costs` overrule the lengths. A label is dropped if an earlier one at its node could buy
        its risks and still be no longer, which also rules out loops.
        """
        graph, lengths, barred = self._graph, self._lengths, barred | self._dead
        settled: dict[int, list[tuple[int, _Set]]] = {}
        # A step of the trail has a node, the link to it, and the position of the step before.
        heap, trail = [(0, 0, (self._source, -1, -1), frozenset[int]())], list[_Step]()

        def cost(elements: _Set | tuple[int, ...]) -> int:
            return sum(costs.get(x, lengths[x]) for x in elements)

        while heap and self._source in ahead:
            _, less, last, paid = heappop(heap)
            labels = settled.setdefault(node := last[0], [])
            if node == self._target:
                return _route_along(trail, last)
            if any(length + cost(paid - risks) <= -less for length, risks in labels):
                continue
            self._options.check()
            labels.append((-less, paid))
            trail.append(last)
            for link, far in self._links_at[node]:
                risks = [graph.first_risk + risk for risk in graph.risks_of.get(link, ())]
                step = (link, graph.first_node + far, *(x for x in risks if x not in paid))
                if link != last[1] and barred.isdisjoint(step):
                    length, longer = cost(step) - less, (far, link, len(trail) - 1)
                    bought = paid.union(risks) if step[2:] else paid
                    heappush(heap, (length + int(ahead[far]), -length, longer, bought))
        return None


def _route_along(trail: list[_Step], last: _Step) -> Route:
    steps = [last]
    while steps[-1][2] >= 0:
        steps.append(trail[steps[-1][2]])
    nodes, links, _ = zip(*reversed(steps), strict=True)
    return Route(nodes, links[1:])
