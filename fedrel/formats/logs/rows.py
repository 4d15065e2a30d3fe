"""Finds a log's columns, and picks the rows that are about one interconnect."""

import re
from itertools import compress, pairwise
from pathlib import Path
from typing import NamedTuple

from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import Probability
from fedrel.formats.drafts.quantities import plain_name
from fedrel.formats.files.table import Headings, Record, find_delimiter, read_delimited
from fedrel.formats.files.text import read_text
from fedrel.formats.logs.settings import LogSettings
from fedrel.formats.logs.states import is_of_a_ticket, meanings_of
from fedrel.formats.logs.times import Stamp, is_time_of_day
from fedrel.formats.notes import worded_for_a_config

ALLOWS_LONG_OUTAGES = "repair_minutes is not set, so the interval must allow for very long outages"
_DURATION_UNITS = ("s", "sec", "seconds", "min", "mins", "minutes", "h", "hours")
_HEADINGS = {
    "date": "date day",
    "time": "time timestamp datetime ts clock timeutc timestamputc eventtime",
    "state": "state status result event ifoperstatus operstatus bgppeerstate peerstate "
    "probesuccess",
    "start": "start starttime started startedat begin from down downat downsince outagestart",
    "end": "end endtime ended endedat to until up upat restored resolved outageend "
    "recoverytime recovered resolvedat resolvedtime cleared clearedat cleartime closedat",
    "duration": " ".join(f"duration{unit}" for unit in ("", *_DURATION_UNITS)),
}
# Where a file has one of these, its other headings for the same column are not considered.
_PREFERRED = {"date", "time", "timestamp", "datetime", "state", "status", "result", "event"}
_STATES, _OUTAGES = ("date", "time", "state"), ("start", "end", "duration", "state")
# Each layout has its columns, and those that it requires. The first that fits is taken.
_EVENT_LAYOUTS: list[tuple[tuple[str, ...], tuple[str, ...]]] = [
    (_OUTAGES, ("start", "end")),
    (_OUTAGES, ("start", "duration")),
    (_STATES, ("state",)),
]
# A column with such a heading says which thing a row is about.
_SUBJECT = re.compile(
    r"(?:bgp|remote|local)?(?:peer|neighbou?r|interface|if|port|host|device|router|node|target|"
    r"destination|source|circuit|link|instance|session|sensor|monitor|interconnect|series|"
    r"metric|problem|trigger|alert|service|site|job)"
    r"(?:name|id|index|descr|alias|ip|as|addr|address|remoteaddr)?"
)
_MEASURED = re.compile(r"^\s*[-+<]?\d+(?:[.,]\d+)?\s*[^\W\d]{0,3}%?\s*$|\d ?ms\b")


class Log(NamedTuple):
    """The rows of a log that are about one interconnect."""

    path: Path
    records: list[Record]
    headings: dict[str, str]
    """The headings of the columns that were found, as the file spells them."""
    delimiter: str

    def place(self, record: Record) -> str:
        """Returns a row's place, with the file's name."""
        return f"{self.path}, {record.place}"

    def stamps(self) -> list[Stamp]:
        """Returns each row's time, joined with its date if that has a column of its own."""
        found = []
        for record in self.records:
            day, time = record.cells.get("date", ""), record.cells.get("time", "")
            if day and not time and "time" in self.headings:
                raise InputError("the row has a date but no time", place=self.place(record))
            text = f"{day} {time}" if day and is_time_of_day(time) else time or day
            found.append(Stamp(self.place(record), text))
        return found

    def states(self, settings: LogSettings) -> list[bool]:
        """Returns whether each row says up."""
        first_uses: dict[str, str] = {}
        for record in self.records:
            first_uses.setdefault(record.cells["state"], self.place(record))
        meanings = meanings_of(first_uses, self.headings.get("state", ""), settings.up_states)
        return [meanings[record.cells["state"]] for record in self.records]


@worded_for_a_config()
def read_log(path: Path, settings: LogSettings, takes_outages: bool) -> Log:
    """Reads a table of states or, if it `takes_outages`, one of outages with their starts."""
    text = read_text(path)
    layouts = [
        (found[0], columns, required)
        for names, required in (_EVENT_LAYOUTS if takes_outages else _EVENT_LAYOUTS[-1:])
        if (found := find_delimiter(text, columns := _columns(names, settings), required))
    ]
    # A row of data such as "down,up" may look like a header too, so the earliest one counts.
    for _, columns, required in sorted(layouts, key=lambda layout: layout[0]):
        table = read_delimited(path, text, columns, required)
        records, headings = list(table.records()), table.headings
        if not _is_of_changes(headings, records):
            break
    else:
        wanted = "time and state, or start and end" if takes_outages else "time and state"
        remedy = 'name yours in the setting columns, as in columns = { state = "Value" }'
        raise InputError(f"no header names the columns {wanted}", remedy, place=path)
    if missing := [name for name in settings.columns if records and name not in headings]:
        raise InputError(f"columns.{missing[0]} names a column that is not in use here", place=path)
    log = Log(path, _filtered(path, records, settings), headings, table.delimiter)
    _check_one_subject(log, settings)
    return log


