"""Runs the engine for a daemon, on a few threads and within fixed limits of time and memory.

A run's result must not depend on load or on an evaluation's deadline. If it did, a service provider
could force loose bounds from one domain, and read its figure from the difference.
"""

import asyncio
import threading
import time
from collections.abc import Awaitable, Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from fedrel.daemon import logs
from fedrel.daemon.config import DaemonConfig, Limits
from fedrel.engine.limits.options import Options
from fedrel.engine.limits.resources import memory_capacity
from fedrel.protocol.errors import EvaluationError

ENGINE_THREADS = 4
"""How many engine runs a daemon does at once. They divide its memory limit equally."""
STILL_SOLVING = "it is still solving its network, and will finish; ask again soon"
_RESULTS_KEPT = 8

T = TypeVar("T")


def engine_options(limits: Limits, cancel: threading.Event | None = None) -> Options:
    """Returns the options for one party's figures. Call it on the thread that computes them.

    The time allowance is of that thread's processor time, so waiting for a core uses none of it.
    """
    total = limits.memory_mb * 10**6 if limits.memory_mb else memory_capacity() // 2
    share = max(total // ENGINE_THREADS, 1)
    options = Options(
        memory_limit=share, cancel=cancel, clock=time.thread_time, insists_on_memory=True
    )
    return options.within(limits.solve_seconds)


class EnginePool:
    """Runs the engine off the event loop, and caches the latest results."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(ENGINE_THREADS, "engine")
        self._closing = threading.Event()
        self._running: dict[Hashable, asyncio.Future[Any]] = {}
        self._finished: dict[Hashable, asyncio.Future[Any]] = {}

    async def run(self, limits: Limits, work: Callable[[Options], T]) -> T:
        """Calls `work` on an engine thread, with options that enforce the limits."""
        return await asyncio.get_running_loop().run_in_executor(
            self._threads, lambda: work(engine_options(limits, self._closing))
        )

    async def compute_once(
        self, key: Hashable, config: DaemonConfig, compute: Callable[[], Awaitable[T]]
    ) -> T:
        """Returns the result of `compute`, which runs only if this key is not running or cached.

        The computation continues if its caller is cancelled, so that asking again succeeds.
        """
        task: asyncio.Future[T] | None = self._running.get(key) or self._finished.get(key)
        if task is None:
            if len(self._running) >= config.limits.concurrent_evaluations:
                cause = f"{config.name} is still solving earlier questions; ask again later"
                raise EvaluationError(cause, [config.name], "exhausted")
            task = self._running[key] = asyncio.ensure_future(compute())
            task.add_done_callback(partial(self._cache_result, key))
        return await asyncio.shield(task)

    def _cache_result(self, key: Hashable, task: "asyncio.Future[Any]") -> None:
        del self._running[key]
        if task.cancelled():
            return
        if (error := task.exception()) is None:
            self._finished[key] = task
            if len(self._finished) > _RESULTS_KEPT:
                del self._finished[next(iter(self._finished))]
        elif not isinstance(error, EvaluationError):
            logs.warning("a computation failed", error=type(error).__name__)

    def close(self) -> None:
        """Cancels the running computations, and waits for the threads to end."""
        for task in self._running.values():
            task.cancel()
        self._closing.set()
        self._threads.shutdown(cancel_futures=True)
