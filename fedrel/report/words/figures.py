"""Formats results in the units that people read.

Bounds are rounded outward, unless both ends give the same figure. A reliability is rounded down,
so that it never seems to meet a target that it misses.
"""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from functools import cache
from typing import NamedTuple

from fedrel.engine.model.probability import Probability
from fedrel.engine.results.result import MINUTES_A_YEAR, Interval, Result, SampledResult

# Each unit has a name, the least time that it is used for, and its size, both in minutes.
_UNITS = (("days", 2 * 1440, 1440), ("h", 120, 60), ("min", 1, 1), ("s", 0, 1 / 60))
_ROUNDING = 1e-10
_UNKNOWN = "not known yet"
# An upper end above this would be rounded up to the whole year or more, which says nothing.
_NEARLY_ALWAYS = 365 / 365.25
_ALL_DIGITS = Context(prec=400)
OPPOSITE = {ROUND_FLOOR: ROUND_CEILING, ROUND_CEILING: ROUND_FLOOR}


class Figures(NamedTuple):
    """A result as text, in four forms."""

    reliability: str
    unreliability: str
    nines: str
    downtime: str
    """The downtime a year."""


@cache
def _context(digits: int, rounding: str) -> Context:
    return Context(prec=digits, rounding=rounding)


def _rounded(value: float, digits: int, rounding: str) -> Decimal:
    # The shortest decimal form keeps 0.001 from being rounded up for its binary error.
    return _context(digits, rounding).create_decimal(repr(value))


def _decimal_text(number: Decimal) -> str:
    is_tiny = 0 < number < Decimal("0.001")
    return f"{number.normalize(_ALL_DIGITS):{'e' if is_tiny else 'f'}}"


def duration(minutes: float, digits: int = 3, rounding: str = ROUND_HALF_EVEN) -> str:
    """Returns a time in the unit that suits it, such as "58.6 s" or "10.2 days"."""
    name, _, size = next(unit for unit in _UNITS if minutes >= unit[1])
    return f"{_decimal_text(_rounded(minutes / size, digits, rounding))} {name}"


def a_year(downtime: str) -> str:
    """Returns a downtime's text with "a year" after it, unless it is not known."""
    return "an unknown time" if downtime == _UNKNOWN else f"{downtime} a year"


def _nines(unreliability: float, rounding: str) -> str:
    if unreliability <= 0:
        return "unlimited"
    return str(Decimal(abs(math.log10(unreliability))).quantize(Decimal("0.01"), rounding))


def _percent(up: float, down: float, rounding: str) -> str:
    """Keeps three digits of whichever of a probability and its complement is nearer to 0."""
    if down < 0.5:
        share = _ALL_DIGITS.subtract(1, _rounded(down, 3, OPPOSITE[rounding]))
    else:
        share = _rounded(up, 3, rounding)
    return f"{_decimal_text(_ALL_DIGITS.scaleb(share, 2))}%"


def _between(lower: float, upper: float, show: Callable[[float, str], str]) -> str:
    if show(lower, ROUND_HALF_EVEN) == (nearest := show(upper, ROUND_HALF_EVEN)):
        return nearest
    return f"{show(lower, ROUND_FLOOR)} to {show(upper, ROUND_CEILING)}"


def kind_of(result: Result) -> str:
    """Returns "exact", "certain bounds", or words such as "95% confidence interval".

    An evaluation that rests on estimated availabilities has just "bounds".
    """
    if isinstance(result, SampledResult):
        return f"{(Decimal(repr(result.confidence)) * 100).normalize():f}% confidence interval"
    if result.exact:
        return "exact"
    return "certain bounds" if result.confidence in (None, 1) else "bounds"


def figures_of(result: Result) -> Figures:
    """Returns a result as text. Only the unreliability has more than three digits.

    An end that says nothing is left out. Each figure of a confidence interval is labelled as such.
    """
    (worst, best), (least, most) = result.reliability, result.unreliability
    if result.exact:
        up, down = float(f"{worst:.9g}"), float(f"{most:.9g}")
        return Figures(
            _percent(up, down, ROUND_FLOOR),
            _decimal_text(_rounded(down, 9, ROUND_HALF_EVEN)),
            _nines(down, ROUND_HALF_EVEN),
            duration(down * MINUTES_A_YEAR),
        )
    if (worst, best, least, most) == (0, 1, 0, 1):
        return Figures(_UNKNOWN, _UNKNOWN, _UNKNOWN, _UNKNOWN)
    digits = min(9, 3 + int(math.log10(most / (most - least)))) if most > least else 9

    def significant(value: float, rounding: str) -> str:
        return _decimal_text(_rounded(value, digits, rounding))

    def downtime(value: float, rounding: str) -> str:
        return duration(value * MINUTES_A_YEAR, 3, rounding)

    low, high = _percent(worst, most, ROUND_FLOOR), _percent(best, least, ROUND_CEILING)
    figures = Figures(
        low if low == _percent(best, least, ROUND_FLOOR) else f"{low} to {high}",
        _between(least, most, significant),
        _between(most, least, _nines),
        _between(least, most, downtime),
    )
    if most > _NEARLY_ALWAYS:
        at_least = f"at least {downtime(least, ROUND_FLOOR)}" if least else _UNKNOWN
        figures = figures._replace(downtime=at_least)
        if not worst:
            lost, nines = significant(least, ROUND_FLOOR), _nines(least, ROUND_CEILING)
            figures = Figures(f"at most {high}", f"at least {lost}", f"at most {nines}", at_least)
    if isinstance(result, SampledResult):
        return Figures(*(f"{text} ({kind_of(result)})" for text in figures))
    return figures


def repr_of(result: Result) -> str:
    """Returns a result on one short line."""
    kind, shown = kind_of(result), figures_of(result)
    text = f"{shown.reliability}, down {a_year(shown.downtime)}".replace(f" ({kind})", "")
    return f"<{type(result).__name__} {text} ({kind})>"


def figures_between(unreliability: Interval) -> Figures:
    """Returns bounds on an unreliability as text."""
    lower, upper = unreliability
    is_exact = upper - lower <= _ROUNDING * upper
    return figures_of(Result(Interval(1 - upper, 1 - lower), unreliability, is_exact, ""))


def percentage(probability: Probability) -> str:
    """Returns a probability with all its digits, such as "99.95%"."""
    return f"{(Decimal(str(probability)) * 100).normalize():f}%"


def number(value: float) -> str:
    """Returns a count or an amount with three digits, or with all those before the point."""
    return f"{value:,.0f}" if value >= 999.5 else f"{value:.3g}"


def chance(probability: float) -> str:
    """Returns an approximate probability as a percentage, which rounding never makes certain."""
    if probability > 0.999:
        return "over 99.9%"
    return f"{100 * probability:.3g}%" if probability >= 1e-6 else f"{probability:.2g}"
