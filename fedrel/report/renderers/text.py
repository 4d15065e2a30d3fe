"""Shows a document in a terminal."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from fedrel.report.document import Block, Facts, Figure, Heading, Paragraph, Row, Table

_WIDTH = 100


def text_of(blocks: Sequence[Block], assumed: Row) -> str:
    """Returns the blocks, with an empty line between them. The first facts end with `assumed`."""
    parts: list[str] = []
    for block in blocks:
        if isinstance(block, Facts):
            block, assumed = Facts(block.figures, {**block.remarks, **assumed}), {}
        parts += filter(None, _parts(block))
    return "\n\n".join(parts)


def _parts(block: Block) -> Iterator[str]:
    match block:
        case Facts(figures, remarks):
            yield _aligned({**figures, **remarks}.items())
        case Table(rows, footer=footer):
            headings = block.headings
            yield _aligned([headings, *([row.get(x, "") for x in headings] for row in rows)])
            yield "\n".join(map(_wrapped, footer))
        case Figure(beside=tables):
            yield from (part for table in tables for part in _parts(table))
        case Paragraph(text, items):
            yield "\n".join([_wrapped(text), *(_wrapped(item, "  - ") for item in items)])
        case Heading(text):
            yield f"{printable(text)}\n{'-' * len(text)}"


def _aligned(rows: Iterable[Sequence[object]]) -> str:
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _wrapped(text: str, mark: str = "") -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, mark, " " * len(mark), break_on_hyphens=False)
    return wrapper.fill(printable(text))


def printable(text: str) -> str:
    """Escapes control characters, since names come from files and from other parties."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
