"""Logs of an interconnect: probes that got through or not, and times when it went up or down."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

from fedrel.engine.errors import InputError
from fedrel.engine.estimates import from_history, from_probes
from fedrel.engine.probability import Probability
from fedrel.formats.table import read_delimited
from fedrel.formats.text import read_text

_COLUMNS = {
    "time": ("time", "timestamp", "date", "datetime"),
    "state": ("state", "status", "result", "event"),
}
_UP = ("up", "ok", "success", "true", "1", "established")
_BGP_DOWN = ("idle", "connect", "active", "opensent", "openconfirm")
_DOWN = ("down", "fail", "failed", "lost", "timeout", "false", "0", *_BGP_DOWN)


def read_probe_log(path: Path, confidence: float) -> tuple[Probability, Probability]:
    """A row for each probe, in order of time. Returns the lower and the upper availability."""
    states = [is_up for _, _, is_up in _rows(path, ("state",))]
    if not states:
        raise InputError(f"{path}: the log has no probes")
    outages = sum(before and not after for before, after in pairwise([True, *states]))
    return from_probes(sum(states), len(states) - sum(states), outages, confidence)


def read_event_history(
    path: Path, confidence: float, repair_minutes: float | None
) -> tuple[Probability, Probability]:
    """A row for each change of state. The first row starts the observation and the last ends it."""
    events = [
        (place, _seconds(time, place), is_up)
        for place, time, is_up in _rows(path, ("time", "state"))
    ]
    spent, ended = {True: 0.0, False: 0.0}, {True: 0, False: 0}
    for (_, start, was_up), (place, end, is_up) in pairwise(events):
        if end < start:
            raise InputError(f"{place}: the time is earlier than that of the row above")
        spent[was_up] += end - start
        ended[was_up] += was_up != is_up
    if not spent[True]:
        raise InputError(
            f"{path}: the history shows no time up; end it with a row for the present state"
        )
    if not spent[False] and repair_minutes is None:
        raise InputError(
            f"{path}: the history shows no time down, so it cannot tell how long an outage would "
            "last; set repair_minutes for this interconnect"
        )
    assumed = None if repair_minutes is None else 60 * repair_minutes
    repairs = ended[False] if spent[False] else 0
    return from_history(spent[True], spent[False], ended[True], repairs, confidence, assumed)


def _rows(path: Path, required: tuple[str, ...]) -> Iterator[tuple[str, str, bool]]:
    for place, cells, _ in read_delimited(path, read_text(path, None), _COLUMNS, required):
        state = cells["state"].casefold()
        if state not in _UP and state not in _DOWN:
            raise InputError(f"{path}, {place}: the state {state[:40]!r} is neither up nor down")
        yield f"{path}, {place}", cells.get("time", ""), state in _UP


def _seconds(text: str, place: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            seconds = math.nan
        else:
            seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    # Larger numbers are milliseconds, which would shrink repair_minutes a thousandfold in effect.
    if not abs(seconds) < 1e11:
        raise InputError(
            f"{place}: the time {text[:40]!r} is neither ISO 8601, like 2026-01-31T12:00:00Z, nor "
            "seconds since 1970"
        )
    return seconds
