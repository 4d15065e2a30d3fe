"""Keeps the service provider's history. A result is written before it is returned."""

import json
import re
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from itertools import islice
from math import inf
from pathlib import Path
from typing import Any

from fedrel.daemon.records import documents
from fedrel.daemon.records.database import BYTES_FOR_AN_ENTRY, timestamp
from fedrel.daemon.records.entries import newest_entries
from fedrel.daemon.records.pruning import compact, delete_entries
from fedrel.daemon.records.schema import Migration, Schema
from fedrel.engine.errors import InputError
from fedrel.protocol.diversity.finding import RouteFinding
from fedrel.protocol.question import Question
from fedrel.protocol.roster import Roster
from fedrel.questions.outages.settings import OutageQuestion
from fedrel.sp_node.evaluation import Evaluation
from fedrel.sp_node.services import Service

_BYTES_FOR_A_SITE, _BYTES_FOR_A_DOMAIN, _BYTES_FOR_A_SUM = 300, 4000, 50
_CLOCK_SLACK_SECONDS = 60


def _store_repeated_parts_once(db: sqlite3.Connection) -> None:
    for (number,) in db.execute("SELECT number FROM evaluations").fetchall():
        query = "SELECT domains, result FROM evaluations WHERE number = ?"
        domains, result = (json.loads(x or "null") for x in db.execute(query, (number,)).fetchone())
        db.execute(
            "UPDATE evaluations SET domains = ?, result = ? WHERE number = ?",
            (documents.stored(db, domains), result and documents.stored_by_key(db, result), number),
        )


def _store_kinds(db: sqlite3.Connection) -> None:
    """Gives each entry the canonical form of what its columns `hubs` and `outages` say in words."""
    for hubs, outages in db.execute("SELECT DISTINCT hubs, outages FROM evaluations").fetchall():
        kinds: dict[str, object] = {"hubs": hubs.split(",")} if hubs else {}
        if words := re.fullmatch(r"by the (\w+), .* are (\w+)(?: with sigma (.+))?", outages or ""):
            period, kind, sigma = words.groups()
            repairs = {"repair_distribution": kind, "repair_sigma": sigma and float(sigma)}
            kinds["outages"] = {"period": period} | repairs
        db.execute(
            "UPDATE evaluations SET kinds = ? WHERE hubs IS ? AND outages IS ?",
            (json.dumps(kinds), hubs, outages),
        )


SCHEMA = Schema(
    "history",
    0x46525350,
    [
        Migration("""
        CREATE TABLE evaluations (
            number INTEGER PRIMARY KEY,
            time TEXT NOT NULL,
            id TEXT NOT NULL UNIQUE,
            client TEXT NOT NULL,
            method TEXT NOT NULL,
            domains TEXT NOT NULL,  -- JSON: the placement in each domain
            outcome TEXT NOT NULL,
            result TEXT,            -- JSON, as `fedrel evaluate --json` prints it
            reason TEXT,
            sent_bytes INTEGER
        )
        """),
        Migration("""
        -- The service's name. It is empty if the request gave its own domains.
        ALTER TABLE evaluations ADD service TEXT;
        -- The hubs, with commas between them.
        ALTER TABLE evaluations ADD hubs TEXT;
        -- What was asked about outages, in words. It is empty if nothing was.
        ALTER TABLE evaluations ADD outages TEXT;
        CREATE INDEX by_service ON evaluations (service, number)
        """),
        Migration(documents.TABLE, _store_repeated_parts_once),
        Migration(
            """
            -- JSON: what was asked beside the two bounds, in its canonical form.
            ALTER TABLE evaluations ADD kinds TEXT
            """,
            _store_kinds,
        ),
    ],
    "evaluations",
    {"evaluations": ("domains", "result", "kinds")},
    "stop the daemon, and put back the file from a backup or move it away to start an empty one",
)


def bytes_for_any(provider: str, services: Iterable[Service]) -> int:
    """Returns enough room on the disk for an evaluation of any one of these services."""

    def size(service: Service) -> int:
        question = Question(Roster.of(provider, service.placements), service.kinds)
        sites = sum(len(placement.site_names) for placement in service.placements.values())
        sums = sum(kind.sum_count(question) for kind in question.summed)
        # Each declared site has as many sums as the service as a whole.
        sites, sums = (
            sites + len(service.declared.owners),
            sums * (1 + len(service.declared.terminals)),
        )
        return (
            _BYTES_FOR_A_DOMAIN * len(service.placements)
            + _BYTES_FOR_A_SITE * sites
            + _BYTES_FOR_A_SUM * sums
        )

    return BYTES_FOR_AN_ENTRY + max(map(size, services), default=0)


def mark_interrupted(db: sqlite3.Connection) -> None:
    """Closes the entries that were still open when the daemon last stopped."""
    db.execute("UPDATE evaluations SET outcome = 'interrupted' WHERE outcome = 'open'")


def begin(db: sqlite3.Connection, client: str, evaluation_id: str, service: Service) -> None:
    """Opens an evaluation's entry. The columns `hubs` and `outages` are for people to read."""
    kinds = service.asked
    outages = OutageQuestion.of(**kinds["outages"]) if "outages" in kinds else ""
    db.execute(
        "INSERT INTO evaluations (time, id, client, method, service, domains, kinds, hubs, "
        "outages, outcome) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, 'open')",
        (
            *(timestamp(), evaluation_id, client, service.method.name, service.name),
            *(documents.stored(db, _domains_of(service)), json.dumps(kinds)),
            *(",".join(kinds.get("hubs", ())), str(outages)),
        ),
    )


