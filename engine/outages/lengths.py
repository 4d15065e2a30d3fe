"""Computes how long a network's outages last, without listing its cuts.

An outage ends when any member of its cut is repaired. So one that an element starts outlasts t
hours if that element's repair does, and if the others that are down stay down. The probability of
the second is the element's importance in the network where each element has, as its
unavailability, the probability of being down throughout t hours. A backward pass at each of a few
times therefore gives the whole mixture of lengths, for any distribution of repairs.

An element that is a cut by itself needs no pass, since its outages last as long as its repairs.
"""

import math
from bisect import bisect_right
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability
from fedrel.engine.outages.bursts import repeats_by_repair_time
from fedrel.engine.outages.rates import Elements, Pass
from fedrel.engine.outages.repairs import RepairDistribution
from fedrel.engine.outages.streams import (
    Stream,
    lengths_to_tabulate,
    repairs_longer_than,
    stream_of,
)

# Beyond this many different repair times, those that start few outages are pooled in narrow bands.
_MOST_EXACT_TIMES, _BAND = 32, 1.05
_MOST_PASSES, _TOLERANCE, _NEGLIGIBLE = 64, 0.03, 1e-5
# Outages with more repeats than this get a stream apart from the others.
_MANY_REPEATS = 0.1


def outage_streams(
    elements: Elements,
    found: Pass,
    repairs: RepairDistribution,
    period_hours: float,
    options: Options,
) -> list[Stream]:
    """Returns a network's outages as streams, given the pass at its own availabilities."""
    rates, (up, down) = elements.rates(found), found.probability
    if not any(rates):
        return []
    elements = replace(elements, hours=_pooled(elements.hours, rates))
    rates = elements.rates(found)
    cuts = [i for i, rate in enumerate(rates) if rate and elements.is_a_cut(i, found)]
    classes: defaultdict[float, float] = defaultdict(float)
    for i in cuts:
        classes[elements.hours[i]] += rates[i] / up
    streams = []
    if cuts:
        streams.append(stream_of([(x, mean) for mean, x in classes.items()], repairs, period_hours))
        elements = elements.without(cuts)
    if any(elements.hours):
        found = elements.solve(options) if cuts else found
        streams += _of_larger_cuts(elements, found, repairs, period_hours, options)

    # Outages that run into each other count as one, so the parts above lack a little downtime. It
    # is added as repeats, which keeps both the mean downtime and the rate of outages exact.
    excess = down / up / math.fsum(stream.odds for stream in streams)
    return [
        replace(stream.scaled(excess), repeats=max((1 + stream.repeats) * excess - 1, 0.0))
        for stream in streams
    ]


def _pooled(hours: Sequence[float], rates: Sequence[float]) -> list[float]:
    """Returns the repair times with few different values. Each band keeps its rate of outages."""
    by_time: Counter[float] = Counter()
    for time, rate in zip(hours, rates, strict=True):
        by_time[time] += rate  # type: ignore[assignment]
    bands: dict[int, list[float]] = {}
    for time, rate in by_time.most_common()[_MOST_EXACT_TIMES:]:
        if rate:
            bands.setdefault(round(math.log(time, _BAND)), []).append(time)
    pooled: dict[float, float] = {}
    for times in bands.values():
        mean = sum(time * by_time[time] for time in times) / sum(by_time[time] for time in times)
        pooled |= dict.fromkeys(times, mean)
    return [pooled.get(x, x) if rate else 0.0 for x, rate in zip(hours, rates, strict=True)]


def chances_throughout(
    elements: Elements, repairs: RepairDistribution, hours: float
) -> list[Probability]:
    """Returns the availabilities when only being down throughout these hours counts as down."""
    # The core gives no importance for a node that cannot fail, so no share may reach 0.
    shares = {x: max(repairs.rest_longer_than(hours / x), 1e-30) for x in set(elements.hours) if x}
    return [
        Probability(1 - chance.down * shares[mean], chance.down * shares[mean]) if mean else chance
        for chance, mean in zip(elements.chances, elements.hours, strict=True)
    ]


