"""Which cases the refined method credits. Every party derives the same list from public counts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

from fedrel.engine.borders import State, block_count, split_states
from fedrel.protocol.roster import Member

# The service provider deals a share of every coefficient to every party, and solves the backbone
# once for each pair of domains. These keep both to about a second.
MAX_PAIR_SHARES = 60_000
MAX_PAIR_WORK = 400_000_000
MAX_PAIR_BORDERS = 8


@dataclass(frozen=True)
class Terms:
    borders: tuple[int, ...]
    """For each domain, its number of border nodes, or 0 if its states are left out."""
    states: tuple[tuple[State, ...], ...]
    """For each domain, its split states."""
    paired: tuple[tuple[int, ...], ...]
    """For each domain, the positions of those states that are also credited two at a time."""
    pairs: tuple[tuple[int, int], ...]

    @property
    def single_count(self) -> int:
        return sum(map(len, self.states))

    @property
    def pair_count(self) -> int:
        return sum(len(self.paired[i]) * len(self.paired[j]) for i, j in self.pairs)

    def _is_affordable(self) -> bool:
        # A pass costs about 40 queries, and both grow about fivefold with each border node.
        work = sum(
            (40 + len(self.paired[i]) * len(self.paired[j]))
            * 5 ** (self.borders[i] + self.borders[j])
            for i, j in self.pairs
        )
        shares = self.pair_count * (len(self.borders) + 1)
        return shares <= MAX_PAIR_SHARES and work <= MAX_PAIR_WORK


def choose_terms(members: Sequence[Member], borders: Sequence[int]) -> Terms:
    states = tuple(
        split_states(count, member.hosts_terminals)
        for member, count in zip(members, borders, strict=True)
    )
    pairs = tuple(
        (i, j)
        for i, j in combinations(range(len(members)), 2)
        if states[i] and states[j] and borders[i] + borders[j] <= MAX_PAIR_BORDERS
    )
    # One failed link splits a domain in two at most, so those states hold nearly all the mass.
    filters: list[Callable[[State], bool]] = [lambda _: True, lambda state: block_count(state) == 2]
    for wanted in filters:
        paired = tuple(tuple(k for k, state in enumerate(own) if wanted(state)) for own in states)
        terms = Terms(tuple(borders), states, paired, pairs)
        if terms._is_affordable():
            return terms
    return Terms(tuple(borders), states, ((),) * len(members), ())
