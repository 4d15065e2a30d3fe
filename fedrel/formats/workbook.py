"""The rows of an xlsx workbook, as text. openpyxl reads it, once it is known to be harmless."""

import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any
from xml.parsers import expat

from fedrel.engine.errors import InputError
from fedrel.formats import text
from fedrel.formats.table import Rows

MAX_ROWS, MAX_COLUMNS, MAX_PARTS = 1_048_576, 256, 10_000
MAX_COMPRESSION, _TRIFLING_BYTES = 100, 4 << 20


class _PrologEndedError(Exception):
    pass


class Workbook:
    def __init__(self, path: Path) -> None:
        import openpyxl

        self._path, data = path, text.read_bytes(path)
        with self._faults():
            _check_archive(path, zipfile.ZipFile(io.BytesIO(data)), len(data))
            self._values, self._formulas = (
                openpyxl.load_workbook(
                    io.BytesIO(data), read_only=True, data_only=only, keep_links=False
                )
                for only in (True, False)
            )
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

    def rows(self, name: str) -> Rows:
        sheets = self._values[name], self._formulas[name]
        limits: dict[str, Any] = {"max_col": MAX_COLUMNS, "max_row": MAX_ROWS}
        pairs = zip(
            sheets[0].iter_rows(**limits),
            sheets[1].iter_rows(**limits, values_only=True),
            strict=False,
        )
        for number in range(1, MAX_ROWS + 1):
            with self._faults():
                cells, sources = next(pairs, ((), None))
                if sources is None:
                    return
                if sources.count(None) == len(sources):
                    continue
                row = [
                    "" if source is None else _text(cell)
                    for cell, source in zip(cells, sources, strict=True)
                ]
            while row and not row[-1]:
                row.pop()
            yield f"sheet {name!r}, row {number}", row


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that gives empty text is stored without a value too, but with its type.
        return "" if cell.data_type == "str" else "(a formula that was never calculated)"
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.0f} s"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if (
        "%" in cell.number_format
        and '"%"' not in cell.number_format
        and r"\%" not in cell.number_format
    ):
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    return repr(value).removesuffix(".0")


def _check_archive(path: Path, archive: zipfile.ZipFile, packed: int) -> None:
    parts = archive.infolist()
    size = sum(part.file_size for part in parts)
    if len(parts) > MAX_PARTS or size > min(
        text.MAX_FILE_BYTES, max(MAX_COMPRESSION * packed, _TRIFLING_BYTES)
    ):
        raise InputError(
            f"{path}: the workbook unpacks to {size >> 20:,} MiB in {len(parts):,} parts; "
            "the limits are "
            f"{text.MAX_FILE_BYTES >> 20} MiB, {MAX_COMPRESSION} times its own size, "
            f"and {MAX_PARTS:,} parts"
        )

    def refuse(*_: object) -> None:
        raise InputError(f"{path}: XML entities are not accepted")

    def stop(*_: object) -> None:
        raise _PrologEndedError

    for part in parts:
        parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse, stop
        with suppress(_PrologEndedError, expat.ExpatError, zlib.error), archive.open(part) as file:
            parser.Parse(file.read(), True)
