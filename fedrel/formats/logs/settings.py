"""Defines the keys with which a config says how to read an interconnect's log."""

from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import Field, PlainValidator, StrictInt

from fedrel.formats.logs.times import TimeFormat, seconds_of_setting
from fedrel.formats.schema import Model

DEFAULT_CONFIDENCE = 0.999


def _moment(value: object) -> float:
    if not isinstance(value, str | date | datetime):
        raise ValueError("give a date or a time, such as 2026-01-31 or 2026-01-31T12:00:00Z")
    return seconds_of_setting(value if isinstance(value, str) else value.isoformat())


_Moment = Annotated[float, PlainValidator(_moment)]
_Value = str | StrictInt


class LogSettings(Model):
    """The settings of one log. docs/reference.md describes them."""

    confidence: Annotated[float, Field(ge=0.5, le=1 - 1e-9)] = DEFAULT_CONFIDENCE
    """The level of the interval that is estimated from a log."""
    estimate: Literal["interval", "measured"] = "interval"
    """`measured` takes the share of time up as certain."""
    repair_minutes: Annotated[float, Field(gt=0, le=1e7)] | None = None
    """The mean length of an outage. It narrows the interval, and outages need it."""
    observed_from: _Moment | None = None
    """The start of the time that counts. By default, the log's first row."""
    observed_until: _Moment | None = None
    """Its end, such as `2026-01-31T12:00:00Z`."""
    time_format: TimeFormat | None = None
    """`dmy`, `mdy`, `ymd`, `seconds`, `milliseconds` or `spreadsheet`."""
    up_states: list[_Value] | None = None
    """The states that mean up. All others then mean down."""
    columns: dict[Literal["date", "time", "state", "start", "end", "duration"], str] = Field({})
    """Your headings for `date`, `time`, `state`, `start`, `end` and `duration`."""
    filter: dict[str, _Value | list[_Value]] = Field({})
    """The rows to read, such as `{ peer = "192.0.2.1" }`."""
