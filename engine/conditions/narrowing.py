"""Narrows the bounds on the probability of a condition until they are good enough."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from fedrel.engine.bounds.interval import Bounds
from fedrel.engine.bounds.search import Search, with_deadline
from fedrel.engine.conditions import calls
from fedrel.engine.conditions.condition import ConditionalProblem
from fedrel.engine.errors import LimitError, MemoryLimitError, TimeLimitError
from fedrel.engine.exact.solver import solve_exactly
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability
from fedrel.engine.results.result import Result

METHOD = "branching"

# A search that could stop goes on until its cases times its links reach this, so that a small
# network gets an exact result. The allowance is smaller if there is a gap or a target.
_LEAST_WORK, _LEAST_WORK_WITH_A_GOAL = 10_000_000, 400_000
_MOST_SECONDS_FOR_CONNECTIVITY, _SHARE_FOR_CONNECTIVITY = 0.5, 0.05
_GAP_OF_CONNECTIVITY = 0.01


def exact_under_condition(problem: ConditionalProblem, options: Options) -> Result:
    """Returns the exact probability of the condition, or raises a LimitError."""
    if problem.is_only_connectivity():
        return Result.exactly(*solve_exactly(problem.connectivity, options))
    found = [Bounds()]

    def keep(bounds: Bounds, _cases: int) -> bool:
        found[0] = bounds
        return False

    try:
        calls.bound(problem, with_deadline(options), keep)
    except TimeLimitError:
        raise TimeLimitError(
            "the search found no exact result for this condition within its time limit; give it "
            "longer, or use the method auto for bounds"
        ) from None
    return Result.exactly(*found[0].lower)


def bounds_under_condition(
    problem: ConditionalProblem,
    options: Options,
    gap: float | None = None,
    target: Probability | None = None,
    on_bounds: Callable[[Result], None] | None = None,
) -> Result:
    """Returns the probability of the condition: exact if the search ends, and otherwise bounds.

    It stops as `reliability` does, whose arguments these are.
    """
    search = Search(gap, target, on_bounds)
    if problem.is_only_connectivity():
        search.run_auto(problem.connectivity, options)
        return search.result
    options = with_deadline(options)
    has_goal = gap is not None or target is not None
    least_work = _LEAST_WORK_WITH_A_GOAL if has_goal else _LEAST_WORK
    is_good_enough = False

    def narrow(bounds: Bounds, cases: int) -> bool:
        nonlocal is_good_enough
        is_good_enough |= search.narrow_with(METHOD, iter([bounds]))
        has_tried_enough = cases * problem.graph.link_count >= least_work
        return is_good_enough and (has_tried_enough or search.bounds.exact)

    narrow(Bounds(), 0)
    narrow(_from_connectivity(problem, options), 0)
    try:
        calls.bound(problem, options, narrow)
    except TimeLimitError:
        pass
    except MemoryLimitError:
        if search.bounds.lower == Bounds().lower:
            raise
    return replace(search.result, method="exact") if search.bounds.exact else search.result


def _from_connectivity(problem: ConditionalProblem, options: Options) -> Bounds:
    """Returns an upper bound on the probability of a connection, from a moment's work."""
    seconds = min(_SHARE_FOR_CONNECTIVITY * options.seconds_left, _MOST_SECONDS_FOR_CONNECTIVITY)
    search = Search(_GAP_OF_CONNECTIVITY)
    with suppress(LimitError):
        search.run_auto(problem.connectivity, options.within(seconds))
    return Bounds(upper=search.bounds.upper)
