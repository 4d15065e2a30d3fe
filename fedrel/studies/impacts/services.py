"""Holds the services that a network carries, and finds their states while elements are down."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from fedrel.engine.errors import InputError, located
from fedrel.engine.graphs.partings import FailingLink, Partings
from fedrel.engine.graphs.union_find import spanning_forest
from fedrel.engine.limits.budget import Budget
from fedrel.engine.methods import reliability
from fedrel.engine.model.circuit import Circuit
from fedrel.engine.model.graph import Route
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import IMPOSSIBLE, Probability, parse_probability
from fedrel.engine.model.problem import (
    NetworkLike,
    Nodes,
    any_network,
    refuse_on_routes,
    require_undirected,
)
from fedrel.engine.model.routing import Routes, routed
from fedrel.engine.notices import Remedy
from fedrel.engine.rankings import Rankings
from fedrel.engine.results.result import Result
from fedrel.studies.circuits import route_result

State: TypeAlias = Literal["protected", "unprotected", "cut off"]
STATES: tuple[State, ...] = ("protected", "unprotected", "cut off")
"""The best comes first."""

Down: TypeAlias = Set[int]
"""Holds the numbers of the elements that are down."""


class Service(NamedTuple):
    """Works while one of its routes does or, without any, while all clients reach some server."""

    name: str
    title: str
    servers: tuple[int, ...]
    clients: tuple[int, ...]
    routes: tuple[Route, ...] = ()
    target: Probability | None = None


class Services:
    """Holds a network's services, which go by their positions in `each`."""

    def __init__(self, network: Network, each: Sequence[Service]) -> None:
        self.network, self.each = network.keeping_to(()), each
        self._graph = graph = network.numbered
        self._by_servers: dict[tuple[int, ...], list[int]] = {}
        self._needs = {i: [x.elements(graph) for x in own.routes] for i, own in enumerate(each)}
        self._users: dict[int, set[int]] = {}
        for i, service in enumerate(each):
            if not service.routes:
                self._by_servers.setdefault(service.servers, []).append(i)
            for element in frozenset().union(*self._needs[i]):
                self._users.setdefault(element, set()).add(i)
        if self._by_servers:
            require_undirected(network, "the impact on traffic that reroutes freely")
        self._downs = [chance.down for chance in graph.chances()]
        self._never_work = {x for x, chance in enumerate(graph.chances()) if not chance.up}

    @staticmethod
    def of(
        network: NetworkLike,
        servers: Nodes | None,
        terminals: Nodes | None,
        any_target: bool,
        routes: Routes | None,
        circuits: Iterable[Circuit] | None,
    ) -> "Services":
        """Checks a caller's arguments, of which one must say what the services are."""
        network = any_network(network)
        kinds = [servers is not None, circuits is not None, (terminals or routes) is not None]
        if sum(kinds) > 1 or not (any(kinds) or network.routes):
            choices = ("servers", "routes", "circuits", "terminals")
            raise InputError(
                "say in one way what the services are", *(Remedy("give {}", x) for x in choices)
            )
        if servers is not None:
            return Services(network, list(_of_clients(network, servers)))
        if circuits is not None:
            if not (listed := [_of_circuit(network, circuit) for circuit in circuits]):
                raise InputError("there are no circuits")
            return Services(network, listed)
        network, terminals = routed(network, terminals, routes, any_target)
        if len(ends := tuple(dict.fromkeys(network.numbers_of(terminals or ())))) < 2:
            raise InputError("a service needs two or more", setting="terminals")
        sides = (ends[1:], ends[:1]) if any_target else (ends[:1], ends[1:])
        name = " - ".join(network.title(network.nodes[end]) for end in ends)
        return Services(network, [Service(name, name, *sides, network.routes)])

    def cut_off(self, down: Down) -> set[int]:
        """Returns the services that cannot work."""
        down = down | self._never_work
        touched = {i for element in down for i in self._users.get(element, ())}
        found = {i for i in touched if not any(map(down.isdisjoint, self._needs[i]))}
        if not self._by_servers:
            return found
        graph = self._graph
        working = (link[:2] for link in self._links if down.isdisjoint(link[2]))
        roots = spanning_forest(graph.node_count, working).roots
        for servers, members in self._by_servers.items():
            # A node that is down has lost its links, so it is connected to no other.
            served = {roots[server] for server in servers}
            found.update(
                i for i in members if any(roots[x] not in served for x in self.each[i].clients)
            )
        return found

    def single_points(self, down: Down) -> dict[int, int]:
        """Maps each service that one more failure would cut off to the likeliest such element.

        It must be able to fail. A service's own ends, and the risks that they lie in, do not count.
        """
        down, found = down | self._never_work, {}
        for i, service in enumerate(self.each):
            if left := [x for x in self._needs[i] if down.isdisjoint(x)]:
                ends = {x for end in service.routes[0].ends for x in self._of_node(end)}
                if needed := self._likeliest(frozenset.intersection(*left) - ends):
                    found[i] = needed[0]
        for servers, members in self._by_servers.items():
            of_nodes = self._single_points_of_nodes(servers, down)
            for i in members:
                if own := [of_nodes[x] for x in self.each[i].clients if x in of_nodes]:
                    found[i] = self._likeliest(own)[0]
        return found

    def states(self, down: Down) -> list[State]:
        """Returns the state of each service."""
        return self.states_from(self.cut_off(down), self.single_points(down))

    def states_from(self, cut_off: Set[int], single_points: Mapping[int, int]) -> list[State]:
        """Returns the same, given what `cut_off` and `single_points` found."""
        return [STATES[2 if i in cut_off else i in single_points] for i in range(len(self.each))]

    def results(self, down: Down, budget: Budget) -> list[Result]:
        """Returns the reliability of each service, while all else fails as usual."""
        cut_off, network = self.cut_off(down), self._without(down)
        found = dict.fromkeys(cut_off, Result.exactly(*IMPOSSIBLE))
        for i, service in enumerate(self.each):
            if service.routes and i not in found:
                found[i] = route_result(network, service.routes)
        groups = {x: [i for i in own if i not in found] for x, own in self._by_servers.items()}
        for done, (servers, members) in enumerate(groups.items()):
            part = budget.part(1 / (len(groups) - done))
            first, *others = [self.each[i].clients for i in members] or [()]
            if first and not others:
                ends = [network.nodes[x] for x in (*first, *servers)]
                is_any = len(servers) > 1
                found[members[0]] = reliability(
                    network, ends, any_target=is_any, options=part.options
                )
            elif first:
                ends = [network.nodes[x] for x in (*first, *servers)]
                of_nodes = Rankings(network, ends, any_target=True).clients(part)
                found |= {i: of_nodes[self.each[i].clients[0]] for i in members}
        return [found[i] for i in range(len(self.each))]

    def _without(self, down: Down) -> Network:
        graph, network = self._graph, copy(self.network)
        network.numbered = replace(self.network.numbered, up=graph.up[:], down=graph.down[:])
        for link, (_, _, needs) in enumerate(self._links):
            if not down.isdisjoint(needs):
                network.numbered.up[link], network.numbered.down[link] = IMPOSSIBLE
        return network

    @cached_property
    def _links(self) -> list[FailingLink]:
        """Lists each link's ends, and all the elements that it needs."""
        graph = self._graph
        return [
            (a, b, (*Route((a, b), (link,)).elements(graph),))
            for link, (a, b) in enumerate(graph.ends)
        ]

    def _of_node(self, node: int) -> list[int]:
        """Returns the elements that take a node down: itself, and the risks that it lies in."""
        graph = self._graph
        return [graph.first_node + node, *(graph.first_risk + x for x in graph.risks_at(node))]

    def _likeliest(self, elements: Iterable[int]) -> list[int]:
        return sorted((x for x in elements if self._downs[x]), key=lambda x: (-self._downs[x], x))

    def _single_points_of_nodes(self, servers: Sequence[int], down: Down) -> dict[int, int]:
        graph, root = self._graph, self._graph.node_count
        own = self._of_node(servers[0]) if len(servers) == 1 else []
        failures = self._likeliest(set(range(graph.element_count)).difference(down, own))
        ranks = {element: rank for rank, element in enumerate(failures)}
        every = (*self._links, *((root, x, self._of_node(x)) for x in servers))
        links = [
            (a, b, [ranks[x] for x in needs if x in ranks])
            for a, b, needs in every
            if down.isdisjoint(needs)
        ]
        spared: dict[int, set[int]] = {}
        for node in range(graph.node_count):
            for element in ranks.keys() & self._of_node(node):
                spared.setdefault(ranks[element], set()).add(node)
        first = Partings(root + 1, links, root, len(failures), spared).first
        return {node: failures[rank] for node, rank in first.items()}


def _of_clients(network: Network, servers: Nodes) -> Iterator[Service]:
    refuse_on_routes(network, "the impact on the clients of servers")
    if not (numbers := tuple(dict.fromkeys(network.numbers_of(servers)))):
        raise InputError("name one or more", setting="servers")
    for number, node in enumerate(network.nodes):
        if number not in numbers:
            yield Service(node, network.title(node), numbers, (number,))


def _of_circuit(network: Network, circuit: Circuit) -> Service:
    with located(f"circuit {circuit.name}"):
        target = None if circuit.target is None else parse_probability(circuit.target)
        ends, routes = circuit.resolved(network)
    a, b = network.numbers_of(ends)
    return Service(circuit.name, circuit.name, (a,), (b,), routes, target)
