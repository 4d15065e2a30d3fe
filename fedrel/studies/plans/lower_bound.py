"""Bounds from below the loss that any affordable set of offers can leave.

A cut keeps its share of the loss unless some offer mends it. That makes a covering problem, whose
Lagrangian gives the bound. docs/engine.md has the argument.
"""

import math
from typing import NamedTuple

import numpy as np

from fedrel.studies.plans.cases import Cases, Floats, Numbers
from fedrel.studies.plans.goals import Room
from fedrel.studies.plans.offers import Chosen

_MOST_STEPS, _MOST_ROWS = 20, 400
# A step aims this far beyond the bound that would be enough.
_OVERSHOOT = 1.1


class Bound(NamedTuple):
    """Holds what is certain about all the ways of adding to one set."""

    free: Numbers
    """The offers that may still be in a better set. If there are none, there is no such set."""
    next: int
    """The most promising of those."""
    least_loss: float
    least_money: float
    """What must be spent to leave no more loss than the room allows."""
    multipliers: Floats


def bound_on(
    cases: Cases,
    chosen: Chosen,
    free: Numbers,
    costs: Floats,
    charges: Floats,
    room: Room,
    start: Floats,
) -> Bound:
    """Bounds the sets that add some `free` offers. `start` has earlier multipliers, if any."""
    costs, charges = costs[free], room.scale * charges[free]
    weights, floors = cases.weights(chosen, free)
    # Each cut keeps its floor whatever is bought. The rest goes once an offer covers it.
    fixed, caps = float(weights @ floors), weights * (1 - floors)
    rows = np.flatnonzero(caps > 0)
    if len(rows) > _MOST_ROWS:
        rows = rows[np.argpartition(-caps[rows], _MOST_ROWS)[:_MOST_ROWS]]
    covers = np.minimum(cases.mends[rows][:, free] / (1 - floors[rows, None]), 1)
    caps, gap = caps[rows], room.loss - fixed
    now = np.minimum(caps, start[rows] if len(start) == len(weights) else max(gap, 0) / 2)
    best, multipliers, surplus = -math.inf, now, np.zeros(len(free))
    for _ in range(_MOST_STEPS):
        gains = now @ covers - charges
        amounts, rate = _knapsack(gains, costs, room.money)
        if (value := now.sum() - gains @ amounts) > best:
            best, multipliers, surplus = value, now, gains - rate * costs
        slope = 1 - covers @ amounts
        slope[((now >= caps) & (slope > 0)) | ((now <= 0) & (slope < 0))] = 0
        if best >= gap or not (square := slope @ slope):
            break
        now = (now + slope * ((_OVERSHOOT * gap - value) / square)).clip(0, caps)
    promise = (caps @ covers - charges) / np.maximum(costs, 1e-100)
    is_open = best + np.maximum(-surplus, 0) < gap
    kept = np.zeros(len(weights))
    kept[rows] = multipliers
    gains = multipliers @ covers
    least = multipliers.sum() - gains @ _knapsack(gains, costs, room.money)[0]
    return Bound(
        free[is_open],
        int(free[np.where(is_open, promise, -math.inf).argmax()]),
        fixed + max(float(least), 0),
        _price_of(multipliers.sum() - gap, gains, costs),
        kept,
    )


def _knapsack(gains: Floats, costs: Floats, money: float) -> tuple[Floats, float]:
    """Returns how much of each item gains most for the money, and what more money would gain."""
    rates = gains / np.maximum(costs, 1e-100)
    order = (-rates).argsort()
    spent = costs[order].cumsum()
    whole = int(spent.searchsorted(money, "right"))
    amounts, rate = np.zeros(len(gains)), 0.0
    amounts[order[:whole]] = 1
    if whole < len(order):
        last = order[whole]
        amounts[last], rate = 1 - (spent[whole] - money) / costs[last], max(rates[last], 0)
    return amounts * (gains > 0), rate


def _price_of(needed: float, gains: Floats, costs: Floats) -> float:
    """Returns the least that gains so much, if parts of items could be bought."""
    order = (costs / np.maximum(gains, 1e-200)).argsort()
    return float(
        np.interp(needed, [0, *gains[order].cumsum()], [0, *costs[order].cumsum()], left=0)
    )
