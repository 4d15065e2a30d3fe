"""Reads a network: picks its reader, adds the side tables, checks the draft and assembles it."""

import gc
import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, cast, get_args

from fedrel.engine.errors import InputError
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability, ProbabilityLike, parse_probability
from fedrel.engine.notices import Remedy
from fedrel.formats.assembly.link_measures import with_measures
from fedrel.formats.assembly.network import assemble
from fedrel.formats.assembly.spans import ride_on_spans
from fedrel.formats.checks import check_draft
from fedrel.formats.drafts.columns import NAMEABLE
from fedrel.formats.drafts.draft import Draft
from fedrel.formats.files.text import read_bytes, read_stream
from fedrel.formats.notes import log_notice, withheld_notes
from fedrel.formats.readers.detection import READERS, format_of
from fedrel.formats.readers.geography import MAP_FORMATS, read_maps
from fedrel.formats.readers.link_tables import read_nodes_file, read_risks_file
from fedrel.formats.readers.node_link import read_networkx, read_topohub
from fedrel.formats.readers.records import read_records, records_in
from fedrel.formats.reading import BothDirections, FileName, Format, HiddenRows, Junctions, Reading
from fedrel.formats.summary import Summary

if TYPE_CHECKING:
    import networkx

NetworkSource: TypeAlias = "FileName | Iterable[Any] | networkx.Graph[Any]"
TOPOHUB_PREFIX = "topohub:"
STANDARD_INPUT = "-"
_CHOICES = {
    "both_directions": BothDirections,
    "duplicates": BothDirections,
    "junctions": Junctions,
    "hidden_rows": HiddenRows,
}


def read_network(
    source: "NetworkSource",
    availability: ProbabilityLike | None = None,
    *,
    node_availability: ProbabilityLike | None = None,
    risk_availability: ProbabilityLike | None = None,
    nodes_file: FileName | None = None,
    risks_file: FileName | None = None,
    spans_file: FileName | None = None,
    building_availability: ProbabilityLike | None = None,
    corridor: float | None = None,
    separate: bool | None = None,
    crs: str | None = None,
    cut_rate: float | None = None,
    repair_hours: float | None = None,
    directed: bool | None = None,
    both_directions: BothDirections | None = None,
    duplicates: BothDirections | None = None,
    junctions: Junctions | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    hidden_rows: HiddenRows | None = None,
    format: Format | None = None,
    layer: str | None = None,
    columns: Mapping[str, str] | None = None,
    ignore_columns: Sequence[str] | None = None,
    filter: Mapping[str, str | Sequence[str]] | None = None,
) -> Network:
    """Reads a network from a file, several maps, a `topohub:` name, a networkx graph or records.

    Records are read as the rows of a table. They are a data frame of pandas, polars or Arrow,
    dicts, or tuples of two ends and perhaps an availability.

    The three availabilities serve the links, nodes and shared risks that state none. `cut_rate`,
    in cuts a year for 1,000 km, and `repair_hours` give a link's availability from its length.
    `repair_hours` is also the repair time of each link, node and risk that states none.
    `directed` overrules the file. `both_directions` says whether a link that is listed both ways is
    one link ("merge") or two ("parallel"). `format` overrules what the content suggests, and the
    name "-" stands for standard input. `layer` picks one of a file's networks.
    `hidden_rows` says whether to "read" or "skip" the rows that a workbook hides.
    `duplicates` says whether links with the same name, port or route are one ("merge") or not
    ("parallel"), and `junctions` whether lines on a map that pass or nearly meet are to "join" or
    stay "apart".

    `columns` gives your heading for a column, as in `{"length": "Span (mi)"}`. `filter` keeps the
    links that have one of the given values under each heading. `nodes_file` and `risks_file` are
    tables of nodes and of shared risks. docs/formats.md has the details.

    Drawn routes within `corridor` metres of each other, 100 by default, fail together there unless
    they are known to be `separate`. `building_availability` serves the nodes that name a building
    or lie that near. `spans_file` is the layer that the links ride on. `crs` names a map's system
    of coordinates, such as "EPSG:25832".

    A wrong or ambiguous input raises InputError. Assumptions are warnings of the logger "fedrel".

    >>> read_network("topohub:topozoo/Abilene", availability=0.999)
    <Network of 11 nodes and 14 links>
    >>> read_network([{"from": "Oslo", "to": "Rome", "mtbf": "2 years", "mttr": 8}])
    <Network of 2 nodes and 1 links>
    """
    return read_and_summarise(**locals())[0]


def read_and_summarise(source: "NetworkSource", **settings: Any) -> tuple[Network, Summary]:
    """Takes the arguments of `read_network`, logs the warnings, and also says what was read."""
    nodes_file, risks_file = settings.pop("nodes_file", None), settings.pop("risks_file", None)
    condition = settings.pop("condition", None)
    spans_file = settings.pop("spans_file", None)
    reading = _checked(settings | {"has_spans": spans_file is not None})
    try:
        with _without_collections(), withheld_notes() as notes:
            draft, format_name = _draft(source, reading)
            if nodes_file is not None:
                read_nodes_file(draft, Path(nodes_file), reading)
            if risks_file is not None:
                read_risks_file(draft, Path(risks_file), reading)
            check_draft(draft, reading)
            if spans_file is not None:
                ride_on_spans(draft, _spans(spans_file, reading))
            network, summary = assemble(draft, reading, format_name)
            del draft
        notes += summary.warnings
    finally:
        for notice in notes:
            log_notice(notice)
    summary = replace(summary, warnings=tuple(notes))
    return network, with_measures(summary, network, condition)


