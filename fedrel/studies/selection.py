"""Chooses the set of items within a budget that leaves the least loss.

In a plan, the items are candidates and the loss is the unreliability. Savings do not add up: two
links may do the same job, or help only together. So the loss is computed for each whole set.
"""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import combinations
from typing import TypeAlias

from fedrel.engine.errors import TimeLimitError
from fedrel.engine.limits.options import Options

Chosen: TypeAlias = frozenset[int]

MOST_SETS_TRIED = 1024
"""If at most this many sets are affordable, all of them are tried."""
LEAST_SAVING = 1e-3
"""Without a budget, an item must save at least this fraction of the initial loss."""
_ROUNDING, _MOST_EXCHANGES = 1e-11, 10
# Decimal costs that sum to the budget may exceed it in binary.
_OVER_BUDGET = 1 + 1e-12


class Selector:
    """Searches the sets of items, given each item's cost and a function for the sets' losses."""

    def __init__(
        self, costs: Sequence[float], losses: Callable[[Iterable[Chosen]], list[float]]
    ) -> None:
        self._costs, self._losses = costs, losses
        self._all = range(len(costs))
        self._budget, self._least_saving = math.inf, 0.0

    def choose(self, budget: float | None) -> tuple[list[int], bool]:
        """Returns the chosen items, best value for money first, and whether the set is optimal.

        With too many sets to try, it builds one greedily and improves it by exchanging items.
        """
        if budget is None:
            self._least_saving = LEAST_SAVING * self._loss(frozenset())
            return self._in_building_order(
                self._without_needless(self._extended_greedily(frozenset(), by_cost=True))
            ), False
        self._budget = budget * _OVER_BUDGET
        if sets := self._affordable_sets():
            return self._in_building_order(self._without_needless(self._best(sets))), True
        best = self._best(
            [self._extended_greedily(frozenset(), by_cost) for by_cost in (True, False)]
        )
        for _ in range(_MOST_EXCHANGES):
            swaps = [best - {old} | {new} for old in best for new in self._all if new not in best]
            better = self._extended_greedily(
                self._best([best, *filter(self._fits, swaps)]), by_cost=True
            )
            if better == best:
                break
            best = better
        return self._in_building_order(self._without_needless(best)), False

    def _cost(self, items: Iterable[int]) -> float:
        return math.fsum(self._costs[item] for item in items)

    def _fits(self, items: Chosen) -> bool:
        return self._cost(items) <= self._budget

    def _loss(self, items: Chosen) -> float:
        return self._losses([items])[0]

    def _affordable_sets(self) -> list[Chosen] | None:
        """Returns all the sets within the budget, or None if there are too many."""
        sets: list[Chosen] = [frozenset()]
        for item in self._all:
            sets += filter(self._fits, [own | {item} for own in sets])
            if len(sets) > MOST_SETS_TRIED:
                return None
        return sets

    def _best(self, sets: Sequence[Chosen]) -> Chosen:
        """Returns the set with the least loss. Of several, it returns the cheapest."""
        losses = self._losses(sets)
        enough = min(losses) * (1 + _ROUNDING)
        return min(
            (own for own, loss in zip(sets, losses, strict=True) if loss <= enough), key=self._cost
        )

    def _best_addition(
        self, items: Chosen, additions: Sequence[Chosen], by_cost: bool
    ) -> Chosen | None:
        """Returns the addition that saves most, or most for its cost. None if none saves enough."""
        now = self._loss(items)
        savings = [now - loss for loss in self._losses(items | addition for addition in additions)]
        worthwhile = [
            (saving / max(self._cost(addition), 1e-300) if by_cost else saving, saving, -position)
            for position, (addition, saving) in enumerate(zip(additions, savings, strict=True))
            if saving > max(self._least_saving, _ROUNDING * now)
        ]
        return additions[-max(worthwhile)[2]] if worthwhile else None

    def _extended_greedily(self, items: Chosen, by_cost: bool) -> Chosen:
        """Adds the best item while any helps. When none does, it tries pairs if there are few."""
        while True:
            rest = [item for item in self._all if item not in items and self._fits(items | {item})]
            addition = self._best_addition(items, [frozenset([item]) for item in rest], by_cost)
            if addition is None and math.comb(len(rest), 2) <= MOST_SETS_TRIED:
                pairs = map(frozenset, combinations(rest, 2))
                addition = self._best_addition(
                    items, [pair for pair in pairs if self._fits(items | pair)], by_cost
                )
            if addition is None:
                return items
            items |= addition

    def _without_needless(self, items: Chosen) -> Chosen:
        """Drops the items that the others have made unnecessary, the most expensive first."""
        enough = self._loss(items) * (1 + _ROUNDING) + self._least_saving
        for item in sorted(items, key=lambda item: -self._costs[item]):
            if self._loss(items - {item}) <= enough:
                items -= {item}
        return items

    def _in_building_order(self, items: Chosen) -> list[int]:
        order: list[int] = []
        while rest := [frozenset([item]) for item in sorted(items.difference(order))]:
            order += self._best_addition(frozenset(order), rest, by_cost=True) or rest[0]
        return order


def choose_in_time(
    costs: Sequence[float],
    savings: Sequence[float],
    loss: Callable[[Chosen, Options], float],
    budget: float | None,
    options: Options,
) -> list[int]:
    """Returns what a `Selector` chooses or, if that misses the deadline, a quicker choice.

    `savings` has what each item saves alone.
    """

    def losses(sets: Iterable[Chosen]) -> list[float]:
        found = []
        for own in sets:
            found.append(loss(own, options))
            options.check()
        return found

    chosen = _chosen_lazily(costs, savings, loss, budget, options)
    with suppress(TimeLimitError):
        chosen, _ = Selector(costs, losses).choose(budget)
    return chosen


def _chosen_lazily(
    costs: Sequence[float],
    savings: Sequence[float],
    loss: Callable[[Chosen, Options], float],
    budget: float | None,
    options: Options,
) -> list[int]:
    """Adds the best value for money while any helps, and rechecks only the item that leads.

    Past the deadline it stops, once it has chosen anything.
    """

    def entry(item: int, saving: float, step: int) -> tuple[float, int, float, int]:
        return -saving / max(costs[item], 1e-300), item, saving, step

    chosen: list[int] = []
    now = loss(frozenset(), options)
    left, least = (math.inf, LEAST_SAVING * now) if budget is None else (budget * _OVER_BUDGET, 0)
    waiting = sorted(entry(item, saving, 0) for item, saving in enumerate(savings))
    while waiting and (options.seconds_left > 0 or not chosen):
        _, item, saving, step = heapq.heappop(waiting)
        if costs[item] > left or saving <= max(least, _ROUNDING * now):
            continue
        if step == len(chosen):
            chosen.append(item)
            now, left = now - saving, left - costs[item]
        else:
            saving = now - loss(frozenset([*chosen, item]), options)
            heapq.heappush(waiting, entry(item, saving, len(chosen)))
    return chosen
