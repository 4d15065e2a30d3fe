"""Deletes old entries from a daemon's records, and gives their room back to the disk."""

import sqlite3
from collections.abc import Iterable
from contextlib import suppress

from fedrel.daemon.records.documents import references_in
from fedrel.daemon.records.schema import Schema

# Each transaction is small, so that it neither holds a daemon up nor needs much room on the disk.
_ROWS_AT_A_TIME = 100


def delete_entries(db: sqlite3.Connection, schema: Schema, before: str, kept: set[int]) -> int:
    """Deletes the closed entries from before a time, but not those numbered in `kept`.

    Returns how many there were. The newest entry stays, so that no number is used twice.
    """
    is_old = "time < ? AND outcome != 'open' AND number < ?"
    query = f"SELECT number FROM {schema.entries} WHERE {is_old}"
    old = [n for (n,) in db.execute(query, (before, schema.newest_entry(db))) if n not in kept]
    delete_rows(db, schema.entries, "number", old)
    return len(old)


def delete_rows(db: sqlite3.Connection, table: str, column: str, keys: Iterable[object]) -> None:
    """Deletes the rows that have these keys, a few at a time."""
    # Overwriting the freed pages would copy each of them into the journal first.
    db.execute("PRAGMA secure_delete = OFF").close()
    rows = [(key,) for key in keys]
    for first in range(0, len(rows), _ROWS_AT_A_TIME):
        with db:
            batch = rows[first : first + _ROWS_AT_A_TIME]
            db.executemany(f"DELETE FROM {table} WHERE {column} = ?", batch)


def compact(db: sqlite3.Connection, schema: Schema) -> None:
    """Deletes the documents that nothing refers to, and shrinks the file if there is room to."""
    with db:
        # The daemon must not come to refer to a document between the search and the deletion.
        db.execute("BEGIN IMMEDIATE")
        used = references_in(schema.json_texts(db))
        unused = [row for row in db.execute("SELECT hash FROM documents") if row[0] not in used]
        db.executemany("DELETE FROM documents WHERE hash = ?", unused)
    # Without room for a copy the file keeps its size, and new entries use its free pages.
    with suppress(sqlite3.OperationalError):
        db.execute("VACUUM")
