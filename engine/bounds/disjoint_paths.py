"""Brecht and Colbourn's base bound: paths that share no link fail independently."""

import math
from collections.abc import Sequence
from heapq import heappop, heappush

from fedrel.engine.bounds.terrain import Adjacency
from fedrel.engine.options import Options


def failure_of_disjoint_paths(
    neighbours: Adjacency, lengths: Sequence[float], source: int, target: int, options: Options
) -> float:
    """The least, over k, of the probability that k paths of a least-cost flow all fail."""
    leaves: dict[int, int] = {}  # for each link of the flow, the node that it flows from
    potentials: dict[int, float] = {}
    least = 1.0
    for count in range(1, min(len(neighbours[source]), len(neighbours[target])) + 1):
        options.check()
        if not _augment(neighbours, lengths, source, target, leaves, potentials):
            break
        unused = dict(leaves)
        paths = (_take_path(neighbours, lengths, source, target, unused) for _ in range(count))
        least = min(least, math.prod(-math.expm1(-length) for length in paths))
    return least


def _augment(
    neighbours: Adjacency,
    lengths: Sequence[float],
    source: int,
    target: int,
    leaves: dict[int, int],
    potentials: dict[int, float],
) -> bool:
    """Dijkstra's search with reduced costs, which may stop at the target."""
    settled: dict[int, float] = {}
    distances, came_by, heap = {source: 0.0}, dict[int, tuple[int, int]](), [(0.0, source)]
    while heap and target not in settled:
        distance, node = heappop(heap)
        if node in settled:
            continue
        settled[node] = distance
        base = distance + potentials.get(node, 0)
        for link, far in neighbours[node]:
            if far not in settled and leaves.get(link) != node:
                through = (
                    base - potentials.get(far, 0) + (-1 if link in leaves else 1) * lengths[link]
                )
                if through < distances.get(far, math.inf):
                    distances[far], came_by[far] = through, (link, node)
                    heappush(heap, (through, far))
    if target not in settled:
        return False
    for node, distance in settled.items():
        potentials[node] = potentials.get(node, 0) + distance - settled[target]
    node = target
    while node != source:
        link, node = came_by[node]
        if leaves.pop(link, None) is None:
            leaves[link] = node
    return True


def _take_path(
    neighbours: Adjacency, lengths: Sequence[float], node: int, target: int, unused: dict[int, int]
) -> float:
    """Removes the shortest path from the flow, and returns its length. Where paths cross, a short
    one and a long one are worth more than two of their mean length."""
    heap: list[tuple[float, int, tuple[int, ...]]] = [(0.0, node, ())]
    seen = set()
    while True:
        length, node, path = heappop(heap)
        if node == target:
            for link in path:
                del unused[link]
            return length
        if node not in seen:
            seen.add(node)
            for link, far in neighbours[node]:
                if unused.get(link) == node:
                    heappush(heap, (length + lengths[link], far, (*path, link)))
