"""Lays out the plot of what each amount of money leaves of the downtime."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fedrel.engine.results.result import MINUTES_A_YEAR
from fedrel.report.words.figures import duration

LEFT, RIGHT, TOP, BOTTOM = 90, 970, 30, 370
_MOST_DECADES, _MOST_TICKS = 9, 7


class Mark(NamedTuple):
    """Holds a position in the plot's SVG, and what to say of it."""

    x: float
    y: float
    text: str


class CostPlot(NamedTuple):
    """Holds the plot's parts. The axis of downtime is logarithmic."""

    steps: str
    points: list[Mark]
    proposal: Mark
    costs: list[Mark]
    downtimes: list[Mark]
    target: Mark | None
    frame: tuple[int, ...] = (LEFT, RIGHT, TOP, BOTTOM)


def cost_plot(
    curve: Sequence[tuple[float, float]], proposal: tuple[float, float], allowed: float | None
) -> CostPlot | None:
    """Returns the plot of costs and unreliabilities, or None if money changes nothing."""
    downs = [down for _, down in (*curve, proposal) if down] + ([allowed] if allowed else [])
    if len(curve) < 2:
        return None
    top = math.floor(math.log10(max(downs) * MINUTES_A_YEAR)) + 1
    bottom = max(math.floor(math.log10(min(downs) * MINUTES_A_YEAR)), top - _MOST_DECADES)
    most = 1.05 * max(curve[-1][0], proposal[0]) or 1

    def at(cost: float, down: float, text: str = "") -> Mark:
        power = math.log10(max(down * MINUTES_A_YEAR, 10.0**bottom))
        y = TOP + (top - power) / (top - bottom) * (BOTTOM - TOP)
        text = text or f"{cost:,.10g} leaves {duration(down * MINUTES_A_YEAR)} a year"
        return Mark(round(LEFT + cost / most * (RIGHT - LEFT), 1), round(y, 1), text)

    points, unit = [at(*point) for point in curve], 10 ** math.floor(math.log10(most / 2))
    step = next(x * unit for x in (0.5, 1, 2, 5) if most / (x * unit) <= _MOST_TICKS)
    factors = (1, 2, 5) if top - bottom < 3 else (1,)
    minutes = [x * 10.0**power for power in range(bottom, top) for x in factors] + [10.0**top]
    return CostPlot(
        f"M{points[0].x} {points[0].y}" + "".join(f"H{x}V{y}" for x, y, _ in points) + f"H{RIGHT}",
        points,
        at(*proposal),
        [at(k * step, 0, f"{k * step:,.10g}") for k in range(int(most / step) + 1)],
        [at(0, x / MINUTES_A_YEAR, duration(x, 2)) for x in minutes],
        at(0, allowed, f"Target: {duration(allowed * MINUTES_A_YEAR)}") if allowed else None,
    )
