"""Holds a network with its nodes and links numbered, which is the form that the algorithms take."""

from array import array
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from fedrel.engine.model.element import Kind
from fedrel.engine.model.probability import CERTAIN, Probability, in_series

T = TypeVar("T")


class Risk(NamedTuple):
    """Holds a shared risk's availability, and the numbers of the links that it takes down."""

    probability: Probability
    links: tuple[int, ...]


class Route(NamedTuple):
    """Holds a path's nodes and links in order, by their positions in the network."""

    nodes: tuple[int, ...]
    links: tuple[int, ...]

    @property
    def ends(self) -> tuple[int, int]:
        """Returns its first node and its last."""
        return self.nodes[0], self.nodes[-1]

    def elements(self, graph: "Graph") -> frozenset[int]:
        """Returns the numbers of all the links, nodes and shared risks that it needs."""
        risks = graph.risks_at(*self.nodes).union(*(graph.risks_of.get(x, ()) for x in self.links))
        nodes = (graph.first_node + node for node in self.nodes)
        return frozenset([*self.links, *nodes, *(graph.first_risk + risk for risk in risks)])


@dataclass(frozen=True)
class Graph:
    """Holds the links as columns: link i joins `sources[i]` to `targets[i]`.

    It works with probability `up[i]` and fails with probability `down[i]`. The *elements* are
    numbered in one row, as in the C core: the links, then all the nodes, and then the risks.
    """

    node_count: int
    sources: "array[int]"
    targets: "array[int]"
    up: "array[float]"
    down: "array[float]"
    failing_nodes: Mapping[int, Probability] = field(default_factory=dict)
    """The availability of each node that can fail."""
    risks: tuple[Risk, ...] = ()
    directed: bool = False
    routes: tuple[Route, ...] = ()
    """If there are any, traffic keeps to them. No method that gives bounds may get such a graph."""
    node_risks: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    """The risks that take a node down. Each also lists all that node's links, which is enough."""
    stretches: Mapping[int, tuple[float, ...]] = field(default_factory=dict)
    """For each risk that is a shared stretch, the part of each of its links that lies in it."""

    @property
    def link_count(self) -> int:
        """Returns the number of links."""
        return len(self.up)

    @property
    def ends(self) -> Iterator[tuple[int, int]]:
        """Yields the two nodes of each link."""
        return zip(self.sources, self.targets, strict=True)

    @property
    def first_node(self) -> int:
        """Returns the number of the element that is node 0."""
        return len(self.up)

    @property
    def first_risk(self) -> int:
        """Returns the number of the element that is risk 0."""
        return len(self.up) + self.node_count

    @property
    def element_count(self) -> int:
        """Returns the number of links, nodes and risks."""
        return self.first_risk + len(self.risks)

    def locate(self, element: int) -> tuple[Kind, int]:
        """Returns an element's kind, and its position among those of that kind."""
        if element < self.first_node:
            return "link", element
        if element < self.first_risk:
            return "node", element - self.first_node
        return "risk", element - self.first_risk

    def chances(self) -> list[Probability]:
        """Returns every element's availability."""
        return [
            *map(Probability, self.up, self.down),
            *(self.failing_nodes.get(node, CERTAIN) for node in range(self.node_count)),
            *(risk.probability for risk in self.risks),
        ]

    def with_chances(self, chances: Sequence[Probability]) -> "Graph":
        """Returns the graph with these availabilities. A node that could not fail still cannot."""
        links, risks = chances[: self.first_node], chances[self.first_risk :]
        return replace(
            self,
            up=array("d", [chance.up for chance in links]),
            down=array("d", [chance.down for chance in links]),
            failing_nodes={node: chances[self.first_node + node] for node in self.failing_nodes},
            risks=tuple(Risk(x, risk.links) for x, risk in zip(risks, self.risks, strict=True)),
        )

    def own_part(self, values: Sequence[T], extended: "Graph") -> list[T]:
        """Picks this graph's elements from the values of one that has more links and nodes."""
        return [
            *values[: self.link_count],
            *values[extended.first_node : extended.first_node + self.node_count],
            *values[extended.first_risk :],
        ]

    @cached_property
    def risks_of(self) -> dict[int, list[int]]:
        """Maps each link that has shared risks to their positions in `risks`."""
        found: dict[int, list[int]] = {}
        for number, risk in enumerate(self.risks):
            for link in risk.links:
                found.setdefault(link, []).append(number)
        return found

    def risks_at(self, *nodes: int) -> set[int]:
        """Returns the risks that take any of these nodes down."""
        return {risk for node in nodes for risk in self.node_risks.get(node, ())}

    def probability(self, element: int) -> Probability:
        """Returns an element's own availability. A link's is without its ends and its risks."""
        if element < len(self.up):
            return Probability(self.up[element], self.down[element])
        kind, i = self.locate(element)
        return self.failing_nodes.get(i, CERTAIN) if kind == "node" else self.risks[i].probability

    def with_links(self, links: Sequence[tuple[int, int, Probability]]) -> "Graph":
        """Returns the graph with these links added after its own. They may use new nodes.

        A link gets the risks of its ends.
        """
        added: dict[int, list[int]] = {}
        for number, (a, b, _) in enumerate(links if self.node_risks else (), self.link_count):
            for risk in self.risks_at(a, b):
                added.setdefault(risk, []).append(number)
        risks = (Risk(x, (*own, *added.get(i, ()))) for i, (x, own) in enumerate(self.risks))
        return replace(
            self,
            risks=tuple(risks) if added else self.risks,
            node_count=max([self.node_count, *(max(link[:2]) + 1 for link in links)]),
            sources=self.sources + array("i", (link[0] for link in links)),
            targets=self.targets + array("i", (link[1] for link in links)),
            up=self.up + array("d", (link[2].up for link in links)),
            down=self.down + array("d", (link[2].down for link in links)),
        )

    def given_nodes_work(self, nodes: Iterable[int]) -> tuple[Probability, "Graph"]:
        """Returns the probability that these nodes all work, and the graph in which they do."""
        needed = {node for node in nodes if node in self.failing_nodes}
        if not needed:
            return CERTAIN, self
        rest = {node: chance for node, chance in self.failing_nodes.items() if node not in needed}
        chance = in_series(self.failing_nodes[node] for node in sorted(needed))
        return chance, replace(self, failing_nodes=rest)

    def with_common_target(self, nodes: Collection[int]) -> tuple["Graph", int]:
        """Adds a node that is reached when any one of these nodes works and is reached.

        Returns the new graph and that node. The links keep their numbers.
        """
        target = self.node_count
        into = {node: target for node in nodes if node not in self.failing_nodes}
        sources, targets = (array("i", map(into.get, x, x)) for x in (self.sources, self.targets))
        merged = replace(self, node_count=target + 1, sources=sources, targets=targets)
        perfect_links = [
            (node, target, CERTAIN) for node in dict.fromkeys(nodes) if node in self.failing_nodes
        ]
        return merged.with_links(perfect_links), target

    def minor(
        self, links: Iterable[int], terminals: Iterable[int], merged: Mapping[int, int]
    ) -> tuple["Graph", list[int]]:
        """Returns the graph of these links alone, renumbered, and the terminals' new numbers.

        Nodes that `merged` maps to the same value become one node, which never fails.
        """
        numbers: dict[int, int] = {}
        ends = [numbers.setdefault(merged.get(node, node), len(numbers)) for node in terminals]
        sources, targets, kept = array("i"), array("i"), []
        for link in links:
            a, b = self.sources[link], self.targets[link]
            a, b = merged.get(a, a), merged.get(b, b)
            if a != b:
                sources.append(numbers.setdefault(a, len(numbers)))
                targets.append(numbers.setdefault(b, len(numbers)))
                kept.append(link)
        members: dict[int, list[int]] = {}
        for position, link in enumerate(kept if self.risks else ()):
            for risk in self.risks_of.get(link, ()):
                members.setdefault(risk, []).append(position)
        failing_nodes = self.failing_nodes.keys() & numbers.keys()
        up, down = (array("d", (column[link] for link in kept)) for column in (self.up, self.down))
        failing = {numbers[x]: self.failing_nodes[x] for x in failing_nodes if x not in merged}
        risks = tuple(Risk(self.risks[r].probability, tuple(own)) for r, own in members.items())
        minor = Graph(len(numbers), sources, targets, up, down, failing, risks, self.directed)
        return minor, list(dict.fromkeys(ends))


EMPTY_GRAPH = Graph(0, array("i"), array("i"), array("d"), array("d"))
