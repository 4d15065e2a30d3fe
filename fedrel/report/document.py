"""Defines an answer, and the document in which people read it.

A feature says once what it found, as facts, tables and figures. The renderers do the rest. Each
part is a function, so that a format pays only for what it shows.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from fedrel.engine.results.result import Verdict

Outcome: TypeAlias = Verdict | Literal["failed"] | None
_WORST_FIRST: list[Outcome] = ["failed", "missed", "undecided", "met", None]


class Cell(NamedTuple):
    """Holds a text, with what a page needs to sort it, colour it and find it on a map."""

    text: str
    order: float | None = None
    """For a figure, the value by which it sorts."""
    style: str = ""
    shapes: Sequence[str] = ()
    """The ids of the shapes that light up when the reader points at the cell's row."""

    def __str__(self) -> str:
        return self.text


Row: TypeAlias = Mapping[str, Cell | str]
"""Gives cells by their headings or labels."""


@dataclass(frozen=True)
class Table:
    """Holds rows, of which any may lack a column. Only a page shows the title and the caption."""

    rows: Sequence[Row]
    key: str = ""
    title: str = ""
    caption: str = ""
    footer: Sequence[str] = ()

    @property
    def headings(self) -> list[str]:
        """Returns the columns in the order in which they first occur."""
        return list(dict.fromkeys(heading for row in self.rows for heading in row))


class Figure(NamedTuple):
    """Names the template of a drawing. Only a page has that, but all formats have its tables."""

    template: str
    draw: Callable[[], object]
    beside: Sequence[Table] = ()


@dataclass(frozen=True)
class Facts:
    """Holds the figures that a reader looks for first, and longer remarks on them."""

    figures: Row
    remarks: Row = field(default_factory=dict)
    chart: Figure | None = None


class Paragraph(NamedTuple):
    """Holds sentences, and any list that follows them."""

    text: str
    items: Sequence[str] = ()


class Heading(NamedTuple):
    """Starts a part of a document."""

    text: str


Block: TypeAlias = Facts | Table | Figure | Paragraph | Heading


@dataclass(frozen=True)
class Document:
    """Holds what an answer tells people."""

    blocks: Callable[[], Iterable[Block]]
    records: Callable[[], Iterable[Mapping[str, object]]] = tuple
    """Yields the main table with all its digits, under keys that are a released interface."""
    keys: Sequence[str] = ()
    """Those keys, for a table that may have no rows."""
    warnings: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    title: str = ""
    summary: str = ""
    rates: Sequence[str] = ()
    """Says where the availabilities came from."""
    made: str = ""
    """Says when and by which version a page was made."""
    inputs: Sequence[tuple[str, str]] = ()
    """The name and the SHA-256 of each file that was read."""


@dataclass(frozen=True)
class Answer:
    """Holds all that a command found."""

    as_dict: Callable[[], Mapping[str, Any]]
    """Returns the JSON. A list that may be very long is an iterator."""
    document: Document
    verdict: Outcome = None
    """Says whether the target is met, if there is one, or that some of the work failed."""
    report: Callable[[], Document] | None = None
    """Returns a fuller document, if `--report` has more to show."""
    for_customer: Callable[[], Document] | None = None
    """Returns a report that names no supplier."""


class Interrupted(KeyboardInterrupt):
    """Carries what was known when the user pressed Ctrl-C."""

    def __init__(self, answer: Answer) -> None:
        self.answer = answer


def worst_of(verdicts: Iterable[Outcome]) -> Outcome:
    """Returns the verdict on a whole, given those on its parts."""
    return min(verdicts, key=_WORST_FIRST.index, default=None)


def verdict_cell(verdict: Outcome, remark: str = "") -> Cell:
    """Returns a verdict in its colour. The worst sorts first."""
    return Cell(f"{verdict or ''}{remark}", _WORST_FIRST.index(verdict), verdict or "")
