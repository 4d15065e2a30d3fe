"""Reads maps: GeoJSON (RFC 7946), KML, the formats of GIS and the Open Fibre Data Standard."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from fedrel.engine.errors import InputError
from fedrel.engine.geography.places import Place, kilometres_between, length_of
from fedrel.engine.notices import Remedy
from fedrel.formats.drafts.draft import Draft, Entry, Route, clean_name
from fedrel.formats.drafts.quantities import FIGURES, NUMERIC, Fact, Facts
from fedrel.formats.files.text import decode_json
from fedrel.formats.readers.features import Feature, features_in
from fedrel.formats.readers.gis import gis_features
from fedrel.formats.readers.json_objects import chosen_layer, objects_in, value_at
from fedrel.formats.readers.junctions import Joiner, Line, name_of
from fedrel.formats.readers.kml import kml_features
from fedrel.formats.readers.plane import Index
from fedrel.formats.reading import Reading

_END_KEYS = (("start", "end"), ("source", "target"), ("from", "to"))
_STRUCTURAL = {"route", "location", *(key for keys in _END_KEYS for key in keys)}
# An area with a longer outline is a region, and not a building or a campus.
_LONGEST_OUTLINE_KM = 5

# These systems are in degrees, and near enough to WGS 84.
_IN_DEGREES = re.compile(r"CRS:?8[34]|\b4(?:326|258|269|283|979)$")
# Two maps that have a point of one name within this many kilometres mean the same site.
_SAME_SITE_KM, _MOST_ALIKE = 0.5, 100

MAP_FORMATS = ("geojson", "kml", "gis")


def read_ofds(path: Path, data: bytes, reading: Reading) -> Draft:
    """Reads the nodes and spans of one network of an OFDS package."""
    document, draft = decode_json(path, data, reading.encoding), Draft.of(path, reading)
    layers = [([x.get("name"), x.get("id")], x) for _, x in objects_in(document, "networks", draft)]
    network, draft.is_ofds = chosen_layer(draft, layers, reading.layer), True
    nodes = [Feature(at, x.get("location"), x) for at, x in objects_in(network, "nodes", draft)]
    spans = [Feature(at, x.get("route"), x) for at, x in objects_in(network, "spans", draft)]
    _Map(draft, nodes).add_lines(spans, reading)
    return draft


def read_map(name: str, path: Path, data: bytes, reading: Reading) -> Draft:
    """Reads a map in one of `MAP_FORMATS`."""
    return read_maps([(name, path, data)], reading)


def _features(name: str, path: Path, data: bytes, draft: Draft, reading: Reading) -> list[Feature]:
    if name == "kml":
        return kml_features(path, data, draft, reading)
    if name == "geojson":
        document = decode_json(path, data, reading.encoding)
        system = value_at(document, "crs", "properties", "name")
        if not reading.crs and (system is None or _IN_DEGREES.search(str(system))):
            return features_in(document, draft)
    return gis_features(path, data, draft, reading)


def read_maps(files: Sequence[tuple[str, Path, bytes]], reading: Reading) -> Draft:
    """Reads maps as one, given the format of each. Points are nodes, and lines are links."""
    draft, features = Draft.of(" and ".join(str(x[1]) for x in files[:2]), reading), list[Feature]()
    draft.origin += " and more" if files[2:] else ""
    for name, path, data in files:
        for x in _features(name, path, data, draft, reading):
            named = x._replace(place=f"{path.name}, {x.place}", folder=x.folder or str(path))
            features.append(named if files[1:] else x)
    if reading.layer and not features:
        raise InputError(f"no folder is named {reading.layer!r}", place=draft.origin)
    points, lines = [], []
    for feature in _of_one_network(features, draft, reading):
        place, geometry, own, _ = feature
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


def _of_one_network(features: list[Feature], draft: Draft, reading: Reading) -> list[Feature]:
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
    chosen: list[Feature] = chosen_layer(draft, list(layers.values()), reading.layer)["features"]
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
        cause = "a position must be a longitude and a latitude in degrees"
        raise draft.error(
            place, cause, "export as WGS 84", Remedy("name its system with {}", "crs")
        )
    return at


def _named_ends(properties: dict[str, Any]) -> list[Any] | None:
    for keys in _END_KEYS:
        ends = [properties.get(key) for key in keys]
        if all(end is not None and end != "" for end in ends):
            return ends
    return None


def _fields(own: dict[str, Any]) -> list[tuple[str, Any]]:
    return [(key, value) for key, value in own.items() if key not in _STRUCTURAL]


def _line_of(facts: Facts, folder: str) -> object:
    """Returns what the pieces of one line have in common, or None if this feature stands alone.

    Pieces have one name and one folder, and no figure of their own.
    """
    if folder and "name" in facts and facts.keys().isdisjoint(FIGURES):
        return folder, *sorted((key, str(x.value)) for key, x in facts.items() if key != "id")
    return None


def _as_one(first: Entry, second: Entry) -> Entry:
    """Returns one node for two points, whose failure data must agree."""
    for key in first.facts.keys() & second.facts.keys() & {*NUMERIC, "risks", "status"}:
        if str(first.facts[key].value) != str(second.facts[key].value):
            cause = f"this is the site at {first.place} again, with another {key}"
            raise InputError(cause, "make them agree, or rename one", place=second.place)
    return first._replace(facts=second.facts | first.facts)


class _Map:
    """Adds a map's points to a draft, and then its lines."""

    def __init__(self, draft: Draft, points: list[Feature]) -> None:
        self._draft, self._has_points = draft, bool(points)
        self._by_name: dict[str, str] = {}
        self._at: dict[Place, str] = {}
        self._sites: dict[str, list[tuple[Place, str]]] = {}
        self._areas: list[tuple[list[Place], Place]] = []
        for point in points:
            self._add_point(*point)

    def _add_point(self, place: str, geometry: Any, own: dict[str, Any], folder: str = "") -> None:
        shapes = list(_shapes(geometry, self._draft, place))
        positions = [x[0] for kind, x in shapes if kind == "point"]
        for outline in (x for kind, x in shapes if kind == "area"):
            positions.append(Place(*((min(x) + max(x)) / 2 for x in zip(*outline, strict=True))))
            self._areas.append((outline, positions[-1]))
        name = own.get("name") if own.get("id") is None else own["id"]
        name = clean_name(str(name)) if name is not None else "".join(map(name_of, positions[:1]))
        if folder and positions:
            # Each file numbers its own features, and a name may well be used twice.
            name = self._site_named(
                clean_name(own.get("name") or own.get("Name")) or name, positions[0]
            )
            self._by_name.setdefault(str(own.get("id")), name)
        self._by_name.setdefault(str(own.get("name")), name)
        self._at |= {at: name for at in positions if at not in self._at}
        where = positions[0]._asdict().items() if positions else ()
        known = self._draft.nodes.pop(name, None) if folder else None
        self._draft.add_node(name, [*where, *_fields(own)], place)
        if known:
            self._draft.nodes[name] = _as_one(known, self._draft.nodes[name])

    def _site_named(self, name: str, at: Place) -> str:
        """Returns the node for a point. One that has the name of a distant point gets a number."""
        alike = self._sites.setdefault(name, [])
        for other, node in alike[-_MOST_ALIKE:]:
            if kilometres_between(at, other) <= (_SAME_SITE_KM if len(alike) == 1 else 0.025):
                return node
        alike.append((at, f"{name} ({len(alike) + 1})" if alike else name))
        return alike[-1][1]

    def add_lines(self, lines: list[Feature], reading: Reading) -> None:
        """Joins each line to the nodes that it names, or else to whatever lies at its ends."""
        draft, unnamed = self._draft, dict[object, Line]()
        for place, geometry, own, folder in lines:
            pieces = [x for kind, x in _shapes(geometry, draft, place) if kind == "line"]
            if (facts := draft.facts_of_link(_fields(own), place)) is None:
                continue
            if named := _named_ends(own):
                source, target = (self._node_named(end, place) for end in named)
                if pieces:
                    route = Route.of(pieces, pieces)
                    draft.numbers.samples.append(facts := facts | {"route": Fact(route, "", "")})
                draft.links.append((*draft.ends(source, target, place), facts, place, None))
            elif pieces:
                key = _line_of(facts, folder) or len(unnamed)
                if known := unnamed.get(key):
                    known.pieces.extend(pieces)
                    unnamed[key] = known._replace(is_one_feature=False)
                else:
                    unnamed[key] = Line(pieces, facts, place, folder)
            else:
                raise draft.error(place, "the line needs a start and an end, or a route")
        if unnamed:
            self._claim_ends_in_areas(listed := list(unnamed.values()))
            Joiner(draft, self._at, listed, reading).add_links()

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
