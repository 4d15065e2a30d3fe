"""Computes the distribution of a period's downtime, from plain numbers and with no network.

The service is up for exponential times, and down for the lengths of some streams of outages. A
period of T hours then has more than x hours down exactly if the outages that start within its first
T - x hours *up* last more than x in all (Takacs's sojourn time). That is a compound Poisson sum,
and it holds for outages that cross the period's end, and at any unavailability. With the
probability of being down, the period also starts within an outage, whose rest is added.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from operator import mul
from typing import NamedTuple

from fedrel.engine.errors import InputError
from fedrel.engine.outages.lattice import MOST_STEPS, burst_tail, poisson_sum
from fedrel.engine.outages.repairs import EXPONENTIAL, RepairDistribution, normal_tail
from fedrel.engine.outages.streams import Stream, stream_of, stream_through

SHORTEST_HOURS, LONGEST_HOURS = 1e-9, 1e9
"""The range of a mean length."""
MOST_UNRELIABILITY = 0.02
"""Above this, outages run into each other so often that a period's figures are rough."""

_LEAST_STEPS, _STEPS_AN_OUTAGE = 200, 8
# Short outages are summed as a gamma variable if they are this many, and their sum this symmetric.
_MANY, _MOST_SKEWNESS = 100, 0.25
_DEVIATIONS = 7
_PRECISION_OF_PERCENTILES = 2e-4
# Rounding errors are about this share of the probability of any downtime.
_NOISE = 1e-12


class _ShortSum(NamedTuple):
    """The total length of many short outages, as a shifted gamma variable."""

    mean: float = 0.0
    deviation: float = 0.0
    skewness: float = 0.0

    def longer_than(self, hours: float) -> float:
        """Returns the probability of a greater total, by Wilson and Hilferty's cube root."""
        ratio = 1 + (hours - self.mean) / self.deviation * self.skewness / 2
        if ratio <= 0:
            return 1.0
        return normal_tail((math.cbrt(ratio) - 1) * 6 / self.skewness + self.skewness / 6)


