"""Builds the report on one network: its map, its likeliest cuts and its rankings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from fedrel.answers.network.source import Source
from fedrel.answers.network.tables import (
    client_table,
    cut_table,
    element_cells,
    element_table,
    overlap_table,
    route_table,
)
from fedrel.engine.errors import InputError, LimitError
from fedrel.engine.limits.budget import Budget
from fedrel.engine.minimal.listing import MinimalSet, minimal_cuts
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.notices import counted
from fedrel.engine.rankings import Rankings
from fedrel.engine.results.estimated import best_guess
from fedrel.engine.results.result import Interval
from fedrel.report.cells import ranked_table, result_facts
from fedrel.report.document import Block, Document, Facts, Paragraph, Table
from fedrel.report.maps.drawing import UNRANKED, Costs, draw
from fedrel.report.maps.figure import Map
from fedrel.studies.diversity import Diversity
from fedrel.studies.plain_data import Ranking

_MOST_NODES, _MOST_LINKS, MOST_ROWS, _MOST_NAMES = 20_000, 50_000, 2000, 8
_CUTS_LISTED, _SECONDS_FOR_CUTS = 15, 10
# Filling in a page takes about this long apart from its map, and so does a row of a ranking.
_SECONDS_A_PAGE, _SECONDS_A_ROW, _LEAST_ROWS = 0.15, 1.5e-4, 100
# A search for cuts takes this long to start, and cannot be stopped meanwhile.
_SECONDS_A_LINK_FOR_CUTS = 5e-6


def check_size(source: Source, network: Network) -> None:
    """Refuses a network, before any solving, if a report is wanted and cannot show it."""
    is_large = len(network.nodes) > _MOST_NODES or network.link_count > _MOST_LINKS
    if is_large and source.time.has_report:
        raise InputError(
            f"a report can show {_MOST_NODES:,} nodes and {_MOST_LINKS:,} links at most"
        )


def map_of(source: Source, network: Network) -> Map:
    """Returns a network's map, for a page that has nothing more to solve."""
    return Map(network, Budget.of(source.time.for_report(), source.options).options)


def network_report(
    source: Source,
    rankings: Rankings,
    facts: Facts | None = None,
    seconds: float | None = None,
    target: Probability | None = None,
) -> Document:
    """Returns the report, in what is left of the time limit or else in so many seconds.

    `rankings` holds what the command has solved already. Without `facts`, its result leads.
    """
    budget = Budget.of(source.time.for_report() or seconds or "auto", source.options)
    network = rankings.network
    facts = facts or result_facts(rankings.link_importance(budget.part(0.6)).result, target, {})
    blocks = [facts, *map_blocks(rankings, budget)]
    summary = f"{counts_text(network)}. The probability that {event_text(rankings)}."
    return Document(
        lambda: blocks, title=source.title, summary=summary, assumptions=network.assumptions
    )


