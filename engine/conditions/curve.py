"""Computes the curve of bandwidth against availability."""

from collections.abc import Iterable
from dataclasses import dataclass

from fedrel.engine.bounds.search import with_deadline
from fedrel.engine.conditions import calls
from fedrel.engine.conditions.condition import (
    Condition,
    ConditionalProblem,
    conditional_problem,
    limit_of,
)
from fedrel.engine.conditions.narrowing import bounds_under_condition
from fedrel.engine.conditions.units import CAPACITY, MOST_AMOUNT
from fedrel.engine.errors import InputError
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.model.problem import NetworkLike, Nodes, as_network
from fedrel.engine.results.result import Result

MOST_POINTS = 12
_FAILURES_A_POINT = 50
_PARTS_FOR_CHOOSING = 4


@dataclass(frozen=True, slots=True)
class CurvePoint:
    """Says how likely it is that at least some bandwidth can flow.

    - `bandwidth_gbps`: the bandwidth, in gigabits a second.
    - `result`: its probability, as a `Result`.

    >>> import fedrel
    >>> link = fedrel.Network([("a", "b", 0.75)])
    >>> (point,) = fedrel.bandwidth_curve(link, ["a", "b"], capacity="400Mbps")
    >>> point.bandwidth_gbps, point.result.reliability.lower
    (0.4, 0.75)
    """

    bandwidth_gbps: float
    result: Result


def bandwidth_curve(
    network: NetworkLike,
    terminals: Nodes | None,
    *,
    any_target: bool = False,
    bandwidths: Iterable[str] | None = None,
    capacity: str | None = None,
    gap: float = 1e-3,
    options: Options = DEFAULT_OPTIONS,
) -> tuple[CurvePoint, ...]:
    """Returns a `CurvePoint` for each of several bandwidths, largest first.

    - `network`, `terminals`, `any_target`, `capacity`: as for `reliability` with `min_bandwidth`.
    - `bandwidths`: the points to compute, such as `["100Gbps", "1Tbps"]`. The default is up to 12
      at which the curve steps: what can flow when all works, and what likely failures leave of it.
    - `gap`: stops each point's bounds once `Result.gap` is at most this.
    - `options`: limits on memory, threads and time. The points share the time until its deadline,
      which is 10 seconds away unless it is set.

    >>> import fedrel
    >>> pair = fedrel.Network([("a", "b", 0.5), ("a", "b", 0.75)])
    >>> pair = pair.with_measures(capacities=["100Gbps", "40Gbps"])
    >>> curve = fedrel.bandwidth_curve(pair, ["a", "b"])
    >>> [(point.bandwidth_gbps, point.result.reliability.lower) for point in curve]
    [(140.0, 0.375), (100.0, 0.5), (40.0, 0.875)]
    """
    if not gap >= 0:
        raise InputError(f"the gap must be at least 0, not {gap}")
    if isinstance(bandwidths, str):
        raise InputError(f"must be a list, not the string {bandwidths!r}", setting="bandwidths")
    default = None if capacity is None else limit_of(CAPACITY, capacity, "capacity")
    condition = Condition(min_bandwidth=MOST_AMOUNT, capacity=default)
    problem = conditional_problem(as_network(network), terminals, any_target, condition)
    options = with_deadline(options)
    if bandwidths is None:
        levels = _steps(problem, options.divided(_PARTS_FOR_CHOOSING))
    else:
        levels = {limit_of(CAPACITY, value, "bandwidths") for value in bandwidths}
    points = []
    for done, level in enumerate(sorted(levels, reverse=True)):
        share = options.divided(len(levels) - done)
        result = bounds_under_condition(problem._replace(limit=level), share, gap)
        points.append(CurvePoint(CAPACITY.in_usual_unit(level), result))
    return tuple(points)


def _steps(problem: ConditionalProblem, options: Options) -> set[int]:
    """Returns bandwidths at which the curve steps, chosen by how likely they are to be left.

    What is left by a failure that breaks one step is a lower step. It starts from the problem's own
    limit, which is broken even when nothing fails.
    """
    chosen: set[int] = set()
    waiting: dict[int, float] = {}
    level = problem.limit
    while len(chosen) < MOST_POINTS:
        share = options.halved() if chosen else options
        failures, _ = calls.list_failures(problem._replace(limit=level), _FAILURES_A_POINT, share)
        for probability, _, left in failures:
            if left and left not in chosen:
                waiting[left] = max(waiting.get(left, 0.0), probability)
        if not waiting:
            break
        level = max(waiting, key=lambda step: (waiting[step], step))
        del waiting[level]
        chosen.add(level)
    return chosen
