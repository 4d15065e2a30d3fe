"""Chooses the set of items within a budget that leaves the least loss.

Savings do not add up: two links may do one job, or be of no use apart. So sets are judged whole.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from typing import TypeAlias

Chosen: TypeAlias = frozenset[int]

MOST_SETS_TRIED = 1024
"""If no more are affordable, all are tried."""
WORTH_BUILDING = 1e-3
"""Without a budget, the least part of the first loss that an item must save."""
_ROUNDING, _MOST_EXCHANGES = 1e-11, 10


class Selector:
    def __init__(
        self, costs: Sequence[float], losses: Callable[[Iterable[Chosen]], list[float]]
    ) -> None:
        self._costs, self._losses = costs, losses
        self._all = range(len(costs))
        self._budget, self._least_gain = math.inf, 0.0

    def choose(self, budget: float | None) -> tuple[list[int], bool]:
        """The items in the order of their value for money, and whether no set is better."""
        if budget is None:
            self._least_gain = WORTH_BUILDING * self._loss(frozenset())
            return self._in_order(self._pruned(self._grown(frozenset(), by_cost=True))), False
        # Decimal costs that sum to the budget may exceed it in binary.
        self._budget = budget * (1 + 1e-12)
        if sets := self._affordable_sets():
            return self._in_order(self._pruned(self._best(sets))), True
        best = self._best([self._grown(frozenset(), by_cost) for by_cost in (True, False)])
        for _ in range(_MOST_EXCHANGES):
            swaps = [best - {old} | {new} for old in best for new in self._all if new not in best]
            better = self._grown(self._best([best, *filter(self._fits, swaps)]), by_cost=True)
            if better == best:
                break
            best = better
        return self._in_order(self._pruned(best)), False

    def _cost(self, items: Iterable[int]) -> float:
        return math.fsum(self._costs[item] for item in items)

    def _fits(self, items: Chosen) -> bool:
        return self._cost(items) <= self._budget

    def _loss(self, items: Chosen) -> float:
        return self._losses([items])[0]

    def _affordable_sets(self) -> list[Chosen] | None:
        sets: list[Chosen] = [frozenset()]
        for item in self._all:
            sets += filter(self._fits, [own | {item} for own in sets])
            if len(sets) > MOST_SETS_TRIED:
                return None
        return sets

    def _best(self, sets: Sequence[Chosen]) -> Chosen:
        """The cheapest of those that are as good as any."""
        losses = self._losses(sets)
        enough = min(losses) * (1 + _ROUNDING)
        return min(
            (own for own, loss in zip(sets, losses, strict=True) if loss <= enough), key=self._cost
        )

    def _next(self, items: Chosen, steps: Sequence[Chosen], by_cost: bool) -> Chosen | None:
        now = self._loss(items)
        gains = [now - loss for loss in self._losses(items | step for step in steps)]
        worthwhile = [
            (gain / max(self._cost(step), 1e-300) if by_cost else gain, gain, -position)
            for position, (step, gain) in enumerate(zip(steps, gains, strict=True))
            if gain > max(self._least_gain, _ROUNDING * now)
        ]
        return steps[-max(worthwhile)[2]] if worthwhile else None

    def _grown(self, items: Chosen, by_cost: bool) -> Chosen:
        """Adds the best item while any helps, and then the best pair if there are few."""
        while True:
            rest = [item for item in self._all if item not in items and self._fits(items | {item})]
            step = self._next(items, [frozenset([item]) for item in rest], by_cost)
            if step is None and math.comb(len(rest), 2) <= MOST_SETS_TRIED:
                pairs = map(frozenset, combinations(rest, 2))
                step = self._next(
                    items, [pair for pair in pairs if self._fits(items | pair)], by_cost
                )
            if step is None:
                return items
            items |= step

    def _pruned(self, items: Chosen) -> Chosen:
        """Without those that later ones have made needless."""
        enough = self._loss(items) * (1 + _ROUNDING) + self._least_gain
        for item in sorted(items, key=lambda item: -self._costs[item]):
            if self._loss(items - {item}) <= enough:
                items -= {item}
        return items

    def _in_order(self, items: Chosen) -> list[int]:
        order: list[int] = []
        while rest := [frozenset([item]) for item in sorted(items.difference(order))]:
            order += self._next(frozenset(order), rest, by_cost=True) or rest[0]
        return order
