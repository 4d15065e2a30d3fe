"""Describes a stream of outages by how many of them outlast each length of time."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

from fedrel.engine.outages.repairs import RepairDistribution

_STEP = 1.02
_POINTS_BETWEEN = 16


@dataclass(frozen=True)
class Stream:
    """Holds outages that start at a steady rate while the service is up.

    - `hours`: rising lengths, from 0. A length that many outages have exactly is listed twice.
    - `longer`: for each length, the outages that outlast it, for each hour that the service is up.
      It is linear between two lengths.
    - `beyond`: the integral of `longer` past the last length.
    - `repeats`: the mean number of further outages in a burst, which has a geometric distribution.
    """

    hours: Sequence[float]
    longer: Sequence[float]
    beyond: float = 0.0
    repeats: float = 0.0

    def _segments(self) -> Iterator[tuple[tuple[float, float], tuple[float, float]]]:
        return zip(pairwise(self.hours), pairwise(self.longer), strict=True)

    @cached_property
    def _integrals(self) -> list[float]:
        areas = ((end - start) * (a + b) / 2 for (start, end), (a, b) in self._segments())
        return list(accumulate(areas, initial=0.0))

    @cached_property
    def _moments(self) -> list[tuple[float, float, float]]:
        """Lists for each length the sums of the first three powers of the lengths up to it."""
        first = second = third = 0.0
        sums = [(first, second, third)]
        for (start, end), (a, b) in self._segments():
            middle, spread, rate = (start + end) / 2, (end - start) ** 2 / 12, a - b
            first += rate * middle
            second += rate * (middle**2 + spread)
            third += rate * middle * (middle**2 + 3 * spread)
            sums.append((first, second, third))
        return sums

    @property
    def odds(self) -> float:
        """Returns the hours down for each hour up."""
        return self._integrals[-1] + self.beyond

    @cached_property
    def exact_lengths(self) -> dict[float, float]:
        """Maps each length that many outages have exactly to their rate."""
        return {start: a - b for (start, end), (a, b) in self._segments() if start == end and a > b}

    def integral_to(self, hours: float) -> float:
        """Returns the integral of `longer` from 0 to `hours`."""
        i = bisect_right(self.hours, hours) - 1
        past, rate = hours - self.hours[i], self.longer[i]
        if i + 1 == len(self.hours):
            return self._integrals[i] + min(past * rate, self.beyond)
        slope = (self.longer[i + 1] - rate) / (self.hours[i + 1] - self.hours[i])
        return self._integrals[i] + past * (rate + slope * past / 2)

    def longer_than(self, hours: float) -> float:
        """Returns `longer` at any length. Past the last length it is that of the last."""
        i = bisect_right(self.hours, hours) - 1
        if i + 1 == len(self.hours):
            return self.longer[i]
        part = (hours - self.hours[i]) / (self.hours[i + 1] - self.hours[i])
        return self.longer[i] + part * (self.longer[i + 1] - self.longer[i])

    def scaled(self, factor: float) -> "Stream":
        """Returns the stream with `factor` times as many outages."""
        return replace(self, longer=[x * factor for x in self.longer], beyond=self.beyond * factor)

    def cumulants_up_to(self, hours: float) -> tuple[float, float, float, float]:
        """Returns the rate of the outages up to this length, and three cumulants of their sum."""
        i = bisect_right(self.hours, hours) - 1
        if (rate := self.longer[0] - self.longer[i]) <= 0:
            return 0.0, 0.0, 0.0, 0.0
        first, second, third = self._moments[i]
        # A short outage is followed by this much time in the short outages of its burst.
        more = self.repeats * first / self.longer[0]
        return rate, first, second + 2 * more * first, third + 6 * more * (second + more * first)

    def above(self, hours: float) -> "Stream":
        """Returns the outages that `cumulants_up_to` leaves out."""
        i = bisect_right(self.hours, hours) - 1
        repeats = self.repeats * self.longer[i] / self.longer[0]
        longer = [self.longer[i], *self.longer[i:]]
        return Stream([0.0, *self.hours[i:]], longer, self.beyond, repeats)


def lengths_to_tabulate(
    means: Sequence[float], repairs: RepairDistribution, period_hours: float
) -> list[float]:
    """Returns the `hours` of a stream whose repairs have these means, up to the period's length."""
    shortest, longest = repairs.span
    last = min(longest * max(means), period_hours)
    first = min(shortest * min(means), last / 100)
    steps = math.ceil(math.log(last / first) / math.log(_STEP))
    jumps = {mean for mean in means if mean <= last} if repairs.kind == "fixed" else set()
    return sorted([*{0.0, last, *jumps, *(first * _STEP**k for k in range(steps - 1))}, *jumps])


def repairs_longer_than(
    hours: Sequence[float], mean: float, repairs: RepairDistribution
) -> list[float]:
    """Returns the share of repairs with this mean that outlast each of a stream's `hours`."""
    shares = [repairs.longer_than(time / mean) for time in hours]
    if repairs.kind == "fixed" and mean <= hours[-1]:
        shares[hours.index(mean)] = 1.0
    return shares


def stream_of(
    classes: Sequence[tuple[float, float]], repairs: RepairDistribution, period_hours: float
) -> Stream:
    """Returns a stream of classes of outages, each with a rate and a mean length above 0."""
    hours = lengths_to_tabulate([mean for _, mean in classes], repairs, period_hours)
    longer, beyond = [0.0] * len(hours), 0.0
    for rate, mean in classes:
        shares = repairs_longer_than(hours, mean, repairs)
        longer = [total + rate * share for total, share in zip(longer, shares, strict=True)]
        beyond += rate * mean * repairs.rest_longer_than(hours[-1] / mean)
    stream = Stream(hours, longer, beyond)
    # Among thousands of outages even the table's small error in the mean would show.
    return stream.scaled(math.fsum(rate * mean for rate, mean in classes) / stream.odds)


def stream_through(points: Sequence[tuple[float, float]], odds: float, repeats: float) -> Stream:
    """Returns a stream through a few lengths and their rates, stretched to have these odds."""
    hours, longer = [], []
    for (start, a), (end, b) in pairwise(points):
        for part in (k / _POINTS_BETWEEN for k in range(_POINTS_BETWEEN)):
            hours.append(start + (end - start) * part)
            longer.append(a * (b / a) ** part if b else a * (1 - part))
    (start, a), (end, b) = points[-2:]
    stream = Stream([*hours, end], [*longer, b], 0.0, repeats)
    if b:
        # Some outages outlast the last length, and the downtime that is left over is theirs. The
        # limit is a few times what their last rate of decay would give them.
        most = 4 * b * (end - start) / math.log(a / b) if a > b else math.inf
        stream = replace(stream, beyond=min(max(odds - stream.odds, 0.0), most))
    stretch = odds / stream.odds
    hours = [x * stretch for x in stream.hours]
    return replace(stream, hours=hours, beyond=stream.beyond * stretch)
