"""Tables of links, of nodes and of risks: in CSV and its relatives, or in a workbook."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from fedrel.engine.errors import InputError
from fedrel.formats.draft import Draft
from fedrel.formats.gnpy import without_amplifiers
from fedrel.formats.quantities import plain_name
from fedrel.formats.reading import Reading
from fedrel.formats.table import (
    HEADER_WITHIN_ROWS,
    Columns,
    Record,
    is_header,
    no_header,
    read_delimited,
    read_records,
)
from fedrel.formats.text import decode, read_bytes
from fedrel.formats.workbook import ZIP_MARK, Workbook

_SOURCES = "source src from node1 nodea sourcenode fromnode srcnode origin aend enda sitea site1"
_TARGETS = (
    "target dst dest to node2 nodeb nodez targetnode tonode dstnode destination destinationnode "
    "zend bend endb endz siteb sitez site2"
)
ENDS = ("source", "target")
# NetBox gives a cable's devices and its sites. The devices come first, as they may share a site.
LINK_COLUMNS = {
    "source": dict.fromkeys(_SOURCES.split(), 0) | {"devicea": 1, "sitea": 2, "sidea": 3},
    "target": dict.fromkeys(_TARGETS.split(), 0)
    | {"deviceb": 1, "devicez": 1, "siteb": 2, "sitez": 2, "sideb": 3, "sidez": 3},
}
_NODE_COLUMNS = {
    "node": dict.fromkeys(("node", "id", "nodeid", "nodename", "site"), 0) | {"city": 1}
}
_RISK_COLUMNS = {
    "risk": ("risk", "id", "name", "srlg", "group", "riskgroup", "sharedrisk"),
    **LINK_COLUMNS,
}
_SIDE_SHEETS = ("nodes", "risks")


def link_columns(reading: Reading) -> Columns:
    named = {end: {plain_name(reading.columns[end])} for end in ENDS if end in reading.columns}
    return {**LINK_COLUMNS, **named}


def read_csv(path: Path, data: bytes, reading: Reading) -> Draft:
    text = decode(path, data, reading.encoding)
    records = read_delimited(path, text, link_columns(reading), ENDS, "; pick one with --column")
    return links_from(path, reading, records)


def links_from(path: Path, reading: Reading, records: Iterable[Record]) -> Draft:
    draft = Draft.of(path, reading)
    for place, cells, others, _, delimiter in records:
        draft.numbers.delimiter = delimiter
        draft.add_link(cells["source"], cells["target"], others, place)
    return draft


def read_xlsx(path: Path, data: bytes, reading: Reading) -> Draft:
    book = Workbook(path, data)
    links = _of_sheet(path, book, reading.sheet, link_columns(reading), ENDS, _SIDE_SHEETS)
    draft = links_from(path, reading, links)
    for name in book.sheets:
        if plain_name(name) == "nodes":
            rows = list(_of_sheet(path, book, name, _NODE_COLUMNS, ["node"]))
            _add_nodes(draft, path, without_amplifiers(draft, rows))
        elif plain_name(name) == "risks":
            _add_risks(draft, path, _of_sheet(path, book, name, _RISK_COLUMNS, ["risk"]))
    return draft


def read_table(
    path: Path, encoding: str | None, columns: Columns, required: Sequence[str], subjects: str
) -> list[Record]:
    """A table in a file of its own, which must list some of its `subjects`."""
    data = read_bytes(path)
    if data.startswith(ZIP_MARK) or path.suffix.lower() in (".xlsx", ".xlsm"):
        records = list(_of_sheet(path, Workbook(path, data), None, columns, required))
    else:
        records = list(read_delimited(path, decode(path, data, encoding), columns, required))
    if not records:
        raise InputError(f"{path}: the file has no {subjects}")
    return records


def read_nodes_file(draft: Draft, path: Path, reading: Reading) -> None:
    _add_nodes(draft, path, read_table(path, reading.encoding, _NODE_COLUMNS, ["node"], "nodes"))


def read_risks_file(draft: Draft, path: Path, reading: Reading) -> None:
    _add_risks(draft, path, read_table(path, reading.encoding, _RISK_COLUMNS, ["risk"], "risks"))


def _add_nodes(draft: Draft, path: Path, records: Iterable[Record]) -> None:
    side = Draft(str(path))
    for place, cells, others, _, delimiter in records:
        side.numbers.delimiter = delimiter
        side.add_node(cells["node"], others, place)
    draft.node_rows += side.nodes.values()
    draft.columns.include(side.columns)


def _add_risks(draft: Draft, path: Path, records: Iterable[Record]) -> None:
    side = Draft(str(path))
    for place, cells, others, _, delimiter in records:
        side.numbers.delimiter = delimiter
        ends = cells.get("source"), cells.get("target")
        side.add_risk(cells["risk"], others, place, ends if any(ends) else None)
    draft.risks += side.risks
    draft.columns.include(side.columns)


def _of_sheet(
    path: Path,
    book: Workbook,
    name: str | None,
    columns: Columns,
    required: Sequence[str],
    other_sheets: Sequence[str] = (),
) -> Iterator[Record]:
    if name is None:
        fitting = [
            sheet
            for sheet in book.sheets
            if plain_name(sheet) not in other_sheets
            and any(
                is_header(row, columns, required)
                for _, row in islice(book.rows(sheet), HEADER_WITHIN_ROWS)
            )
        ]
        if not fitting:
            raise no_header(path, required)
        if len(fitting) > 1:
            raise InputError(
                f"{path}: the sheets {_listed(fitting)} could each be meant; choose with --sheet"
            )
        name = fitting[0]
    if name not in book.sheets:
        raise InputError(f"{path}: there is no sheet {name!r}; there are {_listed(book.sheets)}")
    return read_records(path, book.rows(name), columns, required)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:20]))
