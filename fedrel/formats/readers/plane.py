"""Finds what lies near a position or a line on a map."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import itemgetter

from fedrel.engine.geography.places import KM_A_DEGREE, Place


def nearest_on(line: Sequence[Place], at: Place) -> tuple[float, float]:
    """Returns the kilometres to a line, and how far along it that is, counted in its segments."""
    narrowing, found = math.cos(math.radians(at.latitude)), []
    points = [complex((x - at.longitude) * narrowing, y - at.latitude) for x, y in line]
    for segment, (a, b) in enumerate(pairwise(points)):
        part = min(max((-a / (b - a)).real, 0.0), 1.0) if a != b else 0.0
        found.append((abs(a + part * (b - a)) * KM_A_DEGREE, segment + part))
    return min(found, default=(math.inf, 0.0))


def part_of(line: Sequence[Place], start: float, end: float) -> list[Place]:
    """Returns the part of a line between two distances along it, as `nearest_on` counts them."""

    def at(distance: float) -> Place:
        a, b = line[math.floor(distance)], line[math.ceil(distance)]
        return Place(*(x + distance % 1 * (y - x) for x, y in zip(a, b, strict=True)))

    return [at(start), *line[math.floor(start) + 1 : math.ceil(end)], at(end)]


class Index:
    """Holds positions in a k-d tree: each range is split at its middle, by each axis in turn."""

    def __init__(self, positions: set[Place]) -> None:
        self._tree = list(positions)
        waiting = [(0, len(self._tree), 0)]
        for low, high, axis in waiting:
            if high - low > 1:
                self._tree[low:high] = sorted(self._tree[low:high], key=itemgetter(axis, 1 - axis))
                middle = (low + high) // 2
                waiting += (low, middle, 1 - axis), (middle + 1, high, 1 - axis)

    def around(self, line: Sequence[Place], kilometres: float) -> Iterator[Place]:
        """Yields the positions in a box that holds all that is so near to the line."""
        axes, north = list(zip(*line, strict=True)), kilometres / KM_A_DEGREE
        east = north / max(math.cos(math.radians(max(map(abs, axes[1])))), 1e-3)
        least = min(axes[0]) - east, min(axes[1]) - north
        most = max(axes[0]) + east, max(axes[1]) + north
        waiting = [(0, len(self._tree), 0)]
        for low, high, axis in waiting:
            if low < high:
                at = self._tree[middle := (low + high) // 2]
                if least[0] <= at[0] <= most[0] and least[1] <= at[1] <= most[1]:
                    yield at
                if at[axis] >= least[axis]:
                    waiting.append((low, middle, 1 - axis))
                if at[axis] <= most[axis]:
                    waiting.append((middle + 1, high, 1 - axis))
