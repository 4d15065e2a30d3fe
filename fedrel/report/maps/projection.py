"""Converts longitudes and latitudes to points on a map.

A point is a complex number, whose real part runs right and whose imaginary part runs down.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

from fedrel.engine.geography.places import Place


class Box(NamedTuple):
    """A rectangle on a map."""

    left: float
    top: float
    right: float
    bottom: float

    def overlaps(self, other: "Box") -> bool:
        """Returns whether the two rectangles have a point in common."""
        return (
            self.left <= other.right
            and other.left <= self.right
            and self.top <= other.bottom
            and other.top <= self.bottom
        )


class Projection(NamedTuple):
    """An equirectangular projection of the 360 degrees that lie east of the longitude `west`."""

    west: float
    x_scale: float
    """Map units for each degree of longitude."""
    y_scale: float
    """Map units for each degree of latitude."""
    origin: complex
    """The point at which the equator meets the longitude `west`."""

    @staticmethod
    def around(places: Collection[Place]) -> "Projection":
        """Returns a projection that keeps the places together, and is true at their latitude.

        Its edge runs through the widest gap between them, which is not always at 180 degrees.
        """
        longitudes = sorted(place.longitude % 360 for place in places)
        before = [longitudes[-1] - 360, *longitudes[:-1]]
        gap, end = max((b - a, b) for a, b in zip(before, longitudes, strict=True))
        latitude = sum(place.latitude for place in places) / len(places)
        return Projection(end - gap / 2, math.cos(math.radians(latitude)), 1, 0)

    def transformed(self, scale: float, shift: complex) -> "Projection":
        """Returns the projection whose points are these, first scaled and then shifted."""
        return Projection(
            self.west, self.x_scale * scale, self.y_scale * scale, self.origin * scale + shift
        )

    def point(self, place: Place) -> complex:
        """Returns where a place is on the map."""
        east = (place.longitude - self.west) % 360
        return self.origin + complex(east * self.x_scale, -place.latitude * self.y_scale)

    def world_within(self, view: Box) -> Box:
        """Returns the part of a view that shows the Earth: once round, and from pole to pole."""
        return Box(
            max(view.left, self.origin.real),
            max(view.top, self.origin.imag - 90 * self.y_scale),
            min(view.right, self.origin.real + 360 * self.x_scale),
            min(view.bottom, self.origin.imag + 90 * self.y_scale),
        )
