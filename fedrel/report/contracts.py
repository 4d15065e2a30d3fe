"""Shows how often a service is down, and how it fares under a contract."""

from collections.abc import Iterator
from functools import partial

from fedrel.engine.results.result import MINUTES_A_YEAR
from fedrel.report.cells import DOWNTIME, Cells, labelled
from fedrel.report.charts.downtime_plot import plot_of
from fedrel.report.document import Block, Cell, Facts, Figure, Row, Table, verdict_cell
from fedrel.report.words.figures import chance, duration, number, percentage
from fedrel.studies.contracts import Contract


def rate_figures(outages_a_year: float, mean_hours: float, unreliability: float) -> dict[str, str]:
    """Returns how often and how long a service is down."""
    rarity = f" (one in {number(1 / outages_a_year)} years)" if 0 < outages_a_year < 0.5 else ""
    return {
        "Outages a year": number(outages_a_year) + rarity,
        "Mean outage": duration(60 * mean_hours) if outages_a_year else "none",
        DOWNTIME: duration(unreliability * MINUTES_A_YEAR),
    }


def contract_blocks(contract: Contract, quality: str) -> Iterator[Block]:
    """Yields the figures for one period, and the distribution of its downtime."""
    terms, period = contract.terms, contract.terms.period
    mark, risk = partial(labelled, is_estimate=contract.estimated), chance(terms.risk)
    figures: Cells = {}
    if terms.target and (missed := contract.miss_probability) is not None:
        often = f" (one {period} in {number(1 / missed)})" if 1e-6 <= missed <= 0.5 else ""
        allowed = duration(60 * terms.target.down * terms.period_hours)
        heading = mark(f"Chance that a {period} misses {percentage(terms.target)}")
        figures[heading] = chance(missed) + often
        figures[f"That target, at a risk of {risk}"] = verdict_cell(contract.verdict)
        figures["Downtime allowed"] = f"{allowed} a {period}"
    if terms.excluded_hours:
        figures["Maintenance excluded"] = f"{duration(60 * terms.excluded_hours)} a {period}"
    figures[mark(f"Chance of an outage in a {period}")] = chance(contract.downtime.longer_than(0))
    figures[mark(f"Best target at a risk of {risk}")] = percentage(contract.best_target)
    percentiles: list[Row] = [
        {
            f"Share of {period}s": Cell(f"{level:g}%", level),
            mark("Down for at most"): Cell(duration(60 * hours) if hours else "none", hours),
        }
        for level, hours in contract.percentiles.items()
    ]
    tables = [Table(percentiles, "percentiles", "Percentiles of downtime")]
    if (credits := terms.credits) and contract.expected_credit is not None:
        expected = credit(contract.expected_credit, credits.unit)
        figures[mark(f"Expected credit a {period}")] = expected
        levels: list[Row] = [{"Below": Cell(percentage(x), x.up)} for x, _ in credits.tiers]
        beyond = "An outage beyond" if credits.each_outage else f"A {period}'s downtime beyond"
        levels += ({beyond: Cell(duration(60 * x) if x else "0", x)} for x, _ in credits.lengths)
        counted = f"Outages a {period}" if credits.each_outage else f"Share of {period}s"
        show = number if credits.each_outage else chance
        tiers: list[Row] = [
            {
                **level,
                "Credit": Cell(credit(amount, credits.unit), amount),
                mark(f"{counted} that get it"): Cell(show(share), share),
            }
            for level, (_, amount), share in zip(
                levels, credits.by_hours(0), contract.tier_probabilities, strict=True
            )
        ]
        tables.append(Table(tiers, "credits", "Service credits"))
    yield Facts(figures, {"Method": f"{quality}, for repair times that are {terms.repairs}"})
    yield Figure("downtime.html", partial(plot_of, contract), tables)


def credit(amount: float, unit: str) -> str:
    """Returns a service credit with its unit."""
    return f"{number(amount)}{unit if unit == '%' else f' {unit}'}".rstrip()
