"""Finds the header of a table and its rows of data, as people and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

from fedrel.engine.errors import InputError
from fedrel.engine.notices import Remedy
from fedrel.formats.drafts.quantities import MEANINGS, NUMERIC, plain_name
from fedrel.formats.notes import note

Headings: TypeAlias = Mapping[str, Collection[str]]
"""The headings that each column may have. A mapping ranks them, and the lowest rank wins."""
Rows: TypeAlias = Iterable[tuple[str, list[str]]]
"""Each row's place and cells."""

_DELIMITERS = ",;\t|"
HEADER_WITHIN_ROWS = 20
_UNIT = re.compile(r"\s*[(\[]?(?:[%-]|[^\W\d]{0,12}(?:/s)?)[)\]]?\s*")
_TOTAL = re.compile(r"(?:grand |sub)?totals?:?|sum:?", re.IGNORECASE)
_OF_SIDE_TABLES = {"node", "name", "id", "site", "risk"}
_OF_FIGURES = {"traffic", "demand"} | {
    word
    for word, meaning in MEANINGS.items()
    if meaning in (*NUMERIC, "latitude", "longitude") and word not in ("p", "long")
}


class Record(NamedTuple):
    """One row of data, with its cells by column."""

    place: str
    cells: dict[str, str]
    """The cells of the columns that were asked for."""
    others: list[tuple[str, str]]
    """The other cells, with their headings."""


class Table:
    """A table whose header has been found. Its rows can be read once.

    A title above the header, blank rows, a repeated header and rows of totals are passed over. A
    row of units below the header becomes part of the headings.
    """

    def __init__(
        self,
        origin: object,
        rows: Rows,
        columns: Headings,
        required: Sequence[str],
        delimiter: str = "",
    ) -> None:
        self._origin, self._rows, self.delimiter = origin, iter(rows), delimiter
        wide_rows = 0
        for place, header in islice(self._rows, HEADER_WITHIN_ROWS):  # noqa: B007
            if is_header(header, columns, required):
                break
            is_comment = "".join(header).lstrip().startswith("#")
            wide_rows += sum(bool(x.strip()) for x in header) > 2 and not is_comment
        else:
            raise no_header(origin, required)
        if wide_rows > 2:
            raise self._second_table(place)
        self._first_headings = {name for own in columns.values() for name in own} | _OF_SIDE_TABLES
        self.positions = _positions(header, columns, f"{origin}, {place}")
        """The position of each column that was asked for and found."""
        self._header, self._keys = header, [self.positions[column] for column in required]
        titles = self._titles()
        self.headings = {column: titles[i] for column, i in self.positions.items()}
        """The headings of those columns, as the file spells them."""
        self.others = {i: x for i, x in enumerate(titles) if i not in self.positions.values()}
        """The headings of the other columns, by position."""

    def _second_table(self, place: str) -> InputError:
        cause, remedy = "a second table seems to start here", "keep each table in a file of its own"
        return InputError(cause, remedy, place=f"{self._origin}, {place}")

    def _titles(self) -> list[str]:
        """Returns the headings, with the units of the next row if that holds nothing else."""
        for place, row in self._rows:
            if self._holds_no_data(row):
                continue
            cells = self._padded(row)
            if any(cells[i].strip() for i in self._keys) or not all(map(_UNIT.fullmatch, row)):
                self._rows = chain([(place, row)], self._rows)
                break
            units = (cell.strip(" ()[]-") for cell in cells)
            pairs = zip(self._header, units, strict=False)
            return [f"{heading} ({unit})" if unit else heading for heading, unit in pairs]
        return self._header

    def _holds_no_data(self, row: list[str]) -> bool:
        return row == self._header or not "".join(row).strip()

    def _padded(self, row: list[str]) -> list[str]:
        return row + [""] * (len(self._header) - len(row))

    def rows(self) -> Rows:
        """Yields the rows of data, each with a cell for every heading."""
        header, first, last = self._header, self._keys[0], self._keys[-1]
        width = len(header) if len(self._keys) == 2 else None
        follows_data, first_headings = True, self._first_headings
        for place, row in self._rows:
            # A full row that has both its keys is data, and needs none of the slower checks.
            is_full = len(row) == width and row[first].strip() and row[last].strip()
            if is_full and follows_data and row != header and row[0].lower() not in first_headings:
                yield place, row
            elif follows_data := self._is_data(place, row):
                yield place, self._padded(row)

    def _is_data(self, place: str, row: list[str]) -> bool:
        if self._holds_no_data(row):
            return False
        keys = [row[i].strip() if i < len(row) else "" for i in self._keys]
        # A link may start at a node named Total, but then it has a target too.
        if (len(keys) == 1 or not all(keys)) and _TOTAL.fullmatch(next(filter(None, row)).strip()):
            note("this is read as a row of totals, and left out", place=f"{self._origin}, {place}")
            return False
        # Nodes may well be called node1 and node2, so it takes a heading of figures too.
        first, *others = (plain_name(cell[:50]) for cell in row)
        if first in self._first_headings and not _OF_FIGURES.isdisjoint(others):
            raise self._second_table(place)
        if "".join(row[len(self._header) :]).strip():
            raise InputError(
                f"the row has {len(row)} cells and the header {len(self._header)}",
                "quote any value that holds the delimiter",
                place=f"{self._origin}, {place}",
            )
        return True

    def records(self) -> Iterator[Record]:
        """Yields the rows of data, with the cells that were asked for apart from the others."""
        for place, row in self.rows():
            cells = {column: row[i].strip() for column, i in self.positions.items()}
            yield Record(place, cells, [(heading, row[i]) for i, heading in self.others.items()])


