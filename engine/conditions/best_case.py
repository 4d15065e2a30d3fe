"""Bounds a limit on latency where some latencies are only the best that a link could have."""

from collections.abc import Callable
from dataclasses import dataclass

from fedrel.engine.conditions.condition import ConditionalProblem
from fedrel.engine.conditions.units import LATENCY
from fedrel.engine.limits.options import Options
from fedrel.engine.model.network import Network
from fedrel.engine.results.result import Interval, Result


@dataclass(frozen=True, slots=True, repr=False)
class BestCaseResult(Result):
    """Holds bounds whose upper end counts the straight links, and whose lower end does not."""

    @property
    def note(self) -> str:
        """Returns a sentence that says what the two ends stand for."""
        return (
            "Some latencies come from great-circle distances, which are the best case. The upper "
            "end counts those links at that speed, and the lower end takes them as too slow."
        )


Solver = Callable[[ConditionalProblem, Options, Callable[[Result], None] | None], Result]


def allowing_for_detours(
    network: Network,
    problem: ConditionalProblem,
    solve: Solver,
    options: Options,
    on_bounds: Callable[[Result], None] | None,
) -> Result:
    """Solves a limit on latency for any latencies that the straight links may really have."""
    readings = network.measures.readings(LATENCY, network)
    straight = {link for link, reading in enumerate(readings) if reading.is_best_case}
    if not straight:
        return solve(problem, options, on_bounds)
    at_worst = Result.exactly(0.0, 1.0)
    if len(straight) < len(readings):
        amounts = problem.amounts[:]
        for link in straight:
            amounts[link] = problem.limit + 1
        at_worst = solve(problem._replace(amounts=amounts), options.halved(), None)

    def widened(at_best: Result) -> Result:
        up = Interval(at_worst.reliability.lower, at_best.reliability.upper)
        down = Interval(at_best.unreliability.lower, at_worst.unreliability.upper)
        if at_best.exact and at_worst.exact and down.upper <= down.lower * (1 + 1e-12):
            return at_best
        return BestCaseResult(up, down, False, at_best.method.replace("exact", "best-case"))

    return widened(solve(problem, options, on_bounds and (lambda x: on_bounds(widened(x)))))
