"""Reads GeoJSON (RFC 7946) and the Open Fibre Data Standard, with lengths along the routes."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

from fedrel.engine.model.network import Place
from fedrel.formats.drafts.draft import Draft, Route, clean_name
from fedrel.formats.drafts.quantities import NUMERIC, Fact
from fedrel.formats.files.text import decode_json
from fedrel.formats.readers.json_objects import chosen_layer, objects_in, value_at
from fedrel.formats.readers.junctions import Joiner, Line, name_of
from fedrel.formats.readers.plane import Index, length_of
from fedrel.formats.reading import Reading

_END_KEYS = (("start", "end"), ("source", "target"), ("from", "to"))
_STRUCTURAL = {"route", "location", *(key for keys in _END_KEYS for key in keys)}
# An area with a longer outline is a region, and not a building or a campus.
_LONGEST_OUTLINE_KM = 5

_Feature: TypeAlias = tuple[str, Any, dict[str, Any]]
"""A feature's place in the file, its geometry and its fields."""


def read_ofds(path: Path, data: bytes, reading: Reading) -> Draft:
    """Reads the nodes and spans of one network of an OFDS package."""
    document, draft = decode_json(path, data, reading.encoding), Draft.of(path, reading)
    layers = [([x.get("name"), x.get("id")], x) for _, x in objects_in(document, "networks", draft)]
    network, draft.is_ofds = chosen_layer(draft, layers, reading.layer), True
    nodes = [(at, x.get("location"), x) for at, x in objects_in(network, "nodes", draft)]
    spans = [(at, x.get("route"), x) for at, x in objects_in(network, "spans", draft)]
    _Map(draft, nodes).add_lines(spans, reading)
    return draft


def read_geojson(path: Path, data: bytes, reading: Reading) -> Draft:
    """Reads a feature collection, whose points are nodes and whose lines are links."""
    document, draft = decode_json(path, data, reading.encoding), Draft.of(path, reading)
    features = [
        (place, x.get("geometry"), {"id": x.get("id")} | (own if isinstance(own, dict) else {}))
        for place, x in objects_in(document, "features", draft)
        for own in [x.get("properties")]
    ]
    points, lines = [], []
    for feature in _of_one_network(features, draft, reading):
        place, geometry, own = feature
        shapes = list(_shapes(geometry, draft, place))
        kinds = {kind for kind, _ in shapes}
        outline = [at for kind, x in shapes if kind == "area" for at in x]
        if "line" in kinds or _named_ends(own):
            lines.append(feature)
        elif "point" in kinds or (outline and length_of(outline) < _LONGEST_OUTLINE_KM):
            points.append(feature)
        elif draft.columns.facts_in(own.items(), "node").keys() & {*NUMERIC[:4], "sla"}:
            cause = "the feature has failure data, but is neither a point, a site nor a line"
            raise draft.error(place, cause, "draw it as one", "remove it")
        else:
            draft.columns.doubt("features that are neither points, sites nor lines are left out")
    _Map(draft, points).add_lines(lines, reading)
    return draft


def _of_one_network(features: list[_Feature], draft: Draft, reading: Reading) -> list[_Feature]:
    """Picks the features of one network, if each names its own as in OFDS's GeoJSON form."""
    layers: dict[str, tuple[list[object], dict[str, Any]]] = {}
    for feature in features:
        if isinstance(network := feature[2].get("network"), dict):
            names = [network.get("name") or network.get("id"), network.get("id")]
            layers.setdefault(str(names), (names, {"features": []}))[1]["features"].append(feature)
            del feature[2]["network"]
    if not layers:
        return features
    draft.is_ofds = True
    theirs = {place for _, own in layers.values() for place, *_ in own["features"]}
    chosen: list[_Feature] = chosen_layer(draft, list(layers.values()), reading.layer)["features"]
    return chosen + [feature for feature in features if feature[0] not in theirs]


def _shapes(geometry: Any, draft: Draft, place: str) -> Iterator[tuple[str, list[Place]]]:
    """Yields the positions of each "point", "line" and "area" in a geometry of any type."""
    kind, nested = value_at(geometry, "type"), value_at(geometry, "coordinates")
    if kind == "GeometryCollection":
        for _, member in objects_in(geometry, "geometries", draft):
            yield from _shapes(member, draft, place)
    elif kind in ("MultiPoint", "MultiLineString", "MultiPolygon") and isinstance(nested, list):
        for own in nested:
            yield from _shapes({"type": kind[5:], "coordinates": own}, draft, place)
    elif kind == "Point":
        yield "point", [_position(nested, draft, place)]
    elif geometry is not None:
        has_rings = kind == "Polygon" and isinstance(nested, list)
        line = next(iter(nested), None) if has_rings else nested
        if kind not in ("LineString", "Polygon") or not isinstance(line, list) or not line:
            raise draft.error(place, "the geometry has no known type, or no list of positions")
        yield "area" if kind == "Polygon" else "line", [_position(x, draft, place) for x in line]


