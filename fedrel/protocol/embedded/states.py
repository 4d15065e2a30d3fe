"""Lists each domain's states for the thorough variant, and decides who weighs each pair.

All of it follows from the backbone, so every party derives the same lists. The states of a list are
disjoint, and the domain is split in each. The split states that a list omits are the domain's
*remainder*. To *weigh* a state is to compute its `Weight`, in `pairs.py`.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fedrel.engine.exact.borders import State, split_states, unsplit_state
from fedrel.engine.exact.core import MARKED
from fedrel.protocol.backbone import Backbone

MAX_STATES = 3000
"""The most states in all domains' lists together."""

# A domain with up to this many border nodes lists all their partitions. The later limits apply if
# that makes too many states. With fewer than three border nodes, single-border states overlap.
_PARTITION_LIMITS = (4, 3, 2)


class StateGroup(NamedTuple):
    """Holds states that one run of the engine can weigh together."""

    ports: tuple[int | None, ...]
    """For each border node, its position in these states, or None if its links are out of use."""
    states: tuple[State, ...]


@dataclass(frozen=True)
class StateList:
    """Lists a domain's states: first the isolated state if it has one, and then the groups'."""

    groups: tuple[StateGroup, ...] = ()
    has_isolated_state: bool = False
    """In the isolated state some terminal reaches no border node, so the service is down."""
    lists_partitions: bool = False
    """Whether it has every partition. It then omits only states with several border nodes down."""

    def __len__(self) -> int:
        return self.has_isolated_state + sum(len(group.states) for group in self.groups)


class PairedDomain(NamedTuple):
    """Names a domain whose listed states this domain must weigh."""

    position: int
    remainder_only: bool
    """Whether this domain counts only its remainder, because the other weighs its listed states."""


def list_states(backbone: Backbone) -> list[StateList]:
    """Returns each domain's list of states, shortened if they exceed MAX_STATES in all."""
    link_counts = [list(Counter(end.border for end in ends).values()) for ends in backbone.ends]
    domains = list(zip(link_counts, backbone.roster.members, strict=True))
    for most in _PARTITION_LIMITS:
        lists = [_state_list(counts, member.hosts_terminals, most) for counts, member in domains]
        if sum(map(len, lists)) <= MAX_STATES:
            return lists
    while sum(map(len, lists)) > MAX_STATES:
        lists[lists.index(max(lists, key=len))] = StateList()
    return lists


def paired_domains(domain: int, lists: Sequence[StateList]) -> list[PairedDomain]:
    """Returns the domains whose states this one weighs, so that no outcome counts twice.

    Of two domains, the first is the one that lists partitions or, failing that, has fewer states.
    The second weighs the first's list against all of its own splits. If the first does not list
    partitions, it also weighs the second's list against its own remainder.
    """

    def rank(i: int) -> tuple[bool, bool, int, int]:
        return not lists[i].lists_partitions, not lists[i], len(lists[i]), i

    return [
        PairedDomain(other, rank(other) > rank(domain))
        for other, states in enumerate(lists)
        if other != domain
        and states
        and (rank(other) < rank(domain) or not lists[domain].lists_partitions)
    ]


def _state_list(link_counts: Sequence[int], hosts_terminals: bool, most_borders: int) -> StateList:
    """Lists one domain's states, given the number of interconnects at each border node."""
    has_isolated_state = hosts_terminals and bool(link_counts)
    if len(link_counts) > MAX_STATES:
        return StateList()
    if len(link_counts) <= most_borders:
        return StateList(_all_states(link_counts, hosts_terminals), has_isolated_state, True)
    return StateList(_single_border_states(link_counts, hosts_terminals), has_isolated_state)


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


def _single_border_states(
    link_counts: Sequence[int], hosts_terminals: bool
) -> tuple[StateGroup, ...]:
    """Lists the states in which one border node is down or cut off, and all else connected."""
    rest, count = bytes([MARKED if hosts_terminals else 0]), len(link_counts)
    groups = []
    for border, links in enumerate(link_counts):
        groups.append(StateGroup(tuple(None if k == border else 0 for k in range(count)), (rest,)))
        if links > 1:
            # A border node that is cut off still carries traffic between its own interconnects.
            ports = tuple(int(k == border) for k in range(count))
            groups.append(StateGroup(ports, (rest + b"\1",)))
    return tuple(groups)
