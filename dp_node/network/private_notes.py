"""Keeps the readers' notes out of a daemon's log, since they can quote a private file."""

from collections.abc import Iterator
from contextlib import contextmanager

from fedrel.daemon import logs
from fedrel.formats.notes import withheld_notes


@contextmanager
def notes_counted() -> Iterator[None]:
    """Logs only that there were notes within it, and where the operator can read them."""
    with withheld_notes() as notices:
        yield
    if notices:
        logs.warning("the readers have notes on your files; `fedrel check` shows them")
