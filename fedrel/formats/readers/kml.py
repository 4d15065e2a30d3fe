"""Reads the placemarks of KML and KMZ (OGC KML 2.2) as features."""

import html
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from fedrel.engine.errors import InputError
from fedrel.formats.drafts.draft import Draft
from fedrel.formats.drafts.quantities import Fact
from fedrel.formats.drafts.statuses import is_in_service
from fedrel.formats.files.archives import members
from fedrel.formats.files.workbook import ZIP_MARK
from fedrel.formats.files.xml_text import Element, parse_xml
from fedrel.formats.readers.features import Feature
from fedrel.formats.reading import Reading

_TYPES = {"Point": "Point", "LineString": "LineString", "LinearRing": "LineString"}
_COLLECTIONS = ("MultiGeometry", "MultiTrack")
# ArcGIS writes a feature's fields into its description, as a table of two columns.
_CELL = r"<t[dh][^<>]*>\s*+([^<]*+)</t[dh]>\s*"
_ROW = re.compile(rf"<tr[^<>]*>\s*{_CELL}{_CELL}</tr>", re.IGNORECASE)


def kml_features(path: Path, data: bytes, draft: Draft, reading: Reading) -> list[Feature]:
    """Returns the placemarks of a KML file, or of all those in an archive."""
    files = dict(members(path, data, ".kml")) if data.startswith(ZIP_MARK) else {"": data}
    if not files:
        raise InputError("the archive holds no KML file", "unpack it", place=path)
    found, packed = list[Feature](), {PurePosixPath(name).name for name in files}
    for name, content in files.items():
        origin, prefix = path / name, f"{name}, " if len(files) > 1 else ""
        root = parse_xml(origin, content, reading.encoding, "kml")
        for link in root.descendants("NetworkLink"):
            target = link.text_at("Link", "href") or link.text_at("Url", "href") or ""
            if PurePosixPath(target).name not in packed:
                cause = f"it links to {target[:80]!r}, which is not followed"
                remedy = "save all as one KMZ, or name the linked files in its place"
                raise InputError(cause, remedy, place=f"{origin}, {link.place}")
        for folders, mark in _placemarks(root, ()):
            if reading.layer in (None, *folders):
                own, where = _fields(mark, folders), f"{origin}/{'/'.join(folders)}"
                found.append(Feature(prefix + mark.place, _collection(mark), own, where))
    draft.has_layers = True
    return found


def _placemarks(
    parent: Element, folders: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Element]]:
    """Yields each placemark, with the names of the folders that it lies in."""
    for child in parent.children:
        if child.tag == "Placemark":
            yield folders, child
        elif child.tag in ("Document", "Folder"):
            name = child.text_at("name")
            yield from _placemarks(child, (*folders, name) if name else folders)


def _fields(mark: Element, folders: tuple[str, ...]) -> dict[str, Any]:
    rows = _ROW.findall(mark.text_at("description") or "")
    found: dict[str, Any] = {html.unescape(a).strip(): html.unescape(b).strip() for a, b in rows}
    found |= {x.attributes.get("name", ""): x.text_at("value") for x in mark.descendants("Data")}
    found |= {x.attributes.get("name", ""): x.text for x in mark.descendants("SimpleData")}
    found |= {"name": name} if (name := mark.text_at("name")) else {}
    for folder in folders:
        # A folder such as "Planned" or "Proposed routes" is how a map gives a status.
        words = (folder, *re.findall(r"^(?:planned|proposed|future)\b", folder, re.IGNORECASE))
        for word in (x for x in words if is_in_service(Fact(x, "", "")) is False and x[2:]):
            found["folder status"] = word
    return found | ({"folder": folders[-1]} if folders else {})


def _collection(parent: Element) -> dict[str, Any]:
    return {"type": "GeometryCollection", "geometries": list(_geometries(parent))}


def _geometries(parent: Element) -> Iterator[dict[str, Any]]:
    for child in parent.children:
        if child.tag in _COLLECTIONS:
            yield from _geometries(child)
        elif child.tag in _TYPES and (line := _positions(child)):
            yield {
                "type": _TYPES[child.tag],
                "coordinates": line[0] if child.tag == "Point" else line,
            }
        elif child.tag == "Track":
            line = [x.text.split() for x in child.find_all("coord")]
            yield {"type": "LineString", "coordinates": line}
        elif child.tag == "Polygon":
            rings = map(_positions, child.find_all("outerBoundaryIs", "LinearRing"))
            yield {"type": "Polygon", "coordinates": list(rings)}


def _positions(geometry: Element) -> list[list[str]]:
    # The standard has no spaces round its commas, but many files do.
    text = ",".join(part.strip() for part in (geometry.text_at("coordinates") or "").split(","))
    return [position.split(",") if position.count(",") < 3 else [] for position in text.split()]
