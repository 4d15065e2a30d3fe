"""Places each node on a map: by its coordinates, or else by its distances in links."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from fedrel.engine.geography.places import Place
from fedrel.engine.model.network import Network
from fedrel.report.maps.projection import Box, Projection

WIDTH = 1000
_MOST_HEIGHT, _LEAST_GEOGRAPHIC_HEIGHT = 640, 420
_MARGIN, _SIDE_MARGIN = 36, 108
_LEAST_FRACTION_WITH_COORDINATES = 0.5
_AVERAGING_PASSES, _MOST_BENDS = 30, 100
_GOLDEN_ANGLE = 2.4


class Layout(NamedTuple):
    """The position of each node on a map that is `WIDTH` wide."""

    points: list[complex]
    height: float
    projection: Projection | None
    """None if the map is not geographic."""
    guessed: int
    """How many nodes of a geographic map have no coordinates, and lie among their neighbours."""

    @property
    def view(self) -> Box:
        """Returns the map's rectangle, without what lies beyond the edges of the world."""
        whole = Box(0, 0, WIDTH, self.height)
        return self.projection.world_within(whole) if self.projection else whole


def lay_out(network: Network, seconds: float = math.inf) -> Layout:
    """Returns a layout, which is geographic if at least half of the nodes have coordinates.

    Any other layout is rougher if it would take more than these seconds.
    """
    started = time.monotonic()
    graph, placed = network.numbered, _ends_of_routes(network) | network.places
    places = placed.values()
    neighbours: list[list[int]] = [[] for _ in network.nodes]
    for a, b in zip(graph.sources, graph.targets, strict=True):
        neighbours[a].append(b)
        neighbours[b].append(a)
    if len(set(places)) > 1 and len(places) >= _LEAST_FRACTION_WITH_COORDINATES * len(neighbours):
        pieces = (piece for course in network.ground.courses.values() for piece in course.pieces)
        drawn = [at for piece in pieces for at in piece[:: len(piece) // _MOST_BENDS + 1]]
        projection = Projection.around([*places, *drawn])
        points = _projected(network, placed, neighbours, projection)
        guessed = len(points) - len(places)
        return _fitted(points, projection, guessed, list(map(projection.point, drawn)))
    from fedrel.report.maps.stress import stress_layout  # It loads networkx, which takes a while.

    return _fitted(stress_layout(neighbours, started + seconds), None, guessed=0)


def _ends_of_routes(network: Network) -> dict[str, Place]:
    """Places each node where most of its drawn routes end, since a line may be drawn either way."""
    votes: dict[str, Counter[Place]] = {}
    for link, course in network.ground.courses.items():
        ends = [Place(round(x, 3), round(y, 3)) for x, y in (course.pieces[i][i] for i in (0, -1))]
        for node, own in zip(network.links[link][:2], (ends, ends[::-1]), strict=True):
            votes.setdefault(node, Counter()).update(own)
    return {node: own.most_common(1)[0][0] for node, own in votes.items()}


def _projected(
    network: Network,
    places: Mapping[str, Place],
    neighbours: list[list[int]],
    projection: Projection,
) -> list[complex]:
    """Returns the nodes' points. A node without coordinates goes to the mean of its neighbours."""
    known = {
        number: projection.point(places[node])
        for number, node in enumerate(network.nodes)
        if node in places
    }
    centre = _mean(known.values())
    points = [known.get(number, centre) for number in range(len(neighbours))]
    unknown = [number for number, own in enumerate(neighbours) if own and number not in known]
    for _ in range(_AVERAGING_PASSES):
        for number in unknown:
            points[number] = _mean(points[other] for other in neighbours[number])
    return points


def _mean(points: Iterable[complex]) -> complex:
    points = list(points)
    return sum(points) / len(points)


def _fitted(
    points: list[complex],
    projection: Projection | None,
    guessed: int,
    bends: Sequence[complex] = (),
) -> Layout:
    """Scales and centres the points, the routes' bends and their projection to fill the map."""
    shown = [*points, *bends]
    left, top = min(p.real for p in shown), min(p.imag for p in shown)
    width, height = max(p.real for p in shown) - left, max(p.imag for p in shown) - top
    scale = min(
        (WIDTH - 2 * _SIDE_MARGIN) / (width or 1e-9),
        (_MOST_HEIGHT - 2 * _MARGIN) / (height or 1e-9),
    )
    map_height = max(height * scale + 2 * _MARGIN, _LEAST_GEOGRAPHIC_HEIGHT if projection else 0)
    shift = complex(WIDTH, map_height) / 2 - complex(left + width / 2, top + height / 2) * scale
    return Layout(
        _separated([point * scale + shift for point in points]),
        map_height,
        projection.transformed(scale, shift) if projection else None,
        guessed,
    )


def _separated(points: list[complex]) -> list[complex]:
    """Moves points that coincide onto a small spiral, so that each node can be seen."""
    taken: dict[tuple[int, int], int] = {}
    moved = []
    for point in points:
        cell = round(point.real), round(point.imag)
        turn = taken[cell] = taken.get(cell, -1) + 1
        angle = _GOLDEN_ANGLE * turn
        moved.append(point + 5 * math.sqrt(turn) * complex(math.cos(angle), math.sin(angle)))
    return moved
