"""Lists the formats of networks, and recognises one by a file's content."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from fedrel.engine.errors import InputError
from fedrel.engine.notices import Remedy
from fedrel.formats.drafts.draft import Draft
from fedrel.formats.files.archives import suffixes_in
from fedrel.formats.files.table import find_delimiter
from fedrel.formats.files.text import glimpse, parse_json
from fedrel.formats.files.workbook import ZIP_MARK
from fedrel.formats.readers.edge_list import read_edge_list
from fedrel.formats.readers.geography import read_map, read_ofds
from fedrel.formats.readers.gexf import read_gexf
from fedrel.formats.readers.gis import GEOPACKAGE_MARK, SHAPEFILE_MARK
from fedrel.formats.readers.gml import read_gml
from fedrel.formats.readers.gnpy import read_gnpy
from fedrel.formats.readers.graphml import read_graphml
from fedrel.formats.readers.link_tables import ENDS, link_columns, read_csv, read_xlsx
from fedrel.formats.readers.node_link import read_node_link
from fedrel.formats.readers.pajek import read_pajek
from fedrel.formats.readers.rfc8345 import read_rfc8345
from fedrel.formats.readers.sndlib import read_sndlib, read_sndlib_xml
from fedrel.formats.reading import Format, Reading

READERS: dict[Format, Callable[[Path, bytes, Reading], Draft]] = {
    "csv": read_csv,
    "xlsx": read_xlsx,
    "edgelist": read_edge_list,
    "gml": read_gml,
    "graphml": read_graphml,
    "gexf": read_gexf,
    "pajek": read_pajek,
    "json": read_node_link,
    "sndlib": read_sndlib,
    "sndlib-xml": read_sndlib_xml,
    "gnpy": read_gnpy,
    "ofds": read_ofds,
    "geojson": partial(read_map, "geojson"),
    "kml": partial(read_map, "kml"),
    "gis": partial(read_map, "gis"),
    "rfc8345": read_rfc8345,
}

_BY_SUFFIX: dict[str, Format] = {
    ".csv": "csv",
    ".tsv": "csv",
    ".xlsx": "xlsx",
    ".xlsm": "xlsx",
    ".edgelist": "edgelist",
    ".edges": "edgelist",
    ".txt": "edgelist",
    ".gml": "gml",
    ".graphml": "graphml",
    ".xml": "graphml",
    ".gexf": "gexf",
    ".json": "json",
    ".geojson": "geojson",
    ".kml": "kml",
}
_BY_ROOT: dict[str, Format] = {
    "graphml": "graphml",
    "gexf": "gexf",
    "network": "sndlib-xml",
    "kml": "kml",
}
_XML_ROOT = re.compile(r"(?:\s*(?:<\?.*?\?>|<!--.*?-->|<![^>]*>))*+\s*<(?:\w+:)?(\w+)[\s>/]", re.S)
_SIGNATURES: dict[Format, re.Pattern[str]] = {
    "sndlib": re.compile(r"\A\s*\?SNDlib native format"),
    "json": re.compile(r'\A\s*(?:\[\s*)?\{\s*"'),
    "gml": re.compile(r"^[ \t]*graph\s{0,100}\[", re.M | re.I),
    "pajek": re.compile(r"^\*vertices\s+\d", re.M | re.I),
}
_GRAPHVIZ = re.compile(r'^(?:strict +)?(?:di)?graph\b *(?:"[^"\n]*"|\w*)\s{0,100}\{', re.M)
# A kind of JSON is known by a key at its top. Node-link JSON is what is left.
_BY_KEY: dict[str, Format] = {
    "ietf-network:networks": "rfc8345",
    "ietf-restconf:data": "rfc8345",
    "ietf-network:network": "rfc8345",
    "gnpy-network-topology:topology": "gnpy",
    "networks": "ofds",
    "features": "geojson",
    "connections": "gnpy",
}


def format_of(path: Path, data: bytes, reading: Reading) -> Format:
    """Goes by the content. The name only settles what the content leaves open."""
    if data.startswith(ZIP_MARK):
        packed = suffixes_in(data)
        is_kmz = not packed.isdisjoint((".kml", ".kmz")) or path.suffix.lower() == ".kmz"
        return "kml" if is_kmz else "gis" if ".shp" in packed else "xlsx"
    if data.startswith((SHAPEFILE_MARK, GEOPACKAGE_MARK)):
        return "gis"
    whole = glimpse(data, reading.encoding)
    text = whole[: 1 << 16]
    named = _BY_SUFFIX.get(Path(path.name.lower().removesuffix(".gz")).suffix)
    if (root := _XML_ROOT.match(text)) and root[1] in _BY_ROOT:
        return _BY_ROOT[root[1]]
    if _GRAPHVIZ.search(text):
        raise InputError("Graphviz's DOT is not read", "convert it with gv2gml", place=path)
    for name, signature in _SIGNATURES.items():
        if signature.search(text):
            return _kind_of_json(path, whole) if name == "json" else name
    if root and (named in (None, "graphml", "gexf") or root[0].lstrip().startswith("<?xml")):
        cause = f"XML that starts with <{root[1][:40]}> is not read"
        raise InputError(cause, "export GraphML or CSV", place=path)
    if named in (None, "xlsx") and find_delimiter(text, link_columns(reading), ENDS):
        return "csv"
    if named is None:
        remedy = Remedy("name one with {}: " + ", ".join(READERS), "format")
        raise InputError("unknown format", remedy, place=path)
    return named


def _kind_of_json(path: Path, text: str) -> Format:
    if not any(f'"{key}"' in text for key in _BY_KEY):
        return "json"
    document = parse_json(path, text)
    keys = set(document) if isinstance(document, dict) else set()
    if keys & {"nodes", "edges"}:
        return "json"
    return next((name for key, name in _BY_KEY.items() if key in keys), "json")
