"""Keeps a search for minimal paths or cuts within its time and its memory."""

from collections.abc import Callable
from typing import TypeAlias

from fedrel.engine.errors import MemoryLimitError
from fedrel.engine.limits.options import Options

BYTES_PER_PATH, BYTES_PER_CUT = 300, 1500

LimitCheck: TypeAlias = Callable[[int], None]
"""A search calls this often, with the number of entries that it holds."""


def limit_check(options: Options, bytes_per_entry: int) -> LimitCheck:
    """Returns a function that raises once a search is cancelled, or is out of time or memory."""
    limit = options.bytes_allowed

    def check(entries: int) -> None:
        options.check()
        if entries * bytes_per_entry > limit:
            raise MemoryLimitError(f"the search reached the memory limit of {limit / 1e6:,.6g} MB")

    return check
