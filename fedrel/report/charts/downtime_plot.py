"""Lays out the plot of the probability that a period has more than each amount of downtime."""

import math
from typing import NamedTuple

from fedrel.report.words.figures import chance, duration
from fedrel.studies.contracts import Contract

LEFT, RIGHT, TOP, BOTTOM = 90, 970, 30, 370
_POINTS, _MOST_TICKS = 160, 9
_ROUND_MINUTES = (
    *(seconds / 60 for seconds in (0.001, 0.01, 0.1, 1, 3, 10, 30)),
    *(1, 3, 10, 30),
    *(60 * hours for hours in (1, 3, 8, 24, 72, 240, 720, 2400, 7200)),
)


class Plot(NamedTuple):
    """The plot's parts, in the coordinates of its SVG. Both axes are logarithmic."""

    curve: str
    times: list[tuple[float, str]]
    chances: list[tuple[float, str]]
    target: tuple[float, float, str] | None
    """Where the curve meets the downtime that the target allows, and the chance of a miss."""
    risk: tuple[float, str]
    period: str
    is_estimated: bool
    frame: tuple[int, ...] = (LEFT, RIGHT, TOP, BOTTOM)


def plot_of(contract: Contract) -> Plot | None:
    """Returns the plot, or None if there is never any downtime."""
    downtime, terms, risk = contract.downtime, contract.terms, contract.terms.risk
    allowed_hours = terms.target.down * terms.period_hours if terms.target else None
    if not (of_any := downtime.longer_than(0)):
        return None
    top = math.ceil(math.log10(max(of_any, risk)))
    bottom = math.floor(math.log10(min(of_any / 100, risk / 2, 1e-3)))
    shortest, longest = (downtime.exceeded_with(x) for x in (0.98 * of_any, 10.0**bottom))
    marks = [shortest, longest, *filter(None, [allowed_hours])]
    margin = max(max(marks) / min(marks), 1.5) ** 0.08
    shortest = min(marks) / (margin if longest > 1.1 * shortest else 4)
    longest = min(max(marks) * margin, downtime.period_hours)

    def x_of(hours: float) -> float:
        part = math.log(hours / shortest) / math.log(longest / shortest)
        return round(LEFT + part * (RIGHT - LEFT), 1)

    def y_of(probability: float) -> float:
        part = (top - math.log10(max(probability, 10.0**bottom))) / (top - bottom)
        return round(TOP + part * (BOTTOM - TOP), 1)

    def spread(count: int) -> list[float]:
        return [shortest * (longest / shortest) ** (k / count) for k in range(count + 1)]

    points = []
    for hours in sorted([*spread(_POINTS), *filter(None, [allowed_hours])]):
        points.append(f"{x_of(hours)},{(y := y_of(downtime.longer_than(hours)))}")
        if y == BOTTOM:
            break
    ticks = [x / 60 for x in _ROUND_MINUTES if shortest <= x / 60 <= longest]
    if len(ticks) < 3:
        ticks = [float(f"{60 * hours:.3g}") / 60 for hours in spread(6)[1:-1]]
    powers = range(top, bottom - 1, -math.ceil((top - bottom) / _MOST_TICKS))
    missed = contract.miss_probability or 0.0
    return Plot(
        " ".join(points),
        [(x_of(x), duration(60 * x)) for x in ticks[:: math.ceil(len(ticks) / _MOST_TICKS)]],
        [(y_of(10.0**power), chance(10.0**power) if power else "100%") for power in powers],
        (x_of(allowed_hours), y_of(missed), chance(missed)) if allowed_hours else None,
        (y_of(risk), chance(risk)),
        terms.period,
        contract.estimated,
    )
