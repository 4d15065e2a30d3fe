"""Words estimates, their certain bounds, and how much of a ranking's order is certain."""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from fedrel.engine.notices import counted
from fedrel.engine.results.estimated import scaled
from fedrel.engine.results.order import TIE, Order
from fedrel.engine.results.result import MINUTES_A_YEAR, Interval
from fedrel.report.words.figures import OPPOSITE, duration

TOO_WIDE = "Exact figures are out of reach, so the rows are sorted by estimates."


def estimated(heading: str) -> str:
    """Returns the heading of a column of estimates."""
    return f"{heading} (estimate)"


def _between(bounds: Interval, show: Callable[[float, str], str]) -> str:
    low = show(bounds.lower, ROUND_FLOOR)
    if math.isinf(bounds.upper):
        return f"{low} or more" if bounds.lower > 0 else "not known"
    high = show(bounds.upper, ROUND_CEILING)
    return low if low == high else f"{low} to {high}"


def numbers_between(bounds: Interval) -> str:
    """Returns bounds on a number, rounded outward to three digits."""

    def show(value: float, rounding: str) -> str:
        rounded = float(Context(prec=3, rounding=rounding).create_decimal(value))
        return f"{rounded:,.0f}" if rounded >= 1000 else f"{rounded:.3g}"

    return _between(bounds, show)


def durations_between(minutes: Interval) -> str:
    """Returns bounds on a time of either sign, rounded outward."""

    def show(value: float, rounding: str) -> str:
        if value < 0:
            return f"-{duration(-value, 3, OPPOSITE[rounding])}"
        return duration(value, 3, rounding)

    return _between(minutes, show)


def downtimes_between(unreliability: Interval, minutes: float = MINUTES_A_YEAR) -> str:
    """Returns bounds on an unreliability, or on a change in one, as a part of these minutes."""
    lower, upper = scaled(unreliability, minutes)
    if unreliability.lower >= 1:
        return "all the time"
    return durations_between(Interval(lower, upper if unreliability.upper < 1 else math.inf))


def ranks_at(order: Order, place: int) -> str:
    """Returns the ranks that the row at this position can have, such as "2 to 5"."""
    best, worst = order.ranks[place]
    tied = " (tied)" if place < order.certain_places_apart_from_ties else ""
    return f"{best:,}" if best == worst else f"{best:,} to {worst:,}{tied}"


def order_text(order: Order, shown: int | None = None) -> str:
    """Says how much of an order is certain, for a table that has only its first `shown` rows."""
    count, certain = len(order.ranks), order.certain_places
    tied = order.certain_places_apart_from_ties
    ties = f"apart from ties within {TIE:.0%}"
    if tied == count:
        return f"The whole order is certain{'' if certain == count else f', {ties}'}."
    if not tied:
        sentences = ["The bounds overlap, so the first place is not certain."]
    elif tied == certain:
        sentences = [f"{_first_places(certain)} certain."]
    elif certain:
        sentences = [f"{_first_places(certain)} certain, and so are the first {tied:,}, {ties}."]
    else:
        sentences = [f"{_first_places(tied)} certain, {ties}."]
    if tied < order.top_group < count:
        sentences.append(f"The first {order.top_group:,} rows certainly outrank all the rest.")
    if shown and tied < shown < count and shown != order.top_group:
        sure = sum(worst <= shown for _, worst in order.ranks[:shown])
        if sure > tied:
            sentences.append(
                f"Of the {counted(shown, 'row')} shown, {sure:,} certainly belong there."
            )
    return " ".join(sentences)


def _first_places(count: int) -> str:
    return "The first place is" if count == 1 else f"The first {count:,} places are"
