"""Reads carriers' maintenance notices: iCalendar events with the X-MAINTNOTE fields."""

import email
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple

from fedrel.engine.errors import InputError, located
from fedrel.formats.calendars.window import Window, is_called_off, takes_down
from fedrel.formats.files.text import decode

_FIELD = "X-MAINTNOTE-"


class Notice(NamedTuple):
    """Holds one version of an event. One that calls the work off has no window."""

    event: tuple[str, ...]
    version: tuple[int, float]
    window: Window | None


def calendars_in_mail(path: Path, data: bytes) -> list[str]:
    """Returns the text of each calendar that an e-mail carries."""
    found = [
        decode(path, content, part.get_content_charset())
        for part in email.message_from_bytes(data).walk()
        if part.get_content_type() == "text/calendar" or part.get_filename("").endswith(".ics")
        if isinstance(content := part.get_payload(decode=True), bytes)
    ]
    if not found:
        raise InputError("the e-mail has no calendar", "list its works in a table", place=path)
    return found


def notices_in(path: Path, text: str) -> Iterator[Notice]:
    """Yields the events of one or more calendars."""
    import icalendar

    lines = [line.strip().upper() for line in text.splitlines()]
    if any(lines.count(f"BEGIN:{x}") != lines.count(f"END:{x}") for x in ("VCALENDAR", "VEVENT")):
        raise InputError("the calendar is cut short", place=path)
    # A space at the end of a line is text only where the next line continues it.
    text = re.sub(r"(?<![ \t])[ \t]+(?=\r?\n(?![ \t]))", "", text)
    try:
        calendars: Any = icalendar.Calendar.from_ical(text.strip().encode(), multiple=True)
    except ValueError as error:
        raise InputError(f"this is no valid calendar: {str(error)[:200]}", place=path) from None
    events = ((x, event) for x in calendars for event in x.walk("VEVENT"))
    for number, (calendar, event) in enumerate(events, 1):
        with located(place := f"{path}, event {number}"):
            try:
                yield _notice(event, _text(calendar, "METHOD").upper() == "CANCEL", place)
            except InputError:
                raise
            except (ValueError, TypeError) as error:
                raise InputError(f"it cannot be read: {str(error)[:200]}") from None


def latest_windows(notices: Iterable[Notice]) -> list[Window | None]:
    """Keeps the last version of each event. Versions that cannot be told apart all count."""
    latest: dict[tuple[str, ...], list[Notice]] = {}
    for notice in sorted(notices, key=lambda notice: notice.version, reverse=True):
        own = latest.setdefault(notice.event, [])
        if not own or own[0].version == notice.version:
            own.append(notice)
    return [notice.window for own in latest.values() for notice in own]


def _notice(event: Any, is_withdrawn: bool, place: str) -> Notice:
    if event.errors:
        raise InputError("its {} cannot be read: {:.200}".format(*event.errors[0]))
    if any(key in event for key in ("RRULE", "RDATE", "RECURRENCE-ID")):
        raise InputError("the event repeats", "give each window as an event of its own")
    name, uid = _text(event, f"{_FIELD}MAINTENANCE-ID"), _text(event, "UID")
    stamp = _moment(event, "DTSTAMP", event["DTSTAMP"].dt) if "DTSTAMP" in event else None
    sent = stamp.replace(tzinfo=stamp.tzinfo or UTC).timestamp() if stamp else 0.0
    # A work may have several windows, each with a UID. Some carriers reuse a UID for other works.
    key = (_text(event, f"{_FIELD}PROVIDER"), name, uid or ("" if name else place))
    version = int(event.get("SEQUENCE", 0)), sent
    statuses = _text(event, f"{_FIELD}STATUS"), _text(event, "STATUS")
    if is_withdrawn or any(map(is_called_off, statuses)):
        return Notice(key, version, None)
    if not (objects := _listed(event, f"{_FIELD}OBJECT-ID")):
        raise InputError(f"it has no {_FIELD}OBJECT-ID", "add one with the circuit's id")
    if "DTSTART" not in event or not ("DTEND" in event or "DURATION" in event):
        raise InputError("it needs a DTSTART, and a DTEND or a DURATION")
    impact = _text(event, f"{_FIELD}IMPACT")
    down = [x for x in objects if takes_down(x.params.get(f"{_FIELD}OBJECT-IMPACT", impact))]
    times = _moment(event, "DTSTART", event.start), _moment(event, "DTEND", event.end)
    title = name or _text(event, "SUMMARY") or uid or place
    return Notice(key, version, Window(title, *times, [("", x.strip()) for x in down], place))


def _listed(event: Any, key: str) -> list[Any]:
    return value if isinstance(value := event.get(key, []), list) else [value]


def _text(event: Any, key: str) -> str:
    return str(next(iter(_listed(event, key)), "")).strip()


def _moment(event: Any, key: str, value: date) -> datetime:
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    zone = event[key].params.get("TZID") if key in event else None
    if zone and isinstance(value, datetime) and moment.tzinfo is None:
        raise InputError(f"the time zone {zone[:40]!r} is not known", "give the times in UTC")
    return moment
