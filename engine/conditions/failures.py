"""Lists the likeliest failures that break a condition."""

from collections.abc import Iterable
from dataclasses import dataclass

from fedrel.engine.bounds.search import with_deadline
from fedrel.engine.conditions import calls
from fedrel.engine.conditions.condition import (
    Condition,
    ConditionalProblem,
    condition_of,
    conditional_problem,
)
from fedrel.engine.conditions.units import CAPACITY, LATENCY
from fedrel.engine.errors import InputError
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.minimal.listing import MinimalSet
from fedrel.engine.model.network import Network
from fedrel.engine.model.problem import NetworkLike, Nodes, as_network
from fedrel.engine.notices import Remedy

MOST_FAILURES = 100_000


@dataclass(frozen=True, slots=True)
class Failure(MinimalSet):
    """Describes links, nodes and risks that break a condition if they are all down together.

    It is a `MinimalSet`, so the condition can be met again once any one of them is repaired. It has
    no members if the condition is broken even when everything works. One more field says what is
    left while they are down and all else works. The other two are `None`, and so is that one if no
    path is left.

    - `latency_ms`: under `max_latency`, the least latency, within `max_hops` if that is given too.
    - `hops`: under `max_hops` alone, the fewest hops.
    - `bandwidth_gbps`: under `min_bandwidth`, the most that can flow.

    >>> import fedrel
    >>> ring = fedrel.Network([("a", "b", 0.5), ("b", "c", 0.5), ("c", "a", 0.5)])
    >>> failure = fedrel.likeliest_failures(ring, ["a", "b"], max_hops=1).failures[0]
    >>> failure.links, failure.probability, failure.hops
    ((0,), 0.5, 2)
    """

    latency_ms: float | None = None
    hops: int | None = None
    bandwidth_gbps: float | None = None


@dataclass(frozen=True, slots=True)
class FailureList:
    """Holds what `likeliest_failures` returns.

    - `failures`: each `Failure`, likeliest first. None that is left out is likelier than the last.
    - `complete`: whether there are certainly no others.

    >>> import fedrel
    >>> chain = fedrel.Network([("a", "b", 0.99), ("b", "c", 0.9)])
    >>> found = fedrel.likeliest_failures(chain, ["a", "c"], max_hops=2)
    >>> [failure.links for failure in found.failures], found.complete
    ([(1,), (0,)], True)
    """

    failures: tuple[Failure, ...]
    complete: bool


def likeliest_failures(
    network: NetworkLike,
    terminals: Nodes | None = None,
    *,
    any_target: bool = False,
    max_latency: str | None = None,
    max_hops: int | None = None,
    min_bandwidth: str | None = None,
    capacity: str | None = None,
    top: int = 10,
    options: Options = DEFAULT_OPTIONS,
) -> FailureList:
    """Returns the likeliest failures that break a condition, as a `FailureList`.

    The arguments are those of `reliability`, with at least one of the three limits. The list ends
    after `top` failures, at the memory limit, or at the deadline of `options`, which is 10 seconds
    away unless it is set.

    >>> import fedrel
    >>> pair = fedrel.Network([("a", "b", 0.99), ("a", "b", 0.9)])
    >>> pair = pair.with_measures(capacities=["100Gbps", "40Gbps"])
    >>> found = fedrel.likeliest_failures(pair, ["a", "b"], min_bandwidth="50Gbps")
    >>> [(failure.links, failure.bandwidth_gbps) for failure in found.failures]
    [((0,), 40.0)]
    """
    condition = condition_of(max_latency, max_hops, min_bandwidth, capacity)
    if condition is None:
        give = [Remedy("give {}", x) for x in ("max_latency", "max_hops", "min_bandwidth")]
        instead = "use minimal_cuts for plain connectivity"
        raise InputError("there is no condition to break", *give, instead)
    if not 1 <= top <= MOST_FAILURES:
        raise InputError(f"must be from 1 to {MOST_FAILURES:,}, not {top}", setting="top")
    network = as_network(network)
    problem = conditional_problem(network, terminals, any_target, condition)
    found, is_complete = calls.list_failures(problem, top, with_deadline(options))
    return FailureList(tuple(_named(network, problem, condition, x) for x in found), is_complete)


def _named(
    network: Network,
    problem: ConditionalProblem,
    condition: Condition,
    found: calls.NumberedFailure,
) -> Failure:
    graph = network.numbered
    first_node, first_risk, first_two_way = graph.first_node, graph.first_risk, graph.element_count

    def between(start: int, end: float) -> Iterable[int]:
        return (element - start for element in found.elements if start <= element < end)

    two_way = (problem.two_way_links[i] for i in between(first_two_way, float("inf")))
    quantity, left = condition.quantity, found.left
    return Failure(
        found.probability,
        tuple(sorted([*between(0, first_node), *two_way])),
        tuple(network.nodes[i] for i in between(first_node, first_risk)),
        tuple(network.risks[i].name for i in between(first_risk, first_two_way)),
        LATENCY.in_usual_unit(left) if quantity is LATENCY and left is not None else None,
        left if quantity is None else None,
        CAPACITY.in_usual_unit(left) if quantity is CAPACITY and left is not None else None,
    )
