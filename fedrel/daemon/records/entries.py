"""Lists the entries of a daemon's records, in memory that does not grow with their number."""

import sqlite3
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from fedrel.daemon.records.database import opened
from fedrel.daemon.records.documents import document, followed
from fedrel.daemon.records.schema import Schema

_PAGE_OF_ROWS = 200
_DOCUMENTS_KEPT = 8


class _Entry(Mapping[str, Any]):
    """Holds one row. It decodes a JSON column only if that is read, so filters stay quick."""

    def __init__(self, row: dict[str, Any], decoders: Mapping[str, Callable[[str], Any]]) -> None:
        self._row, self._decoders = row, decoders

    def __getitem__(self, name: str) -> Any:
        value = self._row[name]
        return self._decoders[name](value) if name in self._decoders else value

    def __iter__(self) -> Iterator[str]:
        return iter(self._row)

    def __len__(self) -> int:
        return len(self._row)


def newest_entries(
    path: Path,
    schema: Schema,
    limit: int,
    is_wanted: Callable[[Mapping[str, Any]], bool] = lambda _: True,
) -> Iterator[dict[str, Any]]:
    """Yields the newest `limit` wanted entries, oldest first, or all of them if `limit` is 0.

    Entries share the parts that they repeat, so none may be changed.
    """
    with opened(path, schema) as db:
        if db is None:
            return
        decode = partial(followed, lru_cache(_DOCUMENTS_KEPT)(partial(document, db)))
        decoders = dict.fromkeys(schema.json_columns[schema.entries], decode)

        def wanted(first: int, last: int, order: str) -> Iterator[_Entry]:
            rows = _rows(db, schema.entries, first, last, order)
            return filter(is_wanted, (_Entry(row, decoders) for row in rows))

        first, last = 0, schema.newest_entry(db)
        if limit:
            newest = islice(wanted(0, last, "DESC"), min(limit, last))
            first = min((entry["number"] for entry in newest), default=last + 1)
        yield from map(dict, wanted(first, last, "ASC"))


def _rows(
    db: sqlite3.Connection, table: str, first: int, last: int, order: str
) -> Iterator[dict[str, Any]]:
    """Yields the rows with these numbers a page at a time, and holds no lock in between."""
    query = f"SELECT * FROM {table} WHERE number BETWEEN ? AND ? ORDER BY number {order} LIMIT ?"
    while page := (cursor := db.execute(query, (first, last, _PAGE_OF_ROWS))).fetchall():
        names = [column[0] for column in cursor.description]
        rows = [dict(zip(names, row, strict=True)) for row in page]
        yield from rows
        reached = rows[-1]["number"]
        first, last = (reached + 1, last) if order == "ASC" else (first, reached - 1)
