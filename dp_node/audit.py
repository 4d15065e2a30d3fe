"""The audit log: every request and all that was disclosed. Budgets are counted from it.

A disclosure is written before it is made, so a crash can make the log overstate, never understate.
"""

import json
import sqlite3
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

from fedrel.daemon.database import Database, Schema, read_rows, timestamp
from fedrel.dp_node.config import Policy
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.roster import Roster

SCHEMA = Schema(
    "audit log",
    0x46524450,
    [
        """
        CREATE TABLE requests (
            number INTEGER PRIMARY KEY,
            time TEXT NOT NULL,
            caller TEXT NOT NULL,
            evaluation_id TEXT NOT NULL,
            request TEXT NOT NULL,  -- JSON: the invitation
            question TEXT,          -- JSON: the roster and our terminals; set once accepted
            report TEXT,            -- JSON: what the caller was told, of interconnects or sites
            charged TEXT,           -- when the budget was charged, just before shares were sent
            shared TEXT,            -- JSON: the figures that were shared, and with whom
            outcome TEXT NOT NULL,
            reason TEXT,
            sent_bytes INTEGER
        );
        CREATE UNIQUE INDEX accepted ON requests (evaluation_id) WHERE question IS NOT NULL;
        CREATE INDEX charges ON requests (caller, charged) WHERE charged IS NOT NULL;
        CREATE INDEX questions ON requests (caller, question) WHERE charged IS NOT NULL
        """
    ],
)
_JSON_COLUMNS = ("request", "question", "report", "shared")


class Request(NamedTuple):
    caller: str
    evaluation_id: str
    invitation: dict[str, Any]


def question_of(roster: Roster, terminals: Sequence[str]) -> str:
    """Answers to two different questions can be divided by each other to expose one domain."""
    return json.dumps({"hosts_terminals": dict(roster.members), "terminals": sorted(terminals)})


class AuditLog:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def mark_interrupted(self) -> None:
        await self._database.execute(
            "UPDATE requests SET outcome = 'interrupted' WHERE outcome = 'open'"
        )

    async def turn_away(self, request: Request, outcome: str, reason: str) -> None:
        await self._database.transact(lambda db: _insert(db, request, outcome, reason=reason))

    async def note_check(
        self, caller: str, sites: Sequence[str] = (), methods: Sequence[str] = ()
    ) -> None:
        """Records which sites and methods a caller's check is told of."""
        told = {"report": json.dumps({"sites": sites})} if sites else {}
        told |= {"reason": f"told that it allows {', '.join(methods)}"} if methods else {}
        await self._database.transact(
            lambda db: _insert(db, Request(caller, "", {}), "check", **told)
        )

    async def accept(
        self, request: Request, question: str, report: dict[str, Any], policy: Policy
    ) -> None:
        def work(db: sqlite3.Connection) -> None:
            _check_allowance(db, request.caller, question, policy)
            try:
                _insert(db, request, "open", question=question, report=json.dumps(report))
            except sqlite3.IntegrityError:
                raise EvaluationError("it has already seen this evaluation's id") from None

        await self._database.transact(work)

    async def charge(
        self, request: Request, question: str, shared: dict[str, Any], policy: Policy
    ) -> None:
        def work(db: sqlite3.Connection) -> None:
            # Again, because other evaluations may have been charged since this one was accepted.
            _check_allowance(db, request.caller, question, policy)
            db.execute(
                "UPDATE requests SET charged = ?, shared = ? "
                "WHERE evaluation_id = ? AND question IS NOT NULL",
                (timestamp(), json.dumps(shared), request.evaluation_id),
            )

        await self._database.transact(work)

    async def finish(self, request: Request, outcome: str, reason: str | None, sent: int) -> None:
        await self._database.execute(
            "UPDATE requests SET outcome = ?, reason = ?, sent_bytes = ? "
            "WHERE evaluation_id = ? AND question IS NOT NULL AND outcome = 'open'",
            outcome,
            reason,
            sent,
            request.evaluation_id,
        )


def _insert(db: sqlite3.Connection, request: Request, outcome: str, **columns: str) -> None:
    db.execute(
        "INSERT INTO requests "
        "(time, caller, evaluation_id, request, outcome, question, report, reason) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (
            timestamp(),
            request.caller,
            request.evaluation_id,
            json.dumps(request.invitation),
            outcome,
            *map(columns.get, ("question", "report", "reason")),
        ),
    )


def _check_allowance(db: sqlite3.Connection, caller: str, question: str, policy: Policy) -> None:
    charged = "FROM requests WHERE caller = ? AND charged IS NOT NULL"
    since = timestamp(ago=timedelta(days=policy.budget_days))
    (spent,) = db.execute(f"SELECT count(*) {charged} AND charged > ?", (caller, since)).fetchone()
    if spent >= policy.budget:
        raise EvaluationError(
            f"{caller} has spent its budget of {policy.budget} evaluations in "
            f"{policy.budget_days:g} days (policy.budget)",
            kind="exhausted",
        )
    if db.execute(f"SELECT 1 {charged} AND question = ?", (caller, question)).fetchone():
        return
    (asked,) = db.execute(f"SELECT count(DISTINCT question) {charged}", (caller,)).fetchone()
    if asked >= policy.questions:
        raise EvaluationError(
            f"the roster or the terminals differ from what {caller} asked before, and comparing "
            "the answers could expose one domain (policy.questions)"
        )


def read_audit_log(path: Path, limit: int) -> list[dict[str, Any]]:
    """The newest `limit` entries, oldest first; all of them if `limit` is 0."""
    rows = read_rows(
        path, SCHEMA, "SELECT * FROM requests ORDER BY number DESC LIMIT ?", limit or -1
    )
    return [
        row | {key: json.loads(row[key] or "null") for key in _JSON_COLUMNS}
        for row in reversed(rows)
    ]
