"""Reads a column of times in the usual spellings. One reading must fit the whole column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal, NamedTuple, TypeAlias

from fedrel.engine.errors import InputError
from fedrel.engine.notices import Remedy
from fedrel.formats.drafts.quantities import Fact, amount, plain_name

TimeFormat: TypeAlias = Literal["dmy", "mdy", "ymd", "seconds", "milliseconds", "spreadsheet"]

_DAY = 86_400
_SPREADSHEET_DAY_OF_1970 = 25_569
_SPREADSHEET_DAYS = range(36_526, 73_051)  # from 2000 to 2099
_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?(?:[eE]\+?\d{1,2})?")
_COMPACT = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d(?:[0-2]\d[0-5]\d(?:[0-5]\d)?)?")
_CLOCK = re.compile(
    r"(?<![\d+])(\d{1,2}):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\b\.?)?"
    r"\s*(?:z\b|utc|gmt)?\s*(?:([+-])(\d\d?):?([0-5]\d)?\b)?",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b", re.IGNORECASE)
_SECONDS = {"w": 604_800, "d": 86_400, "h": 3600, "m": 60, "s": 1}
_PART = r"([0-9]{1,9}) ?([wdhms])(?:eeks?|ays?|ours?|rs?|in(?:ute)?s?|ec(?:ond)?s?)?"
_IN_PARTS = re.compile(f"(?:{_PART},? ?){{1,5}}")
# A date's words are joined by spaces before these patterns are tried.
_DATE_PATTERNS = {
    "ymd": ("%Y %m %d", "%Y %b %d", "%Y %B %d", "%y %m %d"),
    "dmy": ("%d %m %Y", "%d %m %y", "%d %b %Y", "%d %B %Y", "%d %b %y"),
    "mdy": ("%m %d %Y", "%m %d %y", "%b %d %Y", "%B %d %Y"),
}


class Stamp(NamedTuple):
    """A time as a log spells it, with its place for error messages."""

    place: str
    text: str

    def error(self, cause: str, *remedies: Remedy) -> InputError:
        """Returns an error that quotes this time, followed by the cause."""
        return InputError(f"the time {self.text[:40]!r} {cause}", *remedies, place=self.place)


def seconds_of(stamps: Sequence[Stamp], time_format: TimeFormat | None) -> list[float]:
    """Returns seconds since 1970. A time that names no zone is in UTC."""
    if all(_NUMBER.fullmatch(stamp.text) for stamp in stamps):
        is_compact = all(_COMPACT.fullmatch(stamp.text) for stamp in stamps)
        if time_format in (None, "ymd") and is_compact:
            return [_compact(stamp) for stamp in stamps]
        return _counted(stamps, time_format)
    with suppress(ValueError):
        return [_iso(stamp.text) for stamp in stamps]
    parts = [_date_and_clock(stamp) for stamp in stamps]
    first_uses = {day: stamp for stamp, (day, _) in zip(stamps[::-1], parts[::-1], strict=True)}
    midnights = _midnights(dict(reversed(first_uses.items())), time_format)
    return [midnights[day] + clock for day, clock in parts]


def seconds_of_setting(text: str) -> float:
    """Returns the seconds since 1970 of a config's date or time, which is in ISO 8601."""
    try:
        return _iso(text)
    except ValueError:
        raise InputError(f"{text[:40]!r} is not like 2026-01-31 or 2026-01-31T12:00:00Z") from None


def seconds_in(duration: str, heading: str, marks: set[str]) -> float:
    """Reads "1:30:00", "1h 30m", "90 min", or a number whose unit is in the heading."""
    parts = duration.split(":")
    if len(parts) == 3 and all(part.isdecimal() for part in parts):
        return 3600 * float(parts[0]) + 60 * float(parts[1]) + float(parts[2])
    if _IN_PARTS.fullmatch(duration):
        return sum(float(x) * _SECONDS[unit] for x, unit in re.findall(_PART, duration))
    unit = plain_name(heading).partition("duration")[2]
    if len(parts) > 1 or not (unit or duration[-1].isalpha()):
        raise InputError(f"the duration {duration[:40]!r} needs a unit, as in 15 min or 0:15:00")
    return 3600 * amount("mttr", Fact(duration, unit, heading), marks)


