"""Walks along a line on a map, which runs straight in longitude and latitude between positions."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise

from fedrel.engine.geography.places import Place, Point, kilometres_between, point_of

# A line that is surveyed every few metres is compared by this many of its positions at a time.
_MOST_BENDS = 6
_OVERSHOOT_KM = 0.005


class Track:
    """Holds a line, cut into `count` samples of one length, which is as near to `step` as fits."""

    def __init__(self, line: Sequence[Place], step: float) -> None:
        self._line = line
        self._along = [0.0, *accumulate(kilometres_between(a, b) for a, b in pairwise(line))]
        self.kilometres = self._along[-1]
        self.count = max(round(self.kilometres / step), 1)
        self.step = self.kilometres / self.count

    def place(self, kilometres: float) -> Place:
        """Returns the place that lies so far from the line's start."""
        along = self._along
        after = min(max(bisect_right(along, kilometres), 1), len(along) - 1)
        (x, y), (to_x, to_y) = self._line[after - 1], self._line[after]
        part = (kilometres - along[after - 1]) / (along[after] - along[after - 1] or 1)
        # A line takes the short way round, which may cross the date line.
        return Place(x + part * ((to_x - x + 180) % 360 - 180), y + part * (to_y - y))

    def point(self, kilometres: float) -> Point:
        """Returns the same in space."""
        return point_of(*self.place(kilometres))

    def distance(self, point: Point, start: float, end: float) -> float:
        """Returns how far a point lies from the part between two distances along the line.

        A point that lies beyond one of the line's own ends is not beside it, and is infinitely far.
        """
        start, end = max(start, 0), min(end, self.kilometres)
        first, last = bisect_right(self._along, start), bisect_left(self._along, end)
        bends = self._line[first : last : (last - first) // _MOST_BENDS + 1 or 1]
        points = [self.point(start), *(point_of(*at) for at in bends), self.point(end)]
        least, is_beyond, (x, y, z) = math.inf, False, point
        for a, b in pairwise(points):
            if length := math.dist(a, b):
                east, north, up = b[0] - a[0], b[1] - a[1], b[2] - a[2]
                ahead = ((x - a[0]) * east + (y - a[1]) * north + (z - a[2]) * up) / length
                part = min(max(ahead / length, 0), 1)
                nearest = a[0] + part * east, a[1] + part * north, a[2] + part * up
                if (distance := math.dist(point, nearest)) < least:
                    is_before = not start and a == points[0] and ahead < -_OVERSHOOT_KM
                    is_last = end == self.kilometres and b == points[-1]
                    least = distance
                    is_beyond = is_before or (is_last and ahead > length + _OVERSHOOT_KM)
        return math.inf if is_beyond else least
