"""Runs a batch on a dask.distributed cluster, if the caller names a scheduler.

Every task can be computed again from what the scheduler holds, so a worker may die at any time.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import fedrel
from fedrel.engine.errors import FedrelError, InputError
from fedrel.engine.limits.options import Options
from fedrel.engine.limits.resources import default_memory_limit
from fedrel.studies.workers import POLL_SECONDS, Answer, Item, Job, Threads, Workers, chunked

CONNECT_SECONDS = 10
SECONDS_WITHOUT_WORKERS = 30
_SECONDS_BETWEEN_COUNTS = 1.0


@contextmanager
def open_workers(address: str | None, options: Options) -> Iterator[Workers]:
    """Opens the workers of the scheduler at this address, or the local threads if it is None."""
    if address is None:
        yield Threads(options)
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            "it needs dask.distributed, which is not installed",
            "run pip install 'fedrel[cluster]'",
            setting="scheduler",
        ) from None
    try:
        connect: Any = distributed.Client
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{address!r} is not a scheduler's address: {error}", setting="scheduler"
        ) from None
    except OSError:
        raise FedrelError(f"no scheduler answers at {address}") from None
    with client:
        yield _Cluster(client, address, options)


def _after_version_check(shared: object, version: str) -> object:
    """Returns the batch's shared data, unless the worker has another release of fedrel."""
    if version != fedrel.__version__:
        raise FedrelError(
            f"a worker has fedrel {fedrel.__version__}; install {version} there to match"
        )
    return shared


class _Cluster:
    """Implements `Workers` on a dask cluster."""

    def __init__(self, client: Any, address: str, options: Options) -> None:
        self._client, self._address, self._options = client, address, options
        self._last_seen = self._last_count = time.monotonic()
        self.count = 0
        while not self._count_workers():
            self._pause()

    def _count_workers(self) -> int:
        """Returns the number of worker threads, and raises if there has been none for too long."""
        self._last_count = time.monotonic()
        if threads := sum(self._client.nthreads().values()):
            self.count, self._last_seen = threads, self._last_count
        elif self._last_count - self._last_seen > SECONDS_WITHOUT_WORKERS:
            raise FedrelError(
                f"the scheduler at {self._address} has had no worker "
                f"for {SECONDS_WITHOUT_WORKERS} s"
            )
        return int(threads)

    def _pause(self) -> None:
        self._options.check()
        time.sleep(POLL_SECONDS / 2)

    def map(self, job: Job[Item, Answer], shared: object, items: Sequence[Item]) -> list[Answer]:
        """Runs the job on the cluster, as `Workers.map` describes."""
        client, options = self._client, self._options
        each = Options(memory_limit=options.memory_limit, threads=1, plan=options.plan)
        try:
            on_workers = client.submit(
                _after_version_check, _Opaque(shared), fedrel.__version__, pure=False
            )
            chunks = chunked(items, self.count)
            futures = [
                client.submit(
                    _run, job, on_workers, _Opaque(chunk), each, pure=False, priority=-number
                )
                for number, chunk in enumerate(chunks)
            ]
            answers: dict[int, list[Answer]] = {}
            while len(answers) < len(futures):
                self._pause()
                for number, future in enumerate(futures):
                    if number not in answers and future.done():
                        try:
                            answers[number] = future.result(timeout=_SECONDS_BETWEEN_COUNTS)
                        except TimeoutError:
                            break  # Its worker has just died, and dask will run it again.
                        if options.progress:
                            options.progress(len(answers) / len(futures))
                if time.monotonic() > self._last_count + _SECONDS_BETWEEN_COUNTS:
                    self._count_workers()
        except FedrelError:
            raise
        # A worker or the scheduler can fail in any way at all.
        except Exception as error:
            raise FedrelError(f"the cluster at {self._address} failed: {error!r}") from error
        return [answer for number in range(len(futures)) for answer in answers[number]]


class _Opaque:
    """Keeps dask from searching a value for tasks and futures."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _run(job: Job[Item, Answer], shared: _Opaque, items: _Opaque, options: Options) -> list[Answer]:
    options = _with_memory_limit(options)
    return [job(shared.value, item, options) for item in items.value]


def _with_memory_limit(options: Options) -> Options:
    """Returns options with a memory limit. By default, a worker's tasks divide half of its own."""
    if options.memory_limit:
        return options
    import distributed

    worker: Any = distributed.get_worker()
    total = default_memory_limit()
    if limit := worker.memory_manager.memory_limit:
        total = min(total, limit // 2)
    return replace(options, memory_limit=max(total // worker.state.nthreads, 1))
