"""Reads a table of planned works, with a row for each window."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

from fedrel.engine.errors import InputError, located
from fedrel.formats.calendars.window import Named, Window, is_called_off, takes_down
from fedrel.formats.drafts.draft import clean_name
from fedrel.formats.drafts.quantities import decimal_marks, is_missing, names_in, plain_name
from fedrel.formats.files.table import Record
from fedrel.formats.logs.times import Stamp, TimeFormat, is_time_of_day, seconds_in, seconds_of
from fedrel.formats.notes import note, without_remedies
from fedrel.formats.readers.link_tables import LINK_COLUMNS, read_table
from fedrel.formats.reading import Reading
from fedrel.formats.summary import ignored_text


def _spellings(words: str, endings: str, beginnings: str = "") -> list[str]:
    firsts, lasts = ["", *beginnings.split()], ["", *endings.split()]
    return [first + word + last for first in firsts for word in words.split() for last in lasts]


_OF_TIMES = "time date datetime utc timeutc dateutc", "planned scheduled window"
_OBJECTS = {
    "link": _spellings("link circuit cid", "s id ids", "affected"),
    "node": _spellings("node site device", "s id ids", "affected"),
    "risk": _spellings("risk span duct srlg", "s id ids", "affected"),
    "": _spellings("element object down", "s id ids", "affected"),
}
_NAMES = "work ticket change maintenanceid reference id name summary"
_COLUMNS = {
    "start": _spellings("start begin", *_OF_TIMES),
    "end": _spellings("end finish until", *_OF_TIMES),
    "duration": _spellings("duration", "h hours min minutes"),
    "date": ["date", "day"],
    "zone": ["timezone", "zone", "tz"],
    "name": {name: rank for rank, name in enumerate(_NAMES.split())},
    "status": ["status", "state"],
    "impact": ["impact"],
    **LINK_COLUMNS,
    **{kind or "element": headings for kind, headings in _OBJECTS.items()},
}
_MAY_MATTER = re.compile("recur|repeat|cancel|zone|affect|circuit|link|node|^start|^end")
_HAS_ZONE = re.compile(r":\d\d.*?(?:z|utc|gmt|[+-]\d\d?:?(?:\d\d)?)$", re.IGNORECASE)


def zone_named(name: str) -> tzinfo:
    """Returns a time zone such as Europe/Berlin."""
    try:
        return ZoneInfo("UTC" if name.upper() in ("UTC", "GMT", "Z") else name)
    except (KeyError, ValueError, OSError):
        cause = f"the time zone {name[:40]!r} is not known"
        raise InputError(cause, "give UTC, or one like Europe/Berlin") from None


@without_remedies("columns")
def windows_in_table(
    path: Path, reading: Reading, time_format: TimeFormat | None
) -> list[Window | None]:
    """Returns each row's window, or None if it is called off."""
    table, records = read_table(path, reading, _COLUMNS, ["start"], None)
    if table.positions.keys().isdisjoint({*_OBJECTS, "element", "source"}):
        cause = "no column says what is down"
        raise InputError(cause, "name one link, node, risk or element", place=path)
    ignored = [heading for heading in table.others.values() if heading.strip()]
    if doubtful := [x for x in ignored if _MAY_MATTER.search(plain_name(x))]:
        cause = f"the column {doubtful[0]!r} is not read, though it may change the answer"
        raise InputError(cause, "rename it", "remove it", place=path)
    for text in ignored_text(ignored):
        note(text, place=path)
    rows = []
    for record in records:
        with located(place := f"{path}, {record.place}"):
            if not is_called_off(_stated(record, "status")):
                rows.append(record._replace(place=place))
    stamps = {(i, x): _stamp(row, x) for i, row in enumerate(rows) for x in ("start", "end")}
    stamps = {key: stamp for key, stamp in stamps.items() if stamp.text or key[1] == "start"}
    seconds = dict(zip(stamps, seconds_of([*stamps.values()], time_format), strict=True))
    marks = decimal_marks((row.cells.get("duration") for row in rows), [table.delimiter])
    windows: list[Window | None] = [None] * (len(records) - len(rows))
    for i, row in enumerate(rows):
        with located(row.place):
            start, *ends = (
                _moment(seconds[i, x], stamps[i, x].text, table.headings[x], _stated(row, "zone"))
                for x in ("start", "end")
                if (i, x) in stamps
            )
            if ends and ends[0].time() <= start.time() and is_time_of_day(row.cells["end"]):
                ends = [ends[0] + timedelta(days=1)]
            if not ends and (duration := _stated(row, "duration")):
                length = seconds_in(duration, table.headings["duration"], marks)
                ends = [start + timedelta(seconds=min(length, 1e9))]
            windows.append(_window(row, start, ends))
    return windows


def _stated(record: Record, column: str) -> str:
    return "" if is_missing(cell := record.cells.get(column, "")) else cell


def _stamp(row: Record, column: str) -> Stamp:
    """Returns a time with its date, which for a bare clock time comes from the column of dates."""
    if is_time_of_day(text := _stated(row, column)):
        if not _stated(row, "date"):
            raise Stamp(row.place, text).error("has no date; add it, or a column `date`")
        text = f"{row.cells['date']} {text}"
    return Stamp(row.place, text)


def _moment(seconds: float, text: str, heading: str, zone: str) -> datetime:
    try:
        moment = datetime.fromtimestamp(seconds, UTC)
    except (OverflowError, ValueError, OSError):
        raise InputError(f"the time {text[:40]!r} is out of range") from None
    if _HAS_ZONE.search(text) or "utc" in plain_name(heading):
        return moment
    return moment.replace(tzinfo=zone_named(zone) if zone else None)


def _window(row: Record, start: datetime, ends: Sequence[datetime]) -> Window:
    if not ends:
        raise InputError("the work has no end", "give its end or its duration")
    cells = ((kind, _stated(row, kind or "element")) for kind in _OBJECTS)
    objects: list[Named] = [(kind, clean_name(x)) for kind, cell in cells for x in names_in(cell)]
    if all(pair := (clean_name(_stated(row, "source")), clean_name(_stated(row, "target")))):
        # Beside a link's id, its ends only describe it.
        objects += [] if _stated(row, "link") else [("link", pair)]
    elif any(pair):
        raise InputError("the link has only one end")
    if not objects:
        raise InputError("the row names nothing that is down")
    name = clean_name(_stated(row, "name")) or row.place.rpartition(", ")[2]
    down = objects if takes_down(_stated(row, "impact")) else []
    return Window(name, start, ends[0], down, row.place)
