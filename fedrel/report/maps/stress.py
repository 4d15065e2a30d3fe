"""Lays out a network that has no coordinates, so that distances on the map follow hop counts.

It minimises the layout's stress by stochastic gradient descent, after Zheng, Pawar and Goodman,
"Graph Drawing by Stochastic Gradient Descent". To scale, it takes distances to a few pivot nodes
in place of those between all pairs.
"""

import math
import random
import time
from collections.abc import Sequence
from typing import NamedTuple

import networkx

_MOST_PIVOTS, _ITERATIONS, _MOST_MOVES = 40, 30, 1_500_000
_MOST_SKIPPED = 6


class _Term(NamedTuple):
    """Asks that `node` be moved until it is `distance` away from `other`."""

    node: int
    other: int
    distance: float
    weight: float


def stress_layout(neighbours: Sequence[list[int]], deadline: float = math.inf) -> list[complex]:
    """Returns a point for each node, with the longer side level.

    It is the same in every run, unless iterations are skipped to meet the deadline.
    """
    terms, rng = _terms(neighbours), random.Random(0)
    points = [complex(rng.random(), rng.random()) for _ in neighbours]
    first_step = 1 / min((term.weight for term in terms), default=1)
    rng.shuffle(terms)
    iteration = 0
    while iteration < _ITERATIONS:
        started = time.monotonic()
        step = first_step * (0.05 / first_step) ** (iteration / (_ITERATIONS - 1))
        for a, b, distance, weight in terms:
            apart = points[a] - points[b]
            points[a] -= apart * (1 - distance / (abs(apart) or 1e-9)) * min(weight * step, 1) / 2
        now = time.monotonic()
        needed = (_ITERATIONS - 1 - iteration) * (now - started) / max(deadline - now, 1e-9)
        iteration += min(max(math.ceil(needed), 1), _MOST_SKIPPED)
    centre = sum(points) / len(points)
    axis = sum((point - centre) ** 2 for point in points) ** 0.5
    return [point * abs(axis) / axis for point in points] if axis else points


def _terms(neighbours: Sequence[list[int]]) -> list[_Term]:
    """Returns the distances to aim for: along links, to pivots, and between a node's neighbours."""
    pivots = _hops_from_pivots(neighbours)
    # A pivot stands for all the nodes near it, and so weighs more than one node.
    nodes_a_pivot = len(neighbours) / len(pivots)
    terms = [_Term(a, b, 1.0, 1.0) for a, own in enumerate(neighbours) for b in own if a != b]
    terms += [
        _Term(node, pivot, distance, min(nodes_a_pivot, distance) / distance**2)
        for pivot, hops in pivots.items()
        for node, distance in enumerate(hops)
        if distance > 1
    ]
    for own in neighbours:
        pairs = zip(own, [*own[1:], *own[:1]], strict=True)
        terms += [_Term(a, b, 1.7, 0.2) for a, b in pairs if a != b]
    return terms


def _hops_from_pivots(neighbours: Sequence[list[int]]) -> dict[int, list[int]]:
    """Chooses pivots that lie far apart, and returns each one's distance to every node."""
    count, graph = len(neighbours), networkx.from_dict_of_lists(dict(enumerate(neighbours)))

    def hops_from(start: int) -> list[int]:
        found = networkx.single_source_shortest_path_length(graph, start)
        unreachable = max(found.values()) + 2
        return [found.get(node, unreachable) for node in range(count)]

    pivots: dict[int, list[int]] = {}
    nearest = hops_from(0)
    while len(pivots) < min(count, _MOST_PIVOTS, max(_MOST_MOVES // _ITERATIONS // count, 4)):
        pivot = max((node for node in range(count) if node not in pivots), key=nearest.__getitem__)
        pivots[pivot] = hops_from(pivot)
        nearest = list(map(min, nearest, pivots[pivot])) if len(pivots) > 1 else pivots[pivot]
    return pivots
