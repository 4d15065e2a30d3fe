"""Estimates an availability from a history of changes of state, or from a list of outages."""

import json
import math
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from fedrel.engine.errors import InputError, located
from fedrel.engine.model.probability import Probability
from fedrel.engine.outages.observations import as_measured, from_outages
from fedrel.formats.drafts.quantities import decimal_marks, is_missing
from fedrel.formats.files.table import Record
from fedrel.formats.logs.rows import ALLOWS_LONG_OUTAGES, Estimate, Log, read_log
from fedrel.formats.logs.settings import LogSettings
from fedrel.formats.logs.states import is_of_a_ticket, says_up
from fedrel.formats.logs.times import Stamp, seconds_in, seconds_of
from fedrel.formats.notes import note

# With fewer outages than this, the log alone says little about how long they last.
_FEW_OUTAGES = 10


class _Span(NamedTuple):
    start: float
    end: float


def read_event_history(path: Path, settings: LogSettings) -> Estimate:
    """Returns the availability that the history shows."""
    log = read_log(path, settings, takes_outages=True)
    read = _listed_outages if "start" in log.headings else _outages_between_changes
    period, outages = read(log, settings)
    lengths = _lengths_within(period, outages)
    return Estimate(*_interval(period, lengths, settings, path), period.end)


def _interval(
    period: _Span, lengths: list[float], settings: LogSettings, path: Path
) -> tuple[Probability, Probability]:
    uptime = period.end - period.start - math.fsum(lengths)
    if uptime <= 0:
        remedy = "end it with a row for the present state, or set observed_until"
        raise InputError("the history shows no time up", remedy, place=path)
    if settings.estimate == "measured":
        return (as_measured(uptime, math.fsum(lengths)),) * 2
    if settings.repair_minutes is not None:
        return from_outages(uptime, lengths, settings.confidence, 60 * settings.repair_minutes)
    if not lengths:
        cause = "the history shows no time down, so it cannot tell how long an outage would last"
        raise InputError(cause, "set repair_minutes for this interconnect", place=path)
    if len(lengths) < _FEW_OUTAGES:
        note(ALLOWS_LONG_OUTAGES, place=path)
    return from_outages(uptime, lengths, settings.confidence)


def _outages_between_changes(log: Log, settings: LogSettings) -> tuple[_Span, list[_Span]]:
    """Returns the period observed and the outages in a history of changes.

    The first row starts the period and the last ends it, unless the settings say otherwise.
    """
    if not log.records:
        raise InputError("the history has no rows", place=log.path)
    if log.headings.keys().isdisjoint(("date", "time")):
        raise InputError("no column has the time", "name it in the setting columns", place=log.path)
    states, stamps = log.states(settings), log.stamps()
    rows = list(zip(seconds_of(stamps, settings.time_format), states, stamps, strict=True))
    steps = [later[0] - earlier[0] for earlier, later in pairwise(rows)]
    if steps and max(steps) <= 0 and min(steps) < 0:
        rows.reverse()
    for (earlier, _, _), (later, _, stamp) in pairwise(rows):
        if later < earlier:
            cause = "the time is earlier than that of the row above"
            remedy = "sort the rows by time, and give local times an offset"
            raise InputError(cause, remedy, place=stamp.place)
    (first, starts_up, _), last = rows[0], rows[-1][0]
    period = _period(log, settings, _Span(first, last))
    if period.start < first and starts_up:
        note("the time from observed_from to the first row is taken as up", place=log.path)
    ends = [*(time for time, _, _ in rows[1:]), math.inf]
    return period, [_Span(row[0], end) for row, end in zip(rows, ends, strict=True) if not row[1]]


def _listed_outages(log: Log, settings: LogSettings) -> tuple[_Span, list[_Span]]:
    """Returns the period observed and the outages in a list of starts and ends."""
    are_up = _periods_up(log, settings)
    if (settings.observed_from is None or settings.observed_until is None) and not any(are_up):
        cause = "a list of outages does not say how long the interconnect was observed"
        raise InputError(cause, "set observed_from and observed_until", place=log.path)
    starts = [Stamp(log.place(record), record.cells["start"]) for record in log.records]
    ends = [Stamp(log.place(record), _stated(record, "end")) for record in log.records]
    times = seconds_of([*starts, *(end for end in ends if end.text)], settings.time_format)
    stated_ends, outages = iter(times[len(starts) :]), []
    durations = (record.cells.get("duration") for record in log.records)
    marks = decimal_marks(durations, [log.delimiter])
    for record, start, (place, end) in zip(log.records, times, ends, strict=False):
        if end:
            outages.append(_Span(start, next(stated_ends)))
        elif duration := _stated(record, "duration"):
            with located(place):
                seconds = seconds_in(duration, log.headings["duration"], marks)
            outages.append(_Span(start, start + seconds))
        elif start < max(times):
            cause = "the outage has no end, and is not the last"
            raise InputError(cause, "give it one", place=place)
        else:
            note("the outage has no end, and is taken to last until observed_until", place=place)
            outages.append(_Span(start, math.inf))
        if outages[-1].end < start:
            raise InputError("the outage ends before it starts", place=place)
    listed = [time for span in outages for time in span if time < math.inf]
    period = _period(log, settings, _Span(min(listed, default=0), max(listed, default=0)))
    outages = [span for span, is_up in zip(outages, are_up, strict=True) if not is_up]
    if any(outage.end < period.start or outage.start > period.end for outage in outages):
        note("outages outside observed_from and observed_until are left out", place=log.path)
    return period, outages


def _periods_up(log: Log, settings: LogSettings) -> list[bool]:
    """Returns which rows are periods up, in a list that has them beside its outages."""
    states = [record.cells.get("state", "") for record in log.records]
    said = set(map(says_up, filter(None, states)))
    has_up = True in said or len(said) > 1 or {"0", "1"} <= set(states) or settings.up_states
    if not any(states) or not has_up or any(map(is_of_a_ticket, states)):
        return [False] * len(states)
    if all(are_up := log.states(settings)) and settings.up_states is None:
        raise InputError(
            "every row says up, so the rows may be periods up, or outages that have ended",
            f"set up_states = [{json.dumps(states[0][:40])}] if they are periods up",
            "up_states = [] if they are outages",
            place=log.path,
        )
    return are_up


def _stated(record: Record, column: str) -> str:
    """Returns a cell, or nothing for a marker such as NULL. Databases also write 0 for no end."""
    text = record.cells.get(column, "")
    return "" if is_missing(text) or (column, text) == ("end", "0") else text


def _period(log: Log, settings: LogSettings, default: _Span) -> _Span:
    start = default.start if settings.observed_from is None else settings.observed_from
    end = default.end if settings.observed_until is None else settings.observed_until
    if end < start:
        cause = "observed_from and observed_until leave no time to observe"
        raise InputError(cause, place=log.path)
    return _Span(start, end)


def _lengths_within(period: _Span, outages: Iterable[_Span]) -> list[float]:
    """Joins outages that touch or overlap, and returns the length of each within the period."""
    joined: list[_Span] = []
    for outage in sorted(outages):
        start, end = max(outage.start, period.start), min(outage.end, period.end)
        if joined and start <= joined[-1].end:
            joined[-1] = joined[-1]._replace(end=max(end, joined[-1].end))
        elif start < end:
            joined.append(_Span(start, end))
    return [end - start for start, end in joined]
