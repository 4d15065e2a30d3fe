"""Puts results, estimates and rankings into cells, so that every document shows them alike."""

from collections.abc import Callable, Iterable
from functools import partial

from fedrel.engine.model.probability import Probability
from fedrel.engine.results.estimated import best_guess
from fedrel.engine.results.order import Order
from fedrel.engine.results.result import MINUTES_A_YEAR, Interval, Result, SampledResult
from fedrel.report.charts.nines import nines_axis
from fedrel.report.document import Cell, Facts, Figure, Row, Table, verdict_cell
from fedrel.report.words import estimates
from fedrel.report.words.figures import (
    a_year,
    duration,
    figures_between,
    figures_of,
    kind_of,
    percentage,
)

Cells = dict[str, Cell | str]
DOWNTIME = "Downtime a year"


def downtime_cell(unreliability: float) -> Cell:
    """Returns an unreliability, or a change in one, as a time in each year."""
    sign = "-" if unreliability < 0 else ""
    return Cell(sign + duration(abs(unreliability) * MINUTES_A_YEAR), unreliability)


def result_cells(result: Result, target: Probability | None = None) -> Cells:
    """Returns a result's columns in a table, with its verdict on any target."""
    shown, down = figures_of(result), best_guess(result).down
    cells: Cells = {
        "Reliability": Cell(shown.reliability, -down),
        "Nines": Cell(shown.nines, -down),
        DOWNTIME: Cell(shown.downtime, down),
    }
    if target:
        basis = f", by the {kind_of(result)}" if isinstance(result, SampledResult) else ""
        cells[f"Target {percentage(target)}"] = verdict_cell(result.verdict(target), basis)
    return cells


def result_facts(
    result: Result, target: Probability | None, remarks: Row, advice: str = ""
) -> Facts:
    """Returns a result as a document's first block. `advice` serves an undecided target."""
    figures: Cells = {"Reliability": "", "Unreliability": figures_of(result).unreliability}
    figures |= result_cells(result, target)
    own = {"Method": method_text(result)}
    if isinstance(result, SampledResult):
        own["Samples"] = f"{result.samples}, from seed {result.seed}"
    if result.note:
        own["Note"] = result.note
    if advice and target and result.verdict(target) == "undecided":
        own["To decide it"] = advice
    chart = Figure("nines.html", partial(nines_axis, [result], target))
    return Facts(figures, {**own, **remarks}, chart if target or not result.exact else None)


def method_text(result: Result, name: str = "") -> str:
    """Names a result's method, and says how sure its figures are."""
    name, gap = name or result.method, f"(relative gap {result.gap:.2g})"
    if isinstance(result, SampledResult):
        return f"{name}: {kind_of(result)}, not certain bounds {gap}"
    if result.exact:
        return "exact" if name == "exact" else f"{name}: exact"
    return f"{name}: bounds, not exact {gap}"


def cause_remarks(backbone: Interval, domains: Interval) -> Cells:
    """Divides a service's downtime between the backbone and the domains."""
    causes = {"Caused by the backbone": backbone, "Added by the domains": domains}
    return {label: a_year(figures_between(span).downtime) for label, span in causes.items()}


def guessed(
    heading: str,
    cell: Cell,
    bounds: Interval | None,
    show: Callable[[Interval], str] = estimates.downtimes_between,
) -> Cells:
    """Returns an exact figure's column or, given certain bounds on an estimate, two columns."""
    if bounds is None:
        return {heading: cell}
    certainly = Cell(show(bounds), bounds.upper, "range")
    return {estimates.estimated(heading): cell, "Certainly": certainly}


def labelled(heading: str, is_estimate: object) -> str:
    """Returns a heading, which says so if its figure is an estimate."""
    return estimates.estimated(heading) if is_estimate else heading


def ranked_table(rows: Iterable[Row], order: Order | None, count: int, **about: str) -> Table:
    """Returns the first of `count` rows, and says how much of their order is certain."""
    rows, footer = list(rows), []
    if len(rows) < count:
        footer.append(f"Shown: {len(rows):,} of {count:,}.")
    if order and order.ranks:
        footer += [estimates.TOO_WIDE, estimates.order_text(order, len(rows))]
        ranks = (
            Cell(estimates.ranks_at(order, i), -order.ranks[i][1], "range") for i in range(count)
        )
        rows = [{**row, "Possible ranks": own} for row, own in zip(rows, ranks, strict=False)]
    return Table(rows, footer=footer, **about)
