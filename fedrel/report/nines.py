"""Intervals and a target on a scale of nines."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fedrel.engine.probability import Probability
from fedrel.engine.result import MINUTES_A_YEAR, Result
from fedrel.report.figures import duration

LEFT, RIGHT = 130, 950
_MOST_TICKS, _MOST_NINES = 10, 30


class Bar(NamedTuple):
    method: str
    start: float
    end: float
    is_open: bool
    """It has no upper end: the reliability may be 1."""


class Ruler(NamedTuple):
    ticks: list[tuple[float, int, str]]
    """Each one's place, its nines, and that as downtime a year."""
    bars: list[Bar]
    target: float | None


def _nines(unreliability: float) -> float:
    return min(-math.log10(unreliability), _MOST_NINES) if unreliability > 0 else math.inf


def ruler(results: Sequence[Result], target: Probability | None) -> Ruler:
    spans = [(_nines(r.unreliability.upper), _nines(r.unreliability.lower)) for r in results]
    values = [value for span in spans for value in span] + ([_nines(target.down)] if target else [])
    finite = [value for value in values if value < math.inf] or [9]
    first = max(math.floor(min(finite) - 0.5), 0)
    last = max(math.ceil(max(finite) + 0.5), first + 3)

    def place(nines: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * (min(nines, last) - first) / (last - first), 1)

    stride = math.ceil((last - first) / _MOST_TICKS)
    ticks = [
        (place(n), n, duration(10.0**-n * MINUTES_A_YEAR, 2))
        for n in range(first, last + 1, stride)
    ]
    bars = [
        Bar(result.method, place(low), place(high), high == math.inf)
        for result, (low, high) in zip(results, spans, strict=True)
    ]
    return Ruler(ticks, bars, place(_nines(target.down)) if target else None)
