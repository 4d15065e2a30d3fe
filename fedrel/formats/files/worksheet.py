"""Gives the cells of a worksheet as text, with the units that their number formats show."""

import re
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils.datetime import from_excel
from openpyxl.utils.escape import unescape

# openpyxl's public reader either skips merged cells and hidden rows, or makes an object for every
# cell of a range, however large. The parser beneath both does neither.
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

MAX_COLUMNS = 256

_NOT_CALCULATED = "(a formula that was never calculated)"
# These built-in formats are East Asian dates and times, which openpyxl takes for plain numbers.
_LOCAL_TIMES = {*range(27, 37), *range(50, 59)}
_FORMAT_PART = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<currency>[^]-]*)[^]]*]|\[[^]]*]|[_*].'
    r"|(?P<digits>(?i:general)|[#0?][#0?.,Ee+-]*)|(?P<plain>.)"
)


class Row(NamedTuple):
    """The cells of one row as text, with the row's number in its sheet."""

    number: int
    cells: list[str]
    is_hidden: bool
    is_too_wide: bool
    """It has a value past the last column that is read."""


class _Parser(WorkSheetParser):
    """Marks a formula that has no saved value, which would otherwise be an empty cell."""

    def parse_cell(self, element: Element) -> Any:
        cell = super().parse_cell(element)
        # A formula that gives empty text has no value either, but it has that type.
        is_empty = cell["value"] is None and element.get("t") != "str"
        if is_empty and element.find(FORMULA_TAG) is not None:
            cell["value"] = _NOT_CALCULATED
        return cell


def rows_of(sheet: Any) -> list[Row]:
    """Returns the rows that have values. A merged cell's value is repeated in all its rows."""
    book, rows = sheet.parent, []
    with sheet._get_source() as source:
        parser = _Parser(
            source, sheet._shared_strings, True, book.epoch, book._date_formats,
            book._timedelta_formats,
        )  # fmt: skip
        for number, stored in parser.parse():
            texts = {x["column"] - 1: _text(ReadOnlyCell(sheet, **x), book.epoch) for x in stored}
            width = max((column + 1 for column, text in texts.items() if text), default=0)
            shape: Any = parser.row_dimensions.pop(str(number), {})
            if width:
                cells = [texts.get(column, "") for column in range(min(width, MAX_COLUMNS))]
                is_hidden = shape.get("hidden") in ("1", "true") or not float(shape.get("ht", 1))
                rows.append(Row(number, cells, is_hidden, width > MAX_COLUMNS))
    _fill_merged(rows, parser.merged_cells.mergeCell if parser.merged_cells else ())
    return rows


def _fill_merged(rows: list[Row], ranges: Any) -> None:
    starting: dict[int, dict[int, int]] = {}
    for merged in ranges:
        if merged.min_col <= MAX_COLUMNS:
            starting.setdefault(merged.min_row, {})[merged.min_col - 1] = merged.max_row
    ongoing: dict[int, tuple[int, str]] = {}
    for number, cells, *_ in rows if starting else ():
        ongoing = {column: item for column, item in ongoing.items() if number <= item[0]}
        for column, (_, text) in ongoing.items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        for column, last in starting.get(number, {}).items():
            ongoing[column] = last, cells[column] if column < len(cells) else ""


def _text(cell: ReadOnlyCell, epoch: datetime) -> str:
    value: Any = cell.value
    if type(value) in (int, float):
        if cell.style_array.numFmtId not in _LOCAL_TIMES:
            # A spreadsheet keeps 15 digits, and the rest is noise.
            digits = str(value) if type(value) is int else f"{value:.15g}"
            before, exponent, after = _shown_by(cell.number_format or "")
            shown = f"{Decimal(digits).scaleb(exponent):f}" if exponent else digits
            return before + shown + after
        value = from_excel(value, epoch)
    # A time without a date is a duration, which is what a repair time is.
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.0f} s"
    return "" if value is None else unescape(str(value))


@lru_cache(maxsize=256)
def _shown_by(code: str) -> tuple[str, int, str]:
    """Returns the text that a format puts before a number, its power of ten, and the text after.

    `0" min"` gives a unit, `0.0%` multiplies by 100, and the comma in `0," km"` divides by 1,000.
    """
    texts, exponent, side = ["", ""], 0, 0
    for part in _FORMAT_PART.finditer(code):
        if part["plain"] == ";":
            break
        if digits := part["digits"]:
            side, exponent = 1, exponent - 3 * (len(digits) - len(digits.rstrip(",")))
        elif part.lastgroup:
            texts[side] += part[part.lastgroup]
            exponent += 2 if part["plain"] == "%" else 0
    before, after = (text if re.search(r"[^\W\d]|[%$€£¥]", text) else "" for text in texts)
    if (before or after) and re.search(r"\[[<>=]", code):
        return "", 0, " (in a format whose unit depends on the value)"
    return before.lstrip(), exponent if before or after else 0, after.rstrip()
