"""Lays out the chart that shows results and a target on an axis of nines."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fedrel.engine.model.probability import Probability
from fedrel.engine.results.result import MINUTES_A_YEAR, Result
from fedrel.report.words.figures import duration, percentage

LEFT, RIGHT = 130, 950
_MOST_TICKS, _MOST_NINES = 10, 30


class Bar(NamedTuple):
    """One result's bounds, as x coordinates."""

    method: str
    start: float
    end: float
    is_open: bool
    """Whether it has no upper end, because the reliability may be 1."""


class Axis(NamedTuple):
    """The chart's ticks, its bars, and the target's x coordinate if there is a target."""

    ticks: list[tuple[float, int, str]]
    """Each tick's x, its number of nines, and the downtime a year that this means."""
    bars: list[Bar]
    target: float | None
    target_text: str


def _nines(unreliability: float) -> float:
    return min(-math.log10(unreliability), _MOST_NINES) if unreliability > 0 else math.inf


def nines_axis(results: Sequence[Result], target: Probability | None) -> Axis:
    """Returns a chart whose range of nines holds all the results and the target."""
    ranges = [(_nines(r.unreliability.upper), _nines(r.unreliability.lower)) for r in results]
    values = [value for ends in ranges for value in ends] + (
        [_nines(target.down)] if target else []
    )
    finite = [value for value in values if value < math.inf] or [9]
    first = max(math.floor(min(finite) - 0.5), 0)
    last = max(math.ceil(max(finite) + 0.5), first + 3)

    def x_of(nines: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * (min(nines, last) - first) / (last - first), 1)

    stride = math.ceil((last - first) / _MOST_TICKS)
    ticks = [
        (x_of(n), n, duration(10.0**-n * MINUTES_A_YEAR, 2)) for n in range(first, last + 1, stride)
    ]
    bars = [
        Bar(
            "several methods" if "+" in result.method else result.method,
            x_of(low),
            x_of(high),
            high == math.inf,
        )
        for result, (low, high) in zip(results, ranges, strict=True)
    ]
    if target is None:
        return Axis(ticks, bars, None, "")
    return Axis(ticks, bars, x_of(_nines(target.down)), percentage(target))
