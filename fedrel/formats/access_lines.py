"""Reads a managed WAN's sites and their access lines from a table."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from fedrel.engine.errors import InputError, located
from fedrel.engine.model.probability import Probability
from fedrel.formats.assembly.failure_data import availability_in, repair_hours_in
from fedrel.formats.checks.unread import doubtful_columns
from fedrel.formats.drafts.draft import Draft, clean_name
from fedrel.formats.drafts.quantities import decimal_marks
from fedrel.formats.files.table import Record
from fedrel.formats.files.text import read_bytes
from fedrel.formats.notes import note, without_remedies
from fedrel.formats.readers.link_tables import read_table
from fedrel.formats.reading import Reading

_COLUMNS = {
    "site": ("site", "sitename", "siteid", "location", "branch"),
    "carrier": ("carrier", "provider", "operator", "supplier"),
    "line": ("line", "lineid", "id", "circuit", "circuitid", "interconnect"),
}


class AccessLine(NamedTuple):
    """Holds one row. Its figures count only if the carrier is declared."""

    site: str
    carrier: str
    id: str
    availability: Probability | None
    repair_hours: float | None
    place: str


def read_access_lines(path: Path) -> tuple[AccessLine, ...]:
    """Reads CSV or xlsx with the columns site, carrier and line, and any availability."""
    return _read(path, read_bytes(path))


# A daemon looks for edits before every evaluation, so the content is a part of the key.
@lru_cache(maxsize=64)
def _read(path: Path, _content: bytes) -> tuple[AccessLine, ...]:
    with without_remedies("columns", "ignore_columns", "filter", "hidden_rows", "encoding"):
        table, records = read_table(path, Reading(), _COLUMNS, list(_COLUMNS), "access lines")
        draft, values = Draft(str(path)), (cell for x in records for _, cell in x.others)
        draft.numbers.marks = decimal_marks(values, [table.delimiter])
        lines = tuple(filter(None, (_line(draft, record) for record in records)))
    for heading, _, _ in (x for x in doubtful_columns(draft, Reading()) if x.matters):
        cause = f"the column {heading!r} is not read, though it may change the answer"
        raise InputError(cause, "rename or remove it", place=path)
    for notice in draft.columns.warnings():
        note(notice.cause, place=path)
    return lines


def _line(draft: Draft, record: Record) -> AccessLine | None:
    """Returns a row's line, or None if its status rules it out."""
    if (facts := draft.facts_of_link(record.others, record.place)) is None:
        return None
    site, carrier, own = (clean_name(record.cells[column]) for column in _COLUMNS)
    with located(place := draft.place_of(record.place)):
        for column in (
            x for x, cell in zip(_COLUMNS, (site, carrier, own), strict=True) if not cell
        ):
            raise InputError(f"the {column} is missing")
        if "risks" in facts:
            remedy = "state them at its carrier, or under the service's `interconnects`"
            raise InputError("this table takes no shared risks", remedy)
        chance = availability_in(facts, draft.numbers, Reading(), None, has_default=True)
        hours = chance and repair_hours_in(facts, draft.numbers, chance, None)
    return AccessLine(site, carrier, own, chance, hours, place)