def _position(value: Any, draft: Draft, place: str) -> Place:
    try:
        at = Place(float(value[0]), float(value[1]))
    except (TypeError, ValueError, LookupError, OverflowError):
        at = Place(math.nan, math.nan)
    if not (abs(at.longitude) <= 180 and abs(at.latitude) <= 90):
        cause = "a position must be a longitude and a latitude in degrees; export as WGS 84"
        raise draft.error(place, cause)
    return at


def _named_ends(properties: dict[str, Any]) -> list[Any] | None:
    for keys in _END_KEYS:
        ends = [properties.get(key) for key in keys]
        if all(end is not None and end != "" for end in ends):
            return ends
    return None


def _fields(own: dict[str, Any]) -> list[tuple[str, Any]]:
    return [(key, value) for key, value in own.items() if key not in _STRUCTURAL]


class _Map:
    """Adds a map's points to a draft, and then its lines."""

    def __init__(self, draft: Draft, points: list[_Feature]) -> None:
        self._draft, self._has_points = draft, bool(points)
        self._by_name: dict[str, str] = {}
        self._at: dict[Place, str] = {}
        self._areas: list[tuple[list[Place], Place]] = []
        for point in points:
            self._add_point(*point)

    def _add_point(self, place: str, geometry: Any, own: dict[str, Any]) -> None:
        shapes = list(_shapes(geometry, self._draft, place))
        positions = [x[0] for kind, x in shapes if kind == "point"]
        for outline in (x for kind, x in shapes if kind == "area"):
            positions.append(Place(*((min(x) + max(x)) / 2 for x in zip(*outline, strict=True))))
            self._areas.append((outline, positions[-1]))
        name = own.get("name") if own.get("id") is None else own["id"]
        name = clean_name(str(name)) if name is not None else "".join(map(name_of, positions[:1]))
        self._by_name.setdefault(str(own.get("name")), name)
        self._at |= {at: name for at in positions if at not in self._at}
        where = positions[0]._asdict().items() if positions else ()
        self._draft.add_node(name, [*where, *_fields(own)], place)

    def add_lines(self, lines: list[_Feature], reading: Reading) -> None:
        """Joins each line to the nodes that it names, or else to whatever lies at its ends."""
        draft, unnamed = self._draft, []
        for place, geometry, own in lines:
            pieces = [x for kind, x in _shapes(geometry, draft, place) if kind == "line"]
            if (facts := draft.facts_of_link(_fields(own), place)) is None:
                continue
            if named := _named_ends(own):
                source, target = (self._node_named(end, place) for end in named)
                if pieces:
                    drawn = math.fsum(map(length_of, pieces))
                    route = Route(tuple(at for piece in pieces for at in piece), drawn, drawn)
                    draft.numbers.samples.append(facts := facts | {"route": Fact(route, "", "")})
                draft.links.append((*draft.ends(source, target, place), facts, place, None))
            elif pieces:
                unnamed.append(Line(pieces, facts, place))
            else:
                raise draft.error(place, "the line needs a start and an end, or a route")
        if unnamed:
            self._claim_ends_in_areas(unnamed)
            Joiner(draft, self._at, unnamed, reading.junctions).add_links()

    def _claim_ends_in_areas(self, lines: list[Line]) -> None:
        """Gives each site that is drawn as an area the lines that end in the box around it."""
        ends = Index({x[i] for line in lines for x in line.pieces for i in (0, -1) if self._areas})
        for outline, middle in self._areas:
            for at in ends.around(outline, 0.025):
                self._at.setdefault(at, self._at[middle])

    def _node_named(self, end: Any, place: str) -> str:
        """Returns the node for a line's end, which OFDS's GeoJSON form gives as a whole node."""
        nodes = self._draft.nodes
        name = clean_name(str(end.get("id", "") if isinstance(end, dict) else end))
        if name not in nodes and isinstance(end, dict):
            self._add_point(place, end.get("location"), end)
        elif name not in nodes and not self._has_points:
            self._draft.add_node(name, (), place)
        return name if name in nodes else self._by_name.get(name, name)
