"""Computes the exact probability that some route works, and each element's importance to that.

Elements that lie on the same routes form a group in series. The groups are taken in turn, and a
state is the set of routes that are still up. The reliability and the unreliability are each a sum
of positive terms, so both keep their digits. With k routes there are at most 2^k states.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from operator import mul

from fedrel.engine.model.graph import Graph, Route
from fedrel.engine.model.probability import Probability, in_series


def routes_of_elements(graph: Graph, routes: Sequence[Route]) -> dict[int, int]:
    """Maps each element of these routes to the routes that need it, as a bit for each."""
    masks: defaultdict[int, int] = defaultdict(int)
    for bit, route in enumerate(routes):
        for element in sorted(route.elements(graph)):
            masks[element] |= 1 << bit
    return masks


class RouteStates:
    """Holds the probability of each state, before each group and after the last."""

    def __init__(self, graph: Graph, routes: Sequence[Route]) -> None:
        self._graph, self._groups = graph, dict[int, list[int]]()
        for element, mask in routes_of_elements(graph, routes).items():
            self._groups.setdefault(mask, []).append(element)
        self._chances = [in_series(map(graph.probability, x)) for x in self._groups.values()]
        self._states = [{(1 << len(routes)) - 1: 1.0}]
        for mask, (up, down) in zip(self._groups, self._chances, strict=True):
            after: defaultdict[int, float] = defaultdict(float)
            for alive, mass in self._states[-1].items():
                after[alive] += mass * up
                after[alive & ~mask] += mass * down
            self._states.append(after)

    @property
    def probability(self) -> Probability:
        """Returns the probability that at least one route works."""
        last = self._states[-1]
        up = sum(mass for alive, mass in last.items() if alive)
        return Probability(min(up, 1.0), min(last[0], 1.0))

    def importances(self) -> list[float]:
        """Returns each element's Birnbaum importance, which is 0 for a node that cannot fail."""
        graph, found = self._graph, [0.0] * self._graph.element_count
        # This is the probability of ending with no route, from each state after the group.
        fails = {alive: float(not alive) for alive in self._states[-1]}
        steps = zip(self._groups.items(), self._chances, self._states, strict=False)
        for (mask, members), (up, down), states in reversed(list(steps)):
            of_group = sum(mass * (fails[x & ~mask] - fails[x]) for x, mass in states.items())
            fails = {x: up * fails[x] + down * fails[x & ~mask] for x in states}
            for element, others in zip(members, _others_work(graph, members), strict=True):
                kind, index = graph.locate(element)
                if kind != "node" or index in graph.failing_nodes:
                    found[element] = max(of_group, 0.0) * others
        return found


def _others_work(graph: Graph, members: list[int]) -> list[float]:
    """Returns, for each member, the probability that all the others work."""
    ups = [graph.probability(element).up for element in members]
    before, after = (list(accumulate(x, mul, initial=1.0)) for x in (ups, ups[::-1]))
    return list(map(mul, before[:-1], after[-2::-1]))
