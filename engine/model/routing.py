"""Binds a service's traffic to its routes, whether a caller gives them or a file marks them."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import islice
from typing import TypeAlias

from fedrel.engine.errors import InputError, located
from fedrel.engine.model.element import Element
from fedrel.engine.model.graph import Route
from fedrel.engine.model.network import Network
from fedrel.engine.model.problem import (
    NetworkLike,
    Nodes,
    any_network,
    refuse_on_routes,
    way_to_reroute,
)
from fedrel.engine.model.route import route_of
from fedrel.engine.notices import Remedy

MAX_ROUTES = 12

Routes: TypeAlias = Iterable[Iterable[Hashable]]
"""Gives each route as its nodes, or as its links' ids."""


def routed(
    network: NetworkLike, terminals: Nodes | None, routes: Routes | None, any_target: bool = False
) -> tuple[Network, Nodes | None]:
    """Returns the network that keeps to these routes or else to its own, and their two ends.

    Without routes of either kind, the network and the terminals come back as they are.
    """
    network = any_network(network)
    if routes is not None:
        network = network.keeping_to(routes_of(network, routes))
    if not network.routes:
        return network, terminals
    if any_target:
        refuse_on_routes(network, "reaching any of several targets")
    return network, checked_ends(network, network.routes, terminals)


def routes_of(network: Network, routes: Routes) -> tuple[Route, ...]:
    """Reads routes that must join the same two ends. An error names the route by its number."""
    listed, found = list(islice(routes, MAX_ROUTES + 1)), []
    if not listed or any(isinstance(x, str) or not isinstance(x, Iterable) for x in listed):
        raise InputError("must have a list of nodes or link ids for each route", setting="routes")
    for number, names in enumerate(listed, 1):
        with located(f"route {number}"):
            found.append(route_of(network, names))
    return aligned(network, {f"route {number}": x for number, x in enumerate(found, 1)})


def aligned(network: Network, named: dict[str, Route]) -> tuple[Route, ...]:
    """Checks that routes can carry one service, and turns them all the same way as the first."""
    if len(named) > MAX_ROUTES:
        raise InputError(f"a service may have at most {MAX_ROUTES} routes")
    (first_name, first), found = next(iter(named.items())), []
    for name, route in named.items():
        if not route.links:
            raise InputError("it has only one node", "name its nodes from end to end", place=name)
        is_opposite = route.ends == first.ends[::-1] and not network.directed
        if route.ends != first.ends and not is_opposite:
            own, other = _ends_text(network, route), _ends_text(network, first)
            remedy = "give routes that join the same two ends"
            raise InputError(f"it runs {own}, and {first_name} {other}", remedy, place=name)
        found.append(Route(route.nodes[::-1], route.links[::-1]) if is_opposite else route)
    used = {link for route in found for link in route.links}
    for link, opposite in network.measures.twins.items() if network.directed else ():
        if link in used and opposite in used:
            cause = f"the routes use {network.link_title(link)} both ways in a directed network"
            raise InputError(cause, Remedy("read its links as two-way with {}", "directed", False))
    return tuple(found)


def checked_ends(network: Network, routes: Sequence[Route], terminals: Nodes | None) -> list[str]:
    """Returns the ids of the routes' two ends, and refuses any other terminals."""
    ends = routes[0].ends
    given = ends if terminals is None else tuple(dict.fromkeys(network.numbers_of(terminals)))
    if given != ends and (network.directed or given != ends[::-1]):
        are_marked = network.route_column and routes is network.routes
        which = f"that the column {network.route_column!r} marks " if are_marked else ""
        raise InputError(
            f"the routes {which}run {_ends_text(network, routes[0])}, and the terminals differ",
            "name those two ends",
            *([way_to_reroute(network)] if are_marked else ()),
        )
    return [network.nodes[end] for end in ends]


def shared_elements(network: Network, routes: Sequence[Route]) -> tuple[Element, ...]:
    """Returns what all of several routes need, apart from their ends."""
    if len(routes) < 2:
        return ()
    graph = network.numbered
    common = frozenset.intersection(*(route.elements(graph) for route in routes))
    common -= {graph.first_node + end for end in routes[0].ends}
    return tuple(map(network.element, sorted(common)))


def _ends_text(network: Network, route: Route) -> str:
    return "from {} to {}".format(*(network.title(network.nodes[end]) for end in route.ends))
