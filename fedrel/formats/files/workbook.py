"""Opens an xlsx workbook, once it is known to be harmless, and gives its sheets as rows of text."""

import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING
from xml.parsers import expat

from fedrel.engine.errors import InputError
from fedrel.engine.notices import Remedy
from fedrel.formats.files import text
from fedrel.formats.files.table import HEADER_WITHIN_ROWS, Rows
from fedrel.formats.reading import HiddenRows

if TYPE_CHECKING:
    from fedrel.formats.files.worksheet import Row

MAX_ROWS, MAX_PARTS = 1_048_576, 10_000
MAX_COMPRESSION, _TRIFLING_BYTES = 100, 4 << 20

ZIP_MARK = b"PK\x03\x04"

# zipfile raises RuntimeError for a password, and the XML parsers raise the last two.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, AttributeError),
    *(LookupError, ValueError, TypeError, ArithmeticError, SyntaxError, expat.ExpatError),
)


class _PrologEndedError(Exception):
    pass


class Workbook:
    """An open workbook. `sheets` has the names of its worksheets."""

    def __init__(self, path: Path, data: bytes) -> None:
        # Importing openpyxl takes as long as a whole small command.
        import openpyxl

        self._path = path
        self._rows: dict[str, list[Row]] = {}
        with self._reporting_damage():
            _check_archive(path, zipfile.ZipFile(io.BytesIO(data)), len(data))
            self._book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
        self.sheets = [sheet.title for sheet in self._book.worksheets]

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            # openpyxl warns of the parts that it could not write back.
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except _DAMAGE as error:
            cause = "it is damaged, encrypted or in the old xls format"
            raise InputError(f"this is not an xlsx workbook; {cause}", place=self._path) from error

    def rows(self, name: str, hidden_rows: HiddenRows | None) -> Rows:
        """Yields the rows that have values. Without `hidden_rows`, a hidden one is an error."""
        from fedrel.formats.files.worksheet import MAX_COLUMNS, rows_of

        if name not in self._rows:
            with self._reporting_damage():
                self._rows[name] = rows_of(self._book[name])
        for number, cells, is_hidden, is_too_wide in self._rows[name]:
            place = f"sheet {name!r}, row {number}"
            if number > MAX_ROWS or (is_too_wide and number <= HEADER_WITHIN_ROWS):
                cause = f"a sheet may have {MAX_ROWS:,} rows and {MAX_COLUMNS} columns"
                raise InputError(cause, place=f"{self._path}, {place}")
            if is_hidden and hidden_rows is None:
                raise InputError(
                    "the row is hidden or filtered out, so it may or may not count",
                    "unhide or delete such rows",
                    Remedy("give {} to count them", "hidden_rows", "read"),
                    Remedy("{} to leave them out", "hidden_rows", "skip"),
                    place=f"{self._path}, {place}",
                )
            if not is_hidden or hidden_rows == "read":
                yield place, cells


def _check_archive(path: Path, archive: zipfile.ZipFile, packed: int) -> None:
    """Refuses a workbook that unpacks to too much, or that has XML entities."""
    parts = archive.infolist()
    size = sum(part.file_size for part in parts)
    limit = min(text.MAX_FILE_BYTES, max(MAX_COMPRESSION * packed, _TRIFLING_BYTES))
    if len(parts) > MAX_PARTS or size > limit:
        raise InputError(
            f"the workbook unpacks to {size >> 20:,} MiB in {len(parts):,} parts; the limits are "
            f"{text.MAX_FILE_BYTES >> 20} MiB, {MAX_COMPRESSION} times its own size, and "
            f"{MAX_PARTS:,} parts",
            place=path,
        )

    def refuse(*_: object) -> None:
        raise InputError("XML entities are not accepted", place=path)

    def stop(*_: object) -> None:
        raise _PrologEndedError

    for part in parts:
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile
        # Without a size, a part that understates its own would be unpacked whole.
        with archive.open(part) as file:
            content = file.read(part.file_size + 1)
        parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse, stop
        with suppress(_PrologEndedError, expat.ExpatError):
            parser.Parse(content, True)
    if "[Content_Types].xml" not in (names := archive.namelist()):
        listed = ", ".join(repr(name[:60]) for name in names[:3])
        cause = f"this is a zip archive of {listed}, and not an xlsx workbook"
        raise InputError(cause, "unpack it", "save it as xlsx", place=path)