def _is_of_changes(headings: dict[str, str], records: list[Record]) -> bool:
    """Returns whether rows with a time and a state are changes, and not alarms or periods."""
    if "start" not in headings or "state" not in headings or not records:
        return False
    names = {plain_name(x) for x in (headings["start"], *(own for own, _ in records[0].others))}
    # In a history of changes, "from" and "to" are the old state and the new.
    has_an_end = plain_name(headings.get("end", "to")) not in ("to", "up")
    if has_an_end or names.isdisjoint(_HEADINGS["time"].split()):
        return False
    return not any(is_of_a_ticket(record.cells["state"]) for record in records)


def _columns(names: tuple[str, ...], settings: LogSettings) -> Headings:
    named: dict[str, str] = {name: plain_name(text) for name, text in settings.columns.items()}
    columns = {}
    for name in names:
        ranks = {word: int(word not in _PREFERRED) for word in _HEADINGS[name].split()}
        if name == "start" and "time" not in named:
            # A list of alarms may call their start the time, as Zabbix's does.
            ranks |= dict.fromkeys(_HEADINGS["time"].split(), 2)
        usual = {word: rank for word, rank in ranks.items() if word not in named.values()}
        columns[name] = {named[name]: 0} if name in named else usual
    return columns


def _filtered(path: Path, records: list[Record], settings: LogSettings) -> list[Record]:
    for heading, wanted in settings.filter.items() if records else ():
        values = {str(x).casefold() for x in (wanted if isinstance(wanted, list) else [wanted])}
        cells = [_cell(record, plain_name(heading)) for record in records]
        if all(cell is None for cell in cells):
            raise InputError(f"filter: there is no column {heading!r} to filter by", place=path)
        records = [r for r, c in zip(records, cells, strict=True) if (c or "").casefold() in values]
        if not records:
            found = _listed(dict.fromkeys(cell or "" for cell in cells))
            cause = f"filter: no row has that {heading}; the values are {found}"
            raise InputError(cause, place=path)
    return records


def _cell(record: Record, name: str) -> str | None:
    return next((cell.strip() for own, cell in record.others if plain_name(own) == name), None)


def _check_one_subject(log: Log, settings: LogSettings) -> None:
    """Refuses rows about several peers, whose states would be mixed into one history."""
    chosen = set(map(plain_name, settings.filter))
    headings = {own for record in log.records for own, _ in record.others}
    for heading in sorted(headings):
        if (name := plain_name(heading)) in chosen or not _SUBJECT.fullmatch(name):
            continue
        values = dict.fromkeys(filter(None, (_cell(record, name) for record in log.records)))
        if len(values) > 1:
            raise _several(log, heading, values)


def check_one_series(
    log: Log, times: list[float], states: list[bool], settings: LogSettings
) -> None:
    """Refuses probes in which any column's words label several series that run side by side."""
    spans: dict[str, dict[str, list[float]]] = {}
    for record, time in compress(zip(log.records, times, strict=True), states):
        for heading, cell in record.others:
            if cell.strip() and not _MEASURED.search(cell):
                spans.setdefault(heading, {}).setdefault(cell.strip(), []).append(time)
    for heading, series in spans.items():
        ranges = sorted((min(own), max(own)) for own in series.values() if len(own) > 1)
        is_chosen = plain_name(heading) in map(plain_name, settings.filter)
        if not is_chosen and any(start < end for (_, end), (start, _) in pairwise(ranges)):
            raise _several(log, heading, dict.fromkeys(series))


def _several(log: Log, heading: str, values: dict[str, None]) -> InputError:
    return InputError(
        f"the column {heading!r} has several values ({_listed(values)}), so the rows are about "
        "several things",
        f'pick one with filter = {{ "{heading}" = "{next(iter(values))[:40]}" }}, or list all '
        "that are this interconnect",
        place=log.path,
    )


def _listed(values: dict[str, None]) -> str:
    return ", ".join(repr(value[:40]) for value in list(values)[:8])


class Estimate(NamedTuple):
    """Holds the availability that a log shows, and when its observations end."""

    lower: Probability
    upper: Probability
    observed_until: float
    """In seconds since 1970."""
