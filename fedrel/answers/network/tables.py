"""Builds the tables of elements, clients and cuts, which commands and reports have in common."""

from collections.abc import Iterable, Mapping, Sequence

from fedrel.engine.minimal.listing import MinimalSet
from fedrel.engine.model.element import Element
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.route import Route
from fedrel.engine.results.estimated import best_guess
from fedrel.engine.results.order import order_of_clients, worst_clients
from fedrel.engine.results.result import Interval, Result
from fedrel.report.cells import (
    DOWNTIME,
    Cells,
    downtime_cell,
    guessed,
    labelled,
    ranked_table,
    result_cells,
)
from fedrel.report.document import Cell, Table
from fedrel.report.words.figures import figures_between
from fedrel.report.words.names import cut_text, path_text
from fedrel.studies.circuits import route_result
from fedrel.studies.diversity import Diversity
from fedrel.studies.plain_data import Ranking

_MOST_NAMED = 6


def element_table(
    network: Network, ranking: Ranking, top: int | None, spans: Sequence[Interval] = ()
) -> Table:
    """Returns the costliest elements. `spans` has bounds to show for the links' own figures."""
    rows = (
        element_cells(network, x.element, ranking.is_plain, spans)
        | {labelled("Birnbaum", ranking.order): Cell(f"{x.birnbaum:.3g}", x.birnbaum)}
        | guessed("Downtime caused", downtime_cell(x.unreliability_saved), x.saving_bounds)
        for x in ranking.items[:top]
    )
    caption = "The downtime a year that would be saved if an element never failed."
    about = {"key": "links", "title": "What causes the downtime", "caption": caption}
    return ranked_table(rows, ranking.order, len(ranking.items), **about)


def element_cells(
    network: Network, element: Element, is_plain: bool, spans: Sequence[Interval] = ()
) -> Cells:
    """Returns an element's names and availability. In a plain table, its ends name a link."""
    kind, number, down = element.kind, element.index, element.probability.down
    links = network.risks[number].links if kind == "risk" else [number]
    shapes = [f"n{number}"] if kind == "node" else [f"l{link}" for link in links]
    names: Cells = {"Kind": Cell(kind, shapes=shapes), "Element": element.name}
    if is_plain and element.ends:
        source, target = map(network.title, element.ends)
        names = {"From": Cell(source, shapes=shapes), "To": target}
    span = spans[number] if spans else Interval(down, down)
    return names | {"Availability": Cell(figures_between(span).reliability, -down)}


def client_table(
    network: Network,
    clients: Mapping[str, Result],
    top: int | None,
    target: Probability | None = None,
) -> Table:
    """Returns the least reliable clients."""
    order, rows = order_of_clients(clients), []
    for node, result in worst_clients(clients, top).items():
        cells, (number,) = result_cells(result, target), network.numbers_of([node])
        if order:
            guess = guessed(DOWNTIME, downtime_cell(best_guess(result).down), result.unreliability)
            cells = {x: cell for x, cell in cells.items() if x not in ("Nines", DOWNTIME)} | guess
        rows.append({"Client": Cell(network.title(node), shapes=[f"n{number}"]), **cells})
    return ranked_table(rows, order, len(clients), key="clients", title="Worst-served clients")


def overlap_table(found: Diversity, top: int | None) -> Table:
    """Returns the costliest places at which links fail together."""
    network, rows = found.network, []
    heading = labelled("Downtime caused", found.result and not found.result.exact)
    for number, overlap in enumerate(found.overlaps[:top]):
        cost, line = found.unreliabilities[number], overlap.line
        names = [network.link_id(link) or network.link_title(link) for link in overlap.links]
        names = list(map(network.title, overlap.nodes)) or names
        more = f"; {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
        shapes = [f"o{number}", *(f"l{link}" for link in overlap.links)]
        is_named = overlap.risk and overlap.kind not in ("corridor", "crossing")
        row: Cells = {
            "Shared": Cell(overlap.kind + (f" {overlap.risk}" if is_named else ""), shapes=shapes),
            "By": "; ".join(names[:_MOST_NAMED]) + more,
            "km": Cell(f"{overlap.km:,.1f}" if overlap.km else "", overlap.km),
        }
        if found.result:
            row[heading] = "not counted" if cost is None else downtime_cell(cost)
        if line:
            row["Latitude, longitude"] = "{1:.4f}, {0:.4f}".format(*line[len(line) // 2])
        rows.append(row)
    about = {"key": "overlaps", "title": "What the links share", "caption": "The costliest first."}
    return ranked_table(rows, None, len(found.overlaps), **about)


def route_table(network: Network) -> Table:
    """Returns each of a network's routes, with its reliability alone."""
    rows = []
    for number, route in enumerate(network.routes, 1):
        nodes = [network.nodes[node] for node in route.nodes]
        cells = {"Route": Cell(str(number), shapes=route_shapes([route]))}
        way = {"Along": path_text(network, MinimalSet(0, route.links, tuple(nodes), ()))}
        rows.append({**cells, **result_cells(route_result(network, [route])), **way})
    return Table(rows, "routes", "Routes", "Each route's own figures, as if it had no protection.")


def route_shapes(routes: Iterable[Route]) -> list[str]:
    """Returns the ids of the routes' links on a map."""
    return [f"l{link}" for route in routes for link in route.links]


def shared_text(shared: Iterable[Element]) -> str:
    """Lists the elements that routes share."""
    return "; ".join(map(str, shared)) or "only the ends"


def cut_table(network: Network, cuts: Iterable[MinimalSet]) -> Table:
    """Returns these minimal cuts."""
    rows = [cut_cells(network, cut, {}, "the terminals are never connected") for cut in cuts]
    caption = "Each row disconnects the terminals if all of it fails at once."
    return Table(rows, "cuts", "Likeliest cuts", caption)


def cut_cells(network: Network, cut: MinimalSet, more: Cells, if_empty: str) -> Cells:
    """Returns how likely a cut is, any `more` columns, and what fails in it."""
    in_risks = (link for risk in network.risks if risk.name in cut.risks for link in risk.links)
    shapes = [f"l{link}" for link in (*cut.links, *in_risks)]
    shapes += [f"n{node}" for node in network.numbers_of(cut.nodes)]
    return {
        "Probability": Cell(f"{cut.probability:.3g}", cut.probability, shapes=shapes),
        DOWNTIME: downtime_cell(cut.probability),
        **more,
        "Fail together": cut_text(network, cut) or f"nothing: {if_empty}",
    }