def map_blocks(
    rankings: Rankings,
    budget: Budget,
    names: tuple[str, str] = ("Map", "Terminal"),
    spans: Sequence[Interval] = (),
) -> Iterator[Block]:
    """Yields a remark on each thing that is out of reach, and then the map with its tables.

    `names` are the map's title, and its word for a terminal. The budget must allow bounds.
    """
    network, for_links = rankings.network, rankings
    drawn = Map(network, budget.options)
    rows = int(min(MOST_ROWS, max(budget.options.seconds_left / 6 / _SECONDS_A_ROW, _LEAST_ROWS)))
    shown = min(rows, network.link_count) + min(rows, len(network.nodes))
    budget = budget.less(_SECONDS_A_PAGE + _SECONDS_A_ROW * shown + drawn.seconds_to_draw)
    if len(rankings.problem.terminals) == 1 and not rankings.any_target and not network.directed:
        for_links = Rankings(network, None)
        yield Paragraph("No link can cut off one terminal, so links and cuts are for all nodes.")
    tables, link_costs, node_costs = list[Table](), UNRANKED, UNRANKED
    found = None
    if network.directed:
        yield Paragraph("Links and clients are not ranked in a directed network.")
    else:
        try:
            found = for_links.link_importance(budget.part(0.7 if rankings.ranked_clients else 0.4))
            link_costs = Costs(
                {x.index: x.unreliability_saved for x in found.links}, not found.result.exact
            )
            tables.append(element_table(network, Ranking.of(found), rows, spans))
        except LimitError as error:
            yield Paragraph(f"Links are not ranked: {error}.")
    tables = tables or [_unranked_links(network, rows, spans)]
    if rankings.wants_both and not network.directed:
        try:
            table, node_costs = _clients(rankings, rows, budget.part(0.6))
            tables.insert(0, table)
        except LimitError as error:
            yield Paragraph(f"Clients are not ranked: {error}.")
    cuts: list[MinimalSet] = []
    ends = [network.nodes[number] for number in for_links.named] or None
    try:
        options = budget.options.within(_SECONDS_FOR_CUTS)
        options.within(options.seconds_left - _SECONDS_A_LINK_FOR_CUTS * network.link_count).check()
        search = minimal_cuts(network, ends, any_target=rankings.any_target, options=options)
        cuts.extend(islice(search, _CUTS_LISTED))
    except LimitError:
        yield Paragraph("The list of cuts is short, because its search reached a limit.")
    shared = Diversity.of(network, found)
    if not (network.ground.courses or network.ground.overlaps or network.risk_nodes):
        shared = replace(shared, overlaps=())
    beside = [route_table(network), overlap_table(shared, MOST_ROWS), cut_table(network, cuts)]
    beside += tables
    shapes = set(rankings.named), link_costs, node_costs, shared.overlaps
    yield from drawn.blocks(
        lambda x: draw(network, x, *shapes), names, [x for x in beside if x.rows]
    )


def _clients(rankings: Rankings, rows: int, budget: Budget) -> tuple[Table, Costs]:
    network, (first, *others), found = rankings.network, rankings.servers, rankings.clients(budget)
    several = "any of the targets" if rankings.any_target else "all the terminals"
    goal = several if others else network.title(network.nodes[first])
    table = client_table(network, {network.nodes[v]: x for v, x in found.items()}, rows)
    downs = {number: best_guess(result).down for number, result in found.items()}
    costs = Costs(downs, not all(result.exact for result in found.values()))
    return replace(table, caption=f"How reliably each node reaches {goal}."), costs


def _unranked_links(network: Network, top: int, spans: Sequence[Interval]) -> Table:
    numbers = sorted(range(network.link_count), key=lambda link: -network.numbered.down[link])
    links = map(network.element, numbers[:top])
    rows = (element_cells(network, link, not network.link_ids, spans) for link in links)
    about = {"key": "links", "title": "Links", "caption": "The least available first."}
    return ranked_table(rows, None, len(numbers), **about)


def counts_text(network: Network) -> str:
    """Returns how many nodes, links, failing nodes and shared risks a network has."""
    links = counted(network.link_count, "directed link" if network.directed else "link")
    counts = [counted(len(network.nodes), "node"), links]
    if network.node_availability:
        counts.append(f"{counted(len(network.node_availability), 'node')} that can fail")
    if network.risks:
        counts.append(counted(len(network.risks), "shared risk"))
    return ", ".join(counts)


def event_text(rankings: Rankings) -> str:
    """Returns the end of a sentence that starts with "The probability that"."""
    network = rankings.network
    names = [network.title(network.nodes[number]) for number in dict.fromkeys(rankings.named)]
    listed = names[1:] if rankings.any_target else names
    shown = ", ".join(listed[:_MOST_NAMES]) + (", and more" if len(listed) > _MOST_NAMES else "")
    if rankings.any_target:
        return f"{names[0]} reaches any of {shown}"
    if network.routes:
        return f"some route works from {names[0]} to {names[1]}"
    if network.directed and len(names) == 2:
        return f"{names[0]} reaches {names[1]}"
    if len(names) == 1:
        return f"{shown} works"
    return f"these stay connected: {shown}" if names else "all nodes stay connected"
