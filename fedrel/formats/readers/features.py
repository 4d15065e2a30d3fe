"""Defines a feature of a map, as GeoJSON, KML and the formats of GIS all have them."""

from typing import Any, NamedTuple

from fedrel.formats.drafts.draft import Draft
from fedrel.formats.readers.json_objects import objects_in


class Feature(NamedTuple):
    """Holds a feature's place in its file, its geometry as in GeoJSON, and its fields."""

    place: str
    geometry: Any
    fields: dict[str, Any]
    folder: str = ""
    """Its file with its folder or layer. There, features of one name may be pieces of one thing."""


def features_in(document: Any, draft: Draft) -> list[Feature]:
    """Returns the features of a GeoJSON feature collection."""
    return [
        Feature(at, x.get("geometry"), {"id": x.get("id")} | (own if isinstance(own, dict) else {}))
        for at, x in objects_in(document, "features", draft)
        for own in [x.get("properties")]
    ]
