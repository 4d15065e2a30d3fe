"""Lists and filters a service provider's evaluations. Its daemon may be running."""

import re
from collections import ChainMap, deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from fedrel.admin.records import Entry
from fedrel.daemon.config import read_config
from fedrel.engine.errors import InputError
from fedrel.engine.results.result import Result
from fedrel.protocol.errors import HOW_TO_APPROVE
from fedrel.protocol.methods import is_a_check
from fedrel.protocol.roster import Placement
from fedrel.report.charts.trends import MOST_POINTS, Point, Trend
from fedrel.sp_node.config import ServiceConfig
from fedrel.sp_node.evaluation import Evaluation
from fedrel.sp_node.history import read_history
from fedrel.sp_node.services import DEFAULT_SERVICE
from fedrel.sp_node.tables import bound_columns, evaluation_rows

_FIRST_HEADINGS = ("time", "id", "client", "method", "outcome", "service")
HEADINGS = (*_FIRST_HEADINGS, "site", *bound_columns(None, None), "reason")
"""The keys of `History.rows`."""


class HistoryEntry(Entry):
    """Holds one evaluation from a service provider's history."""

    @cached_property
    def result(self) -> Evaluation | None:
        """Returns the bounds, or None if the evaluation gave none."""
        return Evaluation.from_dict(self.columns["result"]) if self.columns["result"] else None

    @property
    def time(self) -> datetime:
        """Returns when the evaluation began."""
        return datetime.fromisoformat(self.columns["time"])

    @cached_property
    def placements(self) -> dict[str, Placement]:
        """Returns where the terminals lay in each domain of the roster."""
        return {name: Placement(**item) for name, item in sorted(self.columns["domains"].items())}

    def about(self, site: str | None) -> Evaluation | None:
        """Returns the result with just this site, or the worst. It is far quicker than `result`."""
        document = self.columns["result"]
        if document and (sites := document.get("sites")):
            pending = set(document.get("pending", ()))
            name = site or next(x for x in sites if x not in pending)
            document = document | {"sites": {name: sites[name]}, "domains": None}
        return Evaluation.from_dict(document) if document else None

    def waits(self, site: str | None) -> bool:
        """Returns whether there are no bounds, or none for this site, for want of an approval."""
        pending = (self.columns["result"] or {}).get("pending", ())
        return site in pending or HOW_TO_APPROVE in (self.columns["reason"] or "")

    def figure(self, site: str | None) -> Result | None:
        """Returns the bounds of this site, or else of the worst site, or else of the service."""
        result = self.about(site)
        return next(iter(result.sites.values()), result) if result else None

    def verdict(self, site: str | None) -> str:
        """Returns the verdict on the target that the service had then, or "" without one."""
        result = self.about(site) if site else self.result
        return result.verdict(result.target) if result and result.target else ""


@dataclass(frozen=True)
class Filters:
    """Says which evaluations to list. Each field that is set must match."""

    service: str | None = None
    site: str | None = None
    """Keeps the evaluations that asked about this "DOMAIN/SITE", and shows its figures alone."""
    since: datetime | None = None
    until: datetime | None = None
    method: str | None = None
    outcome: str | None = None
    """An outcome in the history, or "failed" for any that ended without a result."""
    verdict: str | None = None

    def keep(self, row: Mapping[str, Any]) -> bool:
        """Returns whether a row of the history matches. The cheapest tests come first."""
        outcomes = {row["outcome"]} | (
            {"failed"} if row["outcome"] not in ("done", "open") else set()
        )
        entry = HistoryEntry(row)
        return (
            self.service in (None, row["service"])
            and self.method in (None, row["method"])
            and self.outcome in (None, *outcomes)
            and (self.since is None or self.since <= entry.time)
            and (self.until is None or entry.time < self.until)
            and (self.site is None or _asks_about(entry, self.site))
            and (self.verdict is None or self.verdict == entry.verdict(self.site))
        )


def _asks_about(entry: HistoryEntry, site: str) -> bool:
    domain, _, name = site.partition("/")
    hubs, placement = entry.columns["hubs"], entry.placements.get(domain, Placement())
    is_declared = site in (entry.columns["result"] or {}).get("sites", ())
    return is_declared or (bool(hubs) and domain not in hubs and name in placement.site_names)


