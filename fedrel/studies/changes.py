"""Computes the exact reliability that a network would have after a change."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from fedrel.engine.errors import TimeLimitError
from fedrel.engine.exact.solver import solve_exactly
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import IMPOSSIBLE, Probability
from fedrel.engine.results.result import Result
from fedrel.studies.client_means import mean_reliability
from fedrel.studies.cluster import open_workers
from fedrel.studies.subject import Change, Subject
from fedrel.studies.workers import Workers

# A batch is given up at once only if it seems to need this many times the time that is left.
_ESTIMATE_TOLERANCE = 1.5
# Starting a batch and hearing of its end can take this long, however little work it has.
_SECONDS_A_BATCH = 0.01


class WhatIf:
    """Solves changed versions of one network. It keeps the results, which searches often reuse."""

    def __init__(
        self, service: Subject, workers: Workers, options: Options, most_seconds: float
    ) -> None:
        self._shared, self._workers, self._options = (service, most_seconds), workers, options
        self._known: dict[Change, Result] = {}

    def results(self, changes: Iterable[Change]) -> list[Result]:
        """Returns the exact result for each change, solving the new ones in parallel.

        With a deadline, the first few show whether the rest can be solved in time.
        """
        changes = list(changes)
        unsolved = [change for change in dict.fromkeys(changes) if change not in self._known]
        options, count = self._options, self._workers.count
        if options.deadline is not None and not self._known and len(unsolved) > 2 * count:
            # The first round is not timed, since it may have to wait for the workers to start.
            self._solve(unsolved[:count])
            started = options.clock()
            self._solve(unsolved[count : 2 * count])
            unsolved = unsolved[2 * count :]
            needed = (options.clock() - started - _SECONDS_A_BATCH) * len(unsolved) / count
            if needed > _ESTIMATE_TOLERANCE * options.seconds_left:
                raise TimeLimitError(
                    f"exact results would take about {needed:.2g} s, which exceeds the time limit"
                )
        self._solve(unsolved)
        return [self._known[change] for change in changes]

    def _solve(self, changes: list[Change]) -> None:
        found = self._workers.map(_solve_shared, self._shared, changes) if changes else []
        self._known |= {
            change: Result.exactly(*value) for change, value in zip(changes, found, strict=True)
        }


@contextmanager
def what_if(
    service: Subject, scheduler: str | None, options: Options, most_seconds: float
) -> Iterator[WhatIf]:
    """Provides a `WhatIf` for the service, with workers that last until the context ends."""
    with open_workers(scheduler, options) as workers:
        yield WhatIf(service, workers, options, most_seconds)


def solve_changed(
    service: Subject, change: Change, options: Options, most_seconds: float
) -> Probability:
    """Returns the exact reliability after a change, or raises a LimitError."""
    if (changed := service.changed(change)) is None:
        return IMPOSSIBLE
    if changed.clients:
        return mean_reliability(changed, options, most_seconds)
    ((problem, _),) = changed.problems()
    return solve_exactly(problem, options, most_seconds)


def _solve_shared(shared: tuple[Subject, float], change: Change, options: Options) -> Probability:
    service, most_seconds = shared
    return solve_changed(service, change, options, most_seconds)