class _Survival:
    """Gives, for each repair time, the outages that it starts and whose other members stay down."""

    def __init__(
        self, elements: Elements, found: Pass, repairs: RepairDistribution, options: Options
    ) -> None:
        self._elements, self._repairs, self._options = elements, repairs, options
        self._up = found.probability.up
        self.means = sorted(set(elements.hours) - {0.0})
        self.odds: dict[float, float] = {}
        """The odds that some cut is down throughout each time that has been solved."""
        self._times: list[float] = []
        self._rates: dict[float, list[float]] = {}
        self._record(0.0, found)

    def _record(self, time: float, found: Pass) -> None:
        rates = dict.fromkeys([0.0, *self.means], 0.0)
        for mean, rate in zip(self._elements.hours, self._elements.rates(found), strict=True):
            rates[mean] += rate / self._up
        self._rates[time] = [rates[mean] for mean in self.means]
        self.odds[time] = found.probability.down / self._up
        self._times = sorted(self._rates)

    def _solve_at(self, time: float) -> None:
        chances = chances_throughout(self._elements, self._repairs, time)
        self._record(time, self._elements.solve(self._options, chances))

    def rates_at(self, time: float) -> list[float]:
        """Returns the rate for each of `means`, interpolated between the times that are solved."""
        if time in self._rates:
            return self._rates[time]
        after = bisect_right(self._times, time)
        start, end = self._times[after - 1 : after + 1]
        part, is_fixed = (time - start) / (end - start), self._repairs.kind == "fixed"
        return [
            a + (b - a) * part if is_fixed or not a * b else a * (b / a) ** part
            for a, b in zip(self._rates[start], self._rates[end], strict=True)
        ]

    def _longer_than(self, time: float) -> float:
        rates = zip(self.rates_at(time), self.means, strict=True)
        return sum(rate * self._repairs.longer_than(time / mean) for rate, mean in rates)

    def solve_up_to(self, last: float) -> None:
        """Solves at enough times that interpolation is right wherever it matters."""
        times, time = {last}, self.means[0]
        while time < last:
            times.add(time)
            time *= 4
        if self._repairs.kind == "fixed":
            # The rates have a corner at each repair time, so the weightiest are solved exactly.
            weights = sorted(zip(self._rates[0.0], self.means, strict=True), key=math.prod)
            times |= {mean for _, mean in weights[-6:] if mean < last}
        for time in sorted(times):
            self._solve_at(time)
        gaps, total = deque(pairwise(self._times)), self._longer_than(0.0)
        while gaps and len(self._times) < _MOST_PASSES and self._elements.may_refine(self._options):
            start, end = gaps.popleft()
            middle = math.sqrt(start * end) or end / 3
            floor = _NEGLIGIBLE * min(total, self.odds[0.0] / middle)
            if end < 1.03 * start or self._longer_than(start) < floor:
                continue
            guess = self._longer_than(middle)
            self._solve_at(middle)
            if abs(guess - self._longer_than(middle)) > _TOLERANCE * guess + floor:
                gaps += [(start, middle), (middle, end)]


def _of_larger_cuts(
    elements: Elements,
    found: Pass,
    repairs: RepairDistribution,
    period_hours: float,
    options: Options,
) -> list[Stream]:
    """Returns the streams of a network in which no element is a cut by itself."""
    survival = _Survival(elements, found, repairs, options)
    means, at_first = survival.means, survival.rates_at(0.0)
    if not any(at_first):
        return []
    hours = lengths_to_tabulate(means, repairs, period_hours)
    survival.solve_up_to(last := hours[-1])
    repeats = repeats_by_repair_time(elements, found, repairs, period_hours, options)

    curves, beyond = [], []
    for mean, rates in zip(means, zip(*map(survival.rates_at, hours), strict=True), strict=True):
        shares, least, curve = repairs_longer_than(hours, mean, repairs), math.inf, []
        for rate, share in zip(rates, shares, strict=True):
            # As other cuts are repaired an importance may rise, but no outage starts from that.
            least = min(least, rate)
            curve.append(least * share)
        curves.append(curve)
        beyond.append(least * mean * repairs.rest_longer_than(last / mean))
    # Each member of a cut has counted the time past the last length, which must count once.
    once = min(survival.odds[last] / sum(beyond), 1.0) if any(beyond) else 0.0

    streams = []
    for are_many in (False, True):
        own = [k for k, x in enumerate(means) if (repeats[x] > _MANY_REPEATS) == are_many]
        if rate := sum(at_first[k] for k in own):
            longer = [sum(column) for column in zip(*(curves[k] for k in own), strict=True)]
            mean_repeats = sum(at_first[k] * repeats[means[k]] for k in own) / rate
            streams.append(Stream(hours, longer, once * sum(beyond[k] for k in own), mean_repeats))
    return streams