def is_header(cells: Sequence[str], columns: Headings, required: Collection[str]) -> bool:
    """Returns whether a row has a heading for each required column."""
    names = {plain_name(cell[:200]) for cell in cells}
    return all(names.intersection(columns[column]) for column in required)


def _positions(header: Sequence[str], columns: Headings, place: str) -> dict[str, int]:
    positions = {}
    for column, headings in columns.items():
        matches = [i for i, cell in enumerate(header) if plain_name(cell[:200]) in headings]
        if isinstance(headings, Mapping) and matches:
            ranks = [headings[plain_name(header[i][:200])] for i in matches]
            matches = [i for i, rank in zip(matches, ranks, strict=True) if rank == min(ranks)]
        if len(matches) > 1:
            both = " and ".join(repr(header[i]) for i in matches[:2])
            pick = Remedy("pick one with {}", "columns")
            raise InputError(f"{both} could each be the {column}", "rename one", pick, place=place)
        if matches:
            positions[column] = matches[0]
    return positions


def no_header(origin: object, required: Collection[str]) -> InputError:
    """Returns the error for a table in which no header was found."""
    return InputError(
        f"no header in the first {HEADER_WITHIN_ROWS} lines names the columns "
        f"{', '.join(required)}",
        "use these headings",
        Remedy("name yours with {}", "columns"),
        place=origin,
    )


def find_delimiter(
    text: str, columns: Headings, required: Collection[str]
) -> tuple[int, str] | None:
    """Returns the number of lines above the header, and the character between its cells."""
    for above, line in enumerate(text.split("\n", HEADER_WITHIN_ROWS)[:HEADER_WITHIN_ROWS]):
        options = [
            (len(cells), delimiter)
            for delimiter in _DELIMITERS
            for cells in csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True)
            if is_header(cells, columns, required)
        ]
        if options:
            return above, max(options, key=lambda option: option[0])[1]
    return None


def read_delimited(origin: object, text: str, columns: Headings, required: Sequence[str]) -> Table:
    """Opens a table in CSV, with any of the usual delimiters."""
    if (found := find_delimiter(text, columns, required)) is None:
        raise no_header(origin, required)
    rows = _delimited_rows(origin, text, *found)
    return Table(origin, rows, columns, required, found[1])


def _delimited_rows(origin: object, text: str, above: int, delimiter: str) -> Rows:
    lines = io.StringIO(text)
    # A title need not be valid CSV.
    yield from ((f"line {n + 1}", next(lines).split(delimiter)) for n in range(above))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            yield f"line {above + reader.line_num}", row
    except csv.Error as error:
        raise InputError(str(error), place=f"{origin}, line {above + reader.line_num}") from None