def _spans(file: FileName, reading: Reading) -> Network:
    """Reads the layer below as a network of its own, whose default is that of shared risks."""
    shared = ("cut_rate", "repair_hours", "junctions", "encoding", "hidden_rows", "crs", "corridor")
    own = Reading(
        **{name: getattr(reading, name) for name in (*shared, "separate", "is_for_inspection")},
        availability=reading.risk_availability,
        risk_availability=reading.risk_availability,
        building_availability=reading.building_availability,
        directed=False,
        lists_spans=True,
    )
    try:
        draft, format_name = _draft(file, own)
        check_draft(draft, own)
        network, summary = assemble(draft, own, format_name)
    except InputError as error:
        # The other settings reach only the links' own file.
        kept = (x for x in error.remedies if not x.setting or x.setting in (*shared, "separate"))
        needs_figures = any(x.setting == "availability" for x in error.remedies)
        more = [Remedy("give {}", "cut_rate")] if needs_figures and own.cut_rate is None else []
        raise InputError(error.cause, *kept, *more, place=error.place) from None
    for notice in summary.warnings:
        log_notice(notice)
    return network


@contextmanager
def _without_collections() -> Iterator[None]:
    """Pauses the garbage collector, which would search a large draft again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _checked(settings: dict[str, Any]) -> Reading:
    for name in ("availability", "node_availability", "risk_availability", "building_availability"):
        settings[name] = _optional(settings.get(name))
    named, ignored, filters = (settings.get(key) for key in ("columns", "ignore_columns", "filter"))
    settings["columns"] = {name.replace("_", " "): text for name, text in (named or {}).items()}
    settings["ignore_columns"] = _listed(ignored or ())
    settings["filter"] = {heading: _listed(values) for heading, values in (filters or {}).items()}
    reading = Reading(**settings)
    for name, number in (("cut rate", reading.cut_rate), ("repair time", reading.repair_hours)):
        if number is not None and not 0 <= number < math.inf:
            raise InputError(f"the {name} must be finite and not negative, not {number}")
    if reading.corridor is not None and not 5 <= reading.corridor <= 2000:
        raise InputError(f"must be 5 to 2,000 metres, not {reading.corridor:g}", setting="corridor")
    for name, kind in _CHOICES.items():
        first, second = get_args(kind)
        if (value := getattr(reading, name)) not in (None, first, second):
            raise InputError(f'must be "{first}" or "{second}", not {value!r}', setting=name)
    if reading.directed and reading.both_directions == "merge":
        raise InputError("a directed network keeps its two directions apart, and cannot merge them")
    if reading.format is not None and reading.format not in READERS:
        raise InputError(f"the format must be one of {', '.join(READERS)}, not {reading.format!r}")
    if unknown := reading.columns.keys() - NAMEABLE:
        raise InputError(
            f"can name {', '.join(NAMEABLE)}, but not {min(unknown)!r}", setting="columns"
        )
    return reading


def _listed(values: str | Sequence[str]) -> list[str]:
    return [values] if isinstance(values, str) else [str(value) for value in values]


def _optional(value: ProbabilityLike | None) -> Probability | None:
    return None if value is None else parse_probability(value)


def _draft(source: "NetworkSource", reading: Reading) -> tuple[Draft, str]:
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "is_directed"):
        items = records_in(source)
        if not all(isinstance(item, str | os.PathLike) for item in items):
            return read_records(items, reading), "records"
        if len(items) != 1:
            return _draft_of_maps(list(dict.fromkeys(map(Path, items))), reading)
        source = items[0]
    is_file = isinstance(source, str | os.PathLike) and not str(source).startswith(TOPOHUB_PREFIX)
    if reading.format is not None and not is_file:
        raise InputError("only a file has a format", Remedy("leave out {}", "format"))
    if not isinstance(source, str | os.PathLike):
        return read_networkx(cast(Any, source), reading), "networkx"
    if isinstance(source, str) and source.startswith(TOPOHUB_PREFIX):
        return read_topohub(source.removeprefix(TOPOHUB_PREFIX), reading), "topohub"
    if source == STANDARD_INPUT:
        path = Path("standard input")
        data = read_stream(path, sys.stdin.buffer)
    else:
        data = read_bytes(path := Path(source))
    name = reading.format or format_of(path, data, reading)
    if reading.crs is not None and name not in ("geojson", "gis"):
        raise InputError(f"{name} has no system of coordinates to choose", setting="crs")
    if reading.sheet is not None and name != "xlsx":
        raise InputError("only a workbook has sheets", Remedy("leave out {}", "sheet"), place=path)
    if name not in ("csv", "xlsx", "edgelist") and reading.columns.keys() & {"source", "target"}:
        raise InputError("only a table has columns for the ends of its links", place=path)
    return READERS[name](path, data, reading), name


def _draft_of_maps(paths: Sequence[Path], reading: Reading) -> tuple[Draft, str]:
    files: list[tuple[str, Path, bytes]] = []
    for path, data in ((path, read_bytes(path)) for path in paths):
        if (name := reading.format or format_of(path, data, reading)) not in MAP_FORMATS:
            raise InputError(f"only maps can be read together, and this is {name}", place=path)
        files.append((name, path, data))
    if not files:
        raise InputError("there is no file, and there are no records")
    return read_maps(files, reading), " and ".join(dict.fromkeys(name for name, *_ in files))


def locate_network(source: str, folder: Path) -> str:
    """Returns the name of a network that another file names, relative to that file's folder."""
    return source if source.startswith(TOPOHUB_PREFIX) else str(folder / source)
