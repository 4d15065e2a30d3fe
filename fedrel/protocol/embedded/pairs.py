"""Weighs another domain's listed states against the outcomes in which this domain is split.

For a state t of the partner, with all third domains contracted, let q(t) be the unreliability with
this domain contracted too, and q_j(t) that with it in full. Then `q_j(t) - g * q(t)` is the
probability that this domain is split and the service is down. docs/protocol.md has the proof.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import fsum
from typing import NamedTuple

from fedrel.engine.borders import side_by_side
from fedrel.engine.errors import LimitError
from fedrel.engine.options import Options
from fedrel.engine.probability import Probability
from fedrel.protocol.backbone import Backbone, FullDomain
from fedrel.protocol.embedded.states import Partner, StateGroup, StateList
from fedrel.protocol.rounding import MARGIN_BITS

# A weight is a difference of several of the engine's results, so it gets twice their margin.
_MARGIN = 2.0 ** (1 - MARGIN_BITS)


class Weight(NamedTuple):
    """Two lower bounds, given one state of the partner. Zeros leave that state out."""

    harm: float = 0.0
    """This domain is split, and the service is down although the backbone works."""
    credit: float = 0.0
    """This domain is split, and the service works."""


@dataclass(frozen=True)
class PairSolver:
    backbone: Backbone
    domain: FullDomain
    lists: Sequence[StateList]
    unsplit: Probability
    """The domain's exact g."""
    masses: Sequence[float]
    """The probabilities of the domain's own listed states."""
    backbone_failure: float
    """At least Q0, with every interconnect at its best."""
    options: Options

    def weights(self, partner: Partner) -> Iterator[Weight | None]:
        """Yields a weight for each of the partner's states, or None where that is out of reach."""
        split = self.unsplit.down - (fsum(self.masses) if partner.remainder_only else 0.0)
        listed = self.lists[partner.domain]
        if listed.has_dead_state:
            yield self._weight(split, split, split, 0.0)
        for group in listed.groups:
            try:
                at_best = at_worst = self._failures(partner, group, hopeful=True)
                if not self.backbone.is_certain:
                    at_worst = self._failures(partner, group, hopeful=False)
            except LimitError:
                yield from (None for _ in group.states)
                continue
            for (least, _), (most, largest_term) in zip(at_best, at_worst, strict=True):
                yield self._weight(split, least, most, largest_term)

    def _weight(self, split: float, least: float, most: float, largest_term: float) -> Weight:
        margin = _MARGIN * (largest_term + self.unsplit.down)
        harm = least - split * self.backbone_failure - margin
        return Weight(max(harm, 0.0), max(split - most - margin, 0.0))

    def _failures(
        self, partner: Partner, group: StateGroup, hopeful: bool
    ) -> list[tuple[float, float]]:
        """Returns, for each state t, the probability of a counted split with an outage, and q_j(t).

        The remainder is what is left once the domain's own listed states are taken away too.
        """
        backbone, options, split = self.backbone, self.options, {partner.domain: group.ports}
        in_full = backbone.unreliability_when_split(
            split, group.states, hopeful, options, self.domain
        )
        contracted = backbone.unreliability_when_split(split, group.states, hopeful, options)
        known = [[self.unsplit.up * failure] for failure in contracted]
        if partner.remainder_only:
            own, masses = self.lists[self.domain.position], iter(self.masses)
            dead = next(masses) if own.has_dead_state else 0.0
            for terms in known:
                terms.append(dead)
            for own_group in own.groups:
                (state,), mass = own_group.states, next(masses)
                if not mass:
                    continue
                both = [side_by_side(state, other) for other in group.states]
                failures = backbone.unreliability_when_split(
                    {self.domain.position: own_group.ports, **split}, both, hopeful, options
                )
                for terms, failure in zip(known, failures, strict=True):
                    terms.append(mass * failure)
        return [(whole - fsum(terms), whole) for whole, terms in zip(in_full, known, strict=True)]
