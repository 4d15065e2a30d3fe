"""Turns a network into the lines, circles and labels of a map."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fedrel.engine.geography.ground import Overlap
from fedrel.engine.geography.places import Place, place_from
from fedrel.engine.model.element import Element
from fedrel.engine.model.network import Network
from fedrel.engine.results.result import MINUTES_A_YEAR
from fedrel.report.maps.coastlines import land_path
from fedrel.report.maps.labels import Label, place_labels
from fedrel.report.maps.layout import Layout
from fedrel.report.words.figures import duration

STEPS = 6
_MOST_DECADES = 4
_BEND, _FINEST, _DISC_CORNERS = 7, 0.3, 48
_STATE_CLASSES = {"protected": "", "unprotected": " unprotected", "cut off": " cut"}


class ColourScale:
    """Sorts unreliabilities into `STEPS` colours, evenly by their logarithm."""

    def __init__(self, unreliabilities: Collection[float], least_decades: float = 0) -> None:
        self._top = max(unreliabilities, default=0.0)
        least = min((value for value in unreliabilities if value > 0), default=0.0)
        spread = math.log10(self._top) - math.log10(least) if least else 0.0
        self._decades = min(max(spread, least_decades), _MOST_DECADES) if least else 0.0

    def step(self, value: float) -> int:
        """Returns a value's colour, from 0 for the least to `STEPS - 1` for the greatest."""
        if value <= 0:
            return 0
        below = (
            (math.log10(self._top) - math.log10(value)) / self._decades
            if self._decades > 1e-6
            else 0
        )
        return max(STEPS - 1 - int(below * STEPS), 0)

    def legend(self) -> list[tuple[int, str]]:
        """Returns each colour with the greatest downtime a year that it stands for."""
        steps = range(STEPS) if self._decades > 1e-6 else [STEPS - 1] if self._top else []
        digits = 2 if self._decades > 0.5 else 4
        tops = (
            (step, self._top * 10 ** (self._decades * (step + 1 - STEPS) / STEPS)) for step in steps
        )
        return [(step, duration(top * MINUTES_A_YEAR, digits)) for step, top in tops]


class Costs(NamedTuple):
    """The unreliability that colours each link or client, by its number."""

    by_number: Mapping[int, float]
    are_estimates: bool

    def text(self, number: int) -> str:
        """Returns one of the values as downtime."""
        time = duration(self.by_number[number] * MINUTES_A_YEAR)
        return f"an estimated {time}" if self.are_estimates else time


UNRANKED = Costs({}, False)


class Damage(NamedTuple):
    """Holds what is down, the state of each client by its number, and any disasters."""

    down: Sequence[Element] = ()
    states: Mapping[int, str] = {}
    discs: Sequence[tuple[str, Place, float]] = ()
    """The label, the centre and the radius in km of each."""


UNDAMAGED = Damage()


class LinkShape(NamedTuple):
    """A link's line. `step` is its colour, or None if the links are not ranked."""

    number: int
    path: str
    step: int | None
    tooltip: str


class NodeShape(NamedTuple):
    """A node's circle. `step` is its colour, or None if it is not a ranked client."""

    number: int
    x: float
    y: float
    step: int | None
    is_terminal: bool
    tooltip: str


@dataclass(frozen=True)
class Drawing:
    """Everything that the map's template draws."""

    layout: Layout
    land: str | None
    """SVG path data, or None if the map has no coastlines."""
    radius: float
    links: list[LinkShape]
    routes: list[str]
    """SVG path data for each route."""
    overlaps: list[tuple[int, str, str]]
    """The number, the kind and the SVG path data of each overlap that has a place."""
    nodes: list[NodeShape]
    labels: list[Label]
    link_legend: list[tuple[int, str]]
    node_legend: list[tuple[int, str]]
    directed: bool
    links_are_estimated: bool
    nodes_are_estimated: bool
    links_down: Collection[int]
    node_states: Mapping[int, str]
    """What to add to the class of some nodes."""
    discs: list[tuple[str, str, float, float]]
    """The label, the SVG path data and the topmost point of each disaster."""


def draw(
    network: Network,
    layout: Layout,
    terminals: Collection[int] = (),
    link_costs: Costs = UNRANKED,
    node_costs: Costs = UNRANKED,
    overlaps: Sequence[Overlap] = (),
    damage: Damage = UNDAMAGED,
) -> Drawing:
    """Returns the shapes of a network's map.

    `link_costs` has the unreliability that each link causes, and `node_costs` that of each client.
    """
    link_scale, node_scale = (
        ColourScale(link_costs.by_number.values(), least_decades=2),
        ColourScale(node_costs.by_number.values()),
    )
    nodes = _node_shapes(network, layout, terminals, node_costs, node_scale)
    radius = min(max(70 / math.sqrt(len(nodes)), 1.5), 8)
    links = _link_shapes(network, layout, link_costs, link_scale)
    paths = {shape.number: shape.path for shape in links}
    return Drawing(
        layout,
        land_path(layout.projection, layout.view) if layout.projection else None,
        round(radius, 1),
        links,
        ["".join(paths[link] for link in route.links) for route in network.routes],
        [(i, x.kind, path) for i, x in enumerate(overlaps) if (path := _line_path(layout, x.line))],
        nodes,
        place_labels(network, layout, [node.number for node in reversed(nodes)], radius),
        link_scale.legend(),
        node_scale.legend(),
        network.directed,
        link_costs.are_estimates,
        node_costs.are_estimates,
        _links_down(network, damage.down),
        {node: _STATE_CLASSES[state] for node, state in damage.states.items()},
        [_disc(layout, *disc) for disc in damage.discs],
    )


