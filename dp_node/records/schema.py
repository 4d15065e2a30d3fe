"""Defines the tables of a domain's audit log, as one migration for each version."""

import json
import sqlite3

from fedrel.daemon.records import documents
from fedrel.daemon.records.schema import Migration, Schema


def _store_repeated_parts_once(db: sqlite3.Connection) -> None:
    """Moves the large parts of the entries into documents, and gives each its terms."""
    columns = "caller, request, question, shared"
    for (number,) in db.execute("SELECT number FROM requests").fetchall():
        query = f"SELECT {columns} FROM requests WHERE number = ?"
        caller, *texts = db.execute(query, (number,)).fetchone()
        request, question, shared = (json.loads(text or "null") for text in texts)
        terms = None
        if question:
            # Version 1 has these two only in other columns.
            question = {"caller": caller, "placement": request.get("placement", {})} | question
            method = request["method"].removeprefix("METHOD_").lower().replace("_", "-")
            terms = json.dumps({"method": method, "sp_inputs": None, "isolation": []})
        parts = (x and documents.stored_by_key(db, x) for x in (request, question, shared))
        request_text, *others = parts
        db.execute(
            "UPDATE requests SET request = ?, question = ?, shared = ?, terms = ? WHERE number = ?",
            (request_text or "{}", *others, terms, number),
        )


SCHEMA = Schema(
    "audit log",
    0x46524450,
    [
        Migration("""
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
        """),
        Migration("""
        -- A hash of the question, and of the domain's data that the answer rests on.
        ALTER TABLE requests ADD basis TEXT;
        -- The key of what was shared, in the table of contributions.
        ALTER TABLE requests ADD contribution TEXT;
        -- For a free repeat, the number of the request that was charged for the same answer.
        ALTER TABLE requests ADD repeats INTEGER;
        CREATE INDEX bases ON requests (caller, basis) WHERE charged IS NOT NULL;
        CREATE INDEX open_requests ON requests (caller) WHERE outcome = 'open';
        CREATE INDEX retirements ON requests (number) WHERE outcome = 'retired';
        CREATE TABLE contributions (
            key TEXT PRIMARY KEY,
            inputs TEXT NOT NULL,   -- JSON: the integers that are secret-shared
            figures TEXT NOT NULL   -- JSON: the figures that they were made from
        )
        """),
        Migration("""
        CREATE INDEX approvals ON requests (number) WHERE outcome = 'approved';
        CREATE INDEX pending ON requests (number) WHERE outcome = 'pending';
        CREATE INDEX answers ON requests (caller, time)
            WHERE charged IS NOT NULL OR repeats IS NOT NULL;
        CREATE TABLE estimates (
            key TEXT PRIMARY KEY,      -- a hash of an interconnect's settings
            period INTEGER NOT NULL,   -- how many periods of policy.renew_days since 1970
            availability TEXT NOT NULL -- JSON: the interval, and its doubt
        )
        """),
        Migration(
            f"""
            -- JSON: the method, the service provider's own inputs, and how the domain is isolated.
            ALTER TABLE requests ADD terms TEXT;
            -- A hash of the numbers that were shared. From this version on, `basis` holds only what
            -- the caller knows too.
            ALTER TABLE requests ADD answer TEXT;
            -- The start message that it was solved for, to solve it again when the data change.
            ALTER TABLE contributions ADD start TEXT;
            -- When the log's observations end, in seconds since 1970.
            ALTER TABLE estimates ADD observed_until REAL;
            CREATE INDEX paid_answers ON requests (caller, answer) WHERE charged IS NOT NULL;
            CREATE INDEX new_answers ON requests (caller, time)
                WHERE answer IS NOT NULL AND repeats IS NULL;
            DROP INDEX answers;
            CREATE INDEX answers ON requests (caller, time)
                WHERE charged IS NOT NULL OR basis IS NOT NULL;
            -- The times from which the log may lack entries: of a backup, or of a recovery.
            CREATE TABLE gaps (time TEXT PRIMARY KEY);
            {documents.TABLE}
            """,
            _store_repeated_parts_once,
        ),
    ],
    "requests",
    {
        "requests": ("request", "question", "report", "shared", "terms"),
        "contributions": ("inputs", "figures", "start"),
        "estimates": ("availability",),
    },
    "stop the daemon, put back a copy if you have one, and run `fedrel dp recover`",
)
