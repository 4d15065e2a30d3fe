"""Finds the nodes and links that come within a radius of a place.

A link follows its drawn route. Without one it is the straight line that a map shows.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fedrel.engine.errors import InputError
from fedrel.engine.geography.places import EARTH_RADIUS_KM, Place, Point, point_of
from fedrel.engine.geography.tracks import Track
from fedrel.engine.model.network import Network
from fedrel.engine.notices import Remedy

Pieces: TypeAlias = NDArray[np.intp]

LEAST_RADIUS, MOST_RADIUS = 0.1, 5000.0
# A straight piece this long lies within 8 m of the ground.
_LONGEST_PIECE_KM = 20.0


def place_named(network: Network, near: Hashable) -> Place:
    """Returns the place of a node, or the one that a longitude and a latitude give."""
    if isinstance(near, tuple) and not network.has_node(near):
        if len(near) != 2 or not (abs(near[0]) <= 180 and abs(near[1]) <= 90):
            raise InputError("a latitude runs from -90 to 90, and a longitude to 180")
        return Place(*near)
    return _place_of(network, network.resolve(near))


def _place_of(network: Network, node: str) -> Place:
    if node not in network.places:
        cause = f"the node {network.title(node)!r} has no coordinates"
        raise InputError(cause, Remedy("give its latitude and longitude in {}", "nodes_file"))
    return network.places[node]


class Discs:
    """Holds a network's elements as short, straight pieces. A node is a piece of no length."""

    def __init__(self, network: Network, radius: float) -> None:
        if not LEAST_RADIUS <= radius <= MOST_RADIUS:
            limits = f"must be from {LEAST_RADIUS:g} to {MOST_RADIUS:,g} km"
            raise InputError(limits, setting="radius")
        self.places = [_place_of(network, node) for node in network.nodes]
        # Distances are measured through the Earth, so the radius is too.
        self.reach = 2 * EARTH_RADIUS_KM * math.sin(radius / 2 / EARTH_RADIUS_KM)
        graph = network.numbered
        lines: list[tuple[int, Sequence[Place]]]
        lines = [(graph.first_node + node, [at, at]) for node, at in enumerate(self.places)]
        for link, (a, b) in enumerate(graph.ends):
            course = network.ground.courses.get(link)
            lines += [(link, piece) for piece in course.pieces] if course else []
            if not (course and course.is_whole):
                lines.append((link, [self.places[a], self.places[b]]))
        pieces = [(element, ends) for element, line in lines for ends in pairwise(_points(line))]
        self._elements = np.array([element for element, _ in pieces], np.intp)
        ends = np.array([ends for _, ends in pieces]).reshape(-1, 2, 3)
        self._starts, self._ways = ends[:, 0], ends[:, 1] - ends[:, 0]
        self._squares = np.maximum(np.einsum("ij,ij->i", self._ways, self._ways), 1e-30)
        self.all: Pieces = np.arange(len(pieces))

    def distances(self, place: Place, pieces: Pieces) -> NDArray[np.float64]:
        """Returns the kilometres from a place to each of these pieces."""
        offsets, ways = np.array(point_of(*place)) - self._starts[pieces], self._ways[pieces]
        along = (np.einsum("ij,ij->i", offsets, ways) / self._squares[pieces]).clip(0, 1)
        offsets -= along[:, None] * ways
        found: NDArray[np.float64] = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        return found

    def elements_of(self, pieces: Pieces) -> frozenset[int]:
        """Returns the numbers of the elements that these pieces belong to."""
        return frozenset(self._elements[pieces].tolist())

    def elements_near(self, place: Place) -> frozenset[int]:
        """Returns the numbers of the elements that come within the radius of a place."""
        return self.elements_of(self.all[self.distances(place, self.all) <= self.reach])


def _points(line: Sequence[Place]) -> Iterator[Point]:
    yield point_of(*line[0])
    for a, b in pairwise(line):
        if abs(a[0] - b[0]) + abs(a[1] - b[1]) > _LONGEST_PIECE_KM / 120:
            track = Track([a, b], _LONGEST_PIECE_KM / 1.5)
            yield from (track.point(k * track.step) for k in range(1, track.count))
        yield point_of(*b)
