"""Evaluates the services that have a schedule, each in a task of its own.

A service is due one interval after its last result, whoever asked for that. The history says when
that was, so a restart neither skips nor repeats an evaluation.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

from fedrel.daemon import logs
from fedrel.daemon.records.database import Database
from fedrel.engine.errors import FedrelError
from fedrel.protocol.errors import EvaluationError
from fedrel.sp_node.config import ServiceConfig
from fedrel.sp_node.history import latest_result_age
from fedrel.sp_node.services import Service

_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 10, 3600
# The time of day can jump, as when a machine wakes, so no sleep is longer than this.
_LONGEST_SLEEP_SECONDS = 60
# A service starts once the one before it has ended, or has run this long. The domains then meet new
# questions in the config's order, and one that is silent delays the other services by little.
_HEAD_START_SECONDS = 0.5


class _Failure(NamedTuple):
    retry_at: float
    """By the monotonic clock."""
    wait: float


class Scheduler:
    """Runs each scheduled service when it is due, and tries it again if that fails."""

    def __init__(
        self,
        records: Database,
        config: Callable[[], ServiceConfig],
        evaluate: Callable[[Service], Awaitable[None]],
    ) -> None:
        self._records, self._config, self._evaluate = records, config, evaluate
        self._failures: dict[str, _Failure] = {}
        self._running: set[str] = set()
        self._woken = asyncio.Event()

    def wake(self) -> None:
        """Looks at the services again, and tries at once those that have failed."""
        self._failures.clear()
        self._woken.set()

    async def run(self) -> None:
        """Runs until it is cancelled."""
        async with asyncio.TaskGroup() as tasks:
            while True:
                self._woken.clear()
                wake_at = time.monotonic() + _LONGEST_SLEEP_SECONDS
                for name in self._config().service_names:
                    service = self._config().all_services.get(name)
                    if service and service.schedule and name not in self._running:
                        wait = await self._start_if_due(service, service.schedule, tasks)
                        wake_at = min(wake_at, time.monotonic() + wait)
                with suppress(TimeoutError):
                    async with asyncio.timeout(wake_at - time.monotonic()):
                        await self._woken.wait()

    async def _start_if_due(
        self, service: Service, interval: int, tasks: asyncio.TaskGroup
    ) -> float:
        """Returns the seconds after which to look at the service again, unless woken before."""
        name, failure = service.name, self._failures.get(service.name)
        if failure and time.monotonic() < failure.retry_at:
            return failure.retry_at - time.monotonic()
        # Services that keep failing may take only half of the daemon's places.
        if failure and 2 * len(self._running) >= self._config().limits.concurrent_evaluations:
            return _LONGEST_SLEEP_SECONDS
        try:
            age = await self._records.transact(lambda db: latest_result_age(db, service))
        except Exception as error:
            return self._record_failure(name, interval, error)
        if age < interval:
            self._failures.pop(name, None)
            return interval - age
        self._running.add(name)
        task = tasks.create_task(self._run(service, interval))
        await asyncio.wait([task], timeout=0 if failure else _HEAD_START_SECONDS)
        return _LONGEST_SLEEP_SECONDS

    async def _run(self, service: Service, interval: int) -> None:
        try:
            await self._evaluate(service)
            self._failures.pop(service.name, None)
        except Exception as error:
            self._record_failure(service.name, interval, error)
        finally:
            self._running.discard(service.name)
            self._woken.set()

    def _record_failure(self, name: str, interval: int, error: Exception) -> float:
        """Logs the error that is being handled, and returns the seconds until the next attempt."""
        if isinstance(error, FedrelError):
            logs.warning("a scheduled evaluation failed", service=name, reason=str(error))
        else:
            logs.exception("a scheduled evaluation failed")
        wait = 2 * self._failures[name].wait if name in self._failures else _FIRST_RETRY_SECONDS
        wait = min(wait, _LONGEST_RETRY_SECONDS)
        if isinstance(error, EvaluationError) and error.retry_at:
            # Asking sooner would only spend the budgets of domains that have no free repeats.
            wait = max(wait, (error.retry_at - datetime.now(UTC)).total_seconds())
        wait = min(wait, interval)
        self._failures[name] = _Failure(time.monotonic() + wait, wait)
        return wait
