"""Shows the result of an evaluation."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING
from functools import partial
from typing import Any

from fedrel.answers.federation.customers import customer_report
from fedrel.answers.network.report import map_blocks
from fedrel.engine.limits.budget import Budget
from fedrel.engine.limits.options import DEFAULT_OPTIONS
from fedrel.engine.notices import Wording, as_argument, counted
from fedrel.engine.rankings import Rankings
from fedrel.engine.results.result import MINUTES_A_YEAR, Interval, Result
from fedrel.protocol.diversity.finding import RouteFinding
from fedrel.protocol.maintenance.finding import MaintenanceFinding
from fedrel.protocol.outcome import FederatedResult
from fedrel.protocol.roster import Placement
from fedrel.report.cells import Cells, cause_remarks, method_text, result_cells, result_facts
from fedrel.report.charts.nines import nines_axis
from fedrel.report.charts.trends import Trend, chart_of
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
    worst_of,
)
from fedrel.report.words.estimates import downtimes_between
from fedrel.report.words.figures import a_year, duration, figures_between, figures_of, percentage
from fedrel.sp_node.advice import narrowing_advice
from fedrel.sp_node.evaluation import Evaluation
from fedrel.sp_node.services import DEFAULT_SERVICE
from fedrel.sp_node.tables import evaluation_rows
from fedrel.studies.plain_data import result_as_dict

_MOST_SITES_NAMED = 8
_SECONDS_FOR_A_BACKBONE = 10


def evaluation_answer(
    result: Evaluation, terms: Mapping[str, Any], wording: Wording = as_argument
) -> Answer:
    """Judges the service, or each of its sites, by the `terms` that the asker keeps to itself.

    A "target" there replaces the service's own.
    """
    result = replace(result, target=terms.get("target") or result.target)
    target, advice = result.target, narrowing_advice(result, wording)
    terms = {**terms, "target": target}
    whole = _parts(result, {**terms, "target": None} if result.sites else terms)
    sites = {name: _parts(site, terms) for name, site in result.sites.items()}
    parts = [part for own in (whole, *sites.values()) for part in own.values()]

    def as_dict() -> dict[str, Any]:
        data = result_as_dict(result, target, advice)
        data.update((key, part.as_dict()) for key, part in whole.items())
        for name, own in sites.items():
            data["sites"][name] |= {key: part.as_dict() for key, part in own.items()}
        return data

    def blocks() -> Iterator[Block]:
        rows = [
            {"Site": name, **result_cells(site, target), **_finding_cells(site, terms)}
            for name, site in result.sites.items()
        ]
        caption = "How reliably each site reaches some site of a hub, the worst first."
        yield Table(rows, "sites", "Sites", caption)
        yield facts_of(result, advice)
        tables = _window_table(result), _overlap_table(result), _risk_table(result)
        yield from (table for table in tables if table.rows)
        yield from (block for part in whole.values() for block in part.document.blocks())

    warnings = [text for part in whole.values() for text in part.document.warnings]
    if count := sum(any(x.document.warnings for x in own.values()) for own in sites.values()):
        warnings.append(
            f"The figures of {count:,} of the sites have warnings, which the JSON gives."
        )
    document = Document(blocks, lambda: evaluation_rows(result), (), warnings, result.assumptions)
    document = replace(document, rates=_rates(result))
    verdict = worst_of([target and result.verdict(target), *(part.verdict for part in parts)])
    # A customer is not shown the backbone, so that need not be drawn.
    nameless = partial(report_on, replace(result, backbone=None), document)
    report = partial(report_on, result, document)
    return Answer(as_dict, document, verdict, report, lambda: customer_report(result, nameless()))


def _rates(result: Evaluation) -> list[str]:
    found = [
        "Each domain supplies the availabilities of its own network, which no other party sees."
    ]
    if result.blurred:
        found.append("Some domains blur their figures, and the bounds allow for that.")
    if result.estimates:
        found.append(f"Estimated from logs: {counted(result.estimates, 'connection')}.")
    return found


def _window_table(result: Evaluation) -> Table:
    rows: list[Row] = [
        {"All routes down from (UTC)": f"{start:%Y-%m-%d %H:%M}", "Until": f"{end:%Y-%m-%d %H:%M}"}
        for start, end in (result.maintenance.windows if result.maintenance else ())
    ]
    return Table(rows, "windows", "Planned works", "It may be for only a part of each hour.")


def _maintenance_text(finding: MaintenanceFinding) -> str:
    hours = counted(finding.hours, "hour") if finding.hours else "no hour"
    text = f"works take all routes down in {hours} before {finding.end:%Y-%m-%d %H:%M} UTC"
    return text + (
        f"; unchecked, with no calendar: {', '.join(finding.unchecked)}"
        if finding.unchecked
        else ""
    )


def _overlap_table(result: Evaluation) -> Table:
    """Returns what the routes share. People count routes from 1."""
    rows: list[Row] = []
    for overlap in result.diversity.overlaps if result.diversity else ():
        ends = sorted(zip(overlap.routes, overlap.domains, strict=True))
        routes = " and ".join(f"{route + 1} in {domain}" for route, domain in ends)
        km = Cell(f"{overlap.km:,.1f}", overlap.km)
        rows.append({"Routes": routes, "Share": overlap.kind, "km": km})
    for name, own in result.diversity.risks.items() if result.diversity else ():
        rows.append({"Routes": " and ".join(str(x + 1) for x in own), "Share": f"risk {name}"})
    return Table(rows, "overlaps", "What the routes share", "Nobody has learnt where.")


def _risk_table(result: Evaluation) -> Table:
    rows: list[Row] = [
        {
            "Common risk": name,
            "Named by": ", ".join(domains),
            "Availability": Cell(figures_between(down).reliability, -down.upper),
            "Downtime caused": Cell(_cost_text(saved), saved.upper),
        }
        for name, domains, down, saved in result.common_risks
    ]
    caption = "Bounds on the downtime a year that would be saved if a risk never failed."
    return Table(rows, "risks", "What the common risks cost", caption)


def _cost_text(saved: Interval) -> str:
    is_slight = saved.upper * MINUTES_A_YEAR * 60 < 0.01
    return "under 0.01 s" if is_slight else downtimes_between(saved)


def _diversity_text(finding: RouteFinding) -> str:
    kilometres = sum(overlap.km for overlap in finding.overlaps)
    found = [f"{kilometres:,.1f} km shared"] if kilometres else []
    found += [counted(len(finding.risks), "shared risk")] if finding.risks else []
    if finding.unchecked:
        found.append(f"unchecked, with no whole drawn route: {', '.join(finding.unchecked)}")
    return f"{'; '.join(found) or 'the routes share nothing'} (checked {finding.time[:10]})"


def _parts(result: FederatedResult, terms: Mapping[str, Any]) -> dict[str, Answer]:
    return {key: finding.answer(terms) for key, finding in result.findings.items()}


def _finding_cells(result: FederatedResult, terms: Mapping[str, Any]) -> Row:
    return {key: x for own in result.findings.values() for key, x in own.cells(terms).items()}


def facts_of(result: Evaluation, advice: str) -> Facts:
    """Returns the bounds of all sites at once, and what they are about."""
    target, remarks = result.target, Cells()
    remarks["Method"] = method_text(result, method_name(result))
    if result.sites and all(site.exact for site in result.sites.values()):
        remarks["Method"] = f"{method_name(result)}: exact for each site"
    if result.service not in ("", DEFAULT_SERVICE):
        remarks["Service"] = result.service
    remarks |= cause_remarks(*result.causes) if result.causes else {}
    remarks["Domains"] = roster_text(result.domains or {}) or "none with a daemon"
    if result.declared:
        remarks["Declared"] = ", ".join(result.declared)
    if result.routes:
        remarks["Routes"] = "; or ".join(map(", ".join, result.routes))
    if result.diversity:
        remarks["Diversity"] = _diversity_text(result.diversity)
    if result.maintenance:
        remarks["Maintenance"] = _maintenance_text(result.maintenance)
    if result.hubs:
        remarks["Hubs"] = ", ".join(result.hubs)
    if_shared = f"{result.method} gives no bound; embedded and product do"
    if result.declared or result.routes:
        if_shared = "there is no bound with declared figures, or on routes"
    if (down := result.unreliability_if_shared) is not None:
        if_shared = f"down at most {duration(down * MINUTES_A_YEAR, 3, ROUND_CEILING)} a year"
    remarks["Whatever domains share"] = if_shared
    if result.estimates:
        remarks["Confidence"] = (
            f"at least {int(result.confidence * 1e6 + 1e-6) / 1e4:g}%, since the bounds rest on "
            f"estimated availabilities (connections: {result.estimates})"
        )
    if result.notes:
        remarks["Note"] = " ".join(result.notes)
    remarks |= {"Protocol": f"{result.rounds} rounds in {result.seconds:.2f} s", "Id": result.id}
    facts = result_facts(result, target, remarks, advice)
    if not result.sites:
        return facts
    shown = figures_of(result)
    figures: Cells = {"All sites at once": f"{shown.reliability}, down {a_year(shown.downtime)}"}
    if target:
        counts = Counter(site.verdict(target) for site in result.sites.values())
        listed = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
        label = f"Target {percentage(target)} at each site"
        figures[label] = verdict_cell(result.verdict(target), f" ({listed})")
    return Facts(figures, facts.remarks)


def method_name(result: Evaluation) -> str:
    """Returns the method as it is written on the command line."""
    return f"{result.method} --thorough" if result.thorough else result.method


def roster_text(domains: Mapping[str, Placement]) -> str:
    """Returns the domains on one line, each with where its terminals are."""
    return ", ".join(
        f"{name} ({f'{len(where.sites)} sites' if len(where.sites) > _MOST_SITES_NAMED else where})"
        for name, where in domains.items()
    )


def report_on(
    result: Evaluation, brief: Document, others: Sequence[Result] = (), trends: Sequence[Trend] = ()
) -> Document:
    """Adds charts and the backbone to an evaluation's document. It holds only what its asker knows.

    `others` are the results of other methods, which the chart of nines shows too.
    """
    blocks, summary = list(brief.blocks()), "The probability that all the sites stay connected."
    if result.sites:
        name, worst = next(iter(result.sites.items()))
        summary = (
            f"The probability that {name}, the worst of {len(result.sites):,} sites, reaches a hub."
        )
        blocks.insert(0, replace(result_facts(worst, result.target, {}), remarks={}))
    elif others and isinstance(facts := blocks[1], Facts):
        chart = Figure("nines.html", partial(nines_axis, [*others, result], result.target))
        blocks[1] = replace(facts, chart=chart)
    blocks += [Figure("trend.html", partial(chart_of, trend)) for trend in trends]
    if known := result.backbone:
        text = (
            "The map and its tables are of the backbone alone, with each domain as one node that "
            "never fails. Failures inside the domains are counted in the bounds, but stay private."
        )
        rankings, spans = Rankings(known.network(), known.terminals), [x[2] for x in known.links]
        budget = Budget.of(_SECONDS_FOR_A_BACKBONE, DEFAULT_OPTIONS)
        blocks += [
            Paragraph(text),
            *map_blocks(rankings, budget, ("Backbone", "Domain with sites"), spans),
        ]
    elif result.method != "routes":
        blocks.append(
            Paragraph("Only the service provider is shown the backbone, and not its clients.")
        )
    is_named = result.service not in ("", DEFAULT_SERVICE)
    title = f"The service {result.service}" if is_named else "A service across several domains"
    return replace(brief, blocks=lambda: blocks, title=title, summary=summary)
