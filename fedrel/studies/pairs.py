"""Computes the reliability of every pair of nodes, with one backward pass for each node."""

import heapq
import math
from array import array
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from fedrel.engine.errors import InputError
from fedrel.engine.exact.core import solve
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.network import Network
from fedrel.engine.model.problem import NetworkLike, Nodes, as_network, require_undirected
from fedrel.engine.notices import Remedy
from fedrel.engine.results.result import Result, Shown
from fedrel.studies.cluster import open_workers
from fedrel.studies.plain_data import exact_columns

MAX_NODES = 5000


class _NotPairedError(InputError, KeyError):
    """A node was not among those paired. Callers may catch it as a KeyError."""


class Pairs(Shown):
    """Holds the exact reliability of every pair of some nodes, as `all_pairs` found it.

    - `pairs[a, b]` is the `Result` for two nodes, in either order.
    - Iterating yields `(a, b, unreliability)` once for each pair, and `len(pairs)` counts them.
    - `nodes` has the names of the nodes.

    >>> pairs = all_pairs(Network([("a", "b", 0.5), ("b", "c", 0.5)]))
    >>> list(pairs)
    [('a', 'b', 0.5), ('a', 'c', 0.75), ('b', 'c', 0.5)]
    >>> pairs["c", "a"].reliability.lower, pairs.worst(1)[0][:2]
    (0.25, ('a', 'c'))
    """

    def __init__(
        self, network: Network, nodes: Sequence[str], rows: Sequence[Sequence[float]]
    ) -> None:
        self.nodes = tuple(nodes)
        self.network, self._rows = network, rows
        self._positions = {node: i for i, node in enumerate(nodes)}

    def __getitem__(self, pair: tuple[Hashable, Hashable]) -> Result:
        nodes = [self.network.resolve(node) for node in pair]
        if missing := [node for node in nodes if node not in self._positions]:
            raise _NotPairedError(f"{missing[0]!r} is not among the nodes that were paired")
        first, second = sorted(self._positions[node] for node in nodes)
        if first == second:
            raise InputError("a pair needs two different nodes")
        down = self._rows[first][second - first - 1]
        return Result.exactly(1 - down, down)

    def __repr__(self) -> str:
        return f"<Pairs of {len(self.nodes):,} nodes>"

    def __len__(self) -> int:
        return sum(map(len, self._rows))

    def __iter__(self) -> Iterator[tuple[str, str, float]]:
        for i, row in enumerate(self._rows):
            for other, down in zip(self.nodes[i + 1 :], row, strict=True):
                yield self.nodes[i], other, down

    @property
    def mean_unreliability(self) -> float:
        """Returns the mean of all the pairs' unreliabilities."""
        return math.fsum(down for row in self._rows for down in row) / len(self)

    def worst(self, top: int | None = None) -> list[tuple[str, str, Result]]:
        """Returns the `top` pairs with their results, or all of them, the least reliable first."""
        ranked = heapq.nlargest(len(self) if top is None else top, self, key=lambda pair: pair[2])
        return [(a, b, Result.exactly(1 - down, down)) for a, b, down in ranked]

    def rows(self, top: int | None = None) -> Iterator[dict[str, Any]]:
        """Yields the rows of `fedrel pairs --csv`, for the `top` least reliable pairs or all."""
        for a, b, result in self.worst(top):
            yield {"source": a, "target": b, **exact_columns(result)}

    def as_dict(self, top: int | None = None) -> dict[str, Any]:
        """Returns what `fedrel pairs --json` prints. `top` lists only that many of the pairs."""
        return {
            "count": len(self),
            "mean_unreliability": self.mean_unreliability,
            "pairs": list(self.rows(top)),
        }


def all_pairs(
    network: NetworkLike,
    nodes: Nodes | None = None,
    *,
    scheduler: str | None = None,
    options: Options = DEFAULT_OPTIONS,
) -> Pairs:
    """Computes, for every two nodes, the exact probability that they are connected.

    - `network`: an undirected `Network` or networkx graph.
    - `nodes`: the 2 to 5,000 nodes to pair. By default, all nodes.
    - `scheduler`: the address of a dask.distributed scheduler to run on, in place of this machine.
    - `options`: limits on memory, threads and time.

    Returns `Pairs`. It takes one solve for each node, and not one for each pair. Raises a
    `LimitError` if the network is too wide to solve exactly.

    >>> ring = Network([("a", "b", 0.9), ("b", "c", 0.9), ("c", "a", 0.9)])
    >>> round(all_pairs(ring)["c", "a"].reliability.lower, 6)
    0.981
    """
    network = as_network(network)
    require_undirected(network, "the analysis of all pairs")
    numbers = list(dict.fromkeys(network.numbers_of(network.nodes if nodes is None else nodes)))
    if not 2 <= len(numbers) <= MAX_NODES:
        raise InputError(
            f"the analysis of all pairs takes 2 to {MAX_NODES:,} nodes, not {len(numbers):,}",
            Remedy("choose them with {}", "nodes"),
        )
    with open_workers(scheduler, options) as workers:
        rows = workers.map(_row, (network.numbered, numbers), range(len(numbers) - 1))
    return Pairs(network, [network.nodes[number] for number in numbers], rows)


def _row(shared: tuple[Graph, list[int]], position: int, options: Options) -> Sequence[float]:
    """Returns the unreliability between the node at this position and each later one."""
    graph, numbers = shared
    failures = solve(graph, [numbers[position]], options, clients=True).clients
    return array("d", (failures[number] for number in numbers[position + 1 :]))
