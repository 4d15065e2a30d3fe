"""Defines a result with an estimate, and arithmetic that keeps bounds certain."""

import math
from dataclasses import dataclass
from typing import Any

from fedrel.engine.model.probability import IMPOSSIBLE, Probability
from fedrel.engine.results.result import MINUTES_A_YEAR, Interval, Result

# This is far more than the rounding of the few operations that derive one figure from others.
_ROUNDING = 1e-12


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class EstimatedResult(Result):
    """Holds a `Result` whose bounds are certain, with a best guess between them.

    - `estimate`: the guess, as a `Probability`. Nothing about it is certain but the bounds.

    The rankings give it in place of an exact `Result` if a network is too wide for their
    `time_limit`.

    >>> import fedrel
    >>> import networkx
    >>> clique = fedrel.read_network(networkx.complete_graph(30), 0.9)
    >>> result = fedrel.link_importance(clique, time_limit=0.2).result
    >>> result.unreliability.lower <= result.estimate.down <= result.unreliability.upper
    True
    """

    estimate: Probability

    def as_dict(self) -> dict[str, Any]:
        """Returns the result as JSON data, with the guess under `estimate`."""
        up, down = self.estimate
        return Result.as_dict(self) | {"estimate": {"reliability": up, "unreliability": down}}


def clamped(value: float, bounds: Interval) -> float:
    """Returns the number within the bounds that is nearest to this one."""
    return min(max(value, bounds.lower), bounds.upper)


def widened(lower: float, upper: float) -> Interval:
    """Returns an interval with a margin for rounding."""
    return Interval(lower - _ROUNDING * abs(lower), upper + _ROUNDING * abs(upper))


def scaled(bounds: Interval, factor: float) -> Interval:
    """Returns bounds on a figure times a factor of either sign."""
    return widened(*sorted((bounds.lower * factor + 0.0, bounds.upper * factor + 0.0)))


def difference(first: Interval, second: Interval) -> Interval:
    """Returns bounds on the first figure minus the second."""
    return widened(first.lower - second.upper, first.upper - second.lower)


def intersection(first: Interval, second: Interval) -> Interval:
    """Returns what two bounds on one figure show together."""
    return Interval(max(first.lower, second.lower), min(first.upper, second.upper))


def estimated_result(
    unreliability: Interval, guess: float, method: str = "cuts"
) -> EstimatedResult:
    """Returns the result for bounds on an unreliability, and a guess at it."""
    if unreliability.lower >= 1:
        return EstimatedResult(
            Interval(0.0, 0.0), Interval(1.0, 1.0), False, method, estimate=IMPOSSIBLE
        )
    lower, upper = down = intersection(widened(*unreliability), Interval(0.0, 1.0))
    up = Interval(max(math.nextafter(1 - upper, -1), 0.0), min(math.nextafter(1 - lower, 2), 1.0))
    guess = clamped(guess, down)
    return EstimatedResult(up, down, False, method, estimate=Probability(1 - guess, guess))


def with_estimate(result: Result, guess: Probability) -> EstimatedResult:
    """Returns a result with a guess. It is never called exact, since what goes with it is not."""
    up, down = (
        intersection(widened(*x), Interval(0.0, 1.0))
        for x in (result.reliability, result.unreliability)
    )
    estimate = Probability(clamped(guess.up, up), clamped(guess.down, down))
    return EstimatedResult(up, down, False, result.method, estimate=estimate)


def best_guess(result: Result) -> Probability:
    """Returns an exact result's value, or else its estimate."""
    if isinstance(result, EstimatedResult):
        return result.estimate
    return Probability(result.reliability.lower, result.unreliability.upper)


def bound_columns(**figures: Interval) -> dict[str, Any]:
    """Returns the keys that mark a row's figures as estimates, and give their certain bounds."""
    columns: dict[str, Any] = {"estimated": True}
    for name, (lower, upper) in figures.items():
        columns[f"{name}_lower"] = lower
        columns[f"{name}_upper"] = upper if math.isfinite(upper) else None
    return columns


def saving_columns(saved: Interval, **others: Interval) -> dict[str, Any]:
    """Returns `bound_columns` for a saving in unreliability, which is also given in minutes."""
    minutes = scaled(saved, MINUTES_A_YEAR)
    return bound_columns(**others, unreliability_saved=saved, minutes_saved_a_year=minutes)