def finish(
    db: sqlite3.Connection,
    evaluation_id: str,
    outcome: str,
    result: Evaluation | None,
    reason: str | None,
    sent: int,
) -> None:
    """Closes the entry with its outcome, and with the result or the reason for the failure."""
    text = documents.stored_by_key(db, result.as_dict()) if result else None
    db.execute(
        "UPDATE evaluations SET outcome = ?, result = ?, reason = ?, sent_bytes = ? "
        "WHERE id = ? AND outcome = 'open'",
        (outcome, text, reason, sent, evaluation_id),
    )


def _domains_of(service: Service) -> dict[str, Any]:
    return {name: item.as_dict() for name, item in sorted(service.placements.items())}


def _newest(db: sqlite3.Connection, service: Service, columns: str, condition: str) -> Any:
    """Returns the newest entry that asked what the service asks now, and by its method."""
    question = documents.as_stored(_domains_of(service)), json.dumps(service.asked)
    return db.execute(
        f"SELECT {columns} FROM evaluations WHERE service = ? AND domains = ? AND kinds = ? "
        f"AND method IN (?, ?) AND {condition} ORDER BY number DESC LIMIT 1",
        (service.name, *question, service.method.name, service.method.plain.variant(True).name),
    ).fetchone()


def latest_result(db: sqlite3.Connection, service: Service) -> Evaluation | None:
    """Returns the service's newest result, or None if it has had none since it was last changed."""
    row = _newest(db, service, "result", "outcome = 'done'")
    return Evaluation.from_dict(documents.loaded(db, row[0])) if row else None


def latest_finding(db: sqlite3.Connection, service: Service) -> RouteFinding | None:
    """Returns what the service's newest check found, for those of its routes that it still has."""
    row = db.execute(
        "SELECT result FROM evaluations WHERE service = ? AND method = 'diversity' "
        "AND outcome = 'done' ORDER BY number DESC LIMIT 1",
        (service.name,),
    ).fetchone()
    if not row:
        return None
    checked, now = documents.loaded(db, row[0]), list(map(set, service.routes))
    places: dict[int, int] = {}
    for old, ids in enumerate(checked["routes"]):
        free = (i for i, own in enumerate(now) if own == {*ids} and i not in places.values())
        places |= ((old, new) for new in islice(free, 1))
    found = RouteFinding.from_dict(checked).on_routes(places)
    new = (f"route {i + 1}" for i in range(len(now)) if i not in places.values())
    return replace(found, unchecked=(*found.unchecked, *new)) if len(places) > 1 else None


def latest_sites(db: sqlite3.Connection, name: str) -> set[str]:
    """Returns the sites that got a figure in a service's newest result, however it has changed."""
    row = db.execute(
        "SELECT result FROM evaluations WHERE service = ? AND method = 'routes' "
        "AND outcome = 'done' ORDER BY number DESC LIMIT 1",
        (name,),
    ).fetchone()
    result = documents.loaded(db, row[0]) if row else {}
    return set(result.get("sites", ())) - set(result.get("pending", ()))


def latest_result_age(db: sqlite3.Connection, service: Service) -> float:
    """Returns the seconds since that result, or infinity if there is none.

    A result that is dated in the future came under a wrong clock, so it could be of any age.
    """
    row = _newest(db, service, "time, json_extract(result, '$.seconds')", "outcome = 'done'")
    if not row:
        return inf
    age = time.time() - datetime.fromisoformat(row[0]).timestamp() - float(row[1])
    return max(age, 0) if age > -_CLOCK_SLACK_SECONDS else inf


def last_attempt_failed(db: sqlite3.Connection, service: Service) -> bool:
    """Returns whether the service's newest evaluation that has ended gave no result."""
    row = _newest(db, service, "outcome", "outcome != 'open'")
    return row is not None and row[0] != "done"


def read_history(
    path: Path, limit: int, is_wanted: Callable[[Mapping[str, Any]], bool] = lambda _: True
) -> Iterator[dict[str, Any]]:
    """Yields the newest `limit` wanted evaluations, oldest first, or all if `limit` is 0."""
    return newest_entries(path, SCHEMA, limit, is_wanted)


def read_evaluation(path: Path, evaluation: str = "") -> Evaluation:
    """Returns the newest finished evaluation with a backbone whose id starts this way."""

    def is_wanted(row: Mapping[str, Any]) -> bool:
        return row["id"].startswith(evaluation) and "backbone" in (row["result"] or ())

    for row in read_history(path, 1, is_wanted):
        return Evaluation.from_dict(row["result"])
    which = f"evaluation {evaluation}" if evaluation else "evaluation"
    raise InputError(
        f"{path} has no finished {which} with a backbone; `fedrel evaluate` records one"
    )


def prune(db: sqlite3.Connection, before: str) -> int:
    """Deletes the entries from before a time, and returns how many there were.

    Each question keeps its newest result and its newest failure, for the schedules and the metrics.
    """
    newest = db.execute(
        "SELECT max(number) FROM evaluations "
        "GROUP BY service, domains, kinds, method, outcome = 'done'"
    )
    count = delete_entries(db, SCHEMA, before, {number for (number,) in newest})
    compact(db, SCHEMA)
    return count
