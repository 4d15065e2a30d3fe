"""Bounds the unreliability of two nodes by paths that share no link, and so fail independently.

This is the edge-disjoint path bound, from which Brecht and Colbourn start.
"""

import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from fedrel.engine.graphs.shortest_paths import Adjacency, shortest_paths
from fedrel.engine.limits.options import Options

_Flow: TypeAlias = dict[int, tuple[int, int]]
"""For each link that carries a unit of flow, the nodes that it flows from and to."""


def failure_of_disjoint_paths(
    neighbours: Adjacency, lengths: Sequence[float], source: int, target: int, options: Options
) -> float:
    """Returns the least, over k, of the probability that k paths of a least-cost flow all fail."""
    flow: _Flow = {}
    potentials: dict[int, float] = {}
    least = 1.0
    for count in range(1, min(len(neighbours[source]), len(neighbours[target])) + 1):
        options.check()
        if not _augment(neighbours, lengths, source, target, flow, potentials):
            break
        paths = _path_lengths(flow, lengths, source, target, count)
        least = min(least, math.prod(-math.expm1(-length) for length in paths))
    return least


def _augment(
    neighbours: Adjacency,
    lengths: Sequence[float],
    source: int,
    target: int,
    flow: _Flow,
    potentials: dict[int, float],
) -> bool:
    """Adds one unit to the flow along a shortest residual path. Returns False if there is none.

    The nodes' potentials keep the reduced lengths from being negative (Edmonds and Karp, 1972).
    """
    potential = potentials.get

    def distance_via(distance: float, node: int, link: int, far: int) -> float:
        reduced = distance + potential(node, 0.0) - potential(far, 0.0)
        if link not in flow:
            return reduced + lengths[link]
        return math.inf if flow[link][0] == node else reduced - lengths[link]

    residual_lengths = distance_via if flow else lengths
    found = shortest_paths(neighbours.__getitem__, residual_lengths, [source], [target])
    if found.target is None:
        return False
    to_target = found.distances[target]
    for node, distance in found.distances.items():
        potentials[node] = potential(node, 0.0) + distance - to_target
    head = target
    while head != source:
        link, tail = found.predecessors[head]
        if flow.pop(link, None) is None:
            flow[link] = tail, head
        head = tail
    return True


def _path_lengths(
    flow: _Flow, lengths: Sequence[float], source: int, target: int, count: int
) -> Iterator[float]:
    """Splits the flow into its `count` paths, and yields their lengths.

    Where paths cross there is a choice. Taking the shortest first gives the better bound, since a
    short path and a long one fail together less often than two of their mean length.
    """
    unused: dict[int, list[tuple[int, int]]] = {}
    for link, (tail, head) in flow.items():
        unused.setdefault(tail, []).append((link, head))
    if len(unused) + count - 1 == len(flow):
        # Every node but the source has one link out, so no paths cross and no search is needed.
        yield from sorted(_length_along(unused, lengths, *first) for first in unused[source])
        return
    for _ in range(count):
        found = shortest_paths(unused.__getitem__, lengths, [source], [target])
        for link in found.links_back_from(target):
            tail, head = flow[link]
            unused[tail].remove((link, head))
        yield found.distances[target]


def _length_along(
    links_from: dict[int, list[tuple[int, int]]], lengths: Sequence[float], link: int, node: int
) -> float:
    """Returns the length of the path that enters the node by this link, and has no branches."""
    length = lengths[link]
    while node in links_from:
        [(link, node)] = links_from[node]
        length += lengths[link]
    return length
