"""The threads on which a daemon runs the engine, and the memory and the time that a run gets."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from fedrel.daemon.config import Limits
from fedrel.engine.options import Options
from fedrel.engine.resources import default_memory_limit

ENGINE_THREADS = 4
"""Engine runs at once in a daemon. Each may use this fraction of the daemon's memory limit."""
ENGINE_SHARE = 0.6
"""The engine gets this part of the time that an evaluation has left. The rounds get the rest."""

T = TypeVar("T")


class EnginePool:
    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(ENGINE_THREADS, "engine")

    async def run(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work)

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)


@contextmanager
def engine_options(limits: Limits, seconds_left: float) -> Iterator[Options]:
    """Yields the options for one party's engine runs, and cancels those runs when it ends."""
    total = limits.memory_mb * 10**6 if limits.memory_mb else default_memory_limit()
    cancel = threading.Event()
    try:
        options = Options(memory_limit=max(total // ENGINE_THREADS, 1), cancel=cancel)
        yield options.within(ENGINE_SHARE * seconds_left)
    finally:
        cancel.set()
