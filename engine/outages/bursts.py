"""Estimates how often one outage is followed by more, while the rest of its cut is still down.

If a cable takes weeks to repair, each failure of its backup in that time is another outage. Such
bursts leave the mean downtime as it is, but put it into fewer periods.

Some cuts are drawn, about as often as they cause outages. For each member of a cut, a backward
pass with the other members down gives the rate of further outages, and the repair times say how
long that state lasts. The draws are not random, so a problem always gets the same estimate.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import accumulate, count, islice, pairwise
from operator import mul

from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import IMPOSSIBLE
from fedrel.engine.outages.rates import Elements, Pass
from fedrel.engine.outages.repairs import RepairDistribution

_MOST_DRAWS, _MOST_PASSES = 100, 40
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


class _Conditions:
    """Solves a problem with some elements down, and keeps the answers."""

    def __init__(self, elements: Elements, found: Pass, options: Options) -> None:
        self._elements, self._options = elements, options
        self.known: dict[frozenset[int], Pass] = {frozenset(): found}
        self._draws: dict[frozenset[int], Iterator[int]] = {}

    def given(self, down: frozenset[int]) -> Pass:
        """Returns the pass in which these elements are down."""
        if down not in self.known:
            chances = [IMPOSSIBLE if i in down else x for i, x in enumerate(self._elements.chances)]
            self.known[down] = self._elements.solve(self._options, chances)
        return self.known[down]

    def rate(self, down: frozenset[int]) -> float:
        """Returns the outages for each hour up, while these elements are down."""
        found = self.given(down)
        rates = (rate for i, rate in enumerate(self._elements.rates(found)) if i not in down)
        return sum(rates) / found.probability.up if found.probability.up else 0.0

    def draw_cut(self, first: int) -> frozenset[int] | None:
        """Returns a likely minimal cut with this member, or None if rounding hides them all."""
        down = frozenset([first])
        while True:
            if down not in self._draws:
                self._draws[down] = _draws(self._elements.hours, self._further_members(down))
            if (member := next(self._draws[down], None)) is None:
                return None
            if self._elements.is_a_cut(member, self.given(down)):
                return down | {member}
            down |= {member}

    def _further_members(self, down: frozenset[int]) -> list[float]:
        """Weighs each element by how much more it matters for every one of these being down."""
        elements, found = self._elements, self.given(down)
        others = [self.given(down - {member}).importances for member in down]
        return [
            max(importance - max(own[i] for own in others), 0) * elements.chances[i].down
            if elements.hours[i] and i not in down
            else 0.0
            for i, importance in enumerate(found.importances)
        ]


def _draws(hours: Sequence[float], weights: Sequence[float]) -> Iterator[int]:
    """Yields elements as often as their weights say, and spreads any first few over the hours."""
    order = sorted((i for i, x in enumerate(weights) if x), key=lambda i: (hours[i], weights[i]))
    ends = list(accumulate(weights[i] for i in order))
    for k in count() if order else ():
        yield order[bisect_left(ends, (0.5 + k * _GOLDEN_RATIO) % 1 * ends[-1])]


def repeats_by_repair_time(
    elements: Elements,
    found: Pass,
    repairs: RepairDistribution,
    period_hours: float,
    options: Options,
) -> dict[float, float]:
    """Returns the mean repeats within a period, by the repair time of the element that starts one.

    No element may be a cut by itself, and some must start outages.
    """
    conditions, hours = _Conditions(elements, found, options), elements.hours
    rates, usual = elements.rates(found), conditions.rate(frozenset())

    hours_exposed = cache(partial(_hours_exposed, repairs=repairs, period_hours=period_hours))

    @cache
    def repeats_of(cut: frozenset[int], first: int) -> float:
        total = 0.0
        for member in cut:
            rest = tuple(sorted((hours[i], i == first) for i in cut - {member}))
            waiting = hours_exposed((hours[member], member == first), rest)
            total += max(conditions.rate(cut - {member}) - usual, 0.0) * waiting
        return total

    # Half of the draws go by downtime, so that long outages are drawn even if they are rare.
    outages, downtime = sum(rates), sum(map(mul, rates, hours))
    weights = [rate * (1 / outages + x / downtime) for rate, x in zip(rates, hours, strict=True)]
    drawn: dict[float, list[float]] = {}
    for first in islice(_draws(hours, weights), _MOST_DRAWS):
        if len(conditions.known) > _MOST_PASSES or not elements.may_refine(options):
            break
        if cut := conditions.draw_cut(first):
            drawn.setdefault(hours[first], []).append(repeats_of(cut, first))
    means = {time: sum(own) / len(own) for time, own in drawn.items()} or {1.0: 0.0}
    return {
        time: means[min(means, key=lambda other: abs(math.log(other / time)))]
        for time in set(hours) - {0.0}
    }


def _hours_exposed(
    member: tuple[float, bool],
    rest: Sequence[tuple[float, bool]],
    repairs: RepairDistribution,
    period_hours: float,
) -> float:
    """Returns the mean hours of the same period in which only `member` of a cut is repaired.

    Each element is given as its repair time, and whether it failed just as the outage started.
    """

    def stays_down(element: tuple[float, bool], time: float) -> float:
        mean, is_fresh = element
        return (repairs.longer_than if is_fresh else repairs.rest_longer_than)(time / mean)

    last = min(period_hours, repairs.span[1] * min(mean for mean, _ in rest))
    first = min(last, member[0], *(mean for mean, _ in rest)) / 1000
    total = 0.0
    for start, end in pairwise(first * (last / first) ** (k / 200) for k in range(201)):
        time = (start + end) / 2
        chance = (1 - stays_down(member, time)) * math.prod(stays_down(x, time) for x in rest)
        total += chance * (1 - time / period_hours) * (end - start)
    return total
