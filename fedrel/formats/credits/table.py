"""Reads a table of service credits."""

import re
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from fedrel.engine.errors import InputError, located
from fedrel.engine.model.probability import parse_probability
from fedrel.engine.outages.credits import Credits
from fedrel.formats.credits import lengths
from fedrel.formats.drafts import quantities
from fedrel.formats.drafts.quantities import PERCENT, Fact, amount, is_missing, plain_name
from fedrel.formats.notes import note, without_remedies
from fedrel.formats.readers.link_tables import read_table
from fedrel.formats.reading import FileName, Reading
from fedrel.formats.summary import ignored_text

_SAY_BELOW = ("below", "lessthan", "under", "availabilitybelow", "uptimebelow")
_LEVELS = ("availability", "uptime", "monthlyuptime", "monthlyavailability", "threshold")
_CREDITS = ("credit", "credits", "servicecredit", "payout", "penalty", "rebate")
_IN_PERCENT = ("", "pct", "percent", "percentage")
_OF_CREDITS = (*_IN_PERCENT, "offee", "amount", "eur", "usd", "gbp", "chf", "jpy", "cad", "aud")
_COLUMNS = {
    "below": {word + unit: 0 for word in _SAY_BELOW for unit in _IN_PERCENT}
    | {word + unit: 1 for word in _LEVELS for unit in _IN_PERCENT},
    **{key: list(headings) for key, headings in lengths.HEADINGS.items()},
    "credit": [word + unit for word in _CREDITS for unit in _OF_CREDITS],
}
_NUMBER = re.compile(r"([0-9]*[.,]?[0-9]+(?:e[+-]?[0-9]{1,3})?)\s*(%?)", re.IGNORECASE)
_DOWNWARDS = {"<", "below", "less", "lower", "under"}
_UPWARDS = {">", "≥", "+", "above", "more", "greater", "higher", "over", "least"}
_JOINING = {"than", "to", "or", "and", "but", "equal", "at", "between", "from", "=", "≤"}
_NO_CREDIT = ("none", "no credit", "nil")
_CAP = re.compile(r"cap(?:s|ped)?(?![a-z])|ceiling|max|limit", re.IGNORECASE)
_UNIT_IN_HEADING = re.compile(r"%|pct|percent|[$€£¥]|eur|usd|gbp|chf|jpy|cad|aud", re.IGNORECASE)


class _Tier(NamedTuple):
    """Holds one row: the two ends of its range of availabilities, and its credit."""

    upper: Decimal
    lower: Decimal | None
    credit: float
    place: str


def read_credits(file: FileName, *, encoding: str | None = None) -> Credits:
    """Reads a contract's service credits, from CSV or xlsx.

    The table has the columns `below`, with an availability, and `credit`, with what is paid for a
    period below it. A range such as `99.0% - 99.9%` may stand for the availability. In place
    of `below`, a column `outage` gives the length of each outage, or `downtime` a period's total.
    Credits are all percentages, all in one currency, or all plain numbers.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (file := Path(folder, "sla.csv")).write_text("below,credit\\n99.9%,10%\\n99%,25%")
    ...     read_credits(file)
    Credits([('0.999', 10.0), ('0.99', 25.0)], '%')
    """
    path, reading = Path(file), Reading(encoding=encoding)
    with without_remedies("columns", "hidden_rows"):
        table, records = read_table(path, reading, _COLUMNS, ["credit"], "credits")
    if not (keys := [key for key in ("below", *lengths.HEADINGS) if key in table.headings]):
        cause = "no column says when a credit is due"
        raise InputError(cause, "name one below, outage or downtime", place=path)
    # Beside an availability, a length only says the same in minutes.
    key, *others = keys
    if others and key != "below":
        raise InputError("there are two columns of lengths", "keep one", place=path)
    of_levels, of_credits = table.headings[key], table.headings["credit"]
    cells = (record.cells[x] for record in records for x in (key, "credit"))
    marks = quantities.decimal_marks(cells, [table.delimiter])
    tiers, of_lengths, units = [], [], set()
    for place, row, _ in records:
        with located(place := f"{path}, {place}"):
            if key == "below":
                ends = _range(row[key], of_levels)
                credit, unit = _credit(row["credit"], marks, is_best=ends[0] == 1)
                tiers.append(_Tier(*ends, credit, place))
            else:
                length = lengths.length_in(row[key], of_levels)
                credit, unit = _credit(row["credit"], marks, is_best=not length.least)
                of_lengths.append((length, credit, place))
        if credit:
            units.add(unit or _unit_of(of_credits))
    if len(units) > 1:
        listed = " and ".join(sorted(unit or "plain numbers" for unit in units))
        raise InputError(f"the credits are in {listed}", "give them all in one unit", place=path)
    filled = {heading: None for record in records for heading, x in record.others if x.strip()}
    # Only credits for each outage add up over a period. Other tables pay one tier at most.
    if key == "outage" and (caps := list(filter(_CAP.search, filled))):
        raise InputError(
            f"{caps[0]!r} seems to cap a period's credits, and a cap cannot be applied",
            "remove the column to get the expected credit without it",
            place=path,
        )
    for text in ignored_text([*filled, *(table.headings[x] for x in others)]):
        note(text, place=path)
    if tiers:
        return _by_availability(path, tiers, of_levels, "".join(units))
    listed_lengths = lengths.thresholds(of_lengths)
    with located(path):
        return Credits.by_length(listed_lengths, "".join(units), each_outage=key == "outage")


