"""Reads a domain's planned works. They change daily, so each check reads them anew."""

from dataclasses import replace
from pathlib import Path

from fedrel.daemon import logs
from fedrel.dp_node.network.domain import DomainSetup, notes_counted
from fedrel.engine.errors import InputError
from fedrel.formats.calendars.works import Calendar, calendar_in
from fedrel.formats.reading import Reading
from fedrel.protocol.errors import EvaluationError


def read_own_calendar(domain: DomainSetup, folder: Path) -> Calendar:
    """Reads the files of the config's `[calendar]`, or raises InputError."""
    own = domain.config.calendar
    assert own
    paths, ids = [folder / name for name in own.files], {x.id for x in domain.interconnects}
    settings = own.time_zone, own.time_format, own.unknown_objects
    return calendar_in(paths, domain.network_as_read, Reading(), *settings, ids)


def with_calendar(domain: DomainSetup, folder: Path) -> DomainSetup:
    """Returns the domain with its works. An error says nothing of them, since it is sent on."""
    try:
        with notes_counted():
            return replace(domain, works=tuple(read_own_calendar(domain, folder).works))
    except InputError:
        logs.warning("the calendar cannot be read; run `fedrel check`")
        cause = "its calendar cannot be read; `fedrel check` there says why"
        raise EvaluationError(cause, code="no_calendar") from None
