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
_UNIT = re.compile(r"\s*[(\[]?(?:%|[^\W\d]{0,12})[)\]]?\s*")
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

    A row of units below the header becomes part of the headings.

    `remedy` says what to do about two headings that fit one column.
    """
    rows = iter(rows)
    for place, header in islice(rows, HEADER_WITHIN_ROWS):  # noqa: B007
        if is_header(header, columns, required):
            break
    else:
        raise no_header(origin, required)
    positions = {}
    for column, headings in columns.items():
        matches = [i for i, cell in enumerate(header) if plain_name(cell) in headings]
        if isinstance(headings, Mapping) and matches:
            ranks = [headings[plain_name(header[i])] for i in matches]
            matches = [i for i, rank in zip(matches, ranks, strict=True) if rank == min(ranks)]
        if len(matches) > 1:
            both = " and ".join(repr(header[i]) for i in matches[:2])
            raise InputError(f"{origin}, {place}: {both} could each be the {column}{remedy}")
        if matches:
            positions[column] = matches[0]
    taken, found = set(positions.values()), {name: header[i] for name, i in positions.items()}

    needed, titles, is_first = [positions[column] for column in required], list(header), True

    for place, row in rows:
        if row == header or not "".join(row).strip():
            continue
        is_full = len(row) == len(header) and all(row[i].strip() for i in needed)
        keys = [] if is_full else [row[i].strip() for i in needed if i < len(row)]
        if not is_full and is_first and not any(keys) and all(map(_UNIT.fullmatch, row)):
            titles = [
                f"{a} ({b.strip(' ()[]')})" if b.strip() else a
                for a, b in zip_longest(header, row[: len(header)], fillvalue="")
            ]
            found, is_first = {name: titles[i] for name, i in positions.items()}, False
            continue
        is_first = False
        # A link may start at a node named Total, but then it has a target too.
        if (len(needed) == 1 or not is_full) and _TOTAL.fullmatch(next(filter(None, row)).strip()):
            note(f"{origin}, {place}: this is read as a row of totals, and left out")
            continue
        if "".join(row[len(header) :]).strip():
            raise InputError(
                f"{origin}, {place}: the row has {len(row)} cells and the header {len(header)}; "
                "quote any value that holds the delimiter"
            )
        cells = {column: row[i].strip() if i < len(row) else "" for column, i in positions.items()}
        others = [pair for i, pair in enumerate(zip(titles, row, strict=False)) if i not in taken]
        yield Record(place, cells, others, found, delimiter)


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
