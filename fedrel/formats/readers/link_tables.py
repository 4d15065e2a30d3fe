"""Reads tables of links, of nodes and of risks, in CSV and its relatives or in a workbook."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

from fedrel.engine.errors import InputError
from fedrel.engine.notices import Remedy
from fedrel.formats.drafts.draft import Draft, clean_name
from fedrel.formats.drafts.quantities import plain_name
from fedrel.formats.files.table import (
    HEADER_WITHIN_ROWS,
    Headings,
    Record,
    Table,
    is_header,
    no_header,
    read_delimited,
)
from fedrel.formats.files.text import decode, read_bytes
from fedrel.formats.files.workbook import ZIP_MARK, Workbook
from fedrel.formats.notes import without_remedies
from fedrel.formats.readers.gnpy import without_amplifiers
from fedrel.formats.readers.link_rows import links_from, with_ofds_names
from fedrel.formats.reading import HiddenRows, Reading

_SOURCES = "source src from node1 nodea sourcenode fromnode srcnode origin aend enda sitea site1"
_TARGETS = (
    "target dst dest to node2 nodeb nodez targetnode tonode dstnode destination destinationnode "
    "zend bend endb endz siteb sitez site2"
)
ENDS = ("source", "target")
# NetBox gives a cable's devices and its sites. The devices come first, as they may share a site.
LINK_COLUMNS = {
    "source": dict.fromkeys(_SOURCES.split(), 0)
    | {"devicea": 1, "sideadevice": 1, "localdevice": 1, "sitea": 2, "sidea": 3, "spans0start": 3},
    "target": dict.fromkeys(_TARGETS.split(), 0)
    | {"deviceb": 1, "devicez": 1, "siteb": 2, "sitez": 2, "sideb": 3, "sidez": 3}
    | {"sidebdevice": 1, "remotedevice": 1, "neighbor": 3, "neighbour": 3, "spans0end": 3},
}
_NODE_COLUMNS = {
    "node": dict.fromkeys(("node", "id", "nodeid", "nodename", "site"), 0)
    | {"nodes0id": -1, "city": 1, "name": 2}
}
_RISK_COLUMNS = {
    "risk": dict.fromkeys(("risk", "id", "name", "srlg", "group", "riskgroup", "sharedrisk"), 0)
    | dict.fromkeys(("span", "duct", "conduit", "building", "facility"), 1),
    "node": ("node", "nodeid", "nodename"),
    **LINK_COLUMNS,
}
_SIDE_SHEETS = ("nodes", "risks")
# These sheets of GNPy's workbook name the ends of links too, to give their equipment or traffic.
_GNPY_SHEETS = ("eqpt", "roadms", "service")


def link_columns(reading: Reading) -> Headings:
    """Returns the headings that a link's ends may have: the user's, or else the usual ones."""
    named = {end: {plain_name(reading.columns[end])} for end in ENDS if end in reading.columns}
    return {**LINK_COLUMNS, **named}


def _side_columns(usual: Headings, reading: Reading) -> Headings:
    """Adds the user's headings to the usual ones, and ranks them first."""
    columns = dict(usual)
    for name in usual.keys() & reading.columns.keys():
        ranks = own if isinstance(own := usual[name], dict) else dict.fromkeys(own, 0)
        columns[name] = ranks | {plain_name(reading.columns[name]): -2}
    return columns


def read_csv(path: Path, data: bytes, reading: Reading) -> Draft:
    """Reads a table of links from delimited text."""
    text = decode(path, data, reading.encoding)
    return links_from(path, reading, read_delimited(path, text, link_columns(reading), ENDS))


