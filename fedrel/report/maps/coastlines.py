"""Draws the land that a geographic map has in view, from outlines that come with the package.

scripts/make_coastlines.py makes the file, which is JSON in gzip. It has a `version`, a `credit`
and `levels` of detail, the coarsest first. A level has a `tolerance` and a `step` in degrees, and
`rings`, each of which outlines a land mass or an inland sea. A ring is a list of longitudes and a
list of latitudes. Each number counts steps from the one before it, and the first from 0.
Longitudes run on past 180, so that no coast but Antarctica's is cut there.
"""

import gzip
import json
import math
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.resources import files
from itertools import accumulate, pairwise
from typing import Any

from fedrel.engine.errors import FedrelError
from fedrel.report.maps.projection import Box, Projection

FILE_NAME, FORMAT_VERSION = "coastlines.json.gz", 1

# These are in map units, of which a map is 1,000 wide.
_WANTED_ERROR = 1.2
_MOST_ERROR = 10  # Beyond this, a coast would put too many nodes on its wrong side.
_OVERHANG = 4  # Land is clipped outside the view, so that the cut is not drawn as a coast.


def land_path(projection: Projection, view: Box) -> str | None:
    """Returns the land in view as SVG path data, to be filled by the even-odd rule.

    The path is empty on the open sea. It is None if the view is too small for the outlines.
    """
    levels = _levels()
    level = next(
        (x for x in levels if x["tolerance"] * projection.y_scale <= _WANTED_ERROR), levels[-1]
    )
    if level["tolerance"] * projection.y_scale > _MOST_ERROR:
        return None
    box = Box(
        view.left - _OVERHANG, view.top - _OVERHANG, view.right + _OVERHANG, view.bottom + _OVERHANG
    )
    return "".join(_path(_clipped(ring, box)) for ring in _rings_near(level, projection, box))


@cache
def _levels() -> list[dict[str, Any]]:
    packed = files("fedrel.report").joinpath("templates", FILE_NAME).read_bytes()
    document = json.loads(gzip.decompress(packed))
    if document["version"] != FORMAT_VERSION:
        raise FedrelError(f"{FILE_NAME} is from another release; install fedrel again")
    return list(document["levels"])


def _rings_near(level: dict[str, Any], projection: Projection, box: Box) -> Iterator[list[complex]]:
    """Yields the projected rings that may reach into the box. One at the map's edge comes twice."""
    step, origin = level["step"], projection.origin
    x_step, y_step = step * projection.x_scale, -step * projection.y_scale
    for ring in level["rings"]:
        xs, ys = (list(accumulate(axis)) for axis in ring)
        top, bottom = origin.imag + max(ys) * y_step, origin.imag + min(ys) * y_step
        turns = math.floor((min(xs) * step - projection.west) / 360)
        for turn in (turns, turns + 1):
            zero = origin - (projection.west + 360 * turn) * projection.x_scale
            left, right = zero.real + min(xs) * x_step, zero.real + max(xs) * x_step
            if box.overlaps(Box(left, top, right, bottom)):
                yield [zero + complex(x * x_step, y * y_step) for x, y in zip(xs, ys, strict=True)]


def _clipped(ring: list[complex], box: Box) -> list[complex]:
    """Returns the part of a ring that is inside the box, by the Sutherland-Hodgman algorithm."""
    # Multiplying by `turn` makes each side in turn the left one.
    for turn, edge in ((1, box.left), (-1j, box.top), (-1, -box.right), (1j, -box.bottom)):
        depths = [(point, (point * turn).real - edge) for point in ring]
        ring = []
        for (a, a_depth), (b, b_depth) in pairwise([*depths, *depths[:1]]):
            if a_depth >= 0:
                ring.append(a)
            if a_depth * b_depth < 0:
                ring.append(a + (b - a) * a_depth / (a_depth - b_depth))
    return ring


def _path(ring: Sequence[complex]) -> str:
    """Returns a ring as path data in relative moves, which are shorter than absolute ones."""
    tenths = [(round(point.real * 10), round(point.imag * 10)) for point in ring]
    moves = [(x - a, y - b) for (a, b), (x, y) in pairwise(tenths) if (x, y) != (a, b)]
    if len(moves) < 2:
        return ""
    start, *rest = (f"{x / 10:g} {y / 10:g}" for x, y in [tenths[0], *moves])
    return f"M{start}l{' '.join(rest)}z".replace(" -", "-")
