"""Defines the table by which a config or a scenario names a domain's calendars."""

from typing import Annotated

from pydantic import AfterValidator

from fedrel.formats.calendars.table import zone_named
from fedrel.formats.calendars.works import UnknownObjects
from fedrel.formats.logs.times import TimeFormat
from fedrel.formats.schema import Model


class CalendarSettings(Model):
    """Holds the `[calendar]` table."""

    files: list[str]
    """Tables, notices, e-mails or folders of planned works. They are read at each check."""
    time_zone: Annotated[str, AfterValidator(lambda name: zone_named(name) and name)]
    """For the times that name none, such as `Europe/Berlin`."""
    time_format: TimeFormat | None = None
    """`dmy` or `mdy`, for dates that could be read two ways."""
    unknown_objects: UnknownObjects = "refuse"
    """`skip` passes over the ids that neither the network nor an interconnect has."""
