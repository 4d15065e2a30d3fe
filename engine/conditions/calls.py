"""Calls the C core's search under a condition. native/conditions/conditions.h is the other side."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from fedrel.engine._native import ffi, lib
from fedrel.engine.bounds.calls import polling
from fedrel.engine.bounds.interval import Bounds
from fedrel.engine.conditions.condition import ConditionalProblem
from fedrel.engine.errors import MemoryLimitError, TimeLimitError
from fedrel.engine.exact.core import A_DAY, MAX_WIDTH, call_core, problem_fields
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability

# No number of products that underflow can add up to this.
_UNDERFLOW = 1e-290
_MOST_LISTED_ELEMENTS = 1 << 22


class NumberedFailure(NamedTuple):
    """A minimal set of failures, as `fr_failure` describes it."""

    probability: float
    elements: list[int]
    left: int | None


def bound(
    problem: ConditionalProblem, options: Options, on_bounds: Callable[[Bounds, int], bool]
) -> None:
    """Narrows the bounds until they are exact, or until `on_bounds` returns True.

    `on_bounds` gets each new interval, and the number of cases that have been examined. It raises
    TimeLimitError at the deadline, and MemoryLimitError if the search cannot even start.
    """
    found, seen = ffi.new("fr_condition_bounds *"), 0

    def is_good_enough() -> bool:
        nonlocal seen
        return bool(found.cases > seen and on_bounds(_bounds_of(found), seen := found.cases))

    with polling(options, is_good_enough) as polled:
        _search(lib.fr_bound_condition, problem, polled, found)
        on_bounds(_bounds_of(found), found.cases)


def _bounds_of(found: Any) -> Bounds:
    if found.exact:
        return Bounds.exactly(Probability(min(found.met, 1.0), min(found.broken, 1.0)))

    def least(value: float) -> float:
        return float(max(value * (1 - found.rounding) - _UNDERFLOW, 0.0))

    def most(value: float) -> float:
        return float(min(value * (1 + found.rounding) + _UNDERFLOW, 1.0))

    return Bounds(
        Probability(least(found.met), most(found.broken + found.open)),
        Probability(most(found.met + found.open), least(found.broken)),
    )


def list_failures(
    problem: ConditionalProblem, most: int, options: Options
) -> tuple[list[NumberedFailure], bool]:
    """Returns the likeliest failures that are found within the limits, and whether that is all."""
    element_count = problem.graph.element_count
    room = max(min((most + 1) * element_count, _MOST_LISTED_ELEMENTS), element_count)
    # It looks for one more than is wanted, which shows whether there are more.
    failures, elements = ffi.new("fr_failure[]", most + 1), ffi.new("int32_t[]", room)
    found = ffi.new("fr_failure_list *", [failures, elements, most + 1, room])
    with suppress(TimeLimitError, MemoryLimitError):
        _search(lib.fr_list_failures, problem, options, found)
    listed, start = [], 0
    for failure in failures[0 : min(found.count, most)]:
        members = sorted(elements[start : failure.end])
        left = None if failure.left < 0 else failure.left
        listed.append(NumberedFailure(failure.probability, members, left))
        start = failure.end
    return listed, bool(found.complete) and found.count <= most


def _search(entry: Any, problem: ConditionalProblem, options: Options, output: Any) -> None:
    # cffi frees a buffer when its Python object goes, so each needs a name for the whole call.
    fields = {
        "kind": lib.FR_LARGE_FLOW if problem.is_flow else lib.FR_SHORT_PATH,
        "amounts": ffi.from_buffer("int64_t[]", problem.amounts),
        "limit": problem.limit,
        "max_hops": problem.max_hops,
        "directed": problem.graph.directed,
        "any_target": problem.any_target,
    }
    condition = ffi.new("fr_condition *", fields)

    def with_condition(network: Any, settings: Any, result: Any) -> Any:
        return entry(network, condition, settings, output, result)

    inputs = problem_fields(problem.graph, problem.terminals)
    try:
        call_core(with_condition, inputs, ffi.new("fr_result *"), options, A_DAY, MAX_WIDTH)
    except MemoryLimitError:
        raise MemoryLimitError(
            "the search under this condition does not fit in the memory limit of "
            f"{options.bytes_allowed / 1e6:,.6g} MB"
        ) from None
