"""Reads a managed WAN's sites and their access lines from a table."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from fedrel.engine.errors import InputError, located
from fedrel.engine.model.probability import Probability
from fedrel.formats.assembly.failure_data import availability_in, repair_hours_in
from fedrel.formats.drafts.draft import Draft
from fedrel.formats.drafts.quantities import decimal_marks
from fedrel.formats.files.text import read_bytes
from fedrel.formats.notes import without_remedies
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
    reading, draft, lines = Reading(), Draft(str(path)), []
    with without_remedies("columns", "hidden_rows", "encoding"):
        table, records = read_table(path, reading, _COLUMNS, list(_COLUMNS), "access lines")
    values = (cell for record in records for _, cell in record.others)
    draft.numbers.marks = decimal_marks(values, [table.delimiter])
    for place, cells, others in records:
        entry = draft.entry("candidate", "", (cells["site"], cells["carrier"]), others, place)
        with located(where := draft.place_of(place)):
            for column in (x for x in _COLUMNS if not cells[x]):
                raise InputError(f"the {column} is missing")
            chance = availability_in(entry.facts, entry.numbers, reading, None, has_default=True)
            hours = chance and repair_hours_in(entry.facts, entry.numbers, chance, None)
        lines.append(
            AccessLine(cells["site"], cells["carrier"], cells["line"], chance, hours, where)
        )
    return tuple(lines)
