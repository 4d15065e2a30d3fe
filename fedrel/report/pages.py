"""Fills in the templates. Every name passes through their escaping, and none reaches the script."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2

from fedrel.engine.core import DEFAULT_OPTIONS, Options
from fedrel.engine.network import Network
from fedrel.engine.probability import Probability
from fedrel.engine.result import MINUTES_A_YEAR, Interval, Result
from fedrel.report.drawing import draw
from fedrel.report.figures import describe, duration, percentage, set_text
from fedrel.report.findings import Findings, check_size, examine
from fedrel.report.nines import ruler

MOST_ROWS = 2000


class Cell(NamedTuple):
    text: str
    order: float | None = None
    """What a numeric column sorts by."""


class Row(NamedTuple):
    cells: Sequence[Cell]
    shapes: Sequence[str]
    """The ids of what it marks on the map."""


class Table(NamedTuple):
    key: str
    title: str
    caption: str
    headings: Sequence[str]
    rows: Sequence[Row]


def network_page(
    network: Network,
    terminals: Sequence[str] | None,
    result: Result,
    *,
    title: str,
    any_target: bool = False,
    target: Probability | None = None,
    options: Options = DEFAULT_OPTIONS,
) -> str:
    check_size(network)
    found = examine(network, terminals, any_target, result.exact, options)
    names = [network.title(network.nodes[number]) for number in dict.fromkeys(found.terminals)]
    shown = ", ".join(names[any_target:][:8]) + (
        ", and more" if len(names) > 8 + any_target else ""
    )
    if any_target:
        question = f"{names[0]} reaches any of {shown}"
    elif network.directed and len(names) == 2:
        question = f"{names[0]} reaches {names[1]}"
    elif len(names) == 1:
        question = f"{shown} works. Links and cuts are ranked for all nodes reaching it"
    else:
        question = f"these stay connected: {shown}" if names else "all nodes stay connected"
    tables = [
        _cut_table(network, found),
        _client_table(network, found),
        _link_table(network, found),
    ]
    facts = [
        f"{len(network.nodes):,} nodes",
        f"{network.link_count:,} {'directed ' * network.directed}links",
    ]
    facts += [f"{len(network.node_availability):,} nodes that can fail"] * bool(
        network.node_availability
    )
    facts += [f"{len(network.risks):,} shared risks"] * bool(network.risks)
    return _render(
        [result],
        target,
        title=title,
        summary=f"{', '.join(facts)}. The probability that {question}.",
        drawing=draw(network, set(found.terminals), _link_costs(network, found), found.clients),
        map_title="Map",
        terminal_name="Terminal",
        notes=found.omissions,
        tables=[table for table in tables if table.rows],
    )


def evaluation_page(
    results: Sequence[Result],
    backbone: Network | None,
    hosts: Sequence[str],
    spans: Sequence[Interval],
    target: Probability | None,
    facts: Mapping[str, str],
) -> str:
    """`hosts` are the domains with terminals, and `spans` the links' unavailabilities.

    It is given nothing but what the service provider knows.
    """
    notes = [f"{label}: {text}." for label, text in facts.items()]
    drawing, tables = None, []
    if backbone is None:
        notes.append("The backbone is shown to the service provider only, and not to its clients.")
    else:
        found = examine(backbone, hosts, False, True, DEFAULT_OPTIONS.within(10))
        drawing = draw(backbone, set(found.terminals), _link_costs(backbone, found), {})
        tables = [_link_table(backbone, found, spans), _cut_table(backbone, found)]
        notes += found.omissions
        notes.append(
            "The map and the tables are of the backbone alone, with each domain as one node that "
            "never fails. What fails inside a domain is in the bounds, and is known to no one else."
        )
    return _render(
        results,
        target,
        title="A service across several domains",
        summary="The probability that all the service's sites stay connected.",
        drawing=drawing,
        map_title="Backbone",
        terminal_name="Domain with sites",
        notes=notes,
        tables=[table for table in tables if table.rows],
    )


def _link_costs(network: Network, found: Findings) -> list[float] | None:
    if found.birnbaum is None:
        return None
    return [a * b for a, b in zip(found.birnbaum, network.numbered.down, strict=True)]


def _downtime(unreliability: float) -> Cell:
    return Cell(duration(unreliability * MINUTES_A_YEAR), unreliability)


def _cut_table(network: Network, found: Findings) -> Table:
    rows = [
        Row(
            [
                Cell(set_text(network, cut) or "Nothing needs to fail"),
                Cell(str(size := len(cut.links) + len(cut.nodes) + len(cut.risks)), size),
                Cell(f"{cut.probability:.3g}", cut.probability),
                _downtime(cut.probability),
            ],
            [
                *(f"l{link}" for link in cut.links),
                *(
                    f"l{link}"
                    for risk in network.risks
                    if risk.name in cut.risks
                    for link in risk.links
                ),
                *(f"n{node}" for node in network.numbers_of(cut.nodes)),
            ],
        )
        for cut in found.cuts
    ]
    caption = "Each is a minimal set whose failure parts the terminals."
    return Table(
        "cuts",
        "Likeliest cuts",
        caption,
        ["Fail together", "Size", "Probability", "Downtime a year"],
        rows,
    )


def _client_table(network: Network, found: Findings) -> Table:
    rows = []
    for node in sorted(found.clients, key=lambda node: -found.clients[node])[:MOST_ROWS]:
        down = found.clients[node]
        shown = describe(Result.exactly(1 - down, down), 4)
        cells = [Cell(shown["Reliability"], -down), Cell(shown["Nines"], -down), _downtime(down)]
        rows.append(Row([Cell(network.title(network.nodes[node])), *cells], [f"n{node}"]))
    caption = (
        f"How surely each node reaches {found.clients_must_reach}.{_first_of(len(found.clients))}"
    )
    return Table(
        "clients",
        "Worst-served clients",
        caption,
        ["Client", "Availability", "Nines", "Downtime a year"],
        rows,
    )


def _link_table(network: Network, found: Findings, spans: Sequence[Interval] = ()) -> Table:
    costs, rows = _link_costs(network, found), []
    order = sorted(range(network.link_count), key=lambda i: -(costs or network.numbered.down)[i])
    for number in order[:MOST_ROWS]:
        link = network.links[number]
        low, high = spans[number] if spans else (link.unavailability,) * 2
        span = Result(Interval(1 - high, 1 - low), Interval(low, high), low == high, "")
        cells = [Cell(network.title(link.source)), Cell(network.title(link.target))]
        cells.append(Cell(describe(span, 4)["Reliability"], -high))
        if costs and found.birnbaum:
            cells += [
                Cell(f"{found.birnbaum[number]:.3g}", found.birnbaum[number]),
                _downtime(costs[number]),
            ]
        rows.append(Row(cells, [f"l{number}"]))
    headings = ["From", "To", "Availability", *(["Birnbaum", "Downtime caused"] if costs else [])]
    caption = (
        "The downtime a year that would be saved if a link never failed."
        if costs
        else "The least available first."
    )
    return Table("links", "Links", caption + _first_of(network.link_count), headings, rows)


def _first_of(count: int) -> str:
    return f" The first {MOST_ROWS:,} of {count:,}." if count > MOST_ROWS else ""


@cache
def _asset(name: str) -> str:
    return files("fedrel.report").joinpath("templates", name).read_text(encoding="utf-8")


def _digest(name: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(_asset(name).encode()).digest()).decode()


def _render(results: Sequence[Result], target: Probability | None, **values: Any) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(
        figures=describe(results[-1], 4 if results[-1].exact else 9),
        result=results[-1],
        verdict=results[-1].verdict(target) if target else None,
        target=percentage(target) if target else None,
        ruler=ruler(results, target),
        asset=_asset,
        digest=_digest,
        **values,
    )
