"""Calls the C core's estimators. native/sampling/sampling.h is the other side."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from fedrel.engine._native import ffi, lib
from fedrel.engine.bounds.calls import polling
from fedrel.engine.errors import MemoryLimitError
from fedrel.engine.exact.core import A_DAY, MAX_WIDTH, call_core, problem_fields
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import CERTAIN, IMPOSSIBLE, Probability
from fedrel.engine.model.problem import Problem

ESTIMATORS: dict[str, int] = {
    "plain trials": lib.FR_PLAIN_TRIALS,
    "failed paths": lib.FR_FAILED_PATHS,
    "merge process": lib.FR_MERGE_PROCESS,
}
_NAMES = {number: name for name, number in ESTIMATORS.items()}


class Samples(NamedTuple):
    """Sums up samples between 0 and 1.

    The unreliability is `base`, plus their expectation times `ceiling`.
    """

    estimator: str
    base: float
    ceiling: float
    size: int
    total: float
    total_of_squares: float


def draw(
    problem: Problem,
    seed: int,
    options: Options,
    on_samples: Callable[[Samples], bool],
    estimator: str | None = None,
) -> Probability | None:
    """Draws samples in rounds, until `on_samples` returns True for all the samples so far.

    The terminals must be two or more, and unable to fail. If they are always or never connected, it
    returns that reliability instead. It raises TimeLimitError at the deadline. `estimator` replaces
    the core's choice, for tests and benchmarks.
    """
    found, seen = ffi.new("fr_samples *"), 0
    wanted = ESTIMATORS[estimator] if estimator else lib.FR_BEST_ESTIMATOR
    sampling = ffi.new("fr_sampling *", [seed, problem.graph.directed, wanted])

    def is_good_enough() -> bool:
        nonlocal seen
        if found.count <= seen:
            return False
        seen, name, ceiling = found.count, _NAMES[found.estimator], math.exp(found.log_ceiling)
        return on_samples(Samples(name, found.base, ceiling, seen, found.sum, found.sum_of_squares))

    def entry(network: Any, settings: Any, result: Any) -> Any:
        return lib.fr_sample(network, sampling, settings, found, result)

    try:
        with polling(options, is_good_enough) as polled:
            inputs = problem_fields(*problem)
            call_core(entry, inputs, ffi.new("fr_result *"), polled, A_DAY, MAX_WIDTH)
    except MemoryLimitError:
        raise MemoryLimitError(
            "sampling this network does not fit in the memory limit of "
            f"{options.bytes_allowed / 1e6:,.6g} MB; raise the limit, or use fewer threads"
        ) from None
    return {lib.FR_NEVER_FAILS: CERTAIN, lib.FR_NEVER_WORKS: IMPOSSIBLE}.get(found.estimator)