def is_time_of_day(text: str) -> bool:
    """Returns whether the text is a clock time without a date."""
    return _CLOCK.fullmatch(text) is not None


def _iso(text: str) -> float:
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _compact(stamp: Stamp) -> float:
    try:
        return _iso(f"{stamp.text[:8]}T{stamp.text[8:] or '00'}")
    except ValueError:
        raise stamp.error('is no date; time_format = "seconds" reads it as a count') from None


def _counted(stamps: Sequence[Stamp], time_format: TimeFormat | None) -> list[float]:
    """Reads counts since 1970. Their size gives the unit, from seconds to nanoseconds."""
    numbers = [float(stamp.text.replace(",", ".")) for stamp in stamps]
    if time_format == "spreadsheet":
        return [(number - _SPREADSHEET_DAY_OF_1970) * _DAY for number in numbers]
    if time_format in ("seconds", "milliseconds"):
        return [number / (1 if time_format == "seconds" else 1000) for number in numbers]
    if stamps and (time_format or all(int(number) in _SPREADSHEET_DAYS for number in numbers)):
        raise stamps[0].error(
            'may count seconds or a spreadsheet\'s days; set time_format to "seconds" or '
            '"spreadsheet"'
        )
    units = [next((u for u in (1, 1e3, 1e6) if abs(n) < 1e11 * u), 1e9) for n in numbers]
    for stamp, number, unit in zip(stamps, numbers, units, strict=True):
        if re.fullmatch(r"\d[.,]\d{1,7}E\+\d+", stamp.text):
            raise stamp.error("was rounded by a spreadsheet; export the column as text")
        if unit != units[0] or abs(number) > 1e20:
            raise stamp.error("is in another unit than the first row's, or is too large")
    return [number / unit for number, unit in zip(numbers, units, strict=True)]


def _date_and_clock(stamp: Stamp) -> tuple[str, float]:
    """Returns the date's words, and the seconds from that date's midnight in UTC."""
    text, seconds = stamp.text[:100], 0.0
    if match := _CLOCK.search(text):
        hour, minute, second, half, sign, zone_hours, zone_minutes = match.groups()
        if int(hour) > (12 if half else 24):
            raise stamp.error("has an hour that does not exist")
        hours = int(hour) % 12 + (12 if half in "pP" else 0) if half else int(hour)
        seconds = 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))
        if sign:
            seconds -= int(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
        text = f"{text[: match.start()].removesuffix('T')} {text[match.end() :]}"
    words = re.findall(r"\d+|[^\W\d]+", _WEEKDAY.sub("", text))
    return " ".join(word for word in words if word.casefold() != "at"), seconds


def _midnights(days: dict[str, Stamp], time_format: TimeFormat | None) -> dict[str, float]:
    """Reads every date in the one order that fits them all. `days` has each one's first use."""
    orders = [time_format] if time_format in _DATE_PATTERNS else list(_DATE_PATTERNS)
    readings: dict[str, dict[str, float]] = {str(order): {} for order in orders}
    for day, stamp in days.items():
        for order in list(readings):
            if (midnight := _midnight(day, order)) is None:
                del readings[order]
            else:
                readings[order][day] = midnight
        if not readings:
            raise stamp.error(
                "is not a date in the same order as those above it; it needs a day, a month and a "
                "year, and a zone must be UTC or an offset, as in 2026-01-31T12:00:00+01:00"
            )
    first, *others = readings.values()
    for day, stamp in days.items():
        if any(other[day] != first[day] for other in others):
            choices = (Remedy("set {}", "time_format", order) for order in readings)
            raise stamp.error("has its day and month in doubt", *choices)
    return first


def _midnight(day: str, order: str) -> float | None:
    for pattern in _DATE_PATTERNS[order]:
        with suppress(ValueError):
            return datetime.strptime(day, pattern).replace(tzinfo=UTC).timestamp()
    return None
