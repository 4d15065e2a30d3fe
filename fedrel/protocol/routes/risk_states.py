"""Lists the states of the common risks for which the formula of the routes is run, with weights.

The states that are left out count as down in the lower bound, and as up in the upper one.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import islice

from fedrel.engine.results.result import Interval
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.common_risks import WEIGHT_BITS, CommonRisk, likeliest_states, weight_of
from fedrel.protocol.rounding import unavailability

BITS = 104
_MOST_STATES, _MOST_FORMULAS = 4096, 8192
_NEGLIGIBLE = 1 << BITS - 47


def with_domains(backbone: Backbone) -> list[CommonRisk]:
    """Returns the risks that some domain provider names. The service provider counts the rest."""
    return [risk for risk in backbone.risks if risk.claims[0].domain < len(backbone.roster.members)]


class RiskStates:
    """Holds the likeliest sets of risks that are down, and the weights at worst and at best."""

    def __init__(self, risks: Sequence[CommonRisk], circuits: int) -> None:
        self.downs = [
            [
                min(unavailability(risk.chance(is_best), up=not is_best), Fraction(1))
                for risk in risks
            ]
            for is_best in (False, True)
        ]
        chances = [[(1 - down, down) for down in own] for own in self.downs]
        self.states: list[frozenset[int]] = []
        self.weights: tuple[list[int], list[int]] = [], []
        most, left = min(_MOST_STATES, _MOST_FORMULAS // circuits), 1 << BITS
        for state in islice(likeliest_states(list(map(float, self.downs[0]))), most):
            self.states.append(state)
            for weights, own in zip(self.weights, chances, strict=True):
                weights.append(weight_of(state, own) >> WEIGHT_BITS - BITS)
            if (left := left - self.weights[0][-1]) < _NEGLIGIBLE:
                break

    @property
    def left_at_best(self) -> int:
        """Returns the weight of the states that are left out of the upper bound."""
        return (1 << BITS) - sum(self.weights[1])

    def while_down(self, risk: int, at_worst: Fraction, at_best: Fraction) -> Interval:
        """Bounds the unreliability while a risk is down, given how often all still works then."""
        worst, best = self.downs[0][risk], self.downs[1][risk]
        both = zip(self.states, self.weights[1], strict=True)
        left = best - Fraction(sum(weight for state, weight in both if risk in state), 1 << BITS)
        least = 1 - (at_best + left) / best if best else 0
        return Interval(
            max(float(least), 0.0), min(float(1 - at_worst / worst), 1.0) if worst else 1.0
        )
