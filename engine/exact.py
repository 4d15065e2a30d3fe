"""Exact reliability: of a set of terminals, of every client, and what each link adds to it."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from fedrel.engine.core import DEFAULT_OPTIONS, Options, Solution, solve
from fedrel.engine.errors import InputError
from fedrel.engine.network import Network
from fedrel.engine.result import Importance, LinkImportance, Result

if TYPE_CHECKING:
    import networkx

NetworkLike: TypeAlias = "Network | networkx.Graph[Any]"
Nodes: TypeAlias = Iterable[Hashable]


def reliability(
    network: NetworkLike,
    terminals: Nodes | None = None,
    *,
    any_target: bool = False,
    options: Options = DEFAULT_OPTIONS,
) -> Result:
    """The probability that the terminals, by default all nodes, are connected to each other.

    With `any_target`, that the first terminal reaches at least one of the others.

    >>> ring = Network([("a", "b", 0.9), ("b", "c", 0.9), ("c", "a", 0.9)])
    >>> round(reliability(ring, ["a", "b"]).reliability.lower, 6)
    0.981
    """
    solution = _solve(_as_network(network), terminals, any_target, options, importance=False)
    return Result.exactly(*solution.probability)


def client_reliability(
    network: NetworkLike, servers: Nodes, *, options: Options = DEFAULT_OPTIONS
) -> dict[str, Result]:
    """For each node that is no server, the probability that it is connected to all the servers.

    One forward and one backward pass serve all clients (Nakamura et al.).
    """
    network = _as_network(network)
    numbers = _terminal_numbers(network, servers)
    failures = solve(network, numbers, options, clients=True).clients
    is_server = set(numbers)
    return {
        node: Result.exactly(1 - failures[number], failures[number])
        for number, node in enumerate(network.nodes)
        if number not in is_server
    }


def link_importance(
    network: NetworkLike,
    terminals: Nodes | None = None,
    *,
    any_target: bool = False,
    options: Options = DEFAULT_OPTIONS,
) -> Importance:
    """The reliability, and every link ranked by the downtime that its failures cause."""
    network = _as_network(network)
    solution = _solve(network, terminals, any_target, options, importance=True)
    links = [
        LinkImportance(link, index, solution.importance[index])
        for index, link in enumerate(network.links)
    ]
    links.sort(key=lambda item: (-item.unreliability_saved, -item.birnbaum))
    return Importance(Result.exactly(*solution.probability), tuple(links))


def _as_network(network: NetworkLike) -> Network:
    if isinstance(network, Network):
        return network
    if not hasattr(network, "is_directed"):
        raise InputError(
            f"expected a Network or a networkx graph, not {type(network).__name__}; "
            "read_network reads a file"
        )
    return Network.from_networkx(network)


def _terminal_numbers(network: Network, terminals: Nodes | None) -> Sequence[int]:
    numbers = range(len(network.nodes)) if terminals is None else network.numbers_of(terminals)
    if not numbers:
        raise InputError("at least one terminal is needed")
    return numbers


def _solve(
    network: Network, terminals: Nodes | None, any_target: bool, options: Options, importance: bool
) -> Solution:
    numbers = _terminal_numbers(network, terminals)
    if not any_target:
        return solve(network, numbers, options, importance=importance)
    if terminals is None or len(numbers) < 2:
        raise InputError("reaching any target needs a source and at least one target as terminals")
    source, *targets = numbers
    ends = [source] if source in targets else [source, targets[0]]
    as_one = () if source in targets else targets
    return solve(network, ends, options, as_one=as_one, importance=importance)
