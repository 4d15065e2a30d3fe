"""Picks the reader for a network."""

import math
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from fedrel.engine.errors import InputError
from fedrel.engine.network import Network
from fedrel.engine.probability import Probability, ProbabilityLike, parse_probability
from fedrel.formats.assembly import assemble
from fedrel.formats.detection import READERS, format_of
from fedrel.formats.draft import Draft
from fedrel.formats.link_tables import read_nodes_file, read_risks_file
from fedrel.formats.node_link import read_networkx, read_topohub
from fedrel.formats.reading import BothDirections, FileName, Format, Reading
from fedrel.formats.text import read_bytes, read_stream

if TYPE_CHECKING:
    import networkx

TOPOHUB_PREFIX = "topohub:"
STANDARD_INPUT = "-"


def read_network(
    source: "FileName | networkx.Graph[Any]",
    availability: ProbabilityLike | None = None,
    *,
    node_availability: ProbabilityLike | None = None,
    risk_availability: ProbabilityLike | None = None,
    nodes_file: FileName | None = None,
    risks_file: FileName | None = None,
    cut_rate: float | None = None,
    repair_hours: float | None = None,
    directed: bool | None = None,
    both_directions: BothDirections | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    format: Format | None = None,
) -> Network:
    """Read a file, a `topohub:` name or a networkx graph. docs/formats.md has the details.

    The three availabilities serve the links, nodes and shared risks that state none. `cut_rate`,
    in cuts a year for 1,000 km, and `repair_hours` give a link's availability from its length.
    `directed` overrules the file. `both_directions` says whether a link that is listed both ways is
    one link ("merge") or two ("parallel"). `format` overrules what the content suggests, and the
    name "-" stands for standard input.

    >>> read_network("topohub:topozoo/Abilene", availability=0.999)
    <Network of 11 nodes and 14 links>
    """
    for name, number in (("cut rate", cut_rate), ("repair time", repair_hours)):
        if number is not None and not 0 <= number < math.inf:
            raise InputError(f"the {name} must be finite and not negative, not {number}")
    if both_directions not in (None, *get_args(BothDirections)):
        raise InputError(f'both_directions must be "merge" or "parallel", not {both_directions!r}')
    if format is not None and format not in READERS:
        raise InputError(f"the format must be one of {', '.join(READERS)}, not {format!r}")
    if directed and both_directions == "merge":
        raise InputError("a directed network keeps its two directions apart, and cannot merge them")
    reading = Reading(
        availability=_optional(availability),
        node_availability=_optional(node_availability),
        risk_availability=_optional(risk_availability),
        cut_rate=cut_rate,
        repair_hours=repair_hours,
        directed=directed,
        both_directions=both_directions,
        encoding=encoding,
        sheet=sheet,
        format=format,
    )
    draft = _draft(source, reading)
    if nodes_file is not None:
        read_nodes_file(draft, Path(nodes_file), reading)
    if risks_file is not None:
        read_risks_file(draft, Path(risks_file), reading)
    return assemble(draft, reading)


def _optional(value: ProbabilityLike | None) -> Probability | None:
    return None if value is None else parse_probability(value)


def _draft(source: "FileName | networkx.Graph[Any]", reading: Reading) -> Draft:
    is_file = isinstance(source, str | os.PathLike) and not str(source).startswith(TOPOHUB_PREFIX)
    if reading.format is not None and not is_file:
        raise InputError("only a file has a format; leave out --format")
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "is_directed"):
            raise InputError(
                f"expected a file's name or a networkx graph, not {type(source).__name__}"
            )
        return read_networkx(source)
    if isinstance(source, str) and source.startswith(TOPOHUB_PREFIX):
        return read_topohub(source.removeprefix(TOPOHUB_PREFIX))
    if source == STANDARD_INPUT:
        path = Path("standard input")
        data = read_stream(path, sys.stdin.buffer)
    else:
        data = read_bytes(path := Path(source))
    name = reading.format or format_of(path, data)
    if reading.sheet is not None and name != "xlsx":
        raise InputError(f"{path}: only a workbook has sheets")
    return READERS[name](path, data, reading)


def locate_network(source: str, folder: Path) -> str:
    """A network named in another file is relative to that file's folder."""
    return source if source.startswith(TOPOHUB_PREFIX) else str(folder / source)
