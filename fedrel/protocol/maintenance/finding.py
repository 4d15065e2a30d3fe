"""Holds what a check of maintenance has found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from typing import Any


@dataclass(frozen=True)
class MaintenanceFinding:
    """Says in which hours planned works take all of a service's routes down at once.

    - `start`, `end`: the time that was checked, in UTC.
    - `windows`: the start and the end of each run of such hours. The routes are down together for
      some part of each hour, with every work rounded outward to a quarter of an hour.
    - `unchecked`: the declared carriers on the routes, whose works nobody has counted.

    >>> from fedrel.harness import MaintenanceFinding
    >>> found = MaintenanceFinding.of(500_000, [False, True, True, False], ())
    >>> found.hours, f"{found.windows[0][0]:%Y-%m-%d %H:%M}"
    (2, '2027-01-15 09:00')
    """

    start: datetime
    end: datetime
    windows: tuple[tuple[datetime, datetime], ...]
    unchecked: tuple[str, ...]

    @staticmethod
    def of(
        first_hour: int, are_down: Sequence[bool], unchecked: Sequence[str]
    ) -> "MaintenanceFinding":
        """Returns the finding for the hours from `first_hour`, which counts from 1970."""

        def time(hour: int) -> datetime:
            return datetime.fromtimestamp(3600 * (first_hour + hour), UTC)

        runs = (
            list(own)
            for is_down, own in groupby(range(len(are_down)), are_down.__getitem__)
            if is_down
        )
        windows = tuple((time(run[0]), time(run[-1] + 1)) for run in runs)
        return MaintenanceFinding(time(0), time(len(are_down)), windows, tuple(unchecked))

    @property
    def hours(self) -> int:
        """Counts the hours in all the windows."""
        return round(sum((end - start).total_seconds() for start, end in self.windows) / 3600)

    def as_dict(self) -> dict[str, Any]:
        """Returns what `--json` has under `maintenance`."""
        whole, *windows = (
            {"start": start.isoformat(), "end": end.isoformat()}
            for start, end in ((self.start, self.end), *self.windows)
        )
        return whole | {"hours": self.hours, "windows": windows, "unchecked": list(self.unchecked)}

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "MaintenanceFinding":
        """Returns the finding that `as_dict` wrote."""
        whole, *windows = (
            (datetime.fromisoformat(x["start"]), datetime.fromisoformat(x["end"]))
            for x in (document, *document["windows"])
        )
        return MaintenanceFinding(*whole, tuple(windows), tuple(document["unchecked"]))
