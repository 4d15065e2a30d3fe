"""Keeps the name and the hash of each file that is read, for a report to list."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_inputs = ContextVar[dict[tuple[str, str], None] | None]("inputs", default=None)


@contextmanager
def listing_inputs(is_wanted: bool) -> Iterator[dict[tuple[str, str], None]]:
    """Provides the name and the SHA-256 of each file that is read within it, as a dict's keys.

    Without `is_wanted`, it keeps those files off any list, as keys and generated configs must be.
    """
    found: dict[tuple[str, str], None] = {}
    token = _inputs.set(found if is_wanted else None)
    try:
        yield found
    finally:
        _inputs.reset(token)


def record_input(name: str, data: bytes) -> None:
    """Adds a file to the list, if one is being kept."""
    if (found := _inputs.get()) is not None:
        found[name, hashlib.sha256(data).hexdigest()] = None
