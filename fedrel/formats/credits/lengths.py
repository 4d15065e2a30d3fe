"""Reads the tiers of credits that go by the length of an outage, or by a period's downtime."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from fedrel.engine.errors import InputError
from fedrel.formats.drafts.quantities import plain_name

_HOURS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 3600),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("d", "day", "days"), 24.0),
}
_OF_OUTAGES = (
    "outage outagelength outageduration lengthofoutage durationofoutage duration length "
    "outagelongerthan longerthan timetorestore timetorepair restorationtime repairtime ttr"
)
_OF_PERIODS = (
    "downtime totaldowntime cumulativedowntime monthlydowntime downtimepermonth downtimeover "
    "cumulativeoutage cumulativeoutagetime totaloutage totaloutagetime cumulativeunavailability"
)
HEADINGS = {
    key: {word + unit: word for word in words.split() for unit in ("", *_HOURS) if unit != "s"}
    for key, words in (("outage", _OF_OUTAGES), ("downtime", _OF_PERIODS))
}
_NUMBER = r"[0-9]+:[0-5][0-9](?::[0-5][0-9])?|[0-9]*[.,]?[0-9]+"
_STRICTLY_BEYOND = {">", "more", "greater", "longer", "over", "above", "beyond", "exceeding"}
_FROM = {"≥", "+", "least", "from"}
_UP_TO = {"<", "≤", "less", "under", "below", "up", "within", "shorter", "most"}
_JOINING = {
    "than",
    "to",
    "or",
    "and",
    "but",
    "equal",
    "at",
    "between",
    "=",
    "-",
    "\u2013",
    "\u2014",
}
_SLACK = 1 - 1e-12


class Length(NamedTuple):
    """Holds the hours that a tier's outages outlast, and those that they do not, if it says."""

    least: float | None
    most: float | None
    is_bare: bool = False
    """Whether it is one number, and nothing says which end of the tier that is."""


def length_in(cell: str, heading: str) -> Length:
    """Reads "4 h", "> 30 min", "2 - 4 hours", "1 h 30 min or more", "up to 45" and the like."""
    name = plain_name(heading)
    word = HEADINGS["outage"].get(name) or HEADINGS["downtime"][name]
    text = cell[:100].casefold().replace(">=", "≥").replace("<=", "≤")
    tokens = re.findall(rf"{_NUMBER}|[^\W\d]+|[^\s.,]", text)
    words = {x for x in tokens if not re.fullmatch(_NUMBER, x)} - _HOURS.keys()
    times = _times(tokens, _HOURS.get(name.removeprefix(word)), cell)
    if len(times) not in (1, 2) or words - _STRICTLY_BEYOND - _FROM - _UP_TO - _JOINING:
        cause = f"{heading} {cell[:40]!r} is neither a length nor a range"
        raise InputError(cause, "write it as 4 h, or as 2 - 4 h")
    has_word = word.endswith(("than", "over")) or ">" in heading
    if len(times) == 1 and words & _UP_TO:
        # The next tier starts where this one ends, with or without that very length.
        is_open = words & {"<", "less", "under", "below", "shorter"} and not words & {"or"}
        return Length(None, times[0] * (_SLACK if is_open else 1))
    # An outage of just this length counts unless the contract says "more than".
    is_strict = (words & _STRICTLY_BEYOND and "or" not in words) or (has_word and not words)
    least = min(times) * (1 if is_strict else _SLACK)
    is_bare = not (words or has_word or "≥" in heading)
    return Length(least, max(times) if times[1:] else None, is_bare)


def _times(tokens: Sequence[str], usual: float | None, cell: str) -> list[float]:
    """Returns the hours. A number takes the next unit in the cell, or else the heading's."""
    times: list[float] = []
    for i, token in enumerate(tokens):
        if ":" in token and token[0].isdecimal():
            if token.count(":") == 1:
                raise InputError(f"the length {cell[:40]!r} needs a unit, as in 4 h or 4:00:00")
            times.append(sum(int(x) / 60**k for k, x in enumerate(token.split(":"))))
        elif re.fullmatch(_NUMBER, token):
            if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", token):
                cause = f"the mark in {token} may be for decimals or for thousands"
                raise InputError(cause, "write the number without it")
            if not (unit := next((_HOURS[x] for x in tokens[i:] if x in _HOURS), usual)):
                raise InputError(f"the length {cell[:40]!r} needs a unit, as in 4 h or 30 min")
            hours = float(token.replace(",", ".")) * unit
            # In "1 h 30 min", the second part belongs to the first.
            is_a_part = times and _HOURS.get(tokens[i - 1], 0) > unit
            times.append(hours + times.pop() if is_a_part else hours)
    return times


def thresholds(tiers: Sequence[tuple[Length, float, str]]) -> list[tuple[float, float]]:
    """Returns the hours beyond which each credit is due, given each row's credit and place."""
    tiers = sorted(
        tiers, key=lambda x: x[0].least if x[0].least is not None else _after(x[0], tiers)
    )
    first, credit, place = tiers[0]
    if first.is_bare and first.least and not credit:
        cause = "the shortest tier has no credit, so the lengths may be the upper ends of the tiers"
        raise InputError(cause, "write them as ranges, or as > 4 h", place=place)
    found = [(first.least or 0.0, credit)]
    for (before, *_), (own, credit, place) in pairwise(tiers):
        least = before.most if own.least is None else own.least
        # A contract writes "1 - 59 min" before "1 - 4 h", and "2 - 4 h" before "4.01 - 8 h".
        end = least if before.most is None else before.most
        if least is None or end is None or not -1e-9 <= least - end <= 1 / 60 + 1e-9:
            cause = "the range overlaps the next shorter one, or leaves a gap above it"
            raise InputError(cause, "make their ends meet", place=place)
        found.append((least, credit))
    return found


def _after(own: Length, tiers: Sequence[tuple[Length, float, str]]) -> float:
    """Returns where a tier starts that has only its upper end."""
    ends = (x.most for x, *_ in tiers if x.most is not None and x.most < (own.most or math.inf))
    return max(ends, default=-1.0)
