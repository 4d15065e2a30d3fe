"""The states that the thorough variant lists for each domain, and who weighs each pair of them.

All of it follows from the backbone, so every party derives the same lists. The states of a list are
disjoint, and in none of them is the domain whole. The split states that a list omits are the
domain's *remainder*.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fedrel.engine.borders import State, split_states, unsplit_state
from fedrel.engine.core import MARKED
from fedrel.protocol.backbone import Backbone

MAX_STATES = 3000
"""Of all domains together."""

# A domain with up to this many border nodes has all their partitions listed. The later values
# serve if that makes too many states. The mild states overlap below three border nodes.
_SMALL_BORDERS = (4, 3, 2)


class StateGroup(NamedTuple):
    """States that one run of the engine can weigh together."""

    ports: tuple[int | None, ...]
    """For each border node, its position in these states, or None if its links are out of use."""
    states: tuple[State, ...]


@dataclass(frozen=True)
class StateList:
    """A domain's listed states, in order: the dead state if it has one, and then the groups'."""

    groups: tuple[StateGroup, ...] = ()
    has_dead_state: bool = False
    """In that state a terminal reaches no border node, so the service is down."""
    is_small: bool = False
    """The list omits only states in which two border nodes are down, so it has little remainder."""

    def __len__(self) -> int:
        return self.has_dead_state + sum(len(group.states) for group in self.groups)


class Partner(NamedTuple):
    """A domain whose listed states another domain weighs."""

    domain: int
    remainder_only: bool
    """The weighing domain counts only its remainder, since the partner weighs its listed states."""


def list_states(backbone: Backbone) -> list[StateList]:
    link_counts = [list(Counter(end.border for end in ends).values()) for ends in backbone.ends]
    domains = list(zip(link_counts, backbone.roster.members, strict=True))
    for most in _SMALL_BORDERS:
        lists = [_list(counts, member.hosts_terminals, most) for counts, member in domains]
        if sum(map(len, lists)) <= MAX_STATES:
            return lists
    while sum(map(len, lists)) > MAX_STATES:
        lists[lists.index(max(lists, key=len))] = StateList()
    return lists


def partners_of(domain: int, lists: Sequence[StateList]) -> list[Partner]:
    """Returns the domains whose states this one weighs. No pair of outcomes is weighed twice.

    Of two domains, the one with the shorter and fuller list has it weighed by the other, against
    all of the other's split states. It then weighs its own remainder against the other's list.
    """

    def rank(i: int) -> tuple[bool, bool, int, int]:
        return not lists[i].is_small, not lists[i], len(lists[i]), i

    return [
        Partner(other, rank(other) > rank(domain))
        for other, states in enumerate(lists)
        if other != domain and states and (rank(other) < rank(domain) or not lists[domain].is_small)
    ]


def _list(link_counts: Sequence[int], hosts_terminals: bool, most_borders: int) -> StateList:
    """`link_counts` has the number of interconnects at each border node."""
    has_dead_state = hosts_terminals and bool(link_counts)
    if len(link_counts) > MAX_STATES:
        return StateList()
    if len(link_counts) <= most_borders:
        return StateList(_all_states(link_counts, hosts_terminals), has_dead_state, True)
    return StateList(_mild_states(link_counts, hosts_terminals), has_dead_state)


def _all_states(link_counts: Sequence[int], hosts_terminals: bool) -> tuple[StateGroup, ...]:
    """Lists every partition of the border nodes, with all of them up and with one of them down.

    A border node with one interconnect looks the same down as cut off, so it counts as up.
    """
    count = len(link_counts)
    groups = [StateGroup(tuple(range(count)), split_states(count, hosts_terminals))]
    for down, links in enumerate(link_counts):
        if links > 1 and (count > 1 or not hosts_terminals):
            ports = tuple(None if k == down else k - (k > down) for k in range(count))
            states = split_states(count - 1, hosts_terminals)
            groups.append(StateGroup(ports, (unsplit_state(count - 1, hosts_terminals), *states)))
    return tuple(group for group in groups if group.states)


def _mild_states(link_counts: Sequence[int], hosts_terminals: bool) -> tuple[StateGroup, ...]:
    """Lists the states in which one border node is down or cut off, and the rest is whole."""
    rest, count = bytes([MARKED if hosts_terminals else 0]), len(link_counts)
    groups = []
    for border, links in enumerate(link_counts):
        groups.append(StateGroup(tuple(None if k == border else 0 for k in range(count)), (rest,)))
        if links > 1:
            # A border node that is cut off still carries traffic between its own interconnects.
            ports = tuple(int(k == border) for k in range(count))
            groups.append(StateGroup(ports, (rest + b"\1",)))
    return tuple(groups)