def _links_down(network: Network, down: Sequence[Element]) -> set[int]:
    nodes = {x.index for x in down if x.kind == "node"}
    links = {link for link, ends in enumerate(network.numbered.ends) if nodes.intersection(ends)}
    links.update(link for x in down if x.kind == "risk" for link in network.risks[x.index].links)
    return links.union(x.index for x in down if x.kind == "link")


def _disc(layout: Layout, label: str, centre: Place, km: float) -> tuple[str, str, float, float]:
    assert layout.projection
    middle, projection, outline = layout.projection.point(centre), layout.projection, []
    for step in range(_DISC_CORNERS):
        edge = place_from(centre, km, 360 * step / _DISC_CORNERS)
        east, north = edge.longitude - centre.longitude, edge.latitude - centre.latitude
        outline.append(middle + complex(east * projection.x_scale, -north * projection.y_scale))
    path = "L".join(f"{point.real:.2f} {point.imag:.2f}" for point in outline)
    return label, f"M{path}Z", round(middle.real, 1), round(max(outline[0].imag, 18), 1)


def _link_shapes(
    network: Network, layout: Layout, costs: Costs, scale: ColourScale
) -> list[LinkShape]:
    """Returns the links but for loops, the costliest last so that they are drawn on top."""
    graph, shapes, drawn = network.numbered, [], Counter[frozenset[int]]()
    for number, (a, b) in enumerate(zip(graph.sources, graph.targets, strict=True)):
        if a == b:
            continue
        link, ends = network.links[number], frozenset((a, b))
        tooltip = f"{network.link_title(number)}\nAvailability {link.availability * 100:.9g}%"
        step = None
        if number in costs.by_number:
            tooltip += f"\nCauses {costs.text(number)} of downtime a year"
            step = scale.step(costs.by_number[number])
        # Parallel links bend to either side in turn, whichever way each of them runs.
        earlier = drawn[ends]
        bend = _BEND * ((earlier + 1) // 2) * (-1) ** earlier * (1 if a < b else -1)
        path = _link_path(layout, layout.points[a], layout.points[b], bend)
        if course := network.ground.courses.get(number):
            path = "".join(_line_path(layout, piece) for piece in course.pieces) or path
        shapes.append(LinkShape(number, path, step, tooltip))
        drawn[ends] += 1
    return sorted(shapes, key=lambda shape: shape.step or 0)


def _node_shapes(
    network: Network,
    layout: Layout,
    terminals: Collection[int],
    costs: Costs,
    scale: ColourScale,
) -> list[NodeShape]:
    """Returns the nodes, with the worst-served clients and then the terminals last."""
    shapes = []
    for number, point in enumerate(layout.points):
        tooltip, step = network.title(network.nodes[number]), None
        if number in costs.by_number:
            tooltip += f"\nDown {costs.text(number)} a year"
            step = scale.step(costs.by_number[number])
        x, y = round(point.real, 1), round(point.imag, 1)
        shapes.append(NodeShape(number, x, y, step, number in terminals, tooltip))
    return sorted(
        shapes, key=lambda shape: (shape.is_terminal, costs.by_number.get(shape.number, 0))
    )


def _line_path(layout: Layout, line: Sequence[Place]) -> str:
    """Returns a drawn line as SVG path data, without the bends that no zoom would show."""
    if not (line and layout.projection):
        return ""
    first, *others = map(layout.projection.point, line)
    path, last = f"M{first.real:.2f} {first.imag:.2f}h0", first
    for count, point in enumerate(others, 1):
        if abs(point - last) > _FINEST or count == len(others):
            leaves_the_map = abs((point - last).real) > 180 * layout.projection.x_scale
            path += f"{'M' if leaves_the_map else 'L'}{point.real:.2f} {point.imag:.2f}"
            last = point
    return path


def _link_path(layout: Layout, start: complex, end: complex, bend: float) -> str:
    """Returns a link as SVG path data.

    Where the short way round the Earth crosses the map's edge, the link leaves the map on one side
    and comes back on the other.
    """
    full_turn = 360 * layout.projection.x_scale if layout.projection else math.inf
    if abs((end - start).real) <= full_turn / 2 or full_turn < 1:
        return _curve(start, end, bend)
    view, goes_west = layout.view, end.real > start.real
    leaves, returns = (view.left, view.right) if goes_west else (view.right, view.left)
    along = end - start + (-full_turn if goes_west else full_turn)
    slope = along.imag / (along.real or 1)
    way_out = complex(leaves, start.imag + slope * (leaves - start.real))
    way_in = complex(returns, end.imag + slope * (returns - end.real))
    return _curve(start, way_out, bend) + _curve(way_in, end, bend)


def _curve(start: complex, end: complex, bend: float) -> str:
    """Returns a line whose middle is `bend` to one side. It has a vertex there, for an arrow."""
    along = (end - start) / (abs(end - start) or 1)
    middle, quarter = (start + end) / 2 + 1j * along * bend, (end - start) / 4
    a, first, b, second, c = (
        f"{p.real:.1f} {p.imag:.1f}"
        for p in (start, middle - quarter, middle, middle + quarter, end)
    )
    return f"M{a}Q{first} {b}Q{second} {c}" if bend else f"M{a}L{b}L{c}"
