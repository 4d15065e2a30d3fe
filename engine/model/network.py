"""Defines a network of links, nodes and shared risks, which all fail independently."""

from array import array
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from fedrel.engine.conditions.measures import EdgeMeasures, ListedMeasures, Measures
from fedrel.engine.conditions.units import CAPACITY, LATENCY
from fedrel.engine.errors import InputError, located
from fedrel.engine.geography.ground import Ground
from fedrel.engine.geography.places import Place
from fedrel.engine.model.element import Element
from fedrel.engine.model.graph import Graph, Risk, Route
from fedrel.engine.model.names import Names
from fedrel.engine.model.probability import Probability, ProbabilityLike, parse_probability
from fedrel.engine.model.repair_hours import NONE_KNOWN, RepairHours, checked_column, checked_hours
from fedrel.engine.model.roles import marking_columns, roles_in
from fedrel.engine.notices import counted

if TYPE_CHECKING:
    import networkx

_ATTRIBUTES_OF_READ_NETWORK = {"unavailability", "mtbf", "mttr", "risks", "srlg"}


class Link(NamedTuple):
    """Describes one link of a network, as `Network.links` lists it.

    - `source`, `target`: the ids of its ends. In a directed network it leads from `source` to
      `target`.
    - `probability`: its availability and unavailability, as a `Probability`.

    >>> import fedrel
    >>> link = fedrel.Network([("Oslo", "Rome", "99.9%")]).links[0]
    >>> link.source, link.target, link.availability, link.unavailability
    ('Oslo', 'Rome', 0.999, 0.001)
    """

    source: str
    target: str
    probability: Probability

    @property
    def availability(self) -> float:
        """Returns the probability that the link works, apart from its ends and shared risks."""
        return self.probability.up

    @property
    def unavailability(self) -> float:
        """Returns the probability that the link is down, which keeps its digits when tiny."""
        return self.probability.down


class SharedRisk(NamedTuple):
    """Describes a duct, a power feed or the like, whose failure takes down several links.

    - `name`: what the risk is called.
    - `probability`: its availability and unavailability, as a `Probability`.
    - `links`: the positions in `Network.links` of the links that it takes down.

    >>> import fedrel
    >>> pair = [("a", "b", 0.99), ("a", "b", 0.99)]
    >>> fedrel.Network(pair, risks=[("duct", "99.9%", [0, 1])]).risks[0]
    SharedRisk(name='duct', probability=Probability(up=0.999, down=0.001), links=(0, 1))
    """

    name: str
    probability: Probability
    links: tuple[int, ...]


