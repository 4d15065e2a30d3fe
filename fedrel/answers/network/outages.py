"""Answers `fedrel outages`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import fedrel
from fedrel.answers.network.report import counts_text, event_text
from fedrel.answers.network.source import Source
from fedrel.engine.errors import InputError
from fedrel.engine.rankings import Rankings
from fedrel.engine.results.estimated import best_guess, scaled
from fedrel.report.cells import downtime_cell, guessed, labelled, ranked_table
from fedrel.report.contracts import contract_blocks, rate_figures
from fedrel.report.document import Answer, Block, Cell, Document, Facts, Row
from fedrel.report.words import estimates
from fedrel.report.words.figures import duration, figures_of, number

_CAUSES_IN_TEXT, _CAUSES_ON_A_PAGE = 10, 500
# Writing the report takes as long as printing this many rows.
_ROWS_LIKE_A_PAGE = 5000
_KEYS = (
    "kind index name availability repair_hours birnbaum outages_a_year share minutes_saved_a_year"
)


def outages(
    source: Source,
    terminals: list[str] | None,
    credits: Path | None,
    top: int | None,
    lists_all: bool,
    **settings: Any,
) -> Answer:
    """Takes the `settings` of `fedrel.outages`. With `lists_all`, JSON or CSV will be printed."""
    default, time = source.reading["repair_hours"], source.time
    settings = {name: value for name, value in settings.items() if value is not None}
    if credits:
        settings["credits"] = fedrel.read_credits(credits, encoding=source.reading["encoding"])
    if time.has_report:
        settings.setdefault("period", "month")
    # A config says how to read its network, so the default is applied after the reading.
    network, terminals = source.read(
        terminals, also_used=("repair_hours",) if source.is_config else ()
    )
    if source.backbone:
        raise InputError(
            "a backbone has no repair times, and leaves out the outages inside the domains",
            "run `fedrel evaluate --outages`, or give a network or a domain provider's config",
        )
    rows = network.link_count if top == 0 or (top is None and lists_all) else 0
    rows = max(rows, _ROWS_LIKE_A_PAGE) if time.has_report else rows
    settings["time_limit"] = time._replace(has_report=False).for_ranking(rows)
    settings["repair_hours"] = default if source.is_config else None
    try:
        found = fedrel.outages(network, terminals, options=source.options, **settings)
    except InputError as error:
        # A time that is missing in spite of the default is one that could not be read.
        remedies = (x for x in error.remedies if default is None or x.setting != "repair_hours")
        raise InputError(error.cause, *remedies, place=error.place, setting=error.setting) from None

    def report() -> Document:
        event = event_text(Rankings(network, terminals, settings["any_target"]))
        summary = f"{counts_text(network)}. The service is up while {event}."
        document = source.signed(outages_answer(found, _CAUSES_ON_A_PAGE)).document
        return replace(document, summary=summary)

    def for_customer() -> Document:
        warnings = found.contract.warnings if found.contract else ()
        return source.for_a_customer(network, list(_figure_blocks(found)), warnings=warnings)

    return replace(outages_answer(found, top), report=report, for_customer=for_customer)


def _figure_blocks(found: fedrel.Outages) -> Iterator[Block]:
    yield Facts({**_rates(found), "Reliability": figures_of(found.result).reliability})
    if contract := found.contract:
        quality = "estimated from the likeliest cuts" if contract.estimated else "approximate"
        yield from contract_blocks(contract, quality)


def outages_answer(found: fedrel.Outages, top: int | None) -> Answer:
    """Shows the `top` causes, or all for 0. By default the text has a few, and the data all."""
    contract = found.contract

    def blocks() -> Iterator[Block]:
        yield from _figure_blocks(found)
        shown = found.causes[: _CAUSES_IN_TEXT if top is None else top or None]
        rows = (_cause_cells(found, cause) for cause in shown)
        about = {"key": "causes", "title": "What starts the outages"}
        yield ranked_table(rows, found.order, len(found.causes), **about)

    warnings = contract.warnings if contract else ()
    document = Document(blocks, lambda: found.rows(top or None), _KEYS.split(), warnings)
    return Answer(
        lambda: found.as_dict(top or None), document, contract.verdict if contract else None
    )


def _rates(found: fedrel.Outages) -> Row:
    figures = rate_figures(
        found.outages_a_year, found.mean_outage_hours, best_guess(found.result).down
    )
    if not found.rate_bounds or not found.length_bounds:
        return figures
    bounds = (
        estimates.numbers_between(found.rate_bounds),
        estimates.durations_between(scaled(found.length_bounds, 60)),
        estimates.downtimes_between(found.result.unreliability),
    )
    pairs = zip(figures.items(), bounds, strict=True)
    return {
        estimates.estimated(label): f"{guess} (certainly {own})" for (label, guess), own in pairs
    }


def _cause_cells(found: fedrel.Outages, cause: fedrel.OutageCause) -> Row:
    rate, hours = cause.outages_a_year, cause.repair_hours
    share, caused = rate and rate / found.outages_a_year, cause.birnbaum * cause.probability.down
    return {
        "Started by": f"{cause.kind} {cause.name}",
        **guessed(
            "Outages a year", Cell(number(rate), rate), cause.rate_bounds, estimates.numbers_between
        ),
        labelled("Share", found.order): Cell(f"{share:.1%}", share),
        "Repair": Cell(duration(60 * hours), hours),
        labelled("Downtime caused", found.order): downtime_cell(caused),
    }