class Downtime:
    """Gives the distribution of the hours that a service is down in one period.

    `fedrel.outages` returns one for a network, and `Downtime.of_classes` makes one from plain
    numbers. `period_hours` is the period's length, and `mean` its mean hours down.

    >>> import fedrel
    >>> rare = fedrel.Downtime.of_classes([(1e-4 / 8, 8)], period_hours=730.5)
    >>> round(rare.longer_than(730.5e-4), 4), round(rare.exceeded_with(0.001), 1)
    (0.0091, 17.6)
    """

    def __init__(self, streams: Iterable[Stream], period_hours: float) -> None:
        self.period_hours = period_hours
        self._streams = [stream for stream in streams if stream.longer[0] > 0]
        odds = math.fsum(stream.odds for stream in self._streams)
        self._up, self.mean = 1 / (1 + odds), period_hours * odds / (1 + odds)
        bursts = period_hours * sum(x.longer[0] / (1 + x.repeats) for x in self._streams)
        self._known = {0.0: -math.expm1(-bursts - math.log1p(odds)), period_hours: 0.0}
        self._spacing, self._share_off_spacing = _common_spacing(self._streams)
        self._cumulants = _cumulants_by_length(self._streams)

    @staticmethod
    def of_classes(
        classes: Iterable[tuple[float, float]],
        period_hours: float,
        repairs: RepairDistribution = EXPONENTIAL,
    ) -> "Downtime":
        """Returns the downtime that independent classes of outages cause.

        Each class has its outages an hour, and their mean hours. Their lengths vary as `repairs`
        says. The sum of the classes' products is the unreliability.
        """
        _check_period(period_hours)
        classes = [(rate, mean) for rate, mean in classes if rate]
        for rate, mean in classes:
            if not (0 < rate < math.inf and SHORTEST_HOURS <= mean <= LONGEST_HOURS):
                raise InputError(
                    f"need a rate from 0 up and a mean from {SHORTEST_HOURS:g} to "
                    f"{LONGEST_HOURS:g} hours, not {rate} and {mean}",
                    setting="classes",
                )
        if (down := math.fsum(rate * mean for rate, mean in classes)) >= 1:
            cause = f"add up to {down:.3g} hours down in every hour"
            remedy = "give the rates an hour, and the lengths in hours"
            raise InputError(cause, remedy, setting="classes")
        while_up = [(rate / (1 - down), mean) for rate, mean in classes]
        streams = [stream_of(while_up, repairs, period_hours)] if classes else []
        return Downtime(streams, period_hours)

    @staticmethod
    def of_rates(
        rates: Mapping[float, float], unreliability: float, period_hours: float, repeats: float = 0
    ) -> "Downtime":
        """Returns the downtime of a service, given how many outages an hour outlast some lengths.

        The lengths must reach from 0 to the period's. If each is at most 1.4 times the one before,
        little is lost, unless repair times are fixed. The rates of independent parts in series add
        up. `repeats` is as the attribute of that name.
        """
        _check_period(period_hours)
        points = sorted(rates.items())
        if not points or points[0][0] != 0 or points[-1][0] < period_hours:
            raise InputError("must have lengths from 0 to the period's or more", setting="rates")
        if not all(0 <= b <= a * (1 + 1e-9) < math.inf for (_, a), (_, b) in pairwise(points)):
            raise InputError("must be from 0 up, and must not rise with length", setting="rates")
        if not (0 <= unreliability < 1 and bool(unreliability) == bool(points[0][1])):
            cause = "must be below 1, and 0 only if there are no outages"
            raise InputError(cause, setting="unreliability")
        if not 0 <= repeats < math.inf:
            raise InputError(f"must be 0 or more, not {repeats}", setting="repeats")
        up = 1 - unreliability
        while_up = [(hours, rate / up) for hours, rate in points]
        streams = [stream_through(while_up, unreliability / up, repeats)] if unreliability else []
        return Downtime(streams, period_hours)

    def rate_longer_than(self, hours: float) -> float:
        """Returns the outages an hour that outlast these hours, up to the period's length."""
        return self._up * sum(stream.longer_than(hours) for stream in self._streams)

    @property
    def repeats(self) -> float:
        """Returns the mean number of further outages in a burst."""
        total = sum(x.longer[0] for x in self._streams)
        return sum(x.repeats * x.longer[0] / total for x in self._streams)

    @property
    def has_bursts(self) -> bool:
        """Returns whether one outage makes others more likely, which is modelled only roughly."""
        return any(stream.repeats > 1e-9 for stream in self._streams)

    def without_bursts(self) -> "Downtime":
        """Returns the downtime that the same outages would cause if each came alone."""
        return Downtime((replace(x, repeats=0.0) for x in self._streams), self.period_hours)

    def longer_than(self, hours: float) -> float:
        """Returns the probability that a period has more than these hours down."""
        if not hours >= 0:
            raise InputError(f"must be 0 or more, not {hours}", setting="hours")
        hours, of_any = min(hours, self.period_hours), self._known[0.0]
        if hours not in self._known:
            chance = self._compute(hours) if of_any and hours > _NOISE * SHORTEST_HOURS else of_any
            self._known[hours] = min(chance, of_any) if chance > _NOISE * of_any else 0.0
        return self._known[hours]

    def exceeded_with(self, risk: float) -> float:
        """Returns the least hours that a period's downtime exceeds with at most this probability.

        A `risk` of 0.01 gives the 99th percentile.
        """
        if not 0 < risk < 1:
            raise InputError(f"must be above 0 and below 1, not {risk}", setting="risk")
        if self.longer_than(0) <= risk:
            return 0.0
        # Halving from the whole period visits the same points for every risk, and those are kept.
        low, high = self.period_hours / 2, self.period_hours
        while low > self.mean / risk or self.longer_than(low) <= risk:
            low, high = low / 2, low
        while high - low > _PRECISION_OF_PERCENTILES * high:
            middle = (low + high) / 2
            low, high = (low, middle) if self.longer_than(middle) <= risk else (middle, high)
        return high

    def _compute(self, hours: float) -> float:
        uptime, streams, short = self.period_hours - hours, self._streams, _ShortSum()
        if (step := self._step_on_spacing(hours, uptime)) is None:
            streams, short = self._without_many_short(uptime)
            if hours <= short.mean - _DEVIATIONS * short.deviation:
                return 1.0
            step = _step_for(hours, short, uptime * sum(stream.longer[0] for stream in streams))
        steps = int((hours - short.mean + _DEVIATIONS * short.deviation) / step + 1e-9)
        tails = [burst_tail(stream, step, steps) for stream in streams]
        tail = [sum(rates) for rates in zip(*tails, strict=True)]
        chances, beyond = poisson_sum([uptime * rate for rate in tail])

        # This is the tail of the outage in which the period may start.
        odds = sum(stream.odds for stream in streams)
        first = [
            self._up * (odds - step * (total - rate / 2))
            for total, rate in zip(accumulate(tail), tail, strict=True)
        ]
        if not short.deviation:
            return beyond + sum(map(mul, chances, reversed(first)))
        overrun = [short.longer_than(hours - k * step) for k in range(steps + 1)]
        rises = [after - before for before, after in pairwise([*overrun, 1.0])]
        return beyond + sum(
            chance * (overrun[k] + sum(map(mul, first, rises[k:])))
            for k, chance in enumerate(chances)
            if chance
        )

    def _step_on_spacing(self, hours: float, uptime: float) -> float | None:
        """Returns a step that divides the usual fixed lengths, so that their sums stay exact."""
        if not self._spacing or hours > MOST_STEPS * self._spacing:
            return None
        outages = uptime * sum(stream.longer[0] for stream in self._streams)
        wanted = math.ceil(_steps_for(2 * outages) * self._spacing / hours)
        parts = min(wanted, math.floor(MOST_STEPS * self._spacing / hours))
        # The other lengths are moved by up to a step, which must add little to the variance.
        return self._spacing / parts if self._share_off_spacing <= 0.02 * parts**2 else None

    def _without_many_short(self, uptime: float) -> tuple[list[Stream], _ShortSum]:
        """Splits off the outages that are too short and too many for a lattice, if any are."""
        for length, (rate, mean, variance, third) in self._cumulants:
            if rate * uptime < _MANY:
                break
            deviation = math.sqrt(variance * uptime)
            if (skewness := third * uptime / deviation**3) <= _MOST_SKEWNESS:
                rest = [stream.above(length) for stream in self._streams]
                return rest, _ShortSum(mean * uptime, deviation, skewness)
        return self._streams, _ShortSum()


