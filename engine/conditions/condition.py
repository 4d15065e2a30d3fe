"""Checks a caller's condition, and turns it into the numbered form that the search takes."""

import math
from array import array
from dataclasses import replace
from typing import NamedTuple

from fedrel.engine.conditions.units import CAPACITY, LATENCY, Quantity
from fedrel.engine.errors import InputError
from fedrel.engine.model.graph import Graph, Risk
from fedrel.engine.model.network import Network
from fedrel.engine.model.problem import (
    USE_ANY_TARGET,
    Nodes,
    Problem,
    numbered_problem,
    refuse_on_routes,
)
from fedrel.engine.notices import Remedy


class Condition(NamedTuple):
    """Holds the limits that a caller asked for, as amounts. Each may be None."""

    max_latency: int | None = None
    max_hops: int | None = None
    min_bandwidth: int | None = None
    capacity: int | None = None
    """The capacity of the links that state none."""

    @property
    def quantity(self) -> Quantity | None:
        """Returns what the links must state for this condition, which is nothing for hops alone."""
        if self.min_bandwidth is not None:
            return CAPACITY
        return None if self.max_latency is None else LATENCY


def condition_of(
    max_latency: str | None, max_hops: int | None, min_bandwidth: str | None, capacity: str | None
) -> Condition | None:
    """Reads the limits, and returns None if there are none."""
    if capacity is not None and min_bandwidth is None:
        remedy = Remedy("add {}", "min_bandwidth")
        raise InputError("serves only a condition on bandwidth", remedy, setting="capacity")
    if max_latency is None and max_hops is None and min_bandwidth is None:
        return None
    if min_bandwidth is not None and (max_latency is not None or max_hops is not None):
        raise InputError(
            "cannot be combined with a limit on latency or hops, because a flow takes all paths "
            "together, however long",
            "ask for each on its own",
            setting="min_bandwidth",
        )
    is_whole = hasattr(max_hops, "__index__") and not isinstance(max_hops, bool)
    if max_hops is not None and (not is_whole or max_hops < 1):
        raise InputError(f"must be a whole number from 1, not {max_hops!r}", setting="max_hops")
    return Condition(
        None if max_latency is None else limit_of(LATENCY, max_latency, "max_latency"),
        None if max_hops is None else int(max_hops),
        None if min_bandwidth is None else limit_of(CAPACITY, min_bandwidth, "min_bandwidth"),
        None if capacity is None else limit_of(CAPACITY, capacity, "capacity"),
    )


def limit_of(quantity: Quantity, value: object, setting: str) -> int:
    """Reads the value of a setting as an amount. A bandwidth must be above 0."""
    try:
        amount = quantity.of_limit(value)
    except InputError as error:
        raise InputError(error.cause, *error.remedies, setting=setting) from None
    if quantity is CAPACITY and not amount:
        raise InputError(f"must be at least 1 bps, not {value}", setting=setting)
    return amount


class ConditionalProblem(NamedTuple):
    """Asks whether short paths, or a large flow, join these distinct terminals."""

    graph: Graph
    terminals: list[int]
    any_target: bool
    is_flow: bool
    amounts: "array[int]"
    """Each link's latency or capacity, or 1 under a limit on hops alone."""
    limit: int
    max_hops: int
    """A limit on hops beside one on latency, or 0."""
    two_way_links: tuple[int, ...]
    """The links that the last of the graph's risks stand for. See `_with_twins_tied`."""

    @property
    def connectivity(self) -> Problem:
        """Returns the problem of plain connectivity, which the condition implies."""
        return numbered_problem(self.graph, self.terminals, self.any_target)

    def is_only_connectivity(self) -> bool:
        """Returns whether any path at all is certain to meet the limits."""
        if self.is_flow:
            return min(self.amounts, default=math.inf) >= self.limit
        most_hops = min(self.graph.node_count - 1, self.graph.link_count)
        longest = sum(sorted(self.amounts, reverse=True)[:most_hops])
        return longest <= self.limit and not 0 < self.max_hops < most_hops


def conditional_problem(
    network: Network, terminals: Nodes | None, any_target: bool, condition: Condition
) -> ConditionalProblem:
    """Returns the problem for terminals that are given by id or label. None means all nodes."""
    refuse_on_routes(network, "a limit on latency, hops or bandwidth")
    numbers = _terminals(network, terminals, any_target, condition)
    max_hops = min(condition.max_hops or 0, len(network.nodes))
    if quantity := condition.quantity:
        amounts = network.measures.measured(quantity, network, condition.capacity).amounts
        limit = condition.min_bandwidth or condition.max_latency or 0
    else:
        amounts, limit, max_hops = array("q", [1]) * network.link_count, max_hops, 0
    graph, two_way_links = _with_twins_tied(network)
    return ConditionalProblem(
        graph, numbers, any_target, quantity is CAPACITY, amounts, limit, max_hops, two_way_links
    )


def _terminals(
    network: Network, terminals: Nodes | None, any_target: bool, condition: Condition
) -> list[int]:
    given = None if terminals is None else network.numbers_of(terminals)
    # This refuses what plain connectivity refuses, in the same words.
    numbered_problem(network.numbered, given, any_target)
    numbers = list(range(len(network.nodes)) if given is None else dict.fromkeys(given))
    if any_target and given and given[0] in given[1:]:
        raise InputError("the source is also one of the targets", "name it only once")
    if len(numbers) < 2:
        remedy = Remedy("give {}", "terminals")
        raise InputError("a condition needs two different terminals", remedy)
    if condition.min_bandwidth is not None and len(numbers) > 2 and not any_target:
        cause = f"a bandwidth is between two terminals, and there are {len(numbers):,}"
        raise InputError(cause, Remedy("name two with {}", "terminals"), USE_ANY_TARGET)
    return numbers


def _with_twins_tied(network: Network) -> tuple[Graph, tuple[int, ...]]:
    """Makes the two arcs of each two-way link in a directed network fail together.

    Independent arcs serve for connectivity, but not under limits on both latency and hops, where a
    link can be of use in each direction. The arcs become perfect, and share a risk instead.
    """
    graph, twins = network.numbered, network.measures.twins
    if not twins:
        return graph, ()
    up, down, risks = graph.up[:], graph.down[:], list(graph.risks)
    for link, opposite in twins.items():
        risks.append(Risk(graph.probability(link), (link, opposite)))
        up[link] = up[opposite] = 1.0
        down[link] = down[opposite] = 0.0
    return replace(graph, up=up, down=down, risks=tuple(risks)), tuple(twins)
