"""Finds shortest paths, for every search of the engine that needs them.

Most of those searches change the lengths as they go, or stop after a small part of the graph.
networkx is slower at that, and takes longer to import than a small network takes to solve.
"""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from heapq import heappop, heappush
from typing import NamedTuple, TypeAlias

from fedrel.engine.model.graph import Graph

Adjacency: TypeAlias = list[list[tuple[int, int]]]
"""For each node, its links as pairs of the link and the node at its far end."""
DistanceVia: TypeAlias = Callable[[float, int, int, int], float]
"""Takes a node's distance, the node, a link and its far end. Returns the distance by that link."""


def adjacency(graph: Graph) -> tuple[Adjacency, Adjacency]:
    """Returns the links out of each node, and those into it, without loops and dead links."""
    out: Adjacency = [[] for _ in range(graph.node_count)]
    into: Adjacency = [[] for _ in out] if graph.directed else out
    for link, (a, b) in enumerate(zip(graph.sources, graph.targets, strict=True)):
        if a != b and graph.up[link]:
            out[a].append((link, b))
            into[b].append((link, a))
    return out, into


class ShortestPaths(NamedTuple):
    """Holds the tree of shortest paths that one search found."""

    distances: dict[int, float]
    """The distance from the nearest source to each node that was settled, nearest first."""
    predecessors: dict[int, tuple[int, int]]
    """The last link on the path to a node, and the node before it. A source has none."""
    target: int | None
    """The target at which the search stopped, or None if it reached none."""

    def links_back_from(self, node: int) -> list[int]:
        """Returns the links of the path to a settled node, from that node back to its source."""
        links, predecessors = [], self.predecessors
        while node in predecessors:
            link, node = predecessors[node]
            links.append(link)
        return links


def shortest_paths(
    links_from: Callable[[int], Iterable[tuple[int, int]]],
    lengths: Sequence[float] | DistanceVia,
    sources: Iterable[int],
    targets: Container[int] = (),
    avoided: Iterable[int] = (),
) -> ShortestPaths:
    """Runs Dijkstra's search from all the sources, until it settles a target or runs out of nodes.

    `links_from(node)` gives a node's links and their far ends. `lengths` lists the links' lengths,
    or is a function that adds one to a distance. No length may be negative, and an infinite one
    bars the link. No path enters an `avoided` node.
    """
    fixed, distance_via = ((), lengths) if callable(lengths) else (lengths, None)
    heap, tentative = [], dict.fromkeys(avoided, -math.inf)
    for source in sorted(sources):
        heap.append((0.0, source))
        tentative[source] = 0.0
    distances: dict[int, float] = {}
    predecessors: dict[int, tuple[int, int]] = {}
    best_so_far, infinity = tentative.get, math.inf
    while heap:
        distance, node = heappop(heap)
        if node in distances:
            continue
        distances[node] = distance
        if node in targets:
            return ShortestPaths(distances, predecessors, node)
        for link, far in links_from(node):
            if far not in distances:
                if distance_via is None:
                    through = distance + fixed[link]
                else:
                    through = distance_via(distance, node, link, far)
                if through < best_so_far(far, infinity):
                    tentative[far] = through
                    predecessors[far] = link, node
                    heappush(heap, (through, far))
    return ShortestPaths(distances, predecessors, None)