def _check_period(hours: float) -> None:
    if not 0 < hours < math.inf:
        raise InputError(f"must be above 0, not {hours}", setting="period_hours")


def _steps_for(outages: float) -> float:
    return min(max(_STEPS_AN_OUTAGE * outages, _LEAST_STEPS), MOST_STEPS)


def _step_for(hours: float, short: _ShortSum, outages: float) -> float:
    """Returns a step that puts the limit midway between two multiples, where it biases nothing."""
    room = hours - short.mean
    step = (room + _DEVIATIONS * short.deviation) / _steps_for(outages)
    return room / (math.floor(room / step) + 0.5) if room > 10 * step else step


def _cumulants_by_length(streams: Sequence[Stream]) -> list[tuple[float, list[float]]]:
    """Lists some lengths, the longest first, each with the cumulants of the outages up to it."""
    found = []
    length = max((stream.hours[-1] for stream in streams), default=0.0)
    while any(length >= stream.hours[1] for stream in streams):
        parts = [stream.cumulants_up_to(length) for stream in streams]
        found.append((length, [sum(column) for column in zip(*parts, strict=True)]))
        length /= 1.5
    return found


def _common_spacing(streams: Sequence[Stream]) -> tuple[float, float]:
    """Returns a time that divides the commonest fixed lengths, and the share of other outages.

    The time is 0 if most outages have no fixed length.
    """
    total = sum(stream.longer[0] for stream in streams)
    fixed = [(rate / total, length) for x in streams for length, rate in x.exact_lengths.items()]
    spacing, covered = 0.0, 0.0
    for share, length in sorted(fixed, reverse=True):
        divisor, rest = length, spacing
        while rest > 1e-9 * length:
            divisor, rest = rest, abs(math.remainder(divisor, rest))
        # A rare length is not worth a much finer spacing.
        if divisor >= spacing * (1 - 1e-9) or share > 0.02:
            spacing, covered = length / round(length / divisor), covered + share
    return (spacing, 1 - covered) if covered > 0.5 else (0.0, 1.0)
