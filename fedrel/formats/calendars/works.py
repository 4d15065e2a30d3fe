"""Turns files of planned works into the works on one network."""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from fedrel.engine.errors import InputError, located
from fedrel.engine.model.named_elements import link_positions
from fedrel.engine.model.network import Network
from fedrel.engine.model.work import Work
from fedrel.engine.notices import Remedy, counted
from fedrel.formats.calendars.notices import Notice, calendars_in_mail, latest_windows, notices_in
from fedrel.formats.calendars.table import windows_in_table, zone_named
from fedrel.formats.calendars.window import Named, Window
from fedrel.formats.files.text import decode, glimpse, read_bytes
from fedrel.formats.logs.times import TimeFormat
from fedrel.formats.notes import note
from fedrel.formats.reading import FileName, Reading

UnknownObjects: TypeAlias = Literal["refuse", "skip"]
MOST_WORKS = 100_000


class Calendar(NamedTuple):
    """Holds the works that count. Its text is the line that says what was read."""

    works: list[Work]
    called_off: int
    harmless: int

    def __str__(self) -> str:
        left_out = {"cancelled": self.called_off, "that take nothing here down": self.harmless}
        more = (f"{count:,} {kind}" for kind, count in left_out.items() if count)
        return ", and ".join([counted(len(self.works), "work"), *more])


def read_calendar(
    files: FileName | Iterable[FileName],
    network: Network,
    *,
    time_zone: str | None = None,
    time_format: TimeFormat | None = None,
    unknown_objects: UnknownObjects | None = None,
    encoding: str | None = None,
) -> list[Work]:
    """Reads planned works from tables, iCalendar notices, e-mails with those, or folders of them.

    - `time_zone`: such as `"Europe/Berlin"`, for the times that name none.
    - `time_format`: `"dmy"` or `"mdy"`, for dates that could be either.
    - `unknown_objects`: `"skip"` passes over what the network lacks, which is otherwise refused.

    docs/formats.md has the details.

    >>> import fedrel, pathlib, tempfile
    >>> network = fedrel.Network([("a", "b", 0.99)], link_ids=["K1"])
    >>> text = "work,link,start,end\\nCHG-7,K1,2027-03-01 02:00Z,2027-03-01 06:00Z"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (file := pathlib.Path(folder, "works.csv")).write_text(text)
    ...     fedrel.read_calendar(file, network)[0].links
    ('K1',)
    """
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    reading = Reading(encoding=encoding)
    return calendar_in(paths, network, reading, time_zone, time_format, unknown_objects).works


def calendar_in(
    paths: Sequence[Path],
    network: Network,
    reading: Reading,
    time_zone: str | None,
    time_format: TimeFormat | None,
    unknown_objects: UnknownObjects | None,
    further_links: Collection[str] = (),
) -> Calendar:
    """Reads the files. A later notice replaces an earlier one of the same event, in any file.

    `further_links` are ids that count as links, though the network lacks them.
    """
    stated, notices = list[Window | None](), list[Notice]()
    for path in _files(paths):
        data = read_bytes(path)
        if path.suffix.lower() == ".eml":
            notices += (x for text in calendars_in_mail(path, data) for x in notices_in(path, text))
        elif glimpse(data, reading.encoding).lstrip()[:15].upper() == "BEGIN:VCALENDAR":
            notices += notices_in(path, decode(path, data, reading.encoding))
        else:
            stated += windows_in_table(path, reading, time_format)
    if len(stated := stated + latest_windows(notices)) > MOST_WORKS:
        raise InputError(f"a calendar may have {MOST_WORKS:,} works, not {len(stated):,}")
    windows = [window for window in stated if window]
    zone, works = zone_named(time_zone) if time_zone else _usual_zone(windows), []
    skips = unknown_objects == "skip"
    for name, start, end, objects, place in windows:
        with located(place):
            kinds = [(_kind_of(network, further_links, x, skips), x[1]) for x in objects]
            down: list[Any] = [tuple(x for own, x in kinds if own == kind) for kind in _KINDS]
            work = Work(name, _zoned(start, zone, 0), _zoned(end, zone, 1), *down)
        works += [work] if any(down) else []
    distinct = sorted(set(works), key=lambda work: (work.start, work.end, repr(work)))
    return Calendar(distinct, len(stated) - len(windows), len(windows) - len(works))


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        inside = sorted(path.iterdir()) if path.is_dir() else [path]
        yield from (x for x in inside if x == path or not x.name.startswith("."))


def _usual_zone(windows: Sequence[Window]) -> tzinfo:
    """Returns UTC if that cannot change which windows overlap."""
    bare = [x for x in windows if not (x.start.tzinfo and x.end.tzinfo)]
    remedy = Remedy("give {}", "time_zone", "Europe/Berlin")
    if bare and any(x.start.tzinfo or x.end.tzinfo for x in windows):
        raise InputError("this time names no zone, and others do", remedy, place=bare[0].place)
    if bare:
        note("the times name no zone, and are read as UTC", remedy, place=bare[0].place)
    return UTC


def _zoned(moment: datetime, zone: tzinfo, is_end: int) -> datetime:
    """Returns a time in UTC. When the clocks change, it takes the reading that is widest."""
    readings = (moment.replace(tzinfo=moment.tzinfo or zone, fold=x) for x in (0, 1))
    return sorted(reading.astimezone(UTC) for reading in readings)[is_end]


_KINDS = ("link", "node", "risk")


def _kind_of(network: Network, links: Collection[str], named: Named, skips: bool) -> str | None:
    stated, name = named
    if not isinstance(name, str):
        link_positions(network, name)
        return "link"
    is_link = name in links or network.links_named(name)
    has = is_link, network.has_node(name), name in network.risk_positions
    kinds = [kind for kind, own in zip(_KINDS, has, strict=True) if own and stated in ("", kind)]
    if len(kinds) > 1:
        cause = f"{name!r} is both a {kinds[0]} and a {kinds[1]}"
        raise InputError(cause, f"list it in a table, under the heading {kinds[0]} or {kinds[1]}")
    if not (kinds or skips):
        cause = f"the network has no {stated or 'link, node or risk'} with the id {name[:80]!r}"
        raise InputError(cause, Remedy("pass over such ids with {}", "unknown_objects", "skip"))
    return kinds[0] if kinds else None
