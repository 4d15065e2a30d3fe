"""Holds a maintenance window as a file states it, and reads the words that all such files use."""

from datetime import datetime
from typing import NamedTuple, TypeAlias

from fedrel.engine.errors import InputError
from fedrel.formats.drafts.quantities import plain_name

_CALLED_OFF = {"cancelled", "canceled", "withdrawn", "rejected", "declined"}
_GOING_AHEAD = {
    *("", "confirmed", "tentative", "planned", "scheduled", "rescheduled", "approved", "pending"),
    *("new", "open", "active", "proposed", "requested", "inprocess", "inprogress", "started"),
    *("completed", "complete", "done", "closed", "finished", "nochange"),
}
_HARMLESS = {"noimpact", "none", "reducedredundancy", "nsa", "nonserviceaffecting"}

Named: TypeAlias = tuple[str, str | tuple[str, str]]
"""Gives a thing's kind, which is empty if it is not stated, and its id or a link's two ends."""


class Window(NamedTuple):
    """Holds one event or row. A time without a zone is as the file has it."""

    name: str
    start: datetime
    end: datetime
    objects: list[Named]
    place: str


def is_called_off(status: str) -> bool:
    """Returns whether a work with this status will not take place."""
    if (word := plain_name(status)) not in _CALLED_OFF | _GOING_AHEAD:
        raise InputError(f"the status {status[:40]!r} is not known", "write confirmed or cancelled")
    return word in _CALLED_OFF


def takes_down(impact: str) -> bool:
    """Returns whether an impact counts as an outage, as a degraded or an unknown one does."""
    return plain_name(impact) not in _HARMLESS
