"""Computes this domain's harm and survival given each listed state of another domain.

For a state t of the other domain, with all third domains contracted, let q(t) be the unreliability
with this domain contracted too, and q_j(t) that with it in full. Then `q_j(t) - g * q(t)` is the
probability that this domain is split and the service is down. docs/protocol.md has the proof.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from math import fsum
from typing import NamedTuple, TypeAlias

from fedrel.engine.errors import LimitError
from fedrel.engine.exact.borders import joint_state
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability
from fedrel.protocol.backbone import Backbone, FullDomain
from fedrel.protocol.embedded.states import PairedDomain, StateGroup, StateList
from fedrel.protocol.rounding import MARGIN_BITS

# A weight is a difference of several of the engine's results, so it gets twice their margin.
_MARGIN = 2.0 ** (1 - MARGIN_BITS)


class Weight(NamedTuple):
    """Holds lower bounds on two probabilities, given one state of another domain.

    The circuit multiplies them by that state's probability, so zeros leave the state out.
    """

    harm: float = 0.0
    """This domain is split, and the service is down although the backbone works."""
    survival: float = 0.0
    """This domain is split, and the service works."""


class DomainStates(NamedTuple):
    """Holds one of a domain's two blurred networks, and the figures that it has on its own."""

    domain: FullDomain
    unsplit: Probability
    """Its exact g."""
    probabilities: Sequence[float]
    """The probabilities of its listed states."""

    def split(self, other: PairedDomain) -> float:
        """Returns the probability of the splits that count against the other domain's states."""
        return self.unsplit.down - (fsum(self.probabilities) if other.remainder_only else 0.0)


_Failure: TypeAlias = tuple[float, float]
"""For one state t: P(this domain is split and the service is down), and q_j(t)."""


@dataclass(frozen=True)
class PairSolver:
    """Computes one domain's weights for the states of the domains that it is paired with.

    Harm comes from the better network, and survival from the worse one.
    """

    backbone: Backbone
    better: DomainStates
    worse: DomainStates
    lists: Sequence[StateList]
    backbone_failure: float
    """An upper bound on Q0 with every interconnect at the upper end of its availability."""
    options: Options

    def weights(self, other: PairedDomain) -> Iterator[Weight | None]:
        """Yields a weight for each of the other's states, or None where a limit prevents it."""
        listed = self.lists[other.position]
        if listed.has_isolated_state:
            yield self._weight(other, (self.better.split(other), 0), (self.worse.split(other), 0))
        for group in listed.groups:
            try:
                failures = self._at_best_and_at_worst(other, group)
            except LimitError:
                yield from (None for _ in group.states)
                continue
            yield from (self._weight(other, *pair) for pair in zip(*failures, strict=True))

    def _weight(self, other: PairedDomain, at_best: _Failure, at_worst: _Failure) -> Weight:
        (least, _), (most, largest_term) = at_best, at_worst
        margin = _MARGIN * (largest_term + self.worse.unsplit.down)
        harm = least - self.better.split(other) * self.backbone_failure - margin
        return Weight(max(harm, 0.0), max(self.worse.split(other) - most - margin, 0.0))

    def _at_best_and_at_worst(
        self, other: PairedDomain, group: StateGroup
    ) -> tuple[list[_Failure], list[_Failure]]:
        backbone, options, split = self.backbone, self.options, {other.position: group.ports}
        position = self.worse.domain.position

        # The runs in which this domain is not in full serve both of its networks.
        @cache
        def contracted(optimistic: bool, own: StateGroup | None) -> Sequence[float]:
            if own is None:
                return backbone.unreliability_when_split(split, group.states, optimistic, options)
            (state,) = own.states
            both = [joint_state(state, theirs) for theirs in group.states]
            return backbone.unreliability_when_split(
                {position: own.ports, **split}, both, optimistic, options
            )

        def failures(own: DomainStates, optimistic: bool) -> list[_Failure]:
            in_full = backbone.unreliability_when_split(
                split, group.states, optimistic, options, own.domain
            )
            known = [[own.unsplit.up * failure] for failure in contracted(optimistic, None)]
            if other.remainder_only:
                # The splits in this domain's own listed states are not counted.
                listed, probabilities = self.lists[position], iter(own.probabilities)
                isolated = next(probabilities) if listed.has_isolated_state else 0.0
                known = [[*terms, isolated] for terms in known]
                for own_group, probability in zip(listed.groups, probabilities, strict=True):
                    if probability:
                        given = contracted(optimistic, own_group)
                        for terms, failure in zip(known, given, strict=True):
                            terms.append(probability * failure)
            return [(q - fsum(terms), q) for q, terms in zip(in_full, known, strict=True)]

        at_best = failures(self.better, True)
        if self.better is self.worse and backbone.is_certain:
            return at_best, at_best
        return at_best, failures(self.worse, backbone.is_certain)
