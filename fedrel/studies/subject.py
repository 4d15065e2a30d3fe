"""Describes the service that a study is about, and the changes that it tries on the network."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

from fedrel.engine.errors import InputError
from fedrel.engine.model.graph import Graph, Risk
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import IMPOSSIBLE, Probability
from fedrel.engine.model.problem import (
    Nodes,
    Problem,
    numbered_problem,
    refuse_on_routes,
    require_undirected,
)

Clients: TypeAlias = Mapping[Hashable, float]
"""Gives each client a weight, such as its number of sites."""

Weights: TypeAlias = tuple[tuple[int, float], ...]
"""Lists the clients' numbers, with weights that add up to 1."""


class NewLink(NamedTuple):
    """A link to add. Its ends and its shared risks go by their numbers."""

    source: int
    target: int
    probability: Probability
    risks: tuple[int, ...]


class Change(NamedTuple):
    """Links to add, links to give another availability, and nodes to take down."""

    added: tuple[NewLink, ...] = ()
    altered: tuple[tuple[int, Probability], ...] = ()
    """Links and their new availabilities. For a link that is named twice, the last counts."""
    removed_nodes: tuple[int, ...] = ()


@dataclass(frozen=True)
class Subject:
    """Asks for terminals to be connected or, with `clients`, for each to reach any terminal."""

    graph: Graph
    terminals: list[int] | None
    any_target: bool
    clients: Weights = ()

    @staticmethod
    def of(
        network: Network, terminals: Nodes | None, any_target: bool, clients: Clients | None
    ) -> "Subject":
        """Checks a caller's arguments, and returns them with the nodes numbered."""
        numbers = None if terminals is None else network.numbers_of(terminals)
        numbered_problem(network.numbered, numbers, any_target)
        weights = () if clients is None else _weights(network, numbers or (), clients)
        return Subject(network.numbered, numbers, any_target, weights)

    @property
    def targets(self) -> Sequence[int]:
        """Returns the nodes of which any one will do, if there are such."""
        terminals = self.terminals or ()
        return terminals if self.clients else terminals[1:] if self.any_target else ()

    @cached_property
    def links_at(self) -> list[list[int]]:
        """Lists the links that end at each node."""
        found: list[list[int]] = [[] for _ in range(self.graph.node_count)]
        for link, ends in enumerate(self.graph.ends):
            for node in set(ends):
                found[node].append(link)
        return found

    def problems(self) -> list[tuple[Problem, float]]:
        """Returns the problems whose weighted mean is the service. They share one graph."""
        if not self.clients:
            return [(numbered_problem(self.graph, self.terminals, self.any_target), 1.0)]
        graph, any_server = self.graph.with_common_target(self.targets)
        return [(Problem(graph, [client, any_server]), weight) for client, weight in self.clients]

    def changed(self, change: Change) -> "Subject | None":
        """Returns the service after a change, or None if that leaves it no terminal."""
        graph, terminals = _changed(self.graph, change), self.terminals
        if terminals is None:
            # With no terminals named, the nodes that are taken down need not be connected.
            removed = set(change.removed_nodes)
            terminals = [node for node in range(graph.node_count) if node not in removed]
        return replace(self, graph=graph, terminals=terminals) if terminals else None


def _weights(network: Network, servers: Sequence[int], clients: Clients) -> Weights:
    """Checks the clients, and returns their numbers and weights."""
    require_undirected(network, "a mean over clients")
    refuse_on_routes(network, "a mean over clients")
    numbers = network.numbers_of(clients)
    if not servers or set(numbers).intersection(servers):
        raise InputError("they need terminals to reach, and cannot be terminals", setting="clients")
    if not clients or not all(0 < weight < math.inf for weight in clients.values()):
        raise InputError("give one or more, each with a weight above 0", setting="clients")
    total = math.fsum(clients.values())
    return tuple(zip(numbers, (weight / total for weight in clients.values()), strict=True))


def _changed(graph: Graph, change: Change) -> Graph:
    first = graph.link_count
    failing_nodes = {**graph.failing_nodes, **dict.fromkeys(change.removed_nodes, IMPOSSIBLE)}
    # This copies the arrays even if nothing is added, so they are safe to write to.
    graph = graph.with_links([link[:3] for link in change.added])
    risks = [
        Risk(chance, tuple(dict.fromkeys([*links, *_new_links_with(number, change.added, first)])))
        for number, (chance, links) in enumerate(graph.risks)
    ]
    for link, chance in change.altered:
        graph.up[link], graph.down[link] = chance
    return replace(graph, failing_nodes=failing_nodes, risks=tuple(risks))


def _new_links_with(risk: int, added: Sequence[NewLink], first: int) -> Iterator[int]:
    """Yields the positions of the added links that have this shared risk."""
    return (position for position, link in enumerate(added, first) if risk in link.risks)
