"""Runs the engine for one domain's part in the embedded method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from fedrel.engine.bounds.interval import Bounds
from fedrel.engine.bounds.search import exact_or_bounds
from fedrel.engine.errors import LimitError
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import CERTAIN
from fedrel.engine.model.problem import Problem
from fedrel.protocol.backbone import Backbone, BlurredDomain, FullDomain
from fedrel.protocol.embedded.pairs import DomainStates, PairSolver, Weight
from fedrel.protocol.embedded.state_probabilities import state_probabilities
from fedrel.protocol.embedded.states import StateList, paired_domains
from fedrel.protocol.question import KindFigures


class ServiceBounds(NamedTuple):
    """Bounds the service's reliability, with every other domain contracted to a node."""

    contracted: Bounds
    """With this domain contracted too: 1 - Q0."""
    in_full: Bounds
    """With this domain in full: 1 - Q_i."""


@dataclass(frozen=True)
class EmbeddedFigures:
    """Holds all that a domain computes for the embedded method, before it is rounded and shared."""

    backbone: Backbone
    unsplit: Bounds
    """Bounds on g, the probability that the worse network connects all terminals and ports."""
    at_best: ServiceBounds
    """In the better network, with every interconnect at the upper end of its availability."""
    at_worst: ServiceBounds
    """In the worse network, with every interconnect at the lower end of its availability."""
    probabilities: Sequence[tuple[float, float]] = ()
    """If pairs are counted, each listed state's probability in the better and worse network."""
    weights: Sequence[Weight] = ()
    """One for each listed state of each paired domain, if pairs are counted."""
    has_all_pairs: bool = True
    """False if a limit on time or memory left some probabilities or weights at zero."""
    further: Mapping[str, KindFigures] = field(default_factory=dict)
    """The figures for each further kind of question, by its opt-in."""
    spread: float | None = None
    """Among coupled domains, the domain's spread, which stands in for g."""

    @property
    def exact(self) -> bool:
        """Returns whether every figure was computed exactly."""
        solved = (self.unsplit, *self.at_best, *self.at_worst)
        return self.has_all_pairs and all(bounds.exact for bounds in solved)

    def as_dict(self) -> dict[str, Any]:
        """Returns the figures as the audit log records them."""

        def span(best: Bounds, worst: Bounds) -> dict[str, float]:
            return {"lower": best.upper.down, "upper": worst.lower.down}

        risks = [
            {"tokens": [x[:2] for x in risk.claims], "links": own}
            | {"unavailability": risk.chance(optimistic=False).down}
            for risk, own in zip(self.backbone.risks, self.backbone.risk_links, strict=True)
        ]
        coupling: dict[str, Any] = {"spread": self.spread, "risks": risks}
        return (
            (coupling if self.spread is not None else {})
            | {
                "backbone": self.backbone.as_rows(),
                "unsplit": self.unsplit.lower._asdict(),
                "backbone_unreliability": span(self.at_best.contracted, self.at_worst.contracted),
                "embedded_unreliability": span(self.at_best.in_full, self.at_worst.in_full),
                "masses": [list(pair) for pair in self.probabilities],
                "weights": [list(weight) for weight in self.weights],
                "exact": self.exact,
            }
            | {name: own.as_dict() for name, own in self.further.items()}
        )


def solve_without_pairs(
    backbone: Backbone, domain: BlurredDomain, options: Options
) -> EmbeddedFigures:
    """Computes g, Q0 and Q_i. Each gets part of the time, and is bounded if it is too wide."""

    def solve(optimistic: bool, full: FullDomain | None, allowed: Options) -> Bounds:
        return exact_or_bounds(backbone.problem(optimistic, full=full)[0], allowed)

    unsplit = _unsplit(domain.worse, options.divided(3))
    solved = backbone.at_best_and_at_worst(domain, solve, options)
    return EmbeddedFigures(
        backbone, unsplit, ServiceBounds(*solved[:2]), ServiceBounds(*solved[2:])
    )


def _unsplit(domain: FullDomain, options: Options) -> Bounds:
    problem = wholeness(domain)
    return exact_or_bounds(problem, options) if problem else Bounds.exactly(CERTAIN)


def wholeness(domain: FullDomain) -> Problem | None:
    """Returns the problem of whether a domain acts as its node does, or None if it always does."""
    nodes = list(dict.fromkeys([*domain.terminals, *domain.ports]))
    return Problem(domain.graph, nodes) if nodes else None


def solve_with_pairs(
    backbone: Backbone, domain: BlurredDomain, lists: Sequence[StateList], options: Options
) -> EmbeddedFigures:
    """Computes g, Q0 and Q_i, and also the state probabilities and weights that pairs need.

    Those that exceed the limits on time or memory are zero, which keeps the bounds valid.
    """
    single_splits, position = solve_without_pairs(backbone, domain, options), domain.worse.position
    own, paired = lists[position], paired_domains(position, lists)
    count = sum(len(lists[other.position]) for other in paired)
    without_pairs = replace(
        single_splits,
        probabilities=[(0.0, 0.0)] * len(own),
        weights=[Weight()] * count,
        has_all_pairs=False,
    )

    def states_of(full: FullDomain, unsplit: Bounds) -> DomainStates:
        if not unsplit.exact:
            raise LimitError("the states need an exact g")
        probabilities = state_probabilities(full, own, unsplit.lower, options)
        return DomainStates(full, unsplit.lower, probabilities)

    try:
        better = worse = states_of(domain.worse, single_splits.unsplit)
        if domain.better is not domain.worse:
            better = states_of(domain.better, _unsplit(domain.better, options))
    except LimitError:
        return without_pairs
    failure = single_splits.at_best.contracted.lower.down
    solver = PairSolver(backbone, better, worse, lists, failure, options)
    found = [weight for other in paired for weight in solver.weights(other)]
    return replace(
        single_splits,
        probabilities=list(zip(better.probabilities, worse.probabilities, strict=True)),
        weights=[weight or Weight() for weight in found],
        has_all_pairs=None not in found,
    )
