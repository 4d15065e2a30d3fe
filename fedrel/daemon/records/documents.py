"""Stores each large part of a record once, however many records repeat it.

A column holds JSON, in which `{"$document": HASH}` stands for a row of the table `documents`.
"""

import hashlib
import json
import re
import sqlite3
import zlib
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

TABLE = "CREATE TABLE documents (hash TEXT PRIMARY KEY, body BLOB NOT NULL)"
"""A body is JSON, compressed by zlib. Released migrations use this, so it never changes."""

_MARK = "$document"
_REFERENCE = re.compile(r'\{"\$document": "([0-9a-f]{64})"\}')
_LONGEST_INLINE = 300


class Encoded:
    """Holds a value that many records repeat, so that it is turned into JSON only once."""

    def __init__(self, value: object) -> None:
        self.value = value
        self.parts = _parts(value, _LONGEST_INLINE)


def _parts(value: object, longest: int) -> tuple[str, tuple[str, bytes] | None]:
    """Returns the text for a column and, if that is a reference, the hash and the JSON."""
    text = json.dumps(value)
    if len(text) <= longest:
        return text, None
    key = hashlib.sha256(body := text.encode()).hexdigest()
    return json.dumps({_MARK: key}), (key, body)


def as_stored(value: object) -> str:
    """Returns what `stored` would, to search for it. It stores nothing."""
    return _parts(value, _LONGEST_INLINE)[0]


def stored(db: sqlite3.Connection, value: object, longest: int = _LONGEST_INLINE) -> str:
    """Returns the value as JSON or, if that is longer than `longest`, a reference to it."""
    text, long = value.parts if isinstance(value, Encoded) else _parts(value, longest)
    if long:
        key, body = long
        # Even if it inserts nothing, this statement keeps `prune` out until the transaction ends.
        is_new = db.execute("INSERT OR IGNORE INTO documents VALUES (?, x'')", (key,)).rowcount
        if is_new:
            compressed = zlib.compress(body, 1)
            db.execute("UPDATE documents SET body = ? WHERE hash = ?", (compressed, key))
    return text


def stored_by_key(db: sqlite3.Connection, values: Mapping[str, object]) -> str:
    """Returns JSON in which each value is stored on its own, so that the others may vary."""
    return "{" + ", ".join(f"{json.dumps(k)}: {stored(db, v)}" for k, v in values.items()) + "}"


def loaded(db: sqlite3.Connection, text: str | None) -> Any:
    """Returns the value that a column holds, with its references followed."""
    return followed(partial(document, db), text)


def followed(read: Callable[[str], Any], text: str | None) -> Any:
    """Decodes a column, and calls `read` with the hash of each document that it refers to."""
    return json.loads(
        text or "null", object_hook=lambda x: read(x[_MARK]) if x.keys() == {_MARK} else x
    )


def document(db: sqlite3.Connection, key: str) -> Any:
    """Returns the value of a document."""
    return json.loads(body_of(db, key))


def body_of(db: sqlite3.Connection, key: str) -> bytes:
    """Returns a document's JSON. Raises sqlite3.DatabaseError if it is missing or altered."""
    row = db.execute("SELECT body FROM documents WHERE hash = ?", (key,)).fetchone()
    try:
        # zlib's checksum fails if a byte has changed.
        return zlib.decompress(row[0])
    except (zlib.error, TypeError):
        raise sqlite3.DatabaseError("a stored document is missing or altered") from None


def references_in(texts: Iterable[str | None]) -> set[str]:
    """Returns the hashes of the documents that these columns refer to."""
    return {key for text in texts for key in _REFERENCE.findall(text or "")}
