"""Lays out the chart that shows a service's bounds over time, on an axis of nines."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from fedrel.engine.model.probability import Probability
from fedrel.engine.results.result import Result
from fedrel.report.charts.nines import LEFT, RIGHT, nines_axis
from fedrel.report.words.figures import a_year, figures_of

TOP, BOTTOM = 16, 216
MOST_POINTS = 2000
_TIME_TICKS = 5


class Point(NamedTuple):
    """Holds one evaluation's time, and its bounds unless it failed."""

    time: datetime
    result: Result | None
    waits: bool = False
    """Whether it has no bounds only because an approval is pending."""
    is_changed: bool = False
    """Whether the roster or the routes differ from those of the point before."""


class Trend(NamedTuple):
    """Holds the evaluations of one question, oldest first. At least one has a result."""

    title: str
    caption: str
    points: Sequence[Point]
    target: Probability | None


class Mark(NamedTuple):
    """Draws one result's bounds as a vertical bar."""

    x: float
    worst: float
    best: float
    verdict: str
    text: str


class Chart(NamedTuple):
    """Holds a trend's coordinates."""

    title: str
    caption: str
    marks: list[Mark]
    failures: list[tuple[float, str]]
    levels: list[tuple[float, int, str]]
    """Each grid line's y, its number of nines, and the downtime a year that this means."""
    times: list[tuple[float, str]]
    target: tuple[float, str] | None
    waits: list[tuple[float, float, str]]
    """Each wait for approval, drawn at the height of the last result."""
    changes: list[tuple[float, str]]


def chart_of(trend: Trend) -> Chart:
    """Returns the chart of a trend's newest points."""
    points, target = trend.points[-MOST_POINTS:], trend.target
    first, span = points[0].time, points[-1].time - points[0].time
    done = [(point.time, point.result) for point in points if point.result]
    axis = nines_axis([result for _, result in done], target)

    def x_of(time: datetime) -> float:
        return round(LEFT + 20 + (RIGHT - LEFT - 40) * ((time - first) / span if span else 0.5), 1)

    def y_of(along_axis: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (along_axis - LEFT) / (RIGHT - LEFT), 1)

    marks = [
        Mark(
            x_of(time),
            y_of(bar.start),
            y_of(bar.end),
            result.verdict(target) if target else "",
            f"{time:%Y-%m-%d %H:%M} UTC: {a_year(figures_of(result).downtime)}",
        )
        for (time, result), bar in zip(done, axis.bars, strict=True)
    ]
    form = "%Y-%m-%d" if span > timedelta(days=_TIME_TICKS) else "%m-%d %H:%M:%S"
    ticks = dict.fromkeys(first + span * k / (_TIME_TICKS - 1) for k in range(_TIME_TICKS))
    omitted = f" The newest {MOST_POINTS:,} are shown." if len(trend.points) > MOST_POINTS else ""
    heights, height, waits, failures = iter(marks), marks[0].worst, [], []
    for point in points:
        when = f"{point.time:%Y-%m-%d %H:%M} UTC"
        if point.result:
            height = next(heights).worst
        elif point.waits:
            waits.append((x_of(point.time), height, f"{when}: waited for approval"))
        else:
            failures.append((x_of(point.time), f"{when}: no result"))
    return Chart(
        trend.title,
        trend.caption + omitted,
        marks,
        failures,
        [(y_of(position), nines, downtime) for position, nines, downtime in axis.ticks],
        [(x_of(time), f"{time:{form}}") for time in ticks],
        None if axis.target is None else (y_of(axis.target), axis.target_text),
        waits,
        [(x_of(x.time), f"{x.time:%Y-%m-%d %H:%M} UTC: changed") for x in points if x.is_changed],
    )