def _by_availability(path: Path, tiers: list[_Tier], heading: str, unit: str) -> Credits:
    has_ranges = any(tier.lower is not None for tier in tiers)
    levels = _levels(tiers) if has_ranges else [(tier.upper, tier.credit) for tier in tiers]
    with located(path):
        credits = Credits([(parse_probability(x), credit) for x, credit in levels], unit)
    if not (credits.tiers[0][1] or has_ranges or plain_name(heading).startswith(_SAY_BELOW)):
        raise InputError(
            f"the best tier has no credit, so {heading!r} may hold the lower end of each tier",
            "give the upper ends, under the heading `below`",
            place=path,
        )
    return credits


def _unit_of(heading: str) -> str:
    if not (match := _UNIT_IN_HEADING.search(heading)):
        return ""
    return "%" if match[0].casefold() in PERCENT else quantities.currency_of(match[0].upper()) or ""


def _levels(tiers: list[_Tier]) -> list[tuple[Decimal, float]]:
    """Returns the level below which each credit is due. It is the lower end of the tier above."""
    tiers = sorted(tiers, key=lambda tier: tier.upper, reverse=True)
    levels = [(tiers[0].upper, tiers[0].credit)] if tiers[0].credit else []
    for better, tier in pairwise(tiers):
        level = tier.upper if better.lower is None else better.lower
        # A contract writes 99.89% for the end of a tier that lies just below 99.9%.
        last_digit = Decimal(1).scaleb(min(int(tier.upper.as_tuple().exponent), -3))
        if not 0 <= level - tier.upper <= last_digit:
            cause = "the range overlaps the next better one, or leaves a gap below it"
            raise InputError(cause, "make their ends meet", place=tier.place)
        levels.append((level, tier.credit))
    return levels


def _range(cell: str, heading: str) -> tuple[Decimal, Decimal | None]:
    """Reads the upper end of a tier, and its lower end if the cell has one."""
    text = cell[:100].casefold()
    numbers = _NUMBER.findall(text)
    words = set(re.findall(r"[^\W\d]+|[<>≤≥=+]", _NUMBER.sub(" ", text)))
    if len(numbers) not in (1, 2) or words - _DOWNWARDS - _UPWARDS - _JOINING:
        raise InputError(
            f"{heading} {cell[:40]!r} is neither an availability nor a range",
            "give the level below which the credit is due, such as 99.9%",
        )
    levels = sorted(_level(digits, "%" in text, heading) for digits, _ in numbers)
    if len(levels) == 2:
        return levels[1], levels[0]
    return (Decimal(1), levels[0]) if words & _UPWARDS else (levels[0], None)


def _level(digits: str, has_sign: bool, heading: str) -> Decimal:
    level = Decimal(digits.replace(",", "."))
    is_percentage = has_sign or _unit_of(heading) == "%"
    if is_percentage and not has_sign and 0 < level <= 1:
        raise InputError(
            f"{heading} {digits} may be a fraction, though the heading says percent",
            f"take the unit out of the heading, or write {digits}%",
        )
    parse_probability(f"{level}%" if is_percentage else level)
    return level.scaleb(-2) if is_percentage else level


def _credit(cell: str, marks: set[str], is_best: bool) -> tuple[float, str]:
    """Reads a credit, and the unit that its cell gives it. The best tier may state none."""
    if cell.casefold() in _NO_CREDIT or (is_best and is_missing(cell)):
        return 0, ""
    if is_missing(cell):
        raise InputError("the credit is missing", "write 0 if there is none")
    try:
        value = amount("cost", Fact(cell.removesuffix("%"), "", "credit"), marks)
    except InputError as error:
        remedies = error.remedies or ["write it as 10% or as EUR 500"]
        raise InputError(error.cause, *remedies) from None
    return value, "%" if cell.endswith("%") else quantities.currency_of(cell) or ""
