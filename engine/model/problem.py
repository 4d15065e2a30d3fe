"""Turns a caller's network and terminals into the numbered problem that the algorithms take."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from fedrel.engine.errors import InputError
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import CERTAIN
from fedrel.engine.notices import Remedy

if TYPE_CHECKING:
    import networkx

NetworkLike: TypeAlias = "Network | networkx.Graph[Any]"
Nodes: TypeAlias = Iterable[Hashable]

USE_ANY_TARGET = Remedy("give a source and several targets with {}", "any_target", True)


class Problem(NamedTuple):
    """Asks whether these distinct terminals are connected in this graph.

    If the graph is directed, it asks whether the first terminal reaches the second.
    """

    graph: Graph
    terminals: list[int]


def as_network(network: NetworkLike) -> Network:
    """Returns the network for an analysis that reroutes freely, which refuses one with routes."""
    refuse_on_routes(network := any_network(network), "this analysis")
    return network


def refuse_on_routes(network: Network, what: str) -> None:
    """Raises an InputError that names what was asked for, if the network keeps to routes."""
    if network.routes:
        column = network.route_column
        which = f"the routes that the column {column!r} marks" if column else "fixed routes"
        cause = f"{what} is for traffic that reroutes freely, and cannot go with {which}"
        raise InputError(cause, way_to_reroute(network))


def way_to_reroute(network: Network) -> Remedy:
    """Returns the remedy that frees a network's traffic from its routes."""
    if column := network.route_column:
        return Remedy("let traffic reroute freely with {}", "ignore_columns", [column])
    return Remedy("leave out {}", "routes")


def any_network(network: NetworkLike) -> Network:
    """Returns a Network as it is, and converts a networkx graph."""
    if isinstance(network, Network):
        return network
    if not hasattr(network, "is_directed"):
        raise InputError(
            f"expected a Network or a networkx graph, not {type(network).__name__}; "
            "read_network reads a file"
        )
    return Network.from_networkx(network)


def problem_of(network: Network, terminals: Nodes | None, any_target: bool = False) -> Problem:
    """Returns the problem for terminals that are given by id or label. None means all nodes."""
    numbers = None if terminals is None else network.numbers_of(terminals)
    graph, ends = numbered_problem(network.numbered, numbers, any_target)
    if len(ends) == 1 and ends[0] in graph.node_risks:
        # Only links carry a node's risks, so a lone terminal needs one.
        ends = [*ends, graph.node_count]
        graph = graph.with_links([(ends[0], ends[1], CERTAIN)])
    return Problem(graph, ends)


def numbered_problem(graph: Graph, terminals: list[int] | None, any_target: bool) -> Problem:
    """Returns the problem for terminals that are given by number. None means all nodes.

    With `any_target`, the terminals after the first are replaced by one common target.
    """
    numbers = list(range(graph.node_count)) if terminals is None else terminals
    if not numbers:
        raise InputError("at least one terminal is needed")
    if not any_target:
        distinct = numbers if terminals is None else list(dict.fromkeys(numbers))
        if graph.directed and (terminals is None or len(distinct) > 2):
            raise InputError(
                "a directed network needs two terminals",
                "name the source and then the target",
                USE_ANY_TARGET,
            )
        return Problem(graph, distinct)
    if terminals is None or len(numbers) < 2:
        raise InputError(
            "reaching any target needs a source and at least one target",
            "name them as the terminals, with the source first",
        )
    source, *targets = numbers
    if source in targets:
        return Problem(graph, [source])
    graph, target = graph.with_common_target(targets)
    return Problem(graph, [source, target])


def require_undirected(network: Network, analysis: str) -> None:
    """Raises an InputError that names the analysis, if the network is directed."""
    if network.directed:
        raise InputError(
            f"{analysis} cannot take direction into account, and this network is directed"
        )
