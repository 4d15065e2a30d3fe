"""A network as the outside sees it: through the border nodes alone.

A *state* says which border nodes are connected inside the network, and which of those blocks hold a
terminal. It has a byte for each border node: the position of the first border node in its block,
plus MARKED if the block holds a terminal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import fsum
from typing import Any, TypeAlias

from fedrel.engine.core import DEFAULT_OPTIONS, MARKED, Options, solve
from fedrel.engine.errors import InputError
from fedrel.engine.network import Network
from fedrel.engine.probability import Probability

State: TypeAlias = bytes

CERTAIN = Probability(1.0, 0.0)
IMPOSSIBLE = Probability(0.0, 1.0)


@dataclass(frozen=True)
class BorderFigures:
    unsplit: Probability
    """g: all terminals and border nodes are connected."""
    reachable: Probability
    """u: every terminal reaches some border node."""
    splits: dict[State, float] | None = None
    """The probability of each state of two or more blocks, if listed. They sum to u - g."""

    def as_dict(self) -> dict[str, Any]:
        return {
            "unsplit": self.unsplit._asdict(),
            "reachable": self.reachable._asdict(),
            "splits": {state.hex(): mass for state, mass in (self.splits or {}).items()},
        }


def block_count(state: State) -> int:
    return len(set(state))


def unsplit_state(borders: int, has_terminals: bool) -> State:
    return bytes([MARKED if has_terminals else 0]) * borders


@cache
def split_states(borders: int, has_terminals: bool) -> tuple[State, ...]:
    """Every state of two or more blocks, in a fixed order."""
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
) -> BorderFigures:
    """g and u alone, at a cost that does not grow with the number of states."""
    ends, ports = network.numbers_of(terminals), _distinct(network, borders)
    unsplit = solve(network, ends + ports, options).probability if ends or ports else CERTAIN
    if not ends:
        return BorderFigures(unsplit, CERTAIN)
    if len(ports) < 2:
        return BorderFigures(unsplit, unsplit)
    inner = [end for end in ends if end not in ports]
    reachable = solve(network, [ports[0], *inner], options, as_one=ports).probability
    return BorderFigures(unsplit, reachable)


def border_states(
    network: Network,
    terminals: Sequence[str],
    borders: Sequence[str],
    options: Options = DEFAULT_OPTIONS,
) -> BorderFigures:
    """g, u and the probability of every split state, from one run."""
    if len(borders) < 2:
        figures = border_figures(network, terminals, borders, options)
        return BorderFigures(figures.unsplit, figures.reachable, {})
    ends, ports = network.numbers_of(terminals), _distinct(network, borders)
    solution = solve(network, ends, options, kept=ports)
    splits = solution.states
    whole = splits.pop(unsplit_state(len(ports), bool(ends)), 0.0)
    broken = fsum([solution.probability.down, *splits.values()])
    return BorderFigures(
        Probability(min(whole, 1.0), min(broken, 1.0)),
        solution.probability if ends else CERTAIN,
        splits,
    )


def unreliability_given(
    network: Network,
    terminals: Sequence[str],
    borders: Sequence[str],
    outside: Sequence[State],
    options: Options = DEFAULT_OPTIONS,
) -> Sequence[float]:
    """For each way the outside may join and mark the border nodes: the probability that the
    terminals and the marked blocks are not all connected. One run serves all of them.

    There must be at least two border nodes.
    """
    if not outside:
        return []
    ends, ports = network.numbers_of(terminals), _distinct(network, borders)
    # With a terminal kept too, a run needs no special case for terminals that bypass the border.
    if ends and ends[0] not in ports:
        outside = [state + bytes([len(ports)]) for state in outside]
        ports.append(ends[0])
    return solve(network, ends, options, kept=ports, queries=outside).queries


def partition_of(state: State) -> bytes:
    return bytes(entry & ~MARKED for entry in state)


def by_blocks(state: State) -> State:
    """The same state, once each of its blocks has been contracted to one border node."""
    return bytes(i | entry & MARKED for i, entry in enumerate(dict.fromkeys(state)))


def side_by_side(first: State, second: State) -> State:
    """The state of two networks' border nodes, listed one after the other."""
    return first + bytes(entry + len(first) for entry in second)


def _distinct(network: Network, borders: Sequence[str]) -> list[int]:
    numbers = network.numbers_of(borders)
    if len(set(numbers)) < len(numbers):
        raise InputError("a border node is listed twice")
    return numbers
