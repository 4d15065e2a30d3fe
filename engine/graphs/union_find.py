"""Finds which nodes a list of links connects, with one union-find.

Nodes are the numbers below `count`. Every command does this for its whole network, and the
union-find of networkx is several times slower.
"""

from collections.abc import Iterable
from typing import NamedTuple


class SpanningForest(NamedTuple):
    """Holds a tree for each set of connected nodes."""

    roots: list[int]
    """For each node, the lowest node that it is connected to."""
    links: list[int]
    """The positions of the links that connected two nodes which no earlier links did."""


def spanning_forest(count: int, links: Iterable[tuple[int, int]]) -> SpanningForest:
    """Returns a spanning forest. It is a minimum one if the links come lightest first (Kruskal)."""
    parents, chosen = list(range(count)), []
    for position, (a, b) in enumerate(links):
        while parents[a] != a:
            parents[a] = a = parents[parents[a]]
        while parents[b] != b:
            parents[b] = b = parents[parents[b]]
        if a != b:
            parents[a] = parents[b] = a if a < b else b
            chosen.append(position)
    for node in range(count):
        # A parent has a lower number than its child, and so points to its root already.
        parents[node] = parents[parents[node]]
    return SpanningForest(parents, chosen)


def joined_parts(count: int, links: Iterable[tuple[int, int]]) -> list[list[int]]:
    """Returns the sets of nodes that the links connect, in the order of their lowest nodes."""
    groups: dict[int, list[int]] = {}
    for node, root in enumerate(spanning_forest(count, links).roots):
        groups.setdefault(root, []).append(node)
    return list(groups.values())
