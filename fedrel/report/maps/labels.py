"""Places the names of nodes on a map, where they cover no other name."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from fedrel.engine.model.network import Network
from fedrel.report.maps.layout import WIDTH, Layout
from fedrel.report.maps.projection import Box

_MOST_LABELS, _MOST_LETTERS, _LEAST_LETTERS = 45, 30, 8
_LINE_HEIGHT = 16.0


class Label(NamedTuple):
    """A node's name on the map."""

    x: float
    y: float
    text: str
    anchor: str
    """Which part of the text is at `x`: "start", "middle" or "end"."""


def place_labels(
    network: Network, layout: Layout, by_rank: Sequence[int], radius: float
) -> list[Label]:
    """Returns a label for each node that has room for one, taking the nodes in the given order.

    On a large map, only the first few nodes get one.
    """
    wanted = by_rank if len(by_rank) <= _MOST_LABELS else by_rank[: _MOST_LABELS // 3]
    points = [layout.points[number] for number in wanted]
    taken = [
        Box(p.real - radius, p.imag - radius, p.real + radius, p.imag + radius) for p in points
    ]
    labels = []
    for number, point in zip(wanted, points, strict=True):
        node = network.nodes[number]
        text = shortened(network.label(node) or node)
        width, gap = sum(map(_letter_width, text)), radius + 5
        for anchor, x, y in (
            ("start", point.real + gap, point.imag),
            ("end", point.real - gap, point.imag),
            ("middle", point.real, point.imag - gap - 6),
            ("middle", point.real, point.imag + gap + 6),
        ):
            left = x - {"start": 0, "middle": width / 2, "end": width}[anchor]
            box = Box(left, y - _LINE_HEIGHT / 2, left + width, y + _LINE_HEIGHT / 2)
            if box.left >= 0 and box.right <= WIDTH and not any(map(box.overlaps, taken)):
                taken.append(box)
                labels.append(Label(round(x, 1), round(y, 1), text, anchor))
                break
    return labels


def shortened(name: str) -> str:
    """Returns a name that fits a label. A long one ends in an ellipsis after a whole word.

    It is cut within a word only if too little of it would be left otherwise.
    """
    if len(name) <= _MOST_LETTERS:
        return name
    ends = [gap.start() for gap in re.finditer(r"[\s_.,:;/(-]+", name[:_MOST_LETTERS])]
    end = ends[-1] if ends and ends[-1] >= _LEAST_LETTERS else _MOST_LETTERS - 1
    return name[:end] + "…"


def _letter_width(letter: str) -> float:
    """Returns a generous estimate of a letter's width, since the reader's font is not known."""
    if letter in "MWmw…" or unicodedata.east_asian_width(letter) in ("W", "F"):
        return 15
    return 11 if letter.isupper() else 5.5 if letter in " .,-/fijlrt" else 9.6
