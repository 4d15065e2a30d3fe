"""Turns a budget and a target into searches, and says how good their outcome is certain to be."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from fedrel.engine.errors import LimitError
from fedrel.engine.limits.options import Options
from fedrel.studies.plans.goals import MeetsTarget, WithinBudget, Worthwhile
from fedrel.studies.plans.offers import Chosen, Offers
from fedrel.studies.plans.search import Search

_CURVE_POINTS, _SECONDS_FOR_THE_CURVE = 8, 0.5


class Choice(NamedTuple):
    """Holds the offers to buy, in the order of their value for money."""

    order: list[int]
    is_best: bool
    least_loss: float | None
    """No set within the budget leaves less."""
    least_cost: float | None
    """No cheaper set meets the target. It is infinite if none does."""
    curve: list[tuple[float, float]]
    """The cost and the loss of each set that was tried, unless another beats it in both."""


def choose(
    offers: Offers,
    loss: Callable[[Chosen, Options], float],
    known: Mapping[Chosen, float],
    budget: float | None,
    allowed_loss: float | None,
    options: Options,
    is_exact: bool,
) -> Choice:
    """Chooses by the deadline. `known` has the loss with no offer, and with each one alone.

    Unless the losses are exact, only `least_loss` is certain.
    """
    search, costs, least_cost = Search(offers, loss, options.bytes_allowed), offers.costs, None
    search.losses |= known
    first, started = known[frozenset()], options.clock()
    searching = options.within(0.85 * options.seconds_left)
    chosen, is_best, least_loss = None, True, None
    if allowed_loss is not None:
        goal = MeetsTarget(costs, allowed_loss, math.inf if budget is None else budget)
        chosen, is_best, limit, _ = search.best(
            goal, searching.within(0.8 * searching.seconds_left)
        )
        least_cost = min(limit, math.inf if chosen is None else offers.cost(chosen))
    if chosen is not None:
        # Of the sets at that price, the most reliable is the one to buy.
        better = (
            search.best(WithinBudget(costs, first, offers.cost(chosen)), searching).chosen or chosen
        )
        chosen = better if search.losses[better] <= (allowed_loss or 0) else chosen
    elif budget is None:
        chosen = search.best(Worthwhile(costs, first), searching).chosen or frozenset()
        is_best = False
    else:
        within = WithinBudget(costs, first, budget)
        found = search.best(within, searching)
        chosen, is_best = found.chosen or frozenset(), is_best and found.is_best
        least_loss = min(found.limit, within.least_loss(chosen, search.losses[chosen]))
        least_loss = least_loss if is_exact else min(least_loss, found.least_tried)
    order = _in_building_order(search, costs, chosen, options)
    options = options.within(max(options.clock() - started, _SECONDS_FOR_THE_CURVE))
    with suppress(LimitError):
        for step in range(1, _CURVE_POINTS + 1):
            money = 2 * offers.cost(chosen) * step / _CURVE_POINTS
            search.greedily(WithinBudget(costs, first, money), options)
    is_best, least_cost = (is_best, least_cost) if is_exact else (False, None)
    return Choice(order, is_best, least_loss, least_cost, _curve(offers, search.losses))


def _in_building_order(
    search: Search, costs: list[float], chosen: Chosen, options: Options
) -> list[int]:
    order: list[int] = []

    def value(offer: int) -> float:
        before, after = (search.loss(frozenset(x), options) for x in (order, [*order, offer]))
        return (before - after) / max(costs[offer], 1e-300)

    with suppress(LimitError):
        while rest := sorted(chosen.difference(order)):
            order.append(max(rest, key=value))
    return order + sorted(chosen.difference(order))


def _curve(offers: Offers, losses: Mapping[Chosen, float]) -> list[tuple[float, float]]:
    curve: list[tuple[float, float]] = []
    for cost, loss in sorted((offers.cost(chosen), loss) for chosen, loss in losses.items()):
        if not curve or loss < curve[-1][1] * (1 - 1e-9):
            curve.append((cost, loss))
    return curve