@dataclass(frozen=True)
class History:
    """Lists a service provider's evaluations, oldest first. Each pass reads them one at a time."""

    config: ServiceConfig
    path: Path
    limit: int
    filters: Filters

    def __iter__(self) -> Iterator[HistoryEntry]:
        default = {name: item.as_dict() for name, item in self.config.placements.items()}

        def completed(row: Mapping[str, Any]) -> Mapping[str, Any]:
            service = row["service"]
            if service is None:
                # Version 1 of the history does not say whether a roster came from the config.
                service = DEFAULT_SERVICE if row["domains"] == default else ""
            hubs = row["hubs"].split(",") if row["hubs"] else []
            return ChainMap({"service": service, "hubs": hubs}, row)  # type: ignore[arg-type]

        rows = read_history(self.path, self.limit, lambda row: self.filters.keep(completed(row)))
        return (HistoryEntry(dict(completed(row))) for row in rows)

    def lists(self) -> dict[str, Iterable[object]]:
        """Returns what `fedrel history --json` prints, with its list still to be read."""
        return {"evaluations": (entry.columns for entry in self)}

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yields the rows of `fedrel history --csv`: one for each evaluation, or for each site."""
        site = self.filters.site
        for entry in self:
            head = {key: entry.columns[key] for key in _FIRST_HEADINGS}
            failed = [{"site": site or "", **bound_columns(None, None)}]
            result = entry.about(site) if site else entry.result
            for row in evaluation_rows(result) if result else failed:
                yield head | row | head | {"reason": entry.columns["reason"]}

    def trends(self) -> list[Trend]:
        """Returns a trend for each service that has a result, the most recently asked first."""
        site = self.filters.site
        points: dict[object, deque[Point]] = {}
        trends: dict[object, Trend] = {}
        rosters: dict[object, object] = {}
        for entry in self:
            row = entry.columns
            if row["outcome"] == "open" or is_a_check(row["method"]):
                continue
            key = (row["service"] or tuple(entry.placements.items()), tuple(row["hubs"]))
            roster = entry.placements, (row["kinds"] or {}).get("routes")
            is_changed, rosters[key] = rosters.get(key, roster) != roster, roster
            # One more than the chart takes lets it say that some are left out.
            own = points[key] = points.pop(key, deque(maxlen=MOST_POINTS + 1))
            waits = entry.waits(site)
            own.append(Point(entry.time, None if waits else entry.figure(site), waits, is_changed))
            if not waits and (result := entry.about(site)):
                trends[key] = _trend_of(entry, result, site)
        shown = (
            trends[k]._replace(points=list(points[k])) for k in reversed(points) if k in trends
        )
        return [x for x in shown if any(point.result for point in x.points[-MOST_POINTS:])]


def _trend_of(entry: HistoryEntry, result: Evaluation, site: str | None) -> Trend:
    """Returns the trend that ends with this entry, still without its points."""
    subject = site or ("the worst site" if result.sites else "all sites at once")
    roster = ", ".join(f"{name} ({where})" for name, where in entry.placements.items())
    hubs = f" Hubs: {', '.join(result.hubs)}." if result.hubs else ""
    title = f"{entry.columns['service'] or 'A roster without a name'}: {subject}"
    return Trend(title, f"Domains: {roster}.{hubs}", [], result.target)


def list_evaluations(config: Path, limit: int = 0, filters: Filters | None = None) -> History:
    """Returns a service provider's newest `limit` evaluations that match, or all of them for 0."""
    settings = read_config(config, ServiceConfig, "sp")
    return History(settings, config.parent / settings.records, limit, filters or Filters())


def parse_time(text: str, *, is_end: bool = False) -> datetime:
    """Returns the time that a filter names: "2026-01-31", "2026-01-31T12:00", or "30d" ago.

    Times are in UTC unless they have an offset. With `is_end`, a date includes that whole day.
    """
    try:
        if match := re.fullmatch(r"([0-9]+)([hd])", text):
            return datetime.now(UTC) - timedelta(
                hours=int(match[1]) * (24 if match[2] == "d" else 1)
            )
        time = datetime.fromisoformat(text)
        time += timedelta(days=is_end and len(text) <= len("2026-01-31"))
    except (ValueError, OverflowError):
        raise InputError(
            f"{text!r} is not a time", "give one like 2026-01-31, 2026-01-31T12:00, 12h or 30d"
        ) from None
    return time if time.tzinfo else time.replace(tzinfo=UTC)
