"""Builds a customer's version of a report.

It starts from nothing and takes only figures, so no supplier's name can slip into it.
"""

from collections.abc import Iterable, Sequence

from fedrel.report.document import Block, Document, Facts

TITLE = "Service availability"
_REMARKS = ("Method", "Condition", "Confidence")


def figures_only(facts: Facts) -> Facts:
    """Returns the figures and their chart, with the remarks that say how to read them."""
    return Facts(
        facts.figures, {x: facts.remarks[x] for x in _REMARKS if x in facts.remarks}, facts.chart
    )


def for_a_customer(
    blocks: Iterable[Block], summary: str, assumptions: Sequence[str], warnings: Sequence[str] = ()
) -> Document:
    """Returns a document of parts that name nobody."""
    kept = [figures_only(block) if isinstance(block, Facts) else block for block in blocks]
    return Document(lambda: kept, tuple, (), warnings, assumptions, TITLE, summary)
