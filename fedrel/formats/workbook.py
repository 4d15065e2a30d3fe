"""The rows of an xlsx workbook, as text. openpyxl reads it, once it is known to be harmless."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import time, timedelta
from decimal import Decimal
from itertools import count, repeat
from pathlib import Path
from typing import Any
from xml.parsers import expat

from fedrel.engine.errors import InputError
from fedrel.formats import text
from fedrel.formats.table import HEADER_WITHIN_ROWS, Rows

MAX_ROWS, MAX_COLUMNS, MAX_PARTS = 1_048_576, 256, 10_000
MAX_COMPRESSION, _TRIFLING_BYTES = 100, 4 << 20

ZIP_MARK = b"PK\x03\x04"

_LITERALS = re.compile(r'"[^"]*"|\\.')  # in a number format
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")
_FORMULA_WITHOUT_VALUE = re.compile(rb"(?:[/:]f>|[<:]f [^<>]{0,200}/>)(?!<(?:\w+:)?v>[^<])")


class _PrologEndedError(Exception):
    pass


class Workbook:
    def __init__(self, path: Path, data: bytes) -> None:
        import openpyxl

        self._path = path

        def load(values: bool) -> Any:
            return openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=values, keep_links=False
            )

        with self._faults():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            may_lack_values = _check_archive(path, self._archive, len(data))
            self._values = load(values=True)
            # Among the values, a formula that was never calculated looks like an empty cell.
            self._formulas = load(values=False) if may_lack_values else None
            self.sheets: list[str] = [sheet.title for sheet in self._values.worksheets]

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        # openpyxl lets through whatever a damaged part happens to raise.
        except Exception as error:
            cause = "it is damaged, encrypted or in the old xls format"
            raise InputError(f"{self._path}: this is not an xlsx workbook; {cause}") from error

    def _merges(self, name: str) -> dict[int, list[tuple[int, int]]]:
        """Returns, by their first row, the column and the last row of cells merged downwards."""
        from openpyxl.utils import column_index_from_string

        found: dict[int, list[tuple[int, int]]] = {}
        # In its read-only mode openpyxl skips these ranges, and has no public way to the XML.
        content = self._archive.read(self._values[name]._worksheet_path)
        for letters, first, last in _MERGED.findall(content):
            if (column := column_index_from_string(letters.decode()) - 1) < MAX_COLUMNS:
                found.setdefault(int(first), []).append((column, int(last)))
        return found

    def rows(self, name: str) -> Rows:
        with self._faults():
            values = _all_rows(self._values[name])
            formulas = _all_rows(self._formulas[name]) if self._formulas else repeat(())
            merges = self._merges(name)
        merged: dict[int, tuple[int, str]] = {}
        for number in count(1):
            place = f"sheet {name!r}, row {number}"
            with self._faults():
                cells, sources = next(values, None), next(formulas, ())
                if cells is None:
                    return
                row = [_text(cell) for cell in cells[:MAX_COLUMNS]]
            is_header_too_wide = number <= HEADER_WITHIN_ROWS and any(
                map(_text, cells[MAX_COLUMNS:])
            )
            if number > MAX_ROWS or is_header_too_wide:
                raise InputError(
                    f"{self._path}, {place}: a sheet may have "
                    f"{MAX_ROWS:,} rows and {MAX_COLUMNS} columns"
                )
            for i, source in enumerate(sources[: len(row)]):
                # A formula that gives empty text has no value either, but it has that type.
                if source.data_type == "f" and not row[i] and cells[i].data_type != "str":
                    row[i] = "(a formula that was never calculated)"
            for column, (last, value) in merged.items() if any(row) else ():
                if number <= last:
                    row += [""] * (column + 1 - len(row))
                    row[column] = value
            for column, last in merges.get(number, ()):
                merged[column] = last, row[column] if column < len(row) else ""
            if any(row):
                yield place, row


def _all_rows(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    yield from sheet.iter_rows()


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.0f} s"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    # A spreadsheet keeps 15 digits, and the rest is noise.
    digits = str(value) if isinstance(value, int) else f"{value:.15g}"
    if "%" in _LITERALS.sub("", cell.number_format):
        return f"{Decimal(digits).scaleb(2):f}%"
    return digits


def _check_archive(path: Path, archive: zipfile.ZipFile, packed: int) -> bool:
    """Refuses bombs and entities. Returns whether some formula may lack its value."""
    parts = archive.infolist()
    size = sum(part.file_size for part in parts)
    if len(parts) > MAX_PARTS or size > min(
        text.MAX_FILE_BYTES, max(MAX_COMPRESSION * packed, _TRIFLING_BYTES)
    ):
        raise InputError(
            f"{path}: the workbook unpacks to {size >> 20:,} MiB in {len(parts):,} parts; "
            f"the limits are {text.MAX_FILE_BYTES >> 20} MiB, {MAX_COMPRESSION} times its own "
            f"size, and {MAX_PARTS:,} parts"
        )

    def refuse(*_: object) -> None:
        raise InputError(f"{path}: XML entities are not accepted")

    def stop(*_: object) -> None:
        raise _PrologEndedError

    may_lack_values = False
    for part in parts:
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile
        # Without a size, a part that understates its own would be unpacked whole.
        with archive.open(part) as file:
            content = file.read(part.file_size + 1)
        may_lack_values |= bool(_FORMULA_WITHOUT_VALUE.search(content))
        parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse, stop
        with suppress(_PrologEndedError, expat.ExpatError):
            parser.Parse(content, True)
    return may_lack_values
