"""Computes the parties' secret inputs to the refined method, as fixed-point integers.

Every rounding here moves the bounds outward. docs/protocol.md has the argument.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

from fedrel.engine.errors import LimitError
from fedrel.engine.exact.borders import (
    BorderFigures,
    State,
    border_states,
    contracted_state,
    joint_state,
    partition_of,
)
from fedrel.engine.limits.options import Options
from fedrel.protocol.backbone import Backbone, Split
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.refined.terms import Terms
from fedrel.protocol.rounding import PUBLIC_NOISE, Noise, rounded, rounded_probability

FRACTION_BITS = 104
ONE = 1 << FRACTION_BITS


def numbered_ports(domain: PrivateDomain) -> list[str]:
    """Returns the ports in an order that says nothing of their names."""
    return list(dict.fromkeys(item.port for item in domain.in_public_order))


class RefinedFigures(NamedTuple):
    """Holds a domain's figures for the lower bound, and those for the upper bound."""

    worse: BorderFigures
    better: BorderFigures

    def as_dict(self) -> dict[str, Any]:
        """Returns the figures as the audit log records them."""
        better = self.better.as_dict()
        return self.worse.as_dict() | {
            "reachable": better["reachable"],
            "better_splits": better["splits"],
        }


def domain_figures(
    domain: PrivateDomain, ports: Sequence[str], with_states: bool, options: Options
) -> RefinedFigures:
    """Computes a domain's g and u, and its state probabilities if wanted and within the limits."""
    worse, better = domain.network.worse, domain.network.better
    # The bounds stay valid without the states, and the messages look the same.
    with suppress(LimitError):
        if with_states:
            half = options.halved()
            states = border_states(worse, domain.terminals, ports, half)
            if better is worse:
                return RefinedFigures(states, states)
            return RefinedFigures(states, border_states(better, domain.terminals, ports, half))
    figures = domain.border_figures(options)
    return RefinedFigures(figures, figures)


def domain_inputs(figures: RefinedFigures, states: Sequence[State], noise: Noise) -> list[int]:
    """Returns g, u, and each split state's probability in the worse and then the better network."""
    unsplit, _, *worse = _rounded_figures(figures.worse, states, noise)
    _, reachable, *better = _rounded_figures(figures.better, states, noise)
    return [unsplit, reachable, *worse, *better]


def _rounded_figures(figures: BorderFigures, states: Sequence[State], noise: Noise) -> list[int]:
    """Returns one network's g, u, and the probability of each split state."""
    reachable = rounded_probability(figures.reachable, FRACTION_BITS, noise, up=True)
    probabilities = [(figures.splits or {}).get(state, 0.0) for state in states]
    # Rounding both g and the splits down would count the margin of every harmless split as an
    # outage, which can dwarf the unreliability. Moving probability from g to the splits is as safe.
    splits = [rounded(probability, FRACTION_BITS, noise, up=True) for probability in probabilities]
    unsplit = ONE - rounded(figures.reachable.down, FRACTION_BITS, noise, up=True) - sum(splits)
    if unsplit < 0 or not any(probabilities):
        splits = [
            rounded(probability, FRACTION_BITS, noise, up=False) for probability in probabilities
        ]
        unsplit = rounded_probability(figures.unsplit, FRACTION_BITS, noise, up=False)
    return [unsplit, reachable, *splits]


def service_provider_inputs(backbone: Backbone, terms: Terms, options: Options) -> list[int]:
    """Returns R0 for each bound, each state's survival and loss, and each pair's survival."""
    lower, upper = backbone.reliability(options)
    survivals: list[int] = []
    losses: list[int] = []
    always_fails = rounded(upper.down, FRACTION_BITS, PUBLIC_NOISE, up=True)
    for domain, states in enumerate(terms.states):
        if not states:
            continue
        split = {domain: range(terms.borders[domain])}
        at_worst = at_best = _unreliability_or_none(backbone, split, states, False, options)
        if not backbone.is_certain:
            at_best = _unreliability_or_none(backbone, split, states, True, options)
        survivals += map(_survival, at_worst)
        losses += (_loss(fails, always_fails) for fails in at_best)
    return [
        rounded_probability(lower, FRACTION_BITS, PUBLIC_NOISE, up=False),
        rounded_probability(upper, FRACTION_BITS, PUBLIC_NOISE, up=True),
        *survivals,
        *losses,
        *_pair_survivals(backbone, terms, options),
    ]


def _unreliability_or_none(
    backbone: Backbone, split: Split, states: Sequence[State], optimistic: bool, options: Options
) -> Sequence[float | None]:
    """Returns 1 - c(s) for each state, or None for each if the engine reaches a limit.

    None becomes a coefficient of zero, which leaves the term out and keeps the bounds valid.
    """
    try:
        return backbone.unreliability_when_split(split, states, optimistic, options)
    except LimitError:
        return [None] * len(states)


def _survival(fails: float | None) -> int:
    return (
        0 if fails is None else max(ONE - rounded(fails, FRACTION_BITS, PUBLIC_NOISE, up=True), 0)
    )


def _loss(fails: float | None, always_fails: int) -> int:
    if fails is None:
        return 0
    loss = max(rounded(fails, FRACTION_BITS, PUBLIC_NOISE, up=False) - always_fails, 0)
    # A domain may have rounded its probabilities up by 2^-40 of their value. This undoes that.
    return max(loss - (loss >> 38) - 1, 0)


def _pair_survivals(backbone: Backbone, terms: Terms, options: Options) -> Iterator[int]:
    for i, j in terms.pairs:
        firsts, seconds = ([terms.states[d][k] for k in terms.paired[d]] for d in (i, j))
        # A pass for each partition of the first domain is far cheaper than one that keeps the
        # border nodes of both apart.
        for partition, alike in groupby(firsts, partition_of):
            states = [joint_state(contracted_state(s), t) for s in alike for t in seconds]
            split = {i: list(partition), j: list(range(terms.borders[j]))}
            yield from map(
                _survival, _unreliability_or_none(backbone, split, states, False, options)
            )
