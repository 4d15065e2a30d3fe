"""Answers `fedrel plan`: what to build, or what maintenance costs."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import fedrel
from fedrel.answers.network.source import MEAN_OVER_SITES, Source
from fedrel.engine.results.estimated import best_guess
from fedrel.formats.candidates import read_candidate_table
from fedrel.formats.reading import Reading
from fedrel.report.cells import downtime_cell, guessed, labelled, ranked_table
from fedrel.report.document import Answer, Block, Cell, Document, Facts, Paragraph, Row, Table
from fedrel.report.words.estimates import downtimes_between
from fedrel.report.words.figures import a_year, duration, figures_of, number
from fedrel.report.words.names import ends_text
from fedrel.studies.plain_data import result_columns

_ALSO_FOR_CANDIDATES = ("availability", "cut_rate", "repair_hours", "encoding", "hidden_rows")


def plan(source: Source, candidates: Path, top: int | None, **settings: Any) -> Answer:
    """Reads the candidates, and takes the `settings` of `fedrel.plan`."""
    columns = dict(source.reading["columns"] or {})
    cost_column, source.reading["columns"] = columns.pop("cost", None), columns or None
    network = _read(source, settings, _ALSO_FOR_CANDIDATES)
    defaults = Reading(**{key: source.reading[key] for key in _ALSO_FOR_CANDIDATES})
    table = read_candidate_table(candidates, network, defaults, cost_column)
    source.listener.note(f"Read {candidates.name}: {table}.")
    limit = source.time.for_ranking(top or len(table.candidates))
    return plan_answer(fedrel.plan(network, table.candidates, time_limit=limit, **settings), top)


def maintenance(
    source: Source, links: dict[str, Any] | None, top: int | None, **settings: Any
) -> Answer:
    """Takes the `settings` of `fedrel.maintenance`.

    `links` maps each text that may be a link's id to what it means otherwise.
    """
    network = _read(source, settings)
    named = links and [text if text in network.link_ids else x for text, x in links.items()]
    is_all = not (named or settings["nodes"] or settings["risks"])
    limit = source.time.for_ranking(top or network.numbered.element_count if is_all else 0)
    found = fedrel.maintenance(network, links=named or None, time_limit=limit, **settings)
    return maintenance_answer(found, top)


def _read(
    source: Source, settings: dict[str, Any], also_used: tuple[str, ...] = ()
) -> fedrel.Network:
    """Reads the network, and completes the settings with its service and the engine's options."""
    named, settings["options"] = settings["terminals"], source.options
    network, settings["terminals"] = source.read(named, also_used=also_used)
    if source.own and source.own.hubs and not named:
        settings |= {"terminals": source.own.hubs, "clients": source.own.clients}
        source.listener.note(MEAN_OVER_SITES)
    return network


def plan_answer(found: fedrel.Plan, top: int | None) -> Answer:
    """Shows the `top` candidates or all, and the proposal."""

    def row(heading: str, gain: fedrel.Gain) -> Row:
        candidate, network = gain.candidate, found.network
        text = f"new {ends_text(network, candidate.source, candidate.target)}"
        if candidate.upgrades is not None:
            text = f"upgrade {network.link_title(candidate.upgrades)}"
        return {
            heading: f"{candidate.name}: {text}" if candidate.name else text,
            "Cost": Cell(f"{candidate.cost:,.10g}", candidate.cost),
            **guessed("Saves a year", downtime_cell(gain.unreliability_saved), gain.saving_bounds),
            "Downtime then": Cell(figures_of(gain.result).downtime, best_guess(gain.result).down),
        }

    def blocks() -> Iterator[Block]:
        yield Facts({"Downtime a year now": figures_of(found.before).downtime})
        alone = (row("Each candidate alone", gain) for gain in found.ranking[:top])
        yield ranked_table(alone, found.order, len(found.ranking))
        yield Table([row("Proposal, step by step", gain) for gain in found.proposal])
        yield Paragraph(_about_the_proposal(found))

    return Answer(lambda: found.as_dict(top), Document(blocks, lambda: found.rows(top)))


def _about_the_proposal(found: fedrel.Plan) -> str:
    if not found.proposal:
        return (
            f"No affordable candidate {'seems to save' if found.order else 'saves'} any downtime."
        )
    quality = "Not every set was tried, so a better one may exist."
    if found.order:
        quality = "It was chosen by estimates, so a better set may exist."
    elif found.optimal:
        quality = "No set within the budget saves more."
    left = a_year(figures_of(found.after).downtime)
    return f"It costs {found.cost:,.10g}, and leaves {left}. {quality}"


def maintenance_answer(found: fedrel.Maintenance, top: int | None) -> Answer:
    """Shows the service with each of the `top` elements down, or of all, and with them together."""
    network, order, usual = found.network, found.order, best_guess(found.before).down
    each = [(_down_text(network, outage), outage.result) for outage in found.each[:top]]
    together = [("all of these at once", found.together.result)] if found.together else []

    def row(name: str, result: fedrel.Result) -> Row:
        down = best_guess(result).down
        hour = Cell("service down" if result.reliability.upper == 0 else duration(down * 60), down)
        bounds = result.unreliability if order else None
        return {
            "Down": name,
            "Reliability": Cell(figures_of(result).reliability, -down),
            labelled("Risk", order): Cell(f"{number(down / usual)}x" if usual else "", down),
            **guessed("Downtime an hour", hour, bounds, lambda x: downtimes_between(x, 60)),
        }

    def blocks() -> Iterator[Block]:
        table = ranked_table((row(*item) for item in each), order, len(found.each))
        rows = [row("nothing", found.before), *table.rows, *(row(*item) for item in together)]
        yield replace(table, rows=rows)

    def records() -> Iterator[dict[str, Any]]:
        for place, (name, result) in enumerate(each + together):
            ranks: dict[str, Any] = {"best_rank": None, "worst_rank": None} if order else {}
            ranks |= order.columns(place) if order and place < len(each) else {}
            yield {"down": name, **result_columns(result), **ranks}

    return Answer(lambda: found.as_dict(top), Document(blocks, records))


def _down_text(network: fedrel.Network, outage: fedrel.Outage) -> str:
    if outage.links:
        name = network.link_id if len(outage.links) > 1 else network.link_title
        return f"link {name(outage.links[0])}"
    return f"risk {outage.risks[0]}" if outage.risks else f"node {network.title(outage.nodes[0])}"
