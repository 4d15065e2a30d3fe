"""Makes sure that a domain's audit log is the one that it last used, and puts any gap on record.

A log that is lost forgets which questions were answered and refused, and how much budget is spent.
So a daemon does not go on without it, until its operator has run `fedrel dp recover`.
"""

import sqlite3
from datetime import UTC, datetime
from pathlib import Path

from fedrel.daemon.files import BACKUP_MANIFEST, rename_durably
from fedrel.daemon.identity.keys import read_keys
from fedrel.daemon.records import database
from fedrel.daemon.records.database import Database, check_records, run_transaction
from fedrel.daemon.records.schema import DamagedRecordsError
from fedrel.dp_node.config import DomainConfig
from fedrel.dp_node.records.audit import Request, insert_entry
from fedrel.dp_node.records.schema import SCHEMA
from fedrel.dp_node.records.state import State, read_state, state_path, write_state
from fedrel.engine.errors import InputError
from fedrel.formats.files.text import read_json

_NEVER_REACHED = 1 << 53
_SQLITE_SUFFIXES = ("-journal", "-wal", "-shm", "")


def _state_of(config: DomainConfig, folder: Path) -> State:
    return read_state(state_path(config, folder), read_keys(folder / config.keys, config.name)[0])


def _expected_entries(config: DomainConfig, folder: Path) -> int:
    """Returns how far the log must go. Raises if it is gone, unless the daemon has never run."""
    path = folder / config.records
    if state_path(config, folder).exists() or database.lock_path(path).exists():
        with database.opened(path, SCHEMA) as db:
            if db is None:
                raise SCHEMA.damaged(path, "is missing or empty, although the daemon has run")
    return _state_of(config, folder).entries


def check_audit_log(config: DomainConfig, folder: Path) -> None:
    """Raises DamagedRecordsError unless the log is whole, or the daemon has never run."""
    check_records(folder / config.records, SCHEMA, _expected_entries(config, folder))


def open_audit_log(config: DomainConfig, folder: Path) -> Database:
    """Opens the log for a daemon, after the same checks."""
    return Database(folder / config.records, SCHEMA, _expected_entries(config, folder))


def record_any_restore(db: sqlite3.Connection, folder: Path) -> None:
    """Records a gap if the folder is a backup, whose log lacks whatever was answered after it."""
    if (folder / BACKUP_MANIFEST).exists():
        _record_gap(db, str(read_json(folder / BACKUP_MANIFEST).get("time")))


def _record_gap(db: sqlite3.Connection, time: str) -> None:
    db.execute("INSERT OR IGNORE INTO gaps VALUES (?)", (time,))


def recover(config: DomainConfig, folder: Path, reason: str | None) -> Path | None:
    """Accepts an older copy of the log, or starts a new one, and records that.

    A damaged file is kept under another name, which it returns. The daemon must not be running.
    """
    path, kept = folder / config.records, None
    try:
        check_audit_log(config, folder)
    except DamagedRecordsError as error:
        cause = error.cause
    else:
        raise InputError("the audit log is whole, so there is nothing to recover", place=path)
    with database.locked(path):
        try:
            check_records(path, SCHEMA)
        except DamagedRecordsError:
            kept = Path(f"{path}.damaged-{datetime.now(UTC):%Y%m%dT%H%M%S%fZ}")
        # SQLite would apply a journal that is left over to the new file.
        for suffix in _SQLITE_SUFFIXES:
            if (part := Path(f"{path}{suffix}")).exists() and (kept or not path.exists()):
                rename_durably(part, Path(f"{kept or f'{path}.lost'}{suffix}"))
        # Until the entry below is written, the log must not pass for a whole one.
        _expect_entries(config, folder, _NEVER_REACHED)
    Database(path, SCHEMA).close()

    def record(db: sqlite3.Connection) -> int:
        text = ": ".join(filter(None, (cause, reason)))
        insert_entry(db, Request(config.name, "", {}), "recovered", reason=text)
        _record_gap(db, database.timestamp())
        return SCHEMA.newest_entry(db)

    _expect_entries(config, folder, run_transaction(path, SCHEMA, record, write=True) or 0)
    return kept


def _expect_entries(config: DomainConfig, folder: Path, count: int) -> None:
    if (path := state_path(config, folder)).exists():
        write_state(path, State(secret=_state_of(config, folder).secret, entries=count))
