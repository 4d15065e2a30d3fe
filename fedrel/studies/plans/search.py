"""Finds the best set of offers, by branch and bound.

Savings do not add up: two links may do the same job, or help only together. So the loss of a set is
always computed whole. The bound only decides which sets need not be tried.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from heapq import heapify, heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from fedrel.engine.errors import LimitError
from fedrel.engine.limits.options import Options
from fedrel.studies.plans.cases import Cases, Floats, Numbers
from fedrel.studies.plans.cut_pool import CutPool
from fedrel.studies.plans.goals import Goal
from fedrel.studies.plans.lower_bound import bound_on
from fedrel.studies.plans.offers import Chosen, Offers

# Scores closer than this differ only by rounding.
_TIE = 1 - 1e-9
_SECONDS_FOR_CUTS = 0.25
# More cuts are sought after this many sets that were worse than the bound let on, and more later.
_FIRST_PATIENCE, _PATIENCE_GROWTH = 4, 1.4
_MOST_WAITING = 200_000
_BYTES_A_NODE = 15_000


class Found(NamedTuple):
    """Holds the best set that was found, or None if none met the goal."""

    chosen: Chosen | None
    is_best: bool
    limit: float
    """The least loss, or the least cost, of any set that has been neither tried nor ruled out."""
    least_tried: float
    """The least loss of those that were tried, even if the losses are only estimates."""


class _Node(NamedTuple):
    """Stands for all the sets that add some free offers to those that are chosen."""

    limit: float
    order: int
    chosen: Chosen
    free: Numbers
    multipliers: Floats


class Search:
    """Searches one table of offers for any number of goals, and keeps what it has learnt."""

    def __init__(
        self, offers: Offers, loss: Callable[[Chosen, Options], float], most_bytes: int
    ) -> None:
        self._offers, self._loss, self._pool = offers, loss, CutPool(offers, most_bytes)
        self._costs, self._learnt, self._order = np.array(offers.costs), set[Chosen](), count()
        self._patience, self._surprises = float(_FIRST_PATIENCE), list[tuple[float, Chosen]]()
        self.losses: dict[Chosen, float] = {}
        """The loss of each set that has been tried."""

    def loss(self, chosen: Chosen, options: Options) -> float:
        """Returns the loss of a set."""
        if chosen not in self.losses:
            options.check()
            self.losses[chosen] = self._loss(chosen, options)
        return self.losses[chosen]

    def best(self, goal: Goal, options: Options) -> Found:
        """Searches until it has a proof, or until the deadline."""
        self._goal, self._charges, self._options = goal, np.array(goal.charges), options
        self._best: Chosen | None = None
        self._score, self._least_tried = math.inf, math.inf
        every = np.arange(len(self._costs))
        waiting = [_Node(0.0, 0, frozenset(), every, np.zeros(0))]
        most = min(options.bytes_allowed // _BYTES_A_NODE, _MOST_WAITING)
        with suppress(LimitError):
            self.greedily(goal, options.halved())
        for chosen in [*self.losses]:
            self._try(chosen)
        with suppress(LimitError):
            self._learn(frozenset(), self._best or frozenset())
            self._least_tried = self._cases.least_loss(frozenset())
            while waiting and len(waiting) < most:
                self._dive(waiting)
        limit = waiting[0].limit if waiting else math.inf
        return Found(self._best, not waiting, limit, self._least_tried)

    def greedily(self, goal: Goal, options: Options) -> None:
        """Adds the best value for money while any helps, and rechecks only the offer that leads."""
        offers, chosen = self._offers, frozenset[int]()

        def entry(offer: int) -> tuple[float, int, int]:
            saving = self.loss(chosen, options) - self.loss(chosen | {offer}, options)
            return -saving / max(offers.costs[offer], 1e-300), offer, len(chosen)

        heapify(waiting := list(map(entry, range(len(offers.costs)))))
        barred: set[int] = set()
        while waiting:
            rate, offer, step = heappop(waiting)
            if offer in barred or offers.cost(chosen | {offer}) > goal.budget:
                continue
            if step < len(chosen):
                heappush(waiting, entry(offer))
                continue
            before, after = (self._score_of(x, goal) for x in (chosen, chosen | {offer}))
            if after < before * _TIE or (before == math.inf and rate < 0):
                chosen, barred = chosen | {offer}, barred | offers.rivals(offer)

    def _dive(self, waiting: list[_Node]) -> None:
        """Takes the most promising node, and goes on adding offers for as long as that may help."""
        self._options.check()
        if len(self._surprises) >= self._patience:
            self._patience *= _PATIENCE_GROWTH
            self._learn(max(self._surprises)[1], self._best or frozenset())
        node = heappop(waiting)
        try:
            while children := self._children(node):
                node = children[0]
                heappush(waiting, children[1])
        except LimitError:
            heappush(waiting, node)
            raise

    def _children(self, node: _Node) -> tuple[_Node, _Node] | None:
        """Returns the nodes with and without one more offer, unless both are hopeless."""
        goal, (cost, charge) = self._goal, self._sums(node.chosen, self._goal)
        room = goal.room(self._score * _TIE, cost, charge)
        if not len(free := node.free[self._costs[node.free] <= room.money]) or room.loss <= 0:
            return None
        self._options.check()
        bound = bound_on(
            self._cases, node.chosen, free, self._costs, self._charges, room, node.multipliers
        )
        if not len(free := bound.free):
            return None
        more = node.chosen | {bound.next}
        least = self._cases.least_loss(more)
        if goal.score(least, *self._sums(more, goal)) < self._score * _TIE:
            self._least_tried = min(self._least_tried, least)
            is_new, loss = more not in self.losses, self.loss(more, self._options)
            if not self._try(more) and is_new and more not in self._learnt:
                self._surprises.append((1 - least / loss if loss else 0, more))
        limit = cost + bound.least_money if goal.seeks_least_cost else bound.least_loss
        limit, order, start = max(limit, node.limit), -next(self._order), bound.multipliers
        beside, without = (
            free[np.array([x not in barred for x in free.tolist()])]
            for barred in (self._offers.rivals(bound.next), self._offers.no_better(bound.next))
        )
        return _Node(limit, order, more, beside, start), _Node(
            limit, order, node.chosen, without, start
        )

    def _learn(self, *sets: Chosen) -> None:
        for chosen in sets:
            if chosen not in self._learnt:
                self._learnt.add(chosen)
                seconds = min(_SECONDS_FOR_CUTS, self._options.seconds_left / 4)
                self._pool.learn(chosen, self._options.within(seconds))
        self._options.check()
        self._cases, self._surprises = Cases(self._pool, len(self._costs), sets[-1]), []

    def _try(self, chosen: Chosen) -> bool:
        """Keeps a set whose loss is known if it is the best so far, and returns whether it is."""
        score = self._score_of(chosen, self._goal)
        if is_better := score < self._score * _TIE:
            self._best, self._score = chosen, score
        return is_better

    def _score_of(self, chosen: Chosen, goal: Goal) -> float:
        cost, charge = self._sums(chosen, goal)
        return goal.score(self.losses[chosen], cost, charge) if cost <= goal.budget else math.inf

    def _sums(self, chosen: Iterable[int], goal: Goal) -> tuple[float, float]:
        return self._offers.cost(chosen), math.fsum(goal.charges[offer] for offer in chosen)
