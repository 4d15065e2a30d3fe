"""Delimited text with a header, as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from pathlib import Path

from fedrel.engine.errors import InputError

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 20


def plain_name(heading: str) -> str:
    """ "Source Node", "source_node" and "SourceNode" are one name."""
    return re.sub(r"[\W_]+", "", heading.casefold())


def read_rows(
    path: Path, text: str, columns: Mapping[str, Collection[str]], required: Collection[str]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each row's line number and cells. `columns` gives the headings that a column may have.

    A title above the header, blank rows and other columns are passed over.
    """
    delimiter, header_line, header = _find_header(path, text, columns, required)
    positions = {}
    for column, headings in columns.items():
        matches = [i for i, cell in enumerate(header) if plain_name(cell) in headings]
        if len(matches) > 1:
            both = " and ".join(repr(header[i]) for i in matches)
            raise InputError(f"{path}, line {header_line}: {both} could each be the {column}")
        if matches:
            positions[column] = matches[0]

    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            if reader.line_num <= header_line or row == header or not "".join(row).strip():
                continue
            if "".join(row[len(header) :]).strip():
                raise InputError(
                    f"{path}, line {reader.line_num}: the row has {len(row)} cells and the header "
                    f"{len(header)}; quote any value that holds {delimiter!r}"
                )
            row += [""] * (len(header) - len(row))
            yield reader.line_num, {column: row[i].strip() for column, i in positions.items()}
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


def _find_header(
    path: Path, text: str, columns: Mapping[str, Collection[str]], required: Collection[str]
) -> tuple[str, int, list[str]]:
    for number, line in enumerate(islice(io.StringIO(text), _HEADER_WITHIN_ROWS), 1):
        for delimiter in _DELIMITERS:
            cells = next(
                csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), []
            )
            names = {plain_name(cell) for cell in cells}
            if all(names.intersection(columns[column]) for column in required):
                return delimiter, number, cells
    raise InputError(
        f"{path}: no header in the first {_HEADER_WITHIN_ROWS} lines names the columns "
        f"{', '.join(required)}"
    )
