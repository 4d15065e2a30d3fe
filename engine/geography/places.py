"""Measures distances on the Earth, which is taken as a sphere, and finds what lies near a point."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

EARTH_RADIUS_KM = 6371.0088
KM_A_DEGREE = math.radians(EARTH_RADIUS_KM)

Point: TypeAlias = tuple[float, float, float]
"""Locates a place in space, in kilometres from the Earth's centre. It has no seam and no pole."""


class Place(NamedTuple):
    """Locates a node on a map, in degrees."""

    longitude: float
    latitude: float


def kilometres_between(a: Place, b: Place) -> float:
    """Returns the distance between two places along a great circle."""
    east, north = math.radians(b[0] - a[0]), math.radians(b[1] - a[1])
    narrowing = math.cos(math.radians(a[1])) * math.cos(math.radians(b[1]))
    haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(math.sqrt(haversine), 1))


def place_from(start: Place, kilometres: float, bearing: float) -> Place:
    """Returns the place so far away, in degrees east of north. Its longitude may pass 180."""
    arc, way, north = kilometres / EARTH_RADIUS_KM, math.radians(bearing), math.radians(start[1])
    sine = math.sin(north) * math.cos(arc) + math.cos(north) * math.sin(arc) * math.cos(way)
    across = math.sin(way) * math.sin(arc) * math.cos(north)
    east = math.atan2(across, math.cos(arc) - math.sin(north) * sine)
    return Place(start[0] + math.degrees(east), math.degrees(math.asin(max(min(sine, 1), -1))))


def length_of(line: Sequence[Place]) -> float:
    """Returns the kilometres along a line."""
    return math.fsum(kilometres_between(a, b) for a, b in pairwise(line))


def point_of(longitude: float, latitude: float) -> Point:
    """Returns where a place lies in space."""
    east, north = math.radians(longitude), math.radians(latitude)
    ring = EARTH_RADIUS_KM * math.cos(north)
    return ring * math.cos(east), ring * math.sin(east), EARTH_RADIUS_KM * math.sin(north)


class Grid:
    """Holds numbered points in cubes, to list those that may lie within `kilometres` of another."""

    def __init__(self, kilometres: float) -> None:
        self._scale = 0.5 / kilometres
        self._cubes: dict[int, list[int]] = {}

    def add(self, number: int, point: Point) -> None:
        """Adds a point."""
        self._cubes.setdefault(self._cube(point, 0), []).append(number)

    def near(self, point: Point) -> Iterator[int]:
        """Yields all the points that are so near, and some that are up to a few times as far."""
        first, cubes = self._cube(point, 0.5), self._cubes
        for step in _BLOCK:
            if first + step in cubes:
                yield from cubes[first + step]

    def _cube(self, point: Point, back: float) -> int:
        (x, y, z), scale, floor = point, self._scale, math.floor
        return ((floor(x * scale - back) * _SIDE + floor(y * scale - back)) * _SIDE) + floor(
            z * scale - back
        )


# An odd number spreads the cubes evenly over a dictionary's table.
_SIDE = 1_999_993
_BLOCK = [(x * _SIDE + y) * _SIDE + z for x in (0, 1) for y in (0, 1) for z in (0, 1)]
