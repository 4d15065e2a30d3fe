"""Splits a problem with many terminals into problems with two.

Put the terminals in any order. They are all connected exactly when each, after the first, is
connected to some earlier one.
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fedrel.engine.bounds.weighted_graph import WeightedGraph


@dataclass(frozen=True)
class FirstTerminals:
    """Stands for the first `count` terminals of an order. All such sets share one `ranks`."""

    ranks: dict[int, int]
    count: int

    def __contains__(self, node: object) -> bool:
        return node in self.ranks and self.ranks[node] < self.count


class Connection(NamedTuple):
    """Asks for a path from `source` to any of `targets`, of which `first_target` is one."""

    source: int
    targets: FirstTerminals
    first_target: int


def connections_between(weighted: WeightedGraph, terminals: Sequence[int]) -> list[Connection]:
    """Orders the terminals, and returns the connection of each to those before it."""
    order = list(terminals)
    if weighted.graph.directed:
        order.reverse()
    else:
        # The terminals that are likeliest to be cut off go last, where they have most targets.
        random.Random(0).shuffle(order)
        order.sort(key=lambda node: -weighted.cut_around(node).weight)
    ranks = {node: rank for rank, node in enumerate(order)}
    return [Connection(node, FirstTerminals(ranks, ranks[node]), order[0]) for node in order[1:]]
