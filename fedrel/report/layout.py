"""Where each node goes on a map: by its coordinates, or else by its distances in links."""

import math
import random
from collections.abc import Iterable
from typing import NamedTuple

from fedrel.engine.network import Network

WIDTH, MOST_HEIGHT, MARGIN = 1000, 640, 36
_LEAST_SHARE_PLACED = 0.5
_PIVOTS, _ROUNDS, _MOST_MOVES = 40, 30, 1_500_000


class Layout(NamedTuple):
    points: list[complex]
    height: float
    is_geographic: bool
    guessed: int
    """How many nodes of a geographic map have no coordinates, and lie among their neighbours."""


def lay_out(network: Network) -> Layout:
    graph = network.numbered
    neighbours: list[list[int]] = [[] for _ in network.nodes]
    for a, b in zip(graph.sources, graph.targets, strict=True):
        neighbours[a].append(b)
        neighbours[b].append(a)
    is_geographic = len(set(network.places.values())) > 1 and len(
        network.places
    ) >= _LEAST_SHARE_PLACED * len(neighbours)
    points = _geographic(network, neighbours) if is_geographic else _by_stress(neighbours)
    left, top = min(p.real for p in points), min(p.imag for p in points)
    width, height = max(p.real for p in points) - left, max(p.imag for p in points) - top
    scale = min(
        (WIDTH - 6 * MARGIN) / (width or 1e-9), (MOST_HEIGHT - 2 * MARGIN) / (height or 1e-9)
    )
    corner = complex((WIDTH - width * scale) / 2, MARGIN)
    fitted = [(point - complex(left, top)) * scale + corner for point in points]
    guessed = len(points) - len(network.places) if is_geographic else 0
    return Layout(_apart(fitted), height * scale + 2 * MARGIN, is_geographic, guessed)


def _geographic(network: Network, neighbours: list[list[int]]) -> list[complex]:
    places = network.places
    # The map is cut open in the widest gap, which is not always at the date line.
    easts = sorted(place.longitude % 360 for place in places.values())
    _, start = max(((b - a) % 360, b) for a, b in zip([easts[-1], *easts], easts, strict=False))
    narrowing = math.cos(math.radians(sum(p.latitude for p in places.values()) / len(places)))
    known = {
        number: complex(
            (places[node].longitude % 360 - start) % 360 * narrowing, -places[node].latitude
        )
        for number, node in enumerate(network.nodes)
        if node in places
    }
    centre = _mean(known.values())
    points = [known.get(number, centre) for number in range(len(neighbours))]
    loose = [number for number, own in enumerate(neighbours) if own and number not in known]
    for _ in range(_ROUNDS):
        for number in loose:
            points[number] = _mean(points[other] for other in neighbours[number])
    return points


def _mean(points: Iterable[complex]) -> complex:
    points = list(points)
    return sum(points) / len(points)


def _hops(neighbours: list[list[int]], start: int) -> list[int]:
    found, order = {start: 0}, [start]
    for node in order:
        for other in neighbours[node]:
            if other not in found:
                found[other] = found[node] + 1
                order.append(other)
    beyond = found[order[-1]] + 2
    return [found.get(node, beyond) for node in range(len(neighbours))]


def _by_stress(neighbours: list[list[int]]) -> list[complex]:
    """Stochastic descent on the stress (Zheng, Pawar and Goodman), over links and a few pivots."""
    count, rng = len(neighbours), random.Random(0)
    pivots: dict[int, list[int]] = {}
    nearest = _hops(neighbours, 0)
    while len(pivots) < min(count, _PIVOTS, max(_MOST_MOVES // _ROUNDS // count, 4)):
        pivot = max((node for node in range(count) if node not in pivots), key=nearest.__getitem__)
        pivots[pivot] = _hops(neighbours, pivot)
        nearest = list(map(min, nearest, pivots[pivot])) if len(pivots) > 1 else pivots[pivot]
    # A pivot stands for all the nodes near it.
    share = count / len(pivots)
    terms = [(a, b, 1.0, 1.0) for a, own in enumerate(neighbours) for b in own if a != b]
    terms += [
        (a, b, d, min(share, d) / d**2)
        for b, hops in pivots.items()
        for a, d in enumerate(hops)
        if d > 1
    ]
    for own in neighbours:
        terms += [
            (a, b, 1.7, 0.2) for a, b in zip(own, [*own[1:], *own[:1]], strict=True) if a != b
        ]
    points = [complex(rng.random(), rng.random()) for _ in range(count)]
    first = 1 / min((term[3] for term in terms), default=1)
    rng.shuffle(terms)
    for number in range(_ROUNDS):
        pace = first * (0.05 / first) ** (number / (_ROUNDS - 1))
        for a, b, distance, weight in terms:
            gap = points[a] - points[b]
            points[a] -= gap * (1 - distance / (abs(gap) or 1e-9)) * min(weight * pace, 1) / 2
    # Turned to lie along the page.
    centre = _mean(points)
    axis = sum((point - centre) ** 2 for point in points) ** 0.5
    return [point * abs(axis) / axis for point in points] if axis else points


def _apart(points: list[complex]) -> list[complex]:
    """Nodes in one place go on a small spiral round it."""
    taken: dict[tuple[int, int], int] = {}
    moved = []
    for point in points:
        cell = round(point.real), round(point.imag)
        turn = taken[cell] = taken.get(cell, -1) + 1
        moved.append(
            point + 5 * math.sqrt(turn) * complex(math.cos(2.4 * turn), math.sin(2.4 * turn))
        )
    return moved
