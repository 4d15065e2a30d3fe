"""Runs a batch of exact solves on this machine's cores."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any, Protocol, TypeAlias, TypeVar

from fedrel.engine.limits.options import Options
from fedrel.engine.limits.resources import default_threads

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Job: TypeAlias = Callable[[Any, Item, Options], Answer]
"""Takes the batch's shared data, one item and the options. It must be a module-level function."""

POLL_SECONDS = 0.05


class Workers(Protocol):
    """Runs a job on many items in parallel."""

    count: int
    """How many jobs can run at once."""

    def map(self, job: Job[Item, Answer], shared: object, items: Sequence[Item]) -> list[Answer]:
        """Returns the job's answer for each item, in order. The first error ends the batch."""


def chunked(items: Sequence[Item], workers: int) -> list[Sequence[Item]]:
    """Splits the items into chunks for the workers.

    The first are large, since handing one out takes time. Later ones are smaller, so that all the
    workers finish together.
    """
    chunks, start = [], 0
    while start < len(items):
        size = math.ceil(max((len(items) - start) / 4, len(items) / 50) / workers)
        chunks.append(items[start : start + size])
        start += size
    return chunks


class Threads:
    """Implements `Workers` with threads, which run in parallel since the core releases the GIL."""

    def __init__(self, options: Options) -> None:
        options.check()
        self._options = options
        self.count = options.threads or default_threads()

    def map(self, job: Job[Item, Answer], shared: object, items: Sequence[Item]) -> list[Answer]:
        """Runs the job as `Workers.map` describes. The threads divide the memory limit."""
        options, stop = self._options, threading.Event()
        chunks = chunked(items, self.count)
        at_once = max(min(self.count, len(chunks)), 1)
        each = replace(
            options,
            memory_limit=max(options.bytes_allowed // at_once, 1),
            threads=self.count // at_once,
            progress=None,
            cancel=stop,
        )
        with ThreadPoolExecutor(at_once, "fedrel") as pool:
            try:
                futures = [pool.submit(list, (job(shared, x, each) for x in own)) for own in chunks]
                while True:
                    done, waiting = wait(futures, POLL_SECONDS, FIRST_EXCEPTION)
                    for future in done:
                        future.result()
                    if not waiting:
                        return [answer for future in futures for answer in future.result()]
                    options.check()
                    if options.progress:
                        options.progress(len(done) / len(futures))
            finally:
                stop.set()
