"""Weighs a graph's links, to find its likely paths and the likely cuts around a node.

A link's *length* is -log of its availability, so the shortest path is the likeliest to work. Its
*weight* is -log of its unavailability, so the lightest cut is the likeliest to fail. These searches
are heuristics: they decide how narrow a bound is, and never whether it holds.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from fedrel.engine.graphs.shortest_paths import Adjacency, adjacency, shortest_paths
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.probability import Probability, length_of

_LEAST_PROBABILITY = 1e-30
# A local cut keeps only this many of its latest nodes, so that extending it stays cheap.
_NODES_REMEMBERED = 12
_REUSE_DISCOUNT = 0.01


def negative_log(chance: float) -> float:
    """Returns -log of a probability, capped so that it is finite at 0."""
    return -math.log(max(chance, _LEAST_PROBABILITY))


def _finite_length(chance: Probability) -> float:
    return min(length_of(chance), negative_log(0))


class LocalCut(NamedTuple):
    """Describes the cut around a few nodes, which were added one by one to a first node.

    The cut has the links out of `nodes` if `forward`, and otherwise those into them. They all fail
    with a probability of about exp(-weight).
    """

    weight: float
    nodes: tuple[int, ...]
    forward: bool


class WeightedGraph:
    """Holds a graph with its links' lengths and weights, which the sandwich's heuristics share."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        out, into = adjacency(graph)
        self.neighbours = {True: out, False: into}
        """The links out of each node under True (forward), and those into it under False."""
        lengths = [_finite_length(chance) for chance in map(Probability, graph.up, graph.down)]
        # Every link gets a little length, since even one that never fails widens a subgraph.
        least = 0.01 * sum(lengths) / max(len(lengths), 1) + 1e-12
        self._lengths = [length + least for length in lengths]
        self._variables = self._failure_variables_of_links()
        self.weights = [negative_log(down) for down in graph.down]
        for link, variables in self._variables.items():
            down = graph.down[link] + sum(length for _, length in variables)
            self.weights[link] = negative_log(min(down, 1.0))
        self._weight_between: defaultdict[tuple[int, int], float] = defaultdict(float)
        for a, links in enumerate(out):
            for link, b in links:
                self._weight_between[a, b] += self.weights[link]
        outward = self._weighted_degrees(out)
        inward = self._weighted_degrees(into) if graph.directed else outward
        self._degrees = {True: outward, False: inward}

    def _weighted_degrees(self, neighbours: Adjacency) -> list[float]:
        return [sum(self.weights[link] for link, _ in own) for own in neighbours]

    def _failure_variables_of_links(self) -> dict[int, list[tuple[int, float]]]:
        """Returns the failing nodes and shared risks that each link needs, with their lengths.

        They get negative numbers, so that one counter can hold them beside links. A path has two
        links at a node, so each bears half of the node's length.
        """
        graph, found = self.graph, dict[int, list[tuple[int, float]]]()
        for node, chance in graph.failing_nodes.items():
            for link, _ in {*self.neighbours[True][node], *self.neighbours[False][node]}:
                found.setdefault(link, []).append((~node, _finite_length(chance) / 2))
        for number, (chance, links) in enumerate(graph.risks, graph.node_count):
            for link in links:
                found.setdefault(link, []).append((~number, _finite_length(chance)))
        return found

    def cut_around(self, node: int, forward: bool = True) -> LocalCut:
        """Returns the cut that isolates one node."""
        return LocalCut(self._degrees[forward][node], (node,), forward)

    def extend_cut(self, cut: LocalCut, node: int) -> tuple[float, LocalCut]:
        """Moves a node inside the cut, and returns a weight and the new cut.

        The weight is that of the old cut without its links to the node.
        """
        between, (weight, nodes, forward) = self._weight_between.get, cut
        to_node = sum(between((other, node), 0) for other in nodes)
        from_node = sum(between((node, other), 0) for other in nodes)
        rest = weight - (to_node if forward else from_node)
        weight += self._degrees[forward][node] - to_node - from_node
        return rest, LocalCut(weight, (*nodes[-_NODES_REMEMBERED:], node), forward)

    def add_path(
        self,
        start: int,
        targets: Container[int],
        avoided: LocalCut,
        uses: Counter[int],
        barred: Container[int] | None = None,
    ) -> list[int] | None:
        """Finds a likely path from `start` to a target, counts it in `uses`, and returns its links.

        The path runs in the direction of `avoided`, and enters none of its nodes. `uses` counts how
        many earlier paths have each link and failure variable, and the path keeps away from those.
        If `barred` is given, it takes none of those links, and prefers the links of earlier paths
        instead. Returns None if there is no path.
        """
        lengths, variables, uses_of = self._lengths, self._variables, uses.get

        def distance_via(distance: float, _node: int, link: int, _far: int) -> float:
            length = lengths[link]
            if barred is not None and link in barred:
                return math.inf
            if link in uses:
                length *= (1 + uses[link]) ** 3 if barred is None else _REUSE_DISCOUNT
            if link in variables:
                extra = 0.0
                for variable, own_length in variables[link]:
                    extra += own_length * (1 + uses_of(variable, 0) / 2) ** 3
                length += extra
            return distance + length

        links_from = self.neighbours[avoided.forward].__getitem__
        found = shortest_paths(links_from, distance_via, [start], targets, avoided.nodes)
        if found.target is None:
            return None
        path = found.links_back_from(found.target)
        uses.update(key for link in path for key in (link, *dict(variables.get(link, ()))))
        return path

    def nodes_by_likeliest_cut(self, seeds: list[LocalCut]) -> Iterator[int]:
        """Grows the seeds' cuts node by node, likeliest cut first, and yields each node added.

        A node may come once for each seed.
        """
        tie = count()
        heap = sorted((seed.weight, next(tie), i, seed) for i, seed in enumerate(seeds))
        seen: set[tuple[int, int]] = set()
        # Many seeds share one search, since a search from each would take quadratic time.
        searches_each_seed = len(seeds) <= _NODES_REMEMBERED
        while heap:
            _, _, seed, cut = heappop(heap)
            node = cut.nodes[-1]
            if (key := (seed * searches_each_seed, node)) in seen:
                continue
            seen.add(key)
            yield node
            for _, far in self.neighbours[cut.forward][node]:
                if (key[0], far) not in seen:
                    rest, larger = self.extend_cut(cut, far)
                    weight = larger.weight
                    if chance := self.graph.failing_nodes.get(far):
                        weight = min(weight, rest + negative_log(chance.down))
                    heappush(heap, (weight, next(tie), seed, larger))
