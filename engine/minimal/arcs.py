"""Turns links and failing nodes alike into arcs, so that one search for paths or cuts serves both.

An undirected link becomes two arcs. A failing node becomes two *vertices*, one where its links
enter and one where they leave, with an arc between them. Terminals count as working here.
"""

from collections.abc import Container, Iterable, Sequence
from functools import cached_property

from fedrel.engine.graphs.shortest_paths import Adjacency
from fedrel.engine.model.graph import Graph


class ArcGraph:
    """Holds the arcs of a graph. Each has a tail, a head and the element that it stands for.

    `out` and `into` list each vertex's arcs. Loops, and elements that never work, have none.
    """

    def __init__(self, graph: Graph, terminals: Sequence[int]) -> None:
        self.graph, self.terminals = graph, terminals
        self.first_node, self.first_risk = graph.first_node, graph.first_risk
        split = sorted(graph.failing_nodes.keys() - set(terminals))
        exits = {node: vertex for vertex, node in enumerate(split, graph.node_count)}
        can_work = (node for node in split if graph.failing_nodes[node].up)
        arcs = [(node, exits[node], self.first_node + node) for node in can_work]
        for link, (a, b) in enumerate(zip(graph.sources, graph.targets, strict=True)):
            if a != b and graph.up[link]:
                arcs.append((exits.get(a, a), b, link))
                if not graph.directed:
                    arcs.append((exits.get(b, b), a, link))
        self.tails, self.heads, self.elements = ([arc[i] for arc in arcs] for i in range(3))
        self.out: list[list[int]] = [[] for _ in range(graph.node_count + len(exits))]
        self.into: list[list[int]] = [[] for _ in self.out]
        for arc, (tail, head, _) in enumerate(arcs):
            self.out[tail].append(arc)
            self.into[head].append(arc)

    @cached_property
    def backward(self) -> Adjacency:
        """Lists the arcs into each vertex with their tails, for a search against the arcs."""
        return [[(arc, self.tails[arc]) for arc in own] for own in self.into]

    def failing_terminals(self) -> list[int]:
        """Returns the elements of the terminals that can fail."""
        failing = self.graph.failing_nodes
        return [self.first_node + node for node in self.terminals if node in failing]

    def risks_of(self, elements: Iterable[int]) -> set[int]:
        """Returns the elements of the risks that any of these elements has."""
        of_links = self.graph.risks_of
        return {self.first_risk + risk for link in elements for risk in of_links.get(link, ())}

    def links_of(self, risks: Iterable[int]) -> set[int]:
        """Returns the links that these risks take down."""
        return {link for risk in risks for link in self.graph.risks[risk - self.first_risk].links}

    def reached(
        self, starts: Iterable[int], down: Container[int], forward: bool = True
    ) -> dict[int, None]:
        """Returns the vertices that the starts reach without what is `down`, nearest first."""
        ahead, far = (self.out, self.heads) if forward else (self.into, self.tails)
        order, elements = list(starts), self.elements
        found = dict.fromkeys(order)
        for vertex in order:
            for arc in ahead[vertex]:
                if far[arc] not in found and elements[arc] not in down:
                    found[far[arc]] = None
                    order.append(far[arc])
        return found

    def connects(self, down: Container[int]) -> bool:
        """Returns whether the first terminal reaches all the others without these elements."""
        return self.reached(self.terminals[:1], down).keys() >= set(self.terminals)
