"""Reads and names a route: one fixed path through a network, which does not take any detour."""

from collections import Counter
from collections.abc import Hashable, Iterable
from contextlib import suppress
from itertools import pairwise

from fedrel.engine.errors import InputError
from fedrel.engine.model.graph import Route
from fedrel.engine.model.network import Network

__all__ = ["Route", "names_of", "route_of"]


def route_of(network: Network, names: Iterable[Hashable]) -> Route:
    """Returns the route along these nodes, or along the links with these ids or "#INDEX".

    Raises InputError if it has a gap or a loop, or if the names could mean two routes.
    """
    if isinstance(names, str) or not (listed := list(names)):
        raise InputError("a route must be a list of nodes, or of link ids")
    texts, are_nodes = list(map(str, listed)), list(map(network.has_node, listed))
    if unknown := [text for text in texts if not network.links_named(text)]:
        if len(texts) - len(unknown) > sum(are_nodes):
            raise InputError(f"no link has the id {unknown[0]!r}")
        return _along_nodes(network, network.numbers_of(listed))
    readings, fault = set[Route](), None
    try:
        readings.add(_along_links(network, texts))
    except InputError as error:
        fault = error
    if len(listed) > 1 and all(are_nodes):
        with suppress(InputError):
            readings.add(_along_nodes(network, network.numbers_of(listed)))
    if len(readings) > 1:
        cause = "these names are both nodes and link ids, and the two routes differ"
        raise InputError(cause, f"write id:{texts[0]} for the first if they are nodes")
    if not readings and fault:
        raise fault
    return readings.pop()


def names_of(network: Network, route: Route) -> list[str]:
    """Returns the plainest names from which `route_of` gives back this route's links."""
    nodes = [network.nodes[node] for node in route.nodes]
    indices = [f"#{link}" for link in route.links]
    ids = [network.link_id(x) or index for x, index in zip(route.links, indices, strict=True)]
    for names in (
        [network.label(node) or str(node) for node in nodes],
        list(map(str, nodes)),
        [f"id:{node}" for node in nodes],
        list(dict.fromkeys(ids)),
    ):
        with suppress(InputError):
            if route_of(network, names).links == route.links:
                return names
    return indices


def _along_nodes(network: Network, nodes: list[int]) -> Route:
    links = []
    for a, b in pairwise(network.nodes[node] for node in _without_loop(network, nodes)):
        ends = f"{network.title(a)} to {network.title(b)}"
        if not (found := network.links_between(a, b)):
            raise InputError(f"no link leads from {ends}", "name every node along the way")
        if len(found) > 1:
            own = " or ".join(network.link_id(link) or f"#{link}" for link in found[:5])
            remedy = f"give the whole route by its links, such as {own}"
            raise InputError(f"{len(found)} links lead from {ends}", remedy)
        links += found
    return Route(tuple(nodes), tuple(links))


def _along_links(network: Network, ids: list[str]) -> Route:
    """Joins the links end to end. An id that several links have stands for all of them."""
    if repeated := [own for own, count in Counter(ids).items() if count > 1]:
        raise InputError(f"the link {repeated[0]!r} comes twice, which makes a loop")
    graph, groups = network.numbered, {own: network.links_named(own) for own in ids}
    ends = {link: (graph.sources[link], graph.targets[link]) for x in groups.values() for link in x}
    starts = [end for link in groups[ids[0]] for end in ends[link][: 1 if graph.directed else 2]]
    walks = (_walk(start, list(groups.values()), ends, graph.directed) for start in starts)
    nodes, links = max(walks, key=lambda walk: len(walk.links))
    if left := [link for link in ends if link not in links]:
        after = network.link_title(links[-1])
        cause = f"there is a gap: {network.link_title(left[0])} does not go on from {after}"
        raise InputError(cause, "list the links in order, from one end to the other")
    return Route(tuple(_without_loop(network, list(nodes))), links)


def _walk(
    start: int, groups: list[list[int]], ends: dict[int, tuple[int, int]], directed: bool
) -> Route:
    """Follows the groups of links from a node, as far as they join."""
    nodes, links = [start], list[int]()
    for group in map(list, groups):
        while group:
            onward = [x for x in group if nodes[-1] in ends[x][: 1 if directed else 2]]
            if not onward:
                return Route(tuple(nodes), tuple(links))
            group.remove(link := onward[0])
            links.append(link)
            nodes.append(sum(ends[link]) - nodes[-1])
    return Route(tuple(nodes), tuple(links))


def _without_loop(network: Network, nodes: list[int]) -> list[int]:
    if repeated := [node for node, count in Counter(nodes).items() if count > 1]:
        name = network.title(network.nodes[repeated[0]])
        raise InputError(f"the route passes {name} twice, which makes a loop")
    return nodes
