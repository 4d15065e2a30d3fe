"""Averages over clients that must each reach some server, as the sites of a hub service do."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fedrel.engine.bounds.cut_model import CutModel
from fedrel.engine.errors import MemoryLimitError, TimeLimitError
from fedrel.engine.exact.core import solve
from fedrel.engine.limits.budget import Budget
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability
from fedrel.engine.rankings import bounded_pass
from fedrel.engine.results.estimated import widened, with_estimate
from fedrel.engine.results.result import Interval, Result
from fedrel.studies.subject import Subject

# The least time and the memory for one element's importance to one client.
_SECONDS_A_BOUND, _BYTES_A_BOUND = 3e-6, 160
_MOST_OVERRUN = 0.3


class Birnbaums(NamedTuple):
    """Holds a reliability, and its derivative by the availability of each element."""

    result: Result
    values: Sequence[float]
    bounds: Sequence[Interval] | None = None
    """Certain bounds on the values, if those are estimates."""
    models: Sequence[CutModel] = ()
    """With estimates, the likeliest cuts of each of `Subject.problems`."""


def mean_reliability(service: Subject, options: Options, most_seconds: float) -> Probability:
    """Returns the clients' mean probability of reaching some server, from one backward pass."""
    graph, any_server = service.graph.with_common_target(service.targets)
    failures = solve(graph, [any_server], options, clients=True, most_seconds=most_seconds).clients
    down = min(math.fsum(weight * failures[client] for client, weight in service.clients), 1.0)
    return Probability(1 - down, down)


def birnbaums(service: Subject, budget: Budget) -> Birnbaums:
    """Returns the Birnbaum importance of every link, failing node and shared risk.

    With clients, each figure is their mean, which takes a backward pass for each of them.
    """
    exact = budget.exactly(lambda options, most: exact_birnbaums(service, options, most))
    return exact or bounded_birnbaums(service, budget)


def exact_birnbaums(service: Subject, options: Options, most_seconds: float) -> Birnbaums:
    """Returns what `birnbaums` does, exactly, or raises a LimitError."""
    graph, up, down = service.graph, 0.0, 0.0
    values = [0.0] * graph.element_count
    for problem, weight in service.problems():
        found = solve(*problem, options, importance=True, most_seconds=most_seconds)
        up, down = up + weight * found.probability.up, down + weight * found.probability.down
        own = graph.own_part(found.importance, problem.graph)
        values = [total + weight * x for total, x in zip(values, own, strict=True)]
    return Birnbaums(Result.exactly(min(up, 1.0), min(down, 1.0)), values)


def _check_room(clients: int, elements: int, options: Options) -> None:
    """Refuses so many clients that even the first bounds for each would pass a limit."""
    pairs = (clients - 1) * elements
    why = (
        f"the mean over {clients:,} clients has no exact figures within the limits, and bounds need"
    )
    if _SECONDS_A_BOUND * pairs > max(3 * options.seconds_left, _MOST_OVERRUN):
        raise TimeLimitError(f"{why} over {_SECONDS_A_BOUND * pairs:,.0f} s; raise the time limit")
    if _BYTES_A_BOUND * pairs > options.bytes_allowed:
        raise MemoryLimitError(
            f"{why} {_BYTES_A_BOUND * pairs / 1e6:,.0f} MB; raise the memory limit"
        )


def bounded_birnbaums(service: Subject, budget: Budget) -> Birnbaums:
    """Returns what `birnbaums` does, as estimates with bounds."""
    budget, problems = budget.started(), service.problems()
    _check_room(len(service.clients), service.graph.element_count, budget.options)
    weights = [weight for _, weight in problems]
    passes = [
        bounded_pass(problem, budget.part(1 / (len(problems) - done)))
        for done, (problem, _) in enumerate(problems)
    ]

    def mean(values: Sequence[float]) -> float:
        return math.fsum(weight * x for weight, x in zip(weights, values, strict=True))

    def mean_bounds(bounds: Sequence[Interval]) -> Interval:
        return widened(*map(mean, zip(*bounds, strict=True)))

    result, values, bounds, _ = passes[0]
    if len(passes) > 1:
        results = [found.result for found in passes]
        up = mean_bounds([x.reliability for x in results])
        down = mean_bounds([x.unreliability for x in results])
        guess = Probability(*map(mean, zip(*(x.estimate for x in results), strict=True)))
        result = with_estimate(Result(up, down, False, result.method), guess)
        values = list(map(mean, zip(*(found.estimates for found in passes), strict=True)))
        bounds = list(map(mean_bounds, zip(*(found.bounds for found in passes), strict=True)))
    graph, solved = service.graph, problems[0][0].graph
    values, bounds = graph.own_part(values, solved), graph.own_part(bounds, solved)
    return Birnbaums(result, values, bounds, [found.model for found in passes])
