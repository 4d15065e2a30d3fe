"""Answers `fedrel plan`: what to build, or what maintenance costs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_FLOOR
from functools import partial
from pathlib import Path
from typing import Any

import fedrel
from fedrel.answers.network.batches import judged
from fedrel.answers.network.report import MOST_ROWS
from fedrel.answers.network.source import MEAN_OVER_SITES, Source
from fedrel.engine.results.estimated import best_guess
from fedrel.engine.results.result import MINUTES_A_YEAR
from fedrel.formats.candidates import read_candidate_table
from fedrel.formats.reading import Reading
from fedrel.report.cells import Cells, downtime_cell, guessed, labelled, ranked_table
from fedrel.report.charts.cost_plot import cost_plot
from fedrel.report.document import (
    Answer,
    Block,
    Cell,
    Document,
    Facts,
    Figure,
    Paragraph,
    Row,
    Table,
    verdict_cell,
)
from fedrel.report.words.estimates import downtimes_between
from fedrel.report.words.figures import a_year, duration, figures_of, number, percentage
from fedrel.report.words.names import ends_text
from fedrel.studies.plain_data import result_columns

_ALSO_FOR_CANDIDATES = (
    *("availability", "node_availability", "risk_availability"),
    *("cut_rate", "repair_hours", "encoding", "hidden_rows"),
)


def plan(
    source: Source, candidates: Path, months: float | None, top: int | None, **settings: Any
) -> Answer:
    """Reads the candidates, and takes the `settings` of `fedrel.plan`."""
    columns = dict(source.reading["columns"] or {})
    cost_column, source.reading["columns"] = columns.pop("cost", None), columns or None
    network = _read(source, settings, _ALSO_FOR_CANDIDATES)
    defaults = Reading(**{key: source.reading[key] for key in _ALSO_FOR_CANDIDATES})
    table = read_candidate_table(candidates, network, defaults, cost_column, months)
    source.listener.note(f"Read {candidates.name}: {table}.")
    target, hidden = settings["target"], _hidden_downtime(source, settings["target"])
    if hidden is not None:
        allowed = target.down - hidden if hidden < target.down else target.down
        settings["target"] = fedrel.Probability(1 - allowed, allowed)
    limit = source.time.without_map().for_ranking(top or len(table.candidates))
    found = fedrel.plan(network, table.candidates, time_limit=limit, **settings)
    if hidden is None:
        answer = plan_answer(found, top, table.cost_basis)
    else:
        answer = plan_answer(replace(found, target=target), top, table.cost_basis, hidden)
    return replace(
        answer, report=lambda: source.titled(answer.report() if answer.report else answer.document)
    )


def _hidden_downtime(source: Source, target: fedrel.Probability | None) -> float | None:
    """Returns at most what the domains added to an evaluation's unreliability, if any took part."""
    own = source.own
    if not (target and own and own.result and source.backbone):
        source.refuse_to_judge(target)
        return None
    if not own.result.domains:
        return None
    if own.hubs:
        return 0.0
    alone = fedrel.reliability(own.network, own.terminals, options=source.options)
    return max(own.result.unreliability.upper - alone.unreliability.lower, 0.0)


def maintenance(
    source: Source,
    links: dict[str, Any] | None,
    target: fedrel.Probability | None,
    top: int | None,
    **settings: Any,
) -> Answer:
    """Takes the `settings` of `fedrel.maintenance`, with the links as a user typed them."""
    network = _read(source, settings)
    source.refuse_to_judge(target)
    named = source.links_typed(network, links)
    is_all = not (named or settings["nodes"] or settings["risks"])
    limit = source.time.without_map().for_ranking(
        top or network.numbered.element_count if is_all else 0
    )
    found = fedrel.maintenance(network, links=named, time_limit=limit, **settings)

    def report() -> Document:
        return maintenance_answer(found, min(top or MOST_ROWS, MOST_ROWS), target).document

    return replace(maintenance_answer(found, top, target), report=lambda: source.titled(report()))


def _read(
    source: Source, settings: dict[str, Any], also_used: tuple[str, ...] = ()
) -> fedrel.Network:
    """Reads the network, and completes the settings with its service and the engine's options."""
    named, servers = settings["terminals"], settings.pop("servers")
    if servers and (named or settings["any_target"]):
        raise fedrel.InputError("cannot go with terminals", setting="servers")
    network, settings["terminals"] = source.read(named, also_used=also_used)
    settings["options"] = source.options
    if servers:
        others = set(range(len(network.nodes))).difference(network.numbers_of(servers))
        clients = {f"id:{network.nodes[number]}": 1 for number in sorted(others)}
        settings |= {"terminals": servers, "clients": clients}
        source.listener.note("Each figure is the mean over the nodes that are not servers.")
    elif source.own and source.own.hubs and not named:
        settings |= {"terminals": source.own.hubs, "clients": source.own.clients}
        source.listener.note(MEAN_OVER_SITES)
    return network


