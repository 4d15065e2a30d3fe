"""Lists the outcomes that the refined method counts. Every party derives the same list."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from fedrel.engine.exact.borders import State, component_count, split_states
from fedrel.protocol.roster import Member
from fedrel.protocol.start import StartParameters

MAX_PAIR_BORDERS = 8
"""The most border nodes in a counted pair of domains, since all of them stay in the frontier."""


@dataclass(frozen=True)
class Terms:
    """Lists the states and pairs of states for which the service provider gives coefficients."""

    borders: tuple[int, ...]
    """For each domain, its number of border nodes, or 0 if its states are left out."""
    states: tuple[tuple[State, ...], ...]
    """For each domain, its split states."""
    paired: tuple[tuple[int, ...], ...]
    """For each domain, the positions of those states that are also counted two at a time."""
    pairs: tuple[tuple[int, int], ...]
    """The positions of the domains that are counted two at a time."""

    @property
    def single_count(self) -> int:
        """Returns the number of states of all domains."""
        return sum(map(len, self.states))

    @property
    def pair_count(self) -> int:
        """Returns the number of counted pairs of states."""
        return sum(len(self.paired[i]) * len(self.paired[j]) for i, j in self.pairs)


def list_terms(members: Sequence[Member], parameters: StartParameters) -> Terms:
    """Returns the terms that follow from the roster's members and the parameters."""
    borders = parameters.listed_borders
    states = tuple(
        split_states(count, member.hosts_terminals)
        for member, count in zip(members, borders, strict=True)
    )
    most = parameters.paired_components
    paired = tuple(
        tuple(k for k, x in enumerate(own) if component_count(x) <= most) for own in states
    )
    pairs = tuple(
        (i, j)
        for i, j in combinations(range(len(members)), 2)
        if paired[i] and paired[j] and borders[i] + borders[j] <= MAX_PAIR_BORDERS
    )
    return Terms(borders, states, paired, pairs)
