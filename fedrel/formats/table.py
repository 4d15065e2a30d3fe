"""Tables with a header, as people and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple, TypeAlias

from fedrel.engine.errors import InputError
from fedrel.formats.quantities import plain_name
from fedrel.formats.text import note

Columns: TypeAlias = Mapping[str, Collection[str]]
"""The headings that each column may have. A mapping ranks them, and the lowest rank wins."""
Rows: TypeAlias = Iterable[tuple[str, Sequence[str]]]
"""Each row's place and cells."""

_DELIMITERS = ",;\t|"
HEADER_WITHIN_ROWS = 20
_UNIT = re.compile(r"\s*[(\[]?(?:[%-]|[^\W\d]{0,12})[)\]]?\s*")
_TOTAL = re.compile(r"(?:grand |sub)?totals?:?|sum:?", re.IGNORECASE)


class Record(NamedTuple):
    place: str
    cells: dict[str, str]
    """Those of the columns that were asked for."""
    others: list[tuple[str, str]]
    """The rest, with their headings."""
    headings: dict[str, str]
    """Those of the columns that were asked for, as the file spells them."""
    delimiter: str = ""


def is_header(cells: Sequence[str], columns: Columns, required: Collection[str]) -> bool:
    names = {plain_name(cell[:200]) for cell in cells}
    return all(names.intersection(columns[column]) for column in required)


def read_records(
    origin: object,
    rows: Rows,
    columns: Columns,
    required: Collection[str],
    remedy: str = "",
    delimiter: str = "",
) -> Iterator[Record]:
    """Passes over a title above the header, blank rows, a repeated header and rows of totals.

    A row of units below the header becomes part of the headings. `remedy` says what to do about two
    headings that fit one column.
    """
    rows = iter(rows)
    for place, header in islice(rows, HEADER_WITHIN_ROWS):  # noqa: B007
        if is_header(header, columns, required):
            break
    else:
        raise no_header(origin, required)
    positions = _positions(header, columns, f"{origin}, {place}", remedy)
    titles, is_first = list(header), True
    found = {column: header[i] for column, i in positions.items()}
    rest = [i for i in range(len(header)) if i not in positions.values()]

    for place, row in rows:
        if row == header or not "".join(row).strip():
            continue
        cells = {column: row[i].strip() if i < len(row) else "" for column, i in positions.items()}
        keys = [cells[column] for column in required]
        was_first, is_first = is_first, False
        if was_first and not any(keys) and all(map(_UNIT.fullmatch, row)):
            titles = _with_units(header, row)
            found = {column: titles[i] for column, i in positions.items()}
            continue
        # A link may start at a node named Total, but then it has a target too.
        if (len(keys) == 1 or not all(keys)) and _TOTAL.fullmatch(next(filter(None, row)).strip()):
            note(f"{origin}, {place}: this is read as a row of totals, and left out")
            continue
        if "".join(row[len(header) :]).strip():
            raise InputError(
                f"{origin}, {place}: the row has {len(row)} cells and the header {len(header)}; "
                "quote any value that holds the delimiter"
            )
        others = [(titles[i], row[i]) for i in rest if i < len(row)]
        yield Record(place, cells, others, found, delimiter)


def _positions(header: Sequence[str], columns: Columns, place: str, remedy: str) -> dict[str, int]:
    positions = {}
    for column, headings in columns.items():
        matches = [i for i, cell in enumerate(header) if plain_name(cell[:200]) in headings]
        if isinstance(headings, Mapping) and matches:
            ranks = [headings[plain_name(header[i][:200])] for i in matches]
            matches = [i for i, rank in zip(matches, ranks, strict=True) if rank == min(ranks)]
        if len(matches) > 1:
            both = " and ".join(repr(header[i]) for i in matches[:2])
            raise InputError(f"{place}: {both} could each be the {column}{remedy}")
        if matches:
            positions[column] = matches[0]
    return positions


def _with_units(header: Sequence[str], row: Sequence[str]) -> list[str]:
    units = (cell.strip(" ()[]-") for cell in row[: len(header)])
    pairs = zip_longest(header, units, fillvalue="")
    return [f"{heading} ({unit})" if unit else heading for heading, unit in pairs]


def no_header(origin: object, required: Collection[str]) -> InputError:
    return InputError(
        f"{origin}: no header in the first {HEADER_WITHIN_ROWS} lines names the columns "
        f"{', '.join(required)}{'; name yours with --column' * ('source' in required)}"
    )


def find_delimiter(
    text: str, columns: Columns, required: Collection[str]
) -> tuple[int, str] | None:
    """The number of lines above the header, and what parts its cells."""
    for above, line in enumerate(islice(io.StringIO(text), HEADER_WITHIN_ROWS)):
        options = [
            (len(cells), delimiter)
            for delimiter in _DELIMITERS
            for cells in csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True)
            if is_header(cells, columns, required)
        ]
        if options:
            return above, max(options, key=lambda option: option[0])[1]
    return None


def delimited_rows(origin: object, text: str, columns: Columns, required: Collection[str]) -> Rows:
    found = find_delimiter(text, columns, required)
    if found is None:
        raise no_header(origin, required)
    above, delimiter = found
    lines = islice(io.StringIO(text), above, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            yield f"line {above + reader.line_num}", row
    except csv.Error as error:
        raise InputError(f"{origin}, line {above + reader.line_num}: {error}") from None


def read_delimited(
    origin: object, text: str, columns: Columns, required: Collection[str], remedy: str = ""
) -> Iterator[Record]:
    rows = delimited_rows(origin, text, columns, required)
    _, delimiter = find_delimiter(text, columns, required) or (0, "")
    return read_records(origin, rows, columns, required, remedy, delimiter)
