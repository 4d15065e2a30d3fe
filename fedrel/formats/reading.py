"""Defines the settings that tell a reader how to read a file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from fedrel.engine.model.probability import Probability

BothDirections: TypeAlias = Literal["merge", "parallel"]
HiddenRows: TypeAlias = Literal["read", "skip"]
Junctions: TypeAlias = Literal["join", "apart"]
Format: TypeAlias = Literal[
    "csv",
    "xlsx",
    "edgelist",
    "gml",
    "graphml",
    "gexf",
    "pajek",
    "json",
    "sndlib",
    "sndlib-xml",
    "gnpy",
    "ofds",
    "geojson",
    "kml",
    "gis",
    "rfc8345",
]
FileName: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The checked arguments of `read_network`, which explains them."""

    availability: Probability | None = None
    node_availability: Probability | None = None
    risk_availability: Probability | None = None
    cut_rate: float | None = None
    repair_hours: float | None = None
    directed: bool | None = None
    both_directions: BothDirections | None = None
    duplicates: BothDirections | None = None
    junctions: Junctions | None = None
    encoding: str | None = None
    sheet: str | None = None
    hidden_rows: HiddenRows | None = None
    format: Format | None = None
    layer: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore_columns: Sequence[str] = ()
    filter: Mapping[str, Sequence[str]] = field(default_factory=dict)
    crs: str | None = None
    corridor: float | None = None
    separate: bool | None = None
    building_availability: Probability | None = None
    has_spans: bool = False
    """Whether the links ride on a second layer."""
    lists_spans: bool = False
    """Whether this file is that second layer."""
    is_for_inspection: bool = False
    """If this is set, links and risks need no availability."""
