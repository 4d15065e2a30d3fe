"""Describes a kind of records, migrates a file to its newest version, and checks its integrity."""

import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from fedrel.daemon.records.documents import body_of
from fedrel.engine.errors import InputError


class RecordsError(InputError):
    """A daemon's records cannot be read or written."""


class DamagedRecordsError(RecordsError):
    """A daemon's records are missing, damaged, or older than those that it last used."""


class Migration(NamedTuple):
    """Takes the records from one version to the next. A released one never changes."""

    script: str
    rewrite: Callable[[sqlite3.Connection], None] = lambda _: None
    """Runs after the script, in the same transaction."""


class Schema(NamedTuple):
    """Describes one kind of database."""

    title: str
    application_id: int
    migrations: Sequence[Migration]
    entries: str
    """The table of entries. Its column `number` only ever rises."""
    json_columns: Mapping[str, Sequence[str]]
    """The columns that hold JSON, by table."""
    remedy: str
    """What the operator can do if the file is damaged."""

    def damaged(self, path: Path, cause: str) -> DamagedRecordsError:
        """Returns the error that says what is wrong with the file, such as "is missing"."""
        return DamagedRecordsError(f"the {self.title} {cause}", self.remedy, place=str(path))

    def version_of(self, db: sqlite3.Connection, path: Path) -> int:
        """Returns the file's version. Raises InputError if this release cannot use the file."""
        (version,) = db.execute("PRAGMA user_version").fetchone()
        (application,) = db.execute("PRAGMA application_id").fetchone()
        (tables,) = db.execute("SELECT count(*) FROM sqlite_master").fetchone()
        if tables and application != self.application_id:
            raise self.damaged(path, f"is not a fedrel {self.title}")
        if version > len(self.migrations):
            raise InputError(
                f"the {self.title} has schema version {version}, which is newer than this "
                f"fedrel's {len(self.migrations)}",
                place=str(path),
            )
        return int(version)

    def migrate(self, db: sqlite3.Connection, version: int) -> None:
        """Brings the records up from this version. Each step is done whole or not at all."""
        for number, migration in enumerate(self.migrations[version:], version + 1):
            with db:
                db.executescript(f"BEGIN; {migration.script}")
                migration.rewrite(db)
                db.execute(f"PRAGMA application_id = {self.application_id}")
                db.execute(f"PRAGMA user_version = {number}")

    def newest_entry(self, db: sqlite3.Connection) -> int:
        """Returns the number of the newest entry, or 0 without one."""
        return int(db.execute(f"SELECT max(number) FROM {self.entries}").fetchone()[0] or 0)

    def json_texts(self, db: sqlite3.Connection) -> Iterator[str]:
        """Yields all the JSON that may refer to a document."""
        for table, columns in self.json_columns.items():
            for column in columns:
                query = f"SELECT {column} FROM {table} WHERE instr({column}, '$document')"
                yield from (text for (text,) in db.execute(query))

    def check_content(self, db: sqlite3.Connection) -> None:
        """Raises sqlite3.DatabaseError for damage within a value, which SQLite does not notice."""
        for table, columns in self.json_columns.items():
            broken = " OR ".join(f"NOT json_valid(coalesce({name}, '0'))" for name in columns)
            if db.execute(f"SELECT 1 FROM {table} WHERE {broken}").fetchone():
                raise sqlite3.DatabaseError("an entry is garbled")
        for (key,) in db.execute("SELECT hash FROM documents"):
            body_of(db, key)


def check_pages(db: sqlite3.Connection) -> None:
    """Raises sqlite3.DatabaseError if SQLite finds a damaged page or index."""
    if db.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
        raise sqlite3.DatabaseError("its pages do not fit together")
