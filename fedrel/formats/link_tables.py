"""Tables of links, of nodes and of risks: in CSV and its relatives, or in a workbook."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from fedrel.engine.errors import InputError
from fedrel.formats.draft import Draft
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
LINK_COLUMNS = {"source": _SOURCES.split(), "target": _TARGETS.split()}
_NODE_COLUMNS = {"node": ("node", "id", "nodeid", "nodename", "site")}
_RISK_COLUMNS = {
    "risk": ("risk", "id", "name", "srlg", "group", "riskgroup", "sharedrisk"),
    **LINK_COLUMNS,
}
_SIDE_SHEETS = ("nodes", "risks")


def read_csv(path: Path, data: bytes, reading: Reading) -> Draft:
    text = decode(path, data, reading.encoding)
    return links_from(path, read_delimited(path, text, LINK_COLUMNS, ENDS))


def links_from(path: Path, records: Iterable[Record]) -> Draft:
    draft = Draft(str(path))
    for place, cells, others, _, delimiter in records:
        draft.numbers.delimiter = delimiter
        draft.add_link(cells["source"], cells["target"], others, place)
    return draft


def read_xlsx(path: Path, data: bytes, reading: Reading) -> Draft:
    book = Workbook(path, data)
    draft = links_from(path, _of_sheet(path, book, reading.sheet, LINK_COLUMNS, ENDS))
    for name in book.sheets:
        if plain_name(name) == "nodes":
            _add_nodes(draft, path, _of_sheet(path, book, name, _NODE_COLUMNS, ["node"]))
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


def _add_risks(draft: Draft, path: Path, records: Iterable[Record]) -> None:
    side = Draft(str(path))
    for place, cells, others, _, delimiter in records:
        side.numbers.delimiter = delimiter
        ends = cells.get("source"), cells.get("target")
        side.add_risk(cells["risk"], others, place, ends if any(ends) else None)
    draft.risks += side.risks


def _of_sheet(
    path: Path, book: Workbook, name: str | None, columns: Columns, required: Sequence[str]
) -> Iterator[Record]:
    if name is None:
        fitting = [
            sheet
            for sheet in book.sheets
            if (columns is not LINK_COLUMNS or plain_name(sheet) not in _SIDE_SHEETS)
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