class Network:
    """Holds nodes, the links between them and their shared risks, which all fail independently.

    A node's id is a string, and any other value is converted to one. An availability is a number
    from 0 to 1, text such as `"99.95%"`, or a `Probability`. `read_network` makes a network from a
    file.

    - `links`: a source, a target and an availability for each link. Links may be parallel.
    - `nodes`: further nodes, which need not have a link.
    - `link_ids`: the operator's own id for each link, such as a circuit id. An empty one is none.
    - `labels`: a second name for some nodes, by id.
    - `directed`: whether each link leads only from its source to its target.
    - `node_availability`: the availability of each node that can fail. The others always work.
    - `risks`: a name, an availability and the positions of its links, for each shared risk.
    - `risk_nodes`: the nodes that a risk takes down, such as those in a building, by its name. The
      risk then lists all their links too.
    - `places`: the longitude and latitude of some nodes, for maps.
    - `repair_hours`: the mean time to repair each element, as a `RepairHours` or as one number for
      all of them. Only `outages` needs it.

    Each argument can be read back as the attribute of the same name.

    >>> import fedrel
    >>> network = fedrel.Network([("a", "b", 0.99), ("b", "c", "99.9%")], labels={"a": "Oslo"})
    >>> network.nodes, network.link_count, network.resolve("Oslo")
    (('a', 'b', 'c'), 2, 'a')
    """

    repair_hours: RepairHours = NONE_KNOWN
    link_ids: Sequence[str] = ()
    ground = Ground()
    """Where its links run. It is not part of the public API."""
    route_column: str = ""
    """The heading under which its file marks its routes, if it does."""

    def __init__(
        self,
        links: Iterable[tuple[Hashable, Hashable, ProbabilityLike]],
        nodes: Iterable[Hashable] = (),
        labels: Mapping[str, str] | None = None,
        *,
        directed: bool = False,
        node_availability: Mapping[str, ProbabilityLike] | None = None,
        risks: Iterable[tuple[str, ProbabilityLike, Iterable[int]]] = (),
        places: Mapping[str, tuple[float, float]] | None = None,
        repair_hours: RepairHours | float | None = None,
        link_ids: Iterable[str] = (),
        risk_nodes: Mapping[str, Iterable[Hashable]] | None = None,
    ) -> None:
        numbers = {node: number for number, node in enumerate(dict.fromkeys(map(str, nodes)))}
        sources, targets, ups, downs = array("i"), array("i"), array("d"), array("d")
        for source, target, availability in links:
            try:
                # A call for each link would take half of the time of building a large network.
                if type(availability) is float and 0 <= availability <= 1:
                    up, down = availability, 1 - availability
                else:
                    up, down = parse_probability(availability)
            except InputError as error:
                raise error.at(f"link {source} - {target}") from None
            sources.append(numbers.setdefault(str(source), len(numbers)))
            targets.append(numbers.setdefault(str(target), len(numbers)))
            ups.append(up)
            downs.append(down)
        columns = Graph(len(numbers), sources, targets, ups, downs, directed=directed)
        self._set_up(numbers, columns, labels, node_availability, risks, places, risk_nodes)
        if repair_hours is not None:
            self.repair_hours = self._checked_repair_hours(repair_hours)
        self.link_ids = tuple(map(str, link_ids))
        if len(self.link_ids) not in (0, self.link_count):
            raise InputError(f"there are {len(self.link_ids)} ids for {self.link_count} links")

    def _checked_repair_hours(self, stated: RepairHours | float) -> RepairHours:
        if not isinstance(stated, RepairHours):
            hours = checked_hours(stated, "repair_hours")
            nodes = dict.fromkeys(self.node_availability, hours)
            return RepairHours((hours,) * self.link_count, nodes, (hours,) * len(self.risks))
        links, name = checked_column(stated.links, self.link_count, "link"), self._names.by_id_first
        nodes = {name(node): checked_hours(x, f"node {node}") for node, x in stated.nodes.items()}
        return RepairHours(links, nodes, checked_column(stated.risks, len(self.risks), "risk"))

    @classmethod
    def _from_graph(
        cls,
        nodes: Iterable[str],
        graph: Graph,
        labels: Mapping[str, str],
        node_availability: Mapping[str, Probability],
        risks: Iterable[tuple[str, Probability, Iterable[int]]],
        places: Mapping[str, Place],
        risk_nodes: Mapping[str, Iterable[Hashable]],
    ) -> "Network":
        """Makes a network of links that a file reader has already numbered and checked."""
        network, numbers = cls.__new__(cls), {node: number for number, node in enumerate(nodes)}
        network._set_up(numbers, graph, labels, node_availability, risks, places, risk_nodes)
        return network

    def _set_up(
        self,
        numbers: dict[str, int],
        graph: Graph,
        labels: Mapping[str, str] | None,
        node_availability: Mapping[str, ProbabilityLike] | None,
        risks: Iterable[tuple[str, ProbabilityLike, Iterable[int]]],
        places: Mapping[str, tuple[float, float]] | None,
        risk_nodes: Mapping[str, Iterable[Hashable]] | None,
    ) -> None:
        self._numbers = numbers
        self.labels = dict(labels or {})
        self._names = names = Names(numbers, self.labels)
        self.directed = graph.directed
        self.places = {names.by_id_first(node): Place(*at) for node, at in (places or {}).items()}
        self.risks = tuple(_checked_risk(*risk, graph.link_count) for risk in risks)
        self.risk_positions = {risk.name: position for position, risk in enumerate(self.risks)}
        """The position of each risk, by its name. It is not part of the public API."""
        self.risk_nodes = {
            risk: tuple(dict.fromkeys(names.by_id_first(str(node)) for node in own))
            for risk, own in (risk_nodes or {}).items()
        }
        graph = replace(graph, node_risks=self._spread_risks_of_nodes(graph))
        stated = {
            names.by_id_first(node): _parsed(value, f"node {node}")
            for node, value in (node_availability or {}).items()
        }
        self.node_availability = {node: chance for node, chance in stated.items() if chance.down}
        failing = {numbers[node]: chance for node, chance in self.node_availability.items()}
        shared = tuple(Risk(risk.probability, risk.links) for risk in self.risks)
        self.numbered = replace(graph, failing_nodes=failing, risks=shared)
        """The same network as the algorithms take it. It is not part of the public API."""
        self.measures = Measures()
        """The links' latencies and capacities. It is not part of the public API."""

    def _spread_risks_of_nodes(self, graph: Graph) -> dict[int, tuple[int, ...]]:
        """Adds each node's links to its risks, and returns those risks by the node's number."""
        positions, found = self.risk_positions, dict[int, Any]()
        for name, nodes in self.risk_nodes.items():
            if name not in positions:
                raise InputError(f"the network has no risk {name!r}", setting="risk_nodes")
            for node in map(self._numbers.__getitem__, nodes):
                found[node] = (*found.get(node, ()), positions[name])
        links = [dict.fromkeys(risk.links) for risk in self.risks]
        for link, (a, b) in enumerate(graph.ends if found else ()):
            for risk in (*found.get(a, ()), *found.get(b, ())):
                links[risk][link] = None
        self.risks = tuple(x._replace(links=(*y,)) for x, y in zip(self.risks, links, strict=True))
        return found

    @classmethod
    def from_networkx(
        cls, graph: "networkx.Graph[Hashable]", availability: ProbabilityLike | None = None
    ) -> "Network":
        """Makes a network from a networkx graph, which may be directed or a multigraph.

        Each edge needs an `availability` attribute, unless the argument gives a default. A node
        that has the attribute can fail. Beside it, `mttr` or `repair_hours` is the mean time to
        repair, in hours. `read_network` understands more attributes, such as `mtbf`.
        """
        if len({str(node) for node in graph}) < len(graph):
            raise InputError("two nodes of the graph have the same name when written as text")
        # `list` would ask the view itself for its length, which takes another pass.
        edges = list(iter(graph.edges(data=True)))
        of_edges = [edge[2] for edge in edges]
        for attributes in chain(graph.nodes.values(), of_edges):
            # Most have just this one attribute, or none.
            if len(attributes) == ("availability" in attributes):
                continue
            if unread := _ATTRIBUTES_OF_READ_NETWORK.intersection(
                str(key).lower()
                for key in attributes
                if key != "mttr" or "availability" not in attributes
            ):
                raise InputError(
                    f"the graph has the attribute {min(unread)!r} and cannot be used directly",
                    "pass it through read_network first",
                )
        texts = (x for own in of_edges for x in own.items() if type(x[1]) is not float)
        marks = ((str(key), role) for key, value in texts for role in roles_in(str(key), value))
        if headings := marking_columns(marks):
            cause = (
                f"the attribute {headings[0]!r} marks routes, so the graph cannot be used directly"
            )
            raise InputError(cause, "pass it through read_network first")
        links = []
        for source, target, attributes in edges:
            stated = attributes.get("availability", availability)
            if stated is None:
                raise InputError(f"link {source} - {target} has no 'availability' attribute")
            links.append((source, target, stated))
        failing_nodes = {
            str(node): attributes["availability"]
            for node, attributes in graph.nodes(data=True)
            if "availability" in attributes
        }
        of_nodes = {str(node): _repair_time(data) for node, data in graph.nodes(data=True)}
        repair_hours = RepairHours(
            list(map(_repair_time, of_edges)),
            {node: hours for node, hours in of_nodes.items() if hours is not None},
        )
        network = cls(
            links,
            graph,
            directed=graph.is_directed(),
            node_availability=failing_nodes,
            repair_hours=repair_hours,
        )
        network.measures = EdgeMeasures(of_edges)
        return network

    def with_measures(
        self, *, latencies: Iterable[str] | None = None, capacities: Iterable[str] | None = None
    ) -> "Network":
        """Returns the same network with these latencies or capacities, in place of any it has.

        Each has a value with a unit, such as `"2.5ms"` or `"100Gbps"`, for each of `links`. A
        single value serves all links. `with_links` keeps neither.
        """
        network = copy(self)
        for quantity, values in ((LATENCY, latencies), (CAPACITY, capacities)):
            if values is not None:
                network.measures = ListedMeasures(network.measures, quantity, values, self)
        return network

    def with_links(self, links: Iterable[tuple[Hashable, Hashable, ProbabilityLike]]) -> "Network":
        """Returns a network with the same nodes and shared risks, and these links instead.

        A risk then applies to the new links at the positions that it lists. A link keeps its id and
        its repair time if it is one of `links`, or takes the place of one with the same ends. The
        links of any routes that the file marks must stay in one of those two ways.
        """
        links, hours, ids = list(links), self.repair_hours.links, self.link_ids
        has_more = hours or ids or self.routes or self.ground.courses
        old = self._positions_of(links) if has_more else []
        of_links = [None if i is None else hours[i] for i in old if hours]
        network = Network(
            links,
            self.nodes,
            self.labels,
            directed=self.directed,
            node_availability=self.node_availability,
            risks=self.risks,
            places=self.places,
            repair_hours=replace(self.repair_hours, links=of_links),
            link_ids=("" if i is None else ids[i] for i in old if ids),
            risk_nodes=self.risk_nodes,
        )
        if not has_more or old[: self.link_count] == list(range(self.link_count)):
            network.ground = self.ground
            network.numbered = replace(network.numbered, stretches=self.numbered.stretches)
        if not self.routes:
            return network
        new = {link: position for position, link in enumerate(old)}
        if lost := [link for route in self.routes for link in route.links if link not in new]:
            raise InputError(f"the link {self.link_title(lost[0])} is on a route, and must stay")
        routes = (Route(x.nodes, tuple(new[link] for link in x.links)) for x in self.routes)
        return network.keeping_to(routes, self.route_column)

    def with_risks(
        self, more: Iterable[tuple[str, Probability, Iterable[int], Iterable[str]]]
    ) -> "Network":
        """Returns the network with more risks, each a name, a figure, links and nodes.

        One that it has already gains those. This is not part of the public API.
        """
        risks, housed = list(self.risks), dict(self.risk_nodes)
        places = dict(self.risk_positions)
        for name, chance, links, nodes in more:
            if places.setdefault(name, len(risks)) == len(risks):
                risks.append(SharedRisk(name, chance, ()))
            risks[places[name]] = SharedRisk(name, chance, (*risks[places[name]].links, *links))
            housed |= {name: own} if (own := (*housed.get(name, ()), *nodes)) else {}
        network, hours = copy(self), self.repair_hours
        known = self.labels, self.node_availability
        network._set_up(self._numbers, self.numbered, *known, risks, self.places, housed)
        times = hours.risks and [*hours.risks, *[None] * (len(risks) - len(self.risks))]
        network.measures, network.repair_hours = self.measures, replace(hours, risks=times)
        return network

    @property
    def routes(self) -> tuple[Route, ...]:
        """Lists the routes to which traffic keeps, each as positions in `nodes` and in `links`."""
        return self.numbered.routes

    def keeping_to(self, routes: Iterable[Route], column: str = "") -> "Network":
        """Returns the same network with these checked routes. It is not part of the public API."""
        network = copy(self)
        network.numbered, network.route_column = replace(self.numbered, routes=(*routes,)), column
        return network

    def _positions_of(
        self, links: Sequence[tuple[Hashable, Hashable, ProbabilityLike]]
    ) -> list[int | None]:
        """Returns the position that each of these links has here, or None if it is new."""
        own = {id(link): i for i, link in enumerate(self.links)}
        found = [own.get(id(link)) for link in links]
        # Once links have been left out, a position no longer tells parallel links apart.
        for i, old in enumerate(self.links if len(links) >= self.link_count else ()):
            if id(links[i]) not in own and (str(links[i][0]), str(links[i][1])) == old[:2]:
                found[i] = i
        return found

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        """Lists the ids of all nodes, in the order in which they were first given."""
        return self._names.ids()

    @cached_property
    def links(self) -> tuple[Link, ...]:
        """Lists every `Link`, in the order in which they were given."""
        names, graph = self.nodes, self.numbered
        columns = zip(graph.sources, graph.targets, graph.up, graph.down, strict=True)
        return tuple(Link(names[a], names[b], Probability(up, down)) for a, b, up, down in columns)

    @property
    def link_count(self) -> int:
        """Returns the number of links."""
        return self.numbered.link_count

    def links_between(self, source: Hashable, target: Hashable) -> list[int]:
        """Returns the positions in `links` of the links between two nodes.

        In a directed network, only those from `source` to `target` count.
        """
        a, b = self.numbers_of([source, target])
        return list(self._links_by_ends.get((a, b) if self.directed or a < b else (b, a), ()))

    @cached_property
    def _links_by_ends(self) -> dict[tuple[int, int], list[int]]:
        found: dict[tuple[int, int], list[int]] = {}
        for link, (a, b) in enumerate(self.numbered.ends):
            found.setdefault((a, b) if self.directed or a < b else (b, a), []).append(link)
        return found

    def links_named(self, name: str) -> list[int]:
        """Returns the positions in `links` of the links with this id, or of the one at "#INDEX"."""
        if name in self._links_by_id:
            return list(self._links_by_id[name])
        is_index = name.startswith("#") and name[1:].isdecimal() and len(name) < 12
        return [int(name[1:])] if is_index and int(name[1:]) < self.link_count else []

    @cached_property
    def _links_by_id(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for link, own in enumerate(self.link_ids):
            if own:
                found.setdefault(own, []).append(link)
        return found

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Lists a sentence for each thing that a result for this network takes for granted."""
        graph = self.numbered
        perfect = {
            "node": (graph.node_count - len(graph.failing_nodes), graph.node_count),
            "link": (graph.down.count(0), graph.link_count),
        }
        never = [
            f"{kind}s" if count == total else f"{count:,} of the {total:,} {kind}s"
            for kind, (count, total) in perfect.items()
            if count
        ]
        shared = "and share no duct or building"
        if self.risks:
            shared = f"but for {counted(len(self.risks), 'shared risk')}"
        failing = " and ".join(never).capitalize() + " never fail."
        routing = "Traffic reroutes freely over every link."
        if self.routes:
            a, b = (self.title(self.nodes[end]) for end in self.routes[0].ends)
            which = "its route" if len(self.routes) == 1 else f"its {len(self.routes)} routes"
            switch = ", and switches between them at once" if len(self.routes) > 1 else ""
            routing = f"Traffic keeps to {which} from {a} to {b}{switch}."
        return (
            routing,
            failing if never else "Any node or link can fail.",
            f"Links fail independently, {shared}.",
            *self.ground.assumptions,
        )

    def element(self, number: int) -> Element:
        """Returns an `Element`. Links are numbered first, then nodes, and then risks."""
        graph, hours = self.numbered, self.repair_hours
        (kind, i), chance = graph.locate(number), graph.probability(number)
        if kind == "node":
            node = self.nodes[i]
            return Element(kind, i, node, self.title(node), chance, hours.nodes.get(node))
        if kind == "risk":
            name = self.risks[i].name
            return Element(kind, i, name, name, chance, hours.risks[i] if hours.risks else None)
        ends = self.nodes[graph.sources[i]], self.nodes[graph.targets[i]]
        time = hours.links[i] if hours.links else None
        return Element(kind, i, self.link_id(i), self.link_title(i), chance, time, ends)

    def link_id(self, position: int) -> str:
        """Returns a link's own id, which is empty if it has none."""
        return self.link_ids[position] if self.link_ids else ""

    def link_title(self, position: int) -> str:
        """Returns a link's name for display: `K7 (Oslo - Rome)`, or without an id `Oslo - Rome`.

        If a parallel link would have the same name, it ends in the position, as in `#3`.
        """
        graph = self.numbered
        a, b = self.nodes[graph.sources[position]], self.nodes[graph.targets[position]]
        text = f"{self.title(a)} {'->' if self.directed else '-'} {self.title(b)}"
        text = f"{own} ({text})" if (own := self.link_id(position)) else text
        return f"{text} #{position}" if position in self._links_alike else text

    @cached_property
    def _links_alike(self) -> set[int]:
        """Returns the links that neither their ends nor their ids tell apart."""
        alike = set()
        for links in (x for x in self._links_by_ends.values() if len(x) > 1):
            counts = Counter(map(self.link_id, links))
            alike |= {link for link in links if counts[self.link_id(link)] > 1}
        return alike

    def label(self, node: str) -> str | None:
        """Returns the label of the node with this id, or `None` if it has none."""
        return self.labels.get(node)

    def title(self, node: str) -> str:
        """Returns a node's name for display: `Oslo`, or `Oslo (7)` if the label is ambiguous."""
        return self._names.title(node)

    def resolve(self, name: Hashable) -> str:
        """Returns the id of the node that has this id or this label.

        Raises `InputError` if no node or several nodes match. Write `"id:7"` or `"label:7"` to say
        which is meant.
        """
        return self._names.resolve(name)

    def has_node(self, name: Hashable) -> bool:
        """Returns whether some node has this id or this label."""
        return self._names.knows(name)

    def numbers_of(self, names: Iterable[Hashable]) -> list[int]:
        """Returns the positions in `nodes` of the nodes with these ids or labels."""
        if isinstance(names, str):
            raise InputError(f"expected a list of nodes, not the string {names!r}")
        numbers, is_plain = self._numbers, not self.labels
        return [
            numbers[text if is_plain and (text := str(name)) in numbers else self.resolve(name)]
            for name in names
        ]

    def __repr__(self) -> str:
        links = "directed links" if self.directed else "links"
        return f"<Network of {len(self._numbers)} nodes and {self.link_count} {links}>"


def _repair_time(attributes: Mapping[str, Any]) -> Any:
    return attributes.get("mttr", attributes.get("repair_hours"))


def _parsed(availability: ProbabilityLike, place: str) -> Probability:
    with located(place):
        return parse_probability(availability)


def _checked_risk(
    name: str, availability: ProbabilityLike, links: Iterable[int], link_count: int
) -> SharedRisk:
    members = tuple(dict.fromkeys(links))
    for link in members:
        if not isinstance(link, int) or not 0 <= link < link_count:
            raise InputError(f"{link!r} is not the position of a link", place=f"risk {name}")
    return SharedRisk(str(name), _parsed(availability, f"risk {name}"), members)
