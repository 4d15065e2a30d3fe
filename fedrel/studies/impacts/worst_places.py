"""Searches the globe for the centres of the most harmful discs, by branch and bound.

The globe is cut into ever smaller cells. No disc with its centre in a cell does more harm than all
that lies within the radius of any part of that cell. The most promising cell is cut next.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from heapq import heappop, heappush
from itertools import count, product
from typing import NamedTuple

from fedrel.engine.errors import TimeLimitError
from fedrel.engine.geography.discs import Discs, Pieces
from fedrel.engine.geography.places import KM_A_DEGREE, Place, kilometres_between
from fedrel.engine.limits.options import Options

# A cell is not cut once all of it lies within this fraction of the radius from its centre.
_FINEST = 0.01


class _Cell(NamedTuple):
    """Holds a square of longitudes and latitudes. One of no size is a centre that was tried."""

    centre: Place
    half_side: float
    pieces: Pieces
    elements: frozenset[int]


class WorstPlaces:
    """Yields centres and the elements that they reach, the most harmful first."""

    def __init__(
        self, discs: Discs, radius: float, harm: Callable[[frozenset[int]], int], options: Options
    ) -> None:
        self._discs, self._radius, self._harm, self._options = discs, radius, cache(harm), options
        self._waiting: list[tuple[int, float, int, _Cell]] = []
        self._order = count()
        self.is_complete = True

    def __iter__(self) -> Iterator[tuple[Place, frozenset[int]]]:
        listed: list[_Cell] = []
        for longitude in (-90, 90):
            self._add(Place(longitude, 0), 90, self._discs.all)
        while self._waiting:
            cell = heappop(self._waiting)[-1]
            slack = _extent(cell.centre, cell.half_side)
            if any(
                cell.elements <= other.elements
                or kilometres_between(cell.centre, other.centre) + slack < 2 * self._radius
                for other in listed
            ):
                continue
            if not cell.half_side:
                listed.append(cell)
                yield cell.centre, cell.elements
            elif slack > _FINEST * self._radius and self._has_time():
                self._cut(cell)

    def _has_time(self) -> bool:
        with suppress(TimeLimitError):
            self._options.check()
            return True
        self.is_complete = False
        return False

    def _cut(self, cell: _Cell) -> None:
        (longitude, latitude), half = cell.centre, cell.half_side / 2
        for east, north in product((-half, half), repeat=2):
            self._add(Place(longitude + east, latitude + north), half, cell.pieces)

    def _add(self, centre: Place, half_side: float, pieces: Pieces) -> None:
        """Queues a cell and its centre. Among equals the smallest comes first."""
        # The centre is rounded as it will be shown, so that a user can repeat it.
        centre = Place(round(centre[0], 6), round(centre[1], 6))
        distances = self._discs.distances(centre, pieces)
        for size in (half_side, 0):
            near = pieces[distances <= self._discs.reach + _extent(centre, size)]
            elements = self._discs.elements_of(near)
            if not (elements and (harm := self._harm(elements))):
                return
            cell = _Cell(centre, size, near, elements)
            heappush(self._waiting, (-harm, size, next(self._order), cell))


def _extent(centre: Place, half_side: float) -> float:
    """Returns at least the kilometres from a cell's centre to any part of it."""
    widest = math.cos(math.radians(max(abs(centre.latitude) - half_side, 0)))
    return half_side and (half_side + 1e-5) * KM_A_DEGREE * math.hypot(1, widest)