def read_xlsx(path: Path, data: bytes, reading: Reading) -> Draft:
    """Reads a workbook's sheet of links, and its sheets named nodes and risks."""
    book = Workbook(path, data)
    is_gnpys = {"nodes", "links"} <= set(map(plain_name, book.sheets))
    others = _SIDE_SHEETS + (_GNPY_SHEETS if is_gnpys else ())
    of_sheet = partial(_of_sheet, path, book, reading.hidden_rows)
    links = of_sheet(reading.sheet, link_columns(reading), ENDS, others)
    draft = links_from(path, reading, links)
    for name in book.sheets:
        if plain_name(name) == "nodes":
            table = of_sheet(name, _side_columns(_NODE_COLUMNS, reading), ["node"])
            _add_nodes(draft, path, table, without_amplifiers(draft, table))
        elif plain_name(name) == "risks":
            table = of_sheet(name, _side_columns(_RISK_COLUMNS, reading), ["risk"])
            _add_risks(draft, path, table, table.records())
    return draft


@without_remedies("sheet")
def read_table(
    path: Path, reading: Reading, columns: Headings, required: Sequence[str], subjects: str | None
) -> tuple[Table, list[Record]]:
    """Reads a table in a file of its own, which must list some of any `subjects` named."""
    data = read_bytes(path)
    if data.startswith(ZIP_MARK) or path.suffix.lower() in (".xlsx", ".xlsm"):
        table = _of_sheet(path, Workbook(path, data), reading.hidden_rows, None, columns, required)
    else:
        table = read_delimited(path, decode(path, data, reading.encoding), columns, required)
    with_ofds_names(table)
    if not (records := list(table.records())) and subjects:
        raise InputError(f"the file has no {subjects}", place=path)
    return table, records


def read_nodes_file(draft: Draft, path: Path, reading: Reading) -> None:
    """Adds a table of nodes to the draft."""
    columns = _side_columns(_NODE_COLUMNS, reading)
    _add_nodes(draft, path, *read_table(path, reading, columns, ["node"], "nodes"))


def read_risks_file(draft: Draft, path: Path, reading: Reading) -> None:
    """Adds a table of shared risks to the draft."""
    columns = _side_columns(_RISK_COLUMNS, reading)
    _add_risks(draft, path, *read_table(path, reading, columns, ["risk"], "risks"))


def _side_draft(draft: Draft, path: Path, table: Table) -> Draft:
    headings = [*table.headings.values(), *table.others.values()]
    side = Draft(str(path), columns=draft.columns.for_side_table(headings))
    side.numbers.delimiter = table.delimiter
    return side


def _add_nodes(draft: Draft, path: Path, table: Table, records: Iterable[Record]) -> None:
    side = _side_draft(draft, path, table)
    for place, cells, others in records:
        side.add_node(cells["node"], others, place)
    draft.node_rows += side.nodes.values()
    draft.columns.include(side.columns)


def _add_risks(draft: Draft, path: Path, table: Table, records: Iterable[Record]) -> None:
    side = _side_draft(draft, path, table)
    for place, cells, others in records:
        ends = cells.get("source"), cells.get("target")
        side.add_risk(cells["risk"], others, place, ends if any(ends) else None)
        if node := clean_name(cells.get("node")):
            draft.risk_nodes.append((side.risks[-1].name, node, side.place_of(place)))
    draft.risks += side.risks
    draft.columns.include(side.columns)


def _of_sheet(
    path: Path,
    book: Workbook,
    hidden_rows: HiddenRows | None,
    name: str | None,
    columns: Headings,
    required: Sequence[str],
    other_sheets: Sequence[str] = (),
) -> Table:
    """Opens the table on the named sheet, or else on the only sheet whose header fits."""
    if name is None:
        sheets = (sheet for sheet in book.sheets if plain_name(sheet) not in other_sheets)
        tops = ((sheet, islice(book.rows(sheet, "read"), HEADER_WITHIN_ROWS)) for sheet in sheets)
        fitting = [x for x, top in tops if any(is_header(row, columns, required) for _, row in top)]
        if not fitting:
            raise no_header(path, required)
        if len(fitting) > 1:
            cause = f"the sheets {_listed(fitting)} could each be meant"
            remedy = Remedy("choose with {}", "sheet")
            raise InputError(cause, "remove the others", remedy, place=path)
        name = fitting[0]
    if name not in book.sheets:
        cause = f"there is no sheet {name!r}; there are {_listed(book.sheets)}"
        raise InputError(cause, place=path)
    return Table(path, book.rows(name, hidden_rows), columns, required)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:20]))
