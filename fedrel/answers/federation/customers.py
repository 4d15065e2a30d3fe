"""Builds a customer's version of an evaluation's report, which names no domain."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from fedrel.report.charts.trends import Trend, chart_of
from fedrel.report.customer import for_a_customer
from fedrel.report.document import Block, Document, Facts, Figure, Heading, Table
from fedrel.sp_node.evaluation import Evaluation

_NAMELESS_TABLES = ("percentiles", "credits", "windows")
_REMARKS = {
    "declared": "Some figures are as their suppliers state them, and nobody has checked them.",
    "stale": "Some figures come from logs that have stopped growing.",
    "pending": "A site whose bounds are 0 and 100% has no figure yet.",
}


def customer_report(result: Evaluation, report: Document) -> Document:
    """Returns the parts of a report on the result that are known to name nobody."""
    blocks: list[Block] = []
    for block in report.blocks():
        if isinstance(block, Table) and block.key == "sites":
            names = _site_names(result)
            rows = [{**row, "Site": name} for row, name in zip(block.rows, names, strict=True)]
            blocks.append(replace(block, rows=rows))
        elif isinstance(block, Table | Figure):
            is_nameless = isinstance(block, Table) and block.key in _NAMELESS_TABLES
            is_a_plot = isinstance(block, Figure) and block.template == "downtime.html"
            blocks += [block] if is_nameless or is_a_plot else []
        elif isinstance(block, Facts | Heading):
            blocks.append(block)
    summary = "The probability that the service is up."
    if result.sites:
        summary = f"The probability that the worst of {len(result.sites):,} sites reaches a hub."
    remarks = [text for key, text in _REMARKS.items() if getattr(result, key)]
    if result.maintenance and result.maintenance.unchecked:
        remarks.append("The planned works of some suppliers are not known.")
    assumptions = [*replace(result, declared=()).assumptions, *remarks]
    document = for_a_customer(blocks, summary, assumptions, report.warnings)
    return replace(document, rates=report.rates)


def with_trends(document: Document, trends: Iterable[Trend]) -> Document:
    """Returns a customer's report with these charts after it."""
    charts = [Figure("trend.html", partial(chart_of, x)) for x in customer_trends(trends)]
    return replace(document, blocks=lambda: [*document.blocks(), *charts])


def customer_trends(trends: Iterable[Trend]) -> list[Trend]:
    """Returns the trends without their rosters, and without the names of services and sites."""
    return [trend._replace(title="Availability over time", caption="") for trend in trends]


def _site_names(result: Evaluation) -> Sequence[str]:
    """Returns each site's own name, or a number if that would repeat or name a domain."""
    domains = [name.casefold() for name in (*(result.domains or ()), *result.declared)]
    names = [site.partition("/")[2] for site in result.sites]
    if len(set(names)) < len(names):
        names = [""] * len(names)
    return [
        name if name and not any(x in name.casefold() for x in domains) else f"Site {number}"
        for number, name in enumerate(names, 1)
    ]
