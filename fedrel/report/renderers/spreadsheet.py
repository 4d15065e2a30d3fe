"""Shows a document as CSV in which a spreadsheet cannot take a name for a formula."""

import csv
from itertools import chain, islice
from typing import IO

from fedrel.report.document import Document

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def write_csv(document: Document, file: IO[str]) -> None:
    """Writes the document's records one at a time, below their keys. Text is quoted."""
    rest = iter(document.records())
    first = list(islice(rest, 1))
    csv.writer(file, lineterminator="\n").writerow(first[0] if first else document.keys)
    csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(
        map(_as_text, row.values()) for row in chain(first, rest)
    )


def _as_text(cell: object) -> object:
    """Puts an apostrophe before text that looks like a formula."""
    is_formula = isinstance(cell, str) and (
        cell.lstrip().startswith(_STARTS_A_FORMULA) or cell[:1] in ("\t", "\r")
    )
    return f"'{cell}" if is_formula else cell
