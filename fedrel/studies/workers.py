"""Runs a batch of exact solves on this machine's cores."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Protocol, TypeAlias, TypeVar

from fedrel.engine.options import Options
from fedrel.engine.resources import default_threads

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Job: TypeAlias = Callable[[Any, Item, Options], Answer]
"""A module's own function, of what the batch shares, one item, and the options."""

POLL_SECONDS = 0.05


class Workers(Protocol):
    count: int

    def map(
        self, job: Job[Item, Answer], shared: object, items: Sequence[Item]
    ) -> list[Answer]: ...


def chunked(items: Sequence[Item], workers: int) -> list[Sequence[Item]]:
    """Large at first, since handing one out costs time; then smaller, so that all end together."""
    chunks, start = [], 0
    while start < len(items):
        size = math.ceil(max((len(items) - start) / 4, len(items) / 50) / workers)
        chunks.append(items[start : start + size])
        start += size
    return chunks


def run_chunk(
    job: Job[Item, Answer], shared: object, items: Sequence[Item], options: Options
) -> list[Answer]:
    return [job(shared, item, options) for item in items]


class _Threads:
    """The core releases the GIL, so threads serve and nothing is copied."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self.count = options.threads or default_threads()

    def map(self, job: Job[Item, Answer], shared: object, items: Sequence[Item]) -> list[Answer]:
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
                futures = [pool.submit(run_chunk, job, shared, chunk, each) for chunk in chunks]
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


@contextmanager
def local_workers(options: Options) -> Iterator[Workers]:
    options.check()
    yield _Threads(options)
