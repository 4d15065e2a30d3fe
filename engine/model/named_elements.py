"""Finds the links, nodes and risks that a caller names."""

from collections.abc import Hashable, Iterable
from typing import TypeAlias

from fedrel.engine.errors import InputError
from fedrel.engine.model.network import Network

LinkName: TypeAlias = int | str | tuple[Hashable, Hashable]


def elements_named(
    network: Network, links: Iterable[LinkName], nodes: Iterable[Hashable], risks: Iterable[str]
) -> frozenset[int]:
    """Returns the numbers of these elements."""
    if isinstance(links, str) or isinstance(risks, str):
        raise InputError("expected a list of links or of risks, and not one string")
    graph = network.numbered
    found = [position for link in links for position in link_positions(network, link)]
    found += (graph.first_node + node for node in network.numbers_of(nodes))
    return frozenset([*found, *(graph.first_risk + risk_position(network, x) for x in risks)])


def risk_position(network: Network, name: str) -> int:
    """Returns the position of a shared risk."""
    if name not in network.risk_positions:
        raise InputError(f"the network has no shared risk {name!r}")
    return network.risk_positions[name]


def link_positions(network: Network, link: LinkName) -> tuple[int, ...]:
    """Returns the positions of the links that a position, an id or two ends stand for."""
    if isinstance(link, int) and 0 <= link < network.link_count:
        return (link,)
    if isinstance(link, str):
        if not (named := network.links_named(link)):
            raise InputError(
                f"no link has the id {link!r}", "give a link's id, or its ends such as Oslo,Rome"
            )
        return tuple(named)
    if not isinstance(link, tuple) or len(link) != 2:
        raise InputError(f"{link!r} is not the position of one of the {network.link_count} links")
    found, ends = network.links_between(*link), f"{link[0]} - {link[1]}"
    if not found:
        raise InputError(f"the network has no link {ends}")
    if len(found) > 1:
        choices = (
            f"{network.link_id(i) or f'#{i}'!r} (availability {network.links[i].availability:.9g})"
            for i in found
        )
        raise InputError(f"{ends} are parallel links", f"name one of {', '.join(choices)}")
    return (found[0],)
