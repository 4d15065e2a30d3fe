"""Stores a daemon's records in SQLite. A write has reached the disk by the time it returns.

The files use a rollback journal. Commands write beside the daemon, and before version 3.51.3 SQLite
can corrupt a write-ahead log when two connections write and checkpoint at once. A reader therefore
makes a writer wait, so long reads go page by page.
"""

import asyncio
import fcntl
import json
import os
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import IO, TypeVar

from fedrel.daemon.files import open_private, sync
from fedrel.daemon.records.schema import DamagedRecordsError, RecordsError, Schema, check_pages
from fedrel.engine.errors import FedrelError

T = TypeVar("T")
BYTES_FOR_AN_ENTRY = 128 << 10
"""Enough room for a small evaluation's records, and for the journal that they pass through."""

_LONGEST_WAIT_SECONDS = 120
_OLDER_COPY = "is an older copy, and lacks its newest entries"


def timestamp(ago: timedelta = timedelta()) -> str:
    """Returns the time now, or so long ago, as UTC text that sorts in order of time."""
    return time_text(datetime.now(UTC) - ago)


def time_text(time: datetime) -> str:
    """Returns a time as the records hold it."""
    return time.astimezone(UTC).isoformat(timespec="milliseconds")


class Database:
    """Opens a daemon's records, checks and migrates them, and locks them against a second daemon.

    All transactions run on one thread, so each sees those before it. If anything else has touched
    the file, it is checked again first. Once it is found damaged, every transaction fails.
    """

    def __init__(self, path: Path, schema: Schema, least_entries: int = 0) -> None:
        self.path, self.schema = path, schema
        with ExitStack() as cleanup:
            cleanup.enter_context(locked(path))
            with _translated(path, schema, "open"):
                if not path.exists():
                    os.close(open_private(path))
                    sync(path.parent)
                self._connection = db = _connect(path)
                cleanup.callback(db.close)
                version = schema.version_of(db, path)
                check_pages(db)
                _prepare_to_write(db)
                schema.migrate(db, version)
                schema.check_content(db)
                self.newest_entry = schema.newest_entry(db)
                self._seen = path.stat()
            if self.newest_entry < least_entries:
                raise schema.damaged(path, _OLDER_COPY)
            self._damage: DamagedRecordsError | None = None
            self._thread = cleanup.enter_context(ThreadPoolExecutor(1, "records"))
            self._cleanup = cleanup.pop_all()

    async def transact(self, work: Callable[[sqlite3.Connection], T]) -> T:
        """Runs `work` in a transaction, which completes even if the caller is cancelled.

        Raises RecordsError if the file is damaged, or cannot be written.
        """
        return await asyncio.shield(asyncio.wrap_future(self._thread.submit(self._run, work)))

    def fault(self, room: int, *, thorough: bool = False) -> RecordsError | None:
        """Returns why an evaluation of so many bytes could not be recorded now, or None.

        `thorough` checks the whole file even if nothing has touched it.
        """
        try:
            self._thread.submit(self._run, lambda _: None, thorough).result()
            reserve(self.path, self.schema, room).close()
        except RecordsError as error:
            return error
        return None

    def _run(self, work: Callable[[sqlite3.Connection], T], thorough: bool = False) -> T:
        if self._damage:
            raise self._damage.with_traceback(None)
        try:
            with _translated(self.path, self.schema, "write"):
                self._check_file(thorough)
                try:
                    with self._connection as db:
                        return work(db)
                finally:
                    self.newest_entry = self.schema.newest_entry(self._connection)
                    self._seen = self.path.stat()
        except DamagedRecordsError as error:
            self._damage = error
            raise

    def _check_file(self, thorough: bool) -> None:
        if not self.path.exists() or not os.path.samestat(now := self.path.stat(), self._seen):
            raise self.schema.damaged(self.path, "was deleted or replaced while it was in use")
        is_touched = now.st_size != self._seen.st_size or now.st_ctime_ns != self._seen.st_ctime_ns
        if thorough or is_touched:
            check_records(self.path, self.schema, self.newest_entry)

    def close(self) -> None:
        """Waits for pending transactions, closes the file and releases the lock."""
        self._cleanup.close()


def reserve(path: Path, schema: Schema, size: int) -> IO[bytes]:
    """Returns a nameless file that holds room beside the records until it is closed.

    Raises RecordsError if there is none. Free space alone would not show a quota or a size limit.
    """
    with ExitStack() as cleanup:
        try:
            file = cleanup.enter_context(tempfile.TemporaryFile(buffering=0, dir=path.parent))
            file.seek(path.stat().st_size if path.exists() else 0)
            while size > 0:
                size -= file.write(bytes(size))
        except OSError as error:
            cause = f"the {schema.title} has no room for an evaluation: {error.strerror}"
            remedy = "free some space, or run `fedrel prune`"
            raise RecordsError(cause, remedy, place=path) from None
        cleanup.pop_all()
    return file


