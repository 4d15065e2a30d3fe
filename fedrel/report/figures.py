"""Results in the units that people read. A bound is only ever rounded outward."""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import TYPE_CHECKING

from fedrel.engine.network import Network
from fedrel.engine.probability import Probability
from fedrel.engine.result import MINUTES_A_YEAR, Interval, Result

if TYPE_CHECKING:
    from fedrel.engine.minimal.listing import MinimalSet

_UNITS = (("days", 2 * 1440, 1440), ("h", 120, 60), ("min", 1, 1), ("s", 0, 1 / 60))
_WIDE = Context(prec=400)


def _digits(value: float, digits: int, rounding: str) -> Decimal:
    return Context(prec=digits, rounding=rounding).create_decimal(value)


def _plain(number: Decimal) -> str:
    return (
        f"{number.normalize(_WIDE):f}"
        if not number or number >= Decimal("0.001")
        else f"{number:e}"
    )


def duration(minutes: float, digits: int = 3, rounding: str = ROUND_HALF_EVEN) -> str:
    name, _, size = next(unit for unit in _UNITS if minutes >= unit[1])
    return f"{_plain(_digits(minutes / size, digits, rounding))} {name}"


def _nines(unreliability: float, rounding: str) -> str:
    if unreliability <= 0:
        return "unlimited"
    return str(Decimal(abs(math.log10(unreliability))).quantize(Decimal("0.01"), rounding))


def _span(interval: Interval, exact: bool, show: Callable[[float, str], str]) -> str:
    if exact:
        return show(interval.upper, ROUND_HALF_EVEN)
    low, high = show(interval.lower, ROUND_FLOOR), show(interval.upper, ROUND_CEILING)
    return low if low == high else f"{low} to {high}"


def describe(result: Result, digits: int = 9) -> dict[str, str]:
    """Labels and values. An interval gets as many digits as it takes to show its width."""
    fails, exact = result.unreliability, result.exact
    if not exact and fails.upper > fails.lower:
        digits = min(digits, 3 + int(math.log10(fails.upper / (fails.upper - fails.lower))))
    backwards = Interval(fails.upper, fails.lower)
    opposite = {ROUND_FLOOR: ROUND_CEILING, ROUND_CEILING: ROUND_FLOOR}

    def complement(value: float, rounding: str) -> str:
        return _plain(_WIDE.subtract(1, _digits(value, digits, opposite.get(rounding, rounding))))

    def significant(value: float, rounding: str) -> str:
        return _plain(_digits(value, digits, rounding))

    return {
        "Reliability": _span(backwards, exact, complement)
        if fails.upper < 0.5
        else _span(result.reliability, exact, significant),
        "Unreliability": _span(fails, exact, significant),
        "Nines": _span(backwards, exact, _nines),
        "Downtime a year": _span(
            fails,
            exact,
            lambda value, way: duration(
                value * MINUTES_A_YEAR, 3 if exact else min(digits, 4), way
            ),
        ),
    }


def percentage(probability: Probability) -> str:
    return f"{(Decimal(str(probability)) * 100).normalize():f}%"


def ends_text(network: Network, source: str, target: str) -> str:
    return f"{network.title(source)} {'->' if network.directed else '-'} {network.title(target)}"


def link_text(network: Network, position: int) -> str:
    source, target, _ = network.links[position]
    ends = ends_text(network, source, target)
    return f"{ends} #{position}" if len(network.links_between(source, target)) > 1 else ends


def set_text(network: Network, found: "MinimalSet") -> str:
    """What fails in a cut."""
    return "; ".join(
        [
            *(link_text(network, link) for link in found.links),
            *(f"node {network.title(node)}" for node in found.nodes),
            *(f"risk {name}" for name in found.risks),
        ]
    )
