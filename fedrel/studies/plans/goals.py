"""Defines what makes one set of offers better than another. A set's *loss* is its unreliability."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

LEAST_SAVING = 1e-3
"""An offer must save this fraction of the downtime to be worth buying."""
# It must also save a millisecond a year or, if that is less, a millionth of the first loss.
_LEAST_LOSS_SAVED, _LEAST_PART_SAVED = 3e-11, 1e-6
# A free offer must still save this fraction of what the dearest must.
_LEAST_SHARE = 1e-3
# Decimal costs that sum to the budget may exceed it in binary.
_OVER_BUDGET = 1 + 1e-12


class Room(NamedTuple):
    """Says what a set would have to achieve, by adding offers, to beat the best one so far.

    Its loss, plus `scale` times the `charges` of the added offers, must be below `loss`.
    """

    loss: float
    money: float
    scale: float


class Goal(Protocol):
    """Scores sets of offers. The lowest score is the best."""

    budget: float
    charges: list[float]
    seeks_least_cost: bool

    def score(self, loss: float, cost: float, charge: float) -> float:
        """Returns the score of a set with this loss, and these sums over its offers."""

    def room(self, best: float, cost: float, charge: float) -> Room:
        """Returns what is left for a set with these sums, if it is to score below `best`."""


class WithinBudget:
    """Seeks the least loss for a budget, with each offer's price counted against it a little.

    The dearest offer must save `LEAST_SAVING` of the loss that is left, and others in proportion.
    """

    seeks_least_cost = False

    def __init__(self, costs: Sequence[float], first_loss: float, budget: float) -> None:
        self._floor = min(_LEAST_LOSS_SAVED, _LEAST_PART_SAVED * first_loss) / LEAST_SAVING
        self.budget = min(budget, math.fsum(costs)) * _OVER_BUDGET
        dearest = max((cost for cost in costs if cost <= self.budget), default=0) or 1
        self.charges = [LEAST_SAVING * max(cost / dearest, _LEAST_SHARE) for cost in costs]
        by_price = LEAST_SAVING * (self.budget / dearest + _LEAST_SHARE * len(costs))
        self._most_charge = min(math.fsum(self.charges), by_price)

    def least_loss(self, best: Iterable[int], loss: float) -> float:
        """Returns the least loss of any set within the budget, given the best set and its loss."""
        score = self.score(loss, 0, math.fsum(self.charges[x] for x in best)) * (1 - 1e-8)
        return max(score * math.exp(-self._most_charge) - self._floor, 0)

    def score(self, loss: float, cost: float, charge: float) -> float:
        return (loss + self._floor) * math.exp(charge)

    def room(self, best: float, cost: float, charge: float) -> Room:
        # Up to the most that can be charged, exp(-x) lies below its chord.
        loss, most = best * math.exp(-charge), self._most_charge
        return Room(loss - self._floor, self.budget - cost, loss * -math.expm1(-most) / most)


class Worthwhile:
    """Has no budget, and buys whatever saves `LEAST_SAVING` of the loss that there was at first."""

    seeks_least_cost = False

    def __init__(self, costs: Sequence[float], first_loss: float) -> None:
        self.budget = math.fsum(costs) * _OVER_BUDGET
        # The prices only break ties.
        self.charges = [
            LEAST_SAVING * first_loss * (1 + 1e-6 * x / (self.budget or 1)) for x in costs
        ]

    def score(self, loss: float, cost: float, charge: float) -> float:
        return loss + charge

    def room(self, best: float, cost: float, charge: float) -> Room:
        return Room(best - charge, self.budget - cost, 1)


class MeetsTarget:
    """Seeks the cheapest set whose loss is at most `allowed`."""

    seeks_least_cost = True

    def __init__(self, costs: Sequence[float], allowed: float, budget: float) -> None:
        self.budget = min(budget, math.fsum(costs)) * _OVER_BUDGET
        self.charges, self._allowed = [0.0] * len(costs), allowed
        # If all prices are in steps of 5, then a cheaper set is cheaper by at least 5.
        cents = [round(100 * cost) for cost in costs]
        are_cents = all(abs(100 * cost - x) < 1e-9 for cost, x in zip(costs, cents, strict=True))
        self._step = max(math.gcd(*cents) / 100 * 0.999 if are_cents else 0, 1e-11 * self.budget)

    def score(self, loss: float, cost: float, charge: float) -> float:
        return cost if loss <= self._allowed else math.inf

    def room(self, best: float, cost: float, charge: float) -> Room:
        money = min(self.budget, best - (self._step or 1)) - cost
        return Room(math.nextafter(self._allowed, 1), money, 0)