def check_records(path: Path, schema: Schema, least_entries: int = 0) -> None:
    """Raises DamagedRecordsError if the file is damaged, or lacks entries that it once had."""
    with opened(path, schema, check=True) as db:
        if (schema.newest_entry(db) if db else 0) < least_entries:
            raise schema.damaged(path, _OLDER_COPY)


@contextmanager
def opened(
    path: Path, schema: Schema, *, write: bool = False, check: bool = False
) -> Iterator[sqlite3.Connection | None]:
    """Yields a connection to the records, or None if there are none yet. A daemon may be running.

    A reader of an earlier version gets a migrated copy, and a writer migrates the file itself.
    `check` checks the whole file first.
    """
    if not path.exists():
        yield None
        return
    with _translated(path, schema, "change" if write else "read"), ExitStack() as cleanup:
        db = cleanup.enter_context(closing(_connect(path)))
        version = schema.version_of(db, path)
        if check:
            check_pages(db)
        is_outdated = 0 < version < len(schema.migrations)
        if write:
            if is_outdated:
                cleanup.enter_context(locked(path))
            _prepare_to_write(db)
        elif is_outdated:
            original, db = db, cleanup.enter_context(closing(sqlite3.connect("")))
            original.backup(db)
        if is_outdated:
            schema.migrate(db, version)
        if check and version:
            schema.check_content(db)
        yield db if version else None


def run_transaction(
    path: Path, schema: Schema, work: Callable[[sqlite3.Connection], T], *, write: bool = False
) -> T | None:
    """Runs `work` in one transaction and returns its result, or None if there are no records."""
    with opened(path, schema, write=write) as db:
        if db is None:
            return None
        with db:
            db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            return work(db)


def copy_database(path: Path, schema: Schema, target: Path) -> None:
    """Copies the records as they are at one moment, even while a daemon writes to them."""
    target.touch(mode=0o600)
    with (
        _translated(path, schema, "copy"),
        closing(_connect(path)) as source,
        closing(sqlite3.connect(target)) as copy,
    ):
        source.backup(copy)
        # The copy must be complete in one file, even if the original has a write-ahead log.
        copy.execute("PRAGMA journal_mode = DELETE")


def _connect(path: Path) -> sqlite3.Connection:
    """Opens a file that exists. Even a reader may write, to undo what a crash left half done."""
    address = f"{path.resolve().as_uri()}?mode=rw"
    return sqlite3.connect(address, _LONGEST_WAIT_SECONDS, check_same_thread=False, uri=True)


def _prepare_to_write(db: sqlite3.Connection) -> None:
    # A journal that keeps its size is the quickest to sync. A small cache is enough, since old rows
    # are not read again. Its size is in KiB.
    journal = ("journal_mode = PERSIST", f"journal_size_limit = {BYTES_FOR_AN_ENTRY}")
    for setting in (*journal, "synchronous = FULL", "cache_size = -256"):
        db.execute(f"PRAGMA {setting}").close()


@contextmanager
def _translated(path: Path, schema: Schema, action: str) -> Iterator[None]:
    """Turns SQLite's errors into a RecordsError, which says whether the file is damaged."""
    try:
        yield
    except (sqlite3.Error, json.JSONDecodeError) as error:
        # SQLite gives every fault of the machine a code of its own, and the class below.
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR)
        if isinstance(error, sqlite3.OperationalError) and code != sqlite3.SQLITE_ERROR:
            cause = f"cannot {action} the {schema.title}: {error}"
            raise RecordsError(cause, place=str(path)) from None
        raise schema.damaged(path, f"is damaged: {str(error)[:80]}") from None


def lock_path(path: Path) -> Path:
    """Returns the file that a daemon locks. It stays when the daemon stops."""
    return Path(f"{path}.lock")


def is_locked(path: Path) -> bool:
    """Returns whether a daemon is using the records."""
    try:
        with lock_path(path).open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keeps a daemon away from the records. Raises FedrelError if one is using them."""
    try:
        descriptor = open_private(lock_path(path))
    except OSError as error:
        raise RecordsError(f"cannot write there: {error.strerror}", place=str(path)) from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            raise FedrelError(f"another daemon is using {path}; stop it first") from None
        yield
    finally:
        os.close(descriptor)