def plan_answer(
    found: fedrel.Plan, top: int | None, cost_basis: str = "", hidden: float | None = None
) -> Answer:
    """Shows the `top` candidates or all, and the proposal.

    `hidden` is the unreliability that other domains add. With any, a target is never shown met.
    """
    verdict = "undecided" if hidden is not None and found.verdict == "met" else found.verdict

    def row(heading: str, gain: fedrel.Gain) -> Row:
        return {
            heading: _offer_text(found.network, gain),
            "Cost": Cell(f"{gain.cost:,.10g}", gain.cost),
            **guessed("Saves a year", downtime_cell(gain.unreliability_saved), gain.saving_bounds),
            "Downtime then": Cell(figures_of(gain.result).downtime, best_guess(gain.result).down),
        }

    def blocks() -> Iterator[Block]:
        figures: Cells = {"Downtime a year now": figures_of(found.before).downtime}
        if found.target:
            figures[f"Target {percentage(found.target)}, with the proposal"] = verdict_cell(verdict)
        yield Facts(figures)
        alone = (row("Each candidate alone", gain) for gain in found.ranking[:top])
        yield ranked_table(alone, found.order, len(found.ranking), key="candidates")
        yield Table([row("Proposal, step by step", gain) for gain in found.proposal], "proposal")
        yield Paragraph(" ".join([*_about_the_proposal(found), *_about_the_domains(hidden)]))

    def report() -> Document:
        facts, alone, proposal, conclusion = blocks()
        assert isinstance(facts, Facts)
        label = f"Cost ({cost_basis})" if cost_basis else "Cost"
        more = {"With the proposal": figures_of(found.after).downtime, label: f"{found.cost:,.10g}"}
        point, allowed = (
            (found.cost, best_guess(found.after).down),
            found.target and found.target.down,
        )
        plot = Figure("costs.html", partial(cost_plot, found.curve, point, allowed))
        return Document(
            lambda: [Facts({**facts.figures, **more}), conclusion, proposal, plot, alone]
        )

    def as_dict() -> dict[str, Any]:
        data = found.as_dict(top)
        if found.target:
            data["after"]["target"]["verdict"] = verdict
        return data

    return Answer(as_dict, Document(blocks, lambda: found.rows(top)), verdict, report)


def _offer_text(network: fedrel.Network, gain: fedrel.Gain) -> str:
    texts = []
    for x in (gain.candidate, *gain.bundled):
        texts.append(f"new {ends_text(network, x.source, x.target)}")
        if x.upgrades is not None:
            texts[-1] = f"upgrade {network.link_title(x.upgrades)}"
    name = gain.candidate.bundle if gain.bundled else gain.candidate.name
    return f"{name}: {'; '.join(texts)}" if name else "; ".join(texts)


def _about_the_proposal(found: fedrel.Plan) -> Iterator[str]:
    is_met = found.verdict == "met"
    if found.proposal:
        yield f"It costs {found.cost:,.10g}, and leaves {a_year(figures_of(found.after).downtime)}."
    elif is_met:
        yield "Nothing need be bought."
    else:
        saves = "seems to save" if found.order else "saves"
        yield f"No affordable candidate {saves} enough downtime."
    if found.order and found.proposal:
        yield "It was chosen by estimates, so a better set may exist."
    if found.least_cost == math.inf:
        yield "No affordable set meets the target."
    elif found.least_cost is not None and not is_met:
        yield "The time ran out before a set that meets the target was found."
    elif found.least_cost is not None and found.proposal:
        least = f"The time ran out. No set under {found.least_cost:,.4g} meets the target."
        yield "No cheaper set meets the target." if found.optimal else least
    if found.least_unreliability is not None and found.proposal:
        least = duration(found.least_unreliability * MINUTES_A_YEAR, 3, ROUND_FLOOR)
        proof = "It is proven best" if found.optimal else "It is not proven best"
        yield f"{proof}: no set within the budget leaves less than {least}."


def _about_the_domains(hidden: float | None) -> Iterator[str]:
    if hidden is not None:
        added = duration(hidden * MINUTES_A_YEAR)
        if hidden:
            yield f"The domains added up to {added} a year, which these figures leave out."
        yield "Only `fedrel evaluate` can show that the target is met."


def maintenance_answer(
    found: fedrel.Maintenance, top: int | None, target: fedrel.Probability | None = None
) -> Answer:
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
            **(
                {f"Target {percentage(target)}": verdict_cell(result.verdict(target))}
                if target
                else {}
            ),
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

    results = (x.result for x in (*found.each, found.together) if x)
    return judged(lambda: found.as_dict(top), Document(blocks, records), results, target)


def _down_text(network: fedrel.Network, outage: fedrel.Outage) -> str:
    if outage.links:
        name = network.link_id if len(outage.links) > 1 else network.link_title
        return f"link {name(outage.links[0])}"
    return f"risk {outage.risks[0]}" if outage.risks else f"node {network.title(outage.nodes[0])}"
