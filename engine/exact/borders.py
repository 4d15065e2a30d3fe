"""Computes how a network connects its border nodes, which is all that the outside sees of it.

A *state* says which border nodes are connected inside the network, and which of those components
hold a terminal. It has a byte for each border node: the position of the first border node in its
component, plus MARKED if the component holds a terminal.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import count, product, zip_longest
from math import fsum
from typing import Any, TypeAlias

from fedrel.engine.bounds.interval import Bounds
from fedrel.engine.bounds.search import exact_or_bounds
from fedrel.engine.errors import InputError
from fedrel.engine.exact.core import MARKED, solve
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import CERTAIN, Probability
from fedrel.engine.model.problem import Problem

State: TypeAlias = bytes


@dataclass(frozen=True)
class BorderFigures:
    """Holds the probabilities by which a domain enters the protocol's bounds.

    `unsplit` is a domain's factor in the lower bound of Taniguchi et al. (Theorem 2).
    """

    unsplit: Probability
    """g: the probability that all terminals and border nodes are connected."""
    reachable: Probability
    """u: the probability that every terminal reaches some border node."""
    splits: dict[State, float] | None = None
    """The probability of each state of two or more components, if listed. They sum to u - g."""
    exact: bool = True
    """If False, `unsplit` is a lower bound and `reachable` is an upper bound."""

    def as_dict(self) -> dict[str, Any]:
        """Returns the figures as JSON data, with each state in hexadecimal."""
        return {
            "unsplit": self.unsplit._asdict(),
            "reachable": self.reachable._asdict(),
            "splits": {state.hex(): mass for state, mass in (self.splits or {}).items()},
            "exact": self.exact,
        }


def add_ports(
    network: Network, borders: Sequence[str], risks: Sequence[Collection[str]] = ()
) -> tuple[Network, list[str]]:
    """Returns the network, and for each interconnect a *port*: a border node that never fails.

    `borders` names each interconnect's border node. One that never fails is its own port. One that
    can fail must take down its interconnects and the way between them, so each of them gets a new
    node, which a perfect link joins to the border node. So does one that has `risks`, which that
    link then has.
    """
    taken, ports, port_links = set(network.nodes), [], list[tuple[str, str, Probability]]()
    failing = set(network.node_availability).union(*network.risk_nodes.values())
    added: dict[str, list[int]] = {}
    for border, own in zip_longest(borders, risks):
        port = border
        if border in failing or own:
            port = next(name for k in count(1) if (name := f"{border} port {k}") not in taken)
            taken.add(port)
            for risk in own or ():
                added.setdefault(risk, []).append(network.link_count + len(port_links))
            port_links.append((border, port, CERTAIN))
        ports.append(port)
    if port_links:
        network = network.with_links([*network.links, *port_links])
    if added:
        more = (
            (x.name, x.probability, added[x.name], ()) for x in network.risks if x.name in added
        )
        network = network.with_risks(more)
    return network, ports


def component_count(state: State) -> int:
    """Returns the number of components into which a state divides the border nodes."""
    return len(set(state))


def unsplit_state(borders: int, has_terminals: bool) -> State:
    """Returns the state in which all the border nodes are in one component."""
    return bytes([MARKED if has_terminals else 0]) * borders


@cache
def split_states(borders: int, has_terminals: bool) -> tuple[State, ...]:
    """Returns every state of two or more components, in a fixed order."""
    partitions: list[tuple[int, ...]] = [()]
    for position in range(borders):
        partitions = [(*p, head) for p in partitions for head in (*sorted(set(p)), position)]
    states = []
    for partition in partitions:
        heads = sorted(set(partition))
        for marks in product((0, MARKED) if has_terminals else (0,), repeat=len(heads)):
            if len(heads) > 1 and any(marks) == has_terminals:
                states.append(bytes(head | marks[heads.index(head)] for head in partition))
    return tuple(states)


def border_figures(
    network: Network,
    terminals: Sequence[str],
    borders: Sequence[str],
    options: Options = DEFAULT_OPTIONS,
    *,
    for_reachable: Network | None = None,
) -> BorderFigures:
    """Returns `unsplit` and `reachable` alone, at a cost that does not grow with the states.

    If the network is too wide for exact values, they are the narrowest bounds that time allows.
    `for_reachable` is the same network with other availabilities, in which to find `reachable`.
    """
    graph, ports = network.numbered, _distinct_numbers(network, borders)
    other = (for_reachable or network).numbered
    ends = list(dict.fromkeys(network.numbers_of(terminals)))
    inner = [end for end in ends if end not in ports]
    needs_two_solves = bool(inner) and (len(ports) > 1 or other is not graph)
    first = options.halved() if needs_two_solves else options
    whole = Bounds.exactly(CERTAIN)
    if inner + ports:
        whole = exact_or_bounds(Problem(graph, inner + ports), first)
    if not needs_two_solves:
        return BorderFigures(whole.lower, whole.upper if inner else CERTAIN, None, whole.exact)
    if len(ports) > 1:
        other, outside = other.with_common_target(ports)
        ports = [outside]
    reachable = exact_or_bounds(Problem(other, ports + inner), options)
    return BorderFigures(whole.lower, reachable.upper, None, whole.exact and reachable.exact)


def border_states(
    network: Network,
    terminals: Sequence[str],
    borders: Sequence[str],
    options: Options = DEFAULT_OPTIONS,
) -> BorderFigures:
    """Returns `unsplit`, `reachable` and the probability of every split state, from one run."""
    if len(borders) < 2:
        figures = border_figures(network, terminals, borders, options)
        return replace(figures, splits={})
    ends, ports = network.numbers_of(terminals), _distinct_numbers(network, borders)
    solution = solve(network.numbered, ends, options, boundary=ports)
    splits = solution.states
    whole = splits.pop(unsplit_state(len(ports), bool(ends)), 0.0)
    broken = fsum([solution.probability.down, *splits.values()])
    unsplit = Probability(min(whole, 1.0), min(broken, 1.0))
    return BorderFigures(unsplit, solution.probability if ends else CERTAIN, splits)


def unreliability_given(
    problem: Problem,
    ports: Sequence[int],
    outside: Sequence[State],
    options: Options = DEFAULT_OPTIONS,
) -> Sequence[float]:
    """Returns an unreliability for each state in which the outside may join and mark the ports.

    It is the probability that the terminals and the marked components are not all connected. One
    run serves all the states. The ports must be distinct nodes that never fail.
    """
    graph, ends = problem
    if not outside:
        return []
    if len(outside) == 1 and component_count(outside[0]) == len(ports):
        # The outside joins nothing, so this is an ordinary problem, which is quicker.
        marked = [port for port, entry in zip(ports, outside[0], strict=True) if entry & MARKED]
        nodes = list(dict.fromkeys([*ends, *marked]))
        return [solve(graph, nodes, options).probability.down if nodes else 0.0]
    first, graph = graph.given_nodes_work(ends[:1])
    # The terminals may be connected without any port. Putting one of them in the boundary lets
    # the same run count that case.
    if ends and ends[0] not in ports:
        outside = [state + bytes([len(ports)]) for state in outside]
        ports = [*ports, ends[0]]
    failures = solve(graph, ends, options, boundary=ports, queries=outside).queries
    return [first.down + first.up * failure for failure in failures]


def partition_of(state: State) -> bytes:
    """Returns the state without its marks."""
    return bytes(entry & ~MARKED for entry in state)


def contracted_state(state: State) -> State:
    """Returns the state that remains when each component is contracted to one border node."""
    return bytes(i | entry & MARKED for i, entry in enumerate(dict.fromkeys(state)))


def joint_state(first: State, second: State) -> State:
    """Returns the joint state of two separate networks, with the first's border nodes first."""
    return first + bytes(entry + len(first) for entry in second)


def _distinct_numbers(network: Network, borders: Sequence[str]) -> list[int]:
    numbers = network.numbers_of(borders)
    if len(set(numbers)) < len(numbers):
        raise InputError("a border node is listed twice")
    return numbers
