"""Samples a problem until its confidence interval is good enough."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral, Real

from fedrel.engine.bounds.search import is_narrow, with_deadline
from fedrel.engine.errors import InputError, TimeLimitError
from fedrel.engine.graphs.simplify import MOST_LINKS_TO_SIMPLIFY, simplified
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.problem import Problem
from fedrel.engine.results.result import Interval, Result, SampledResult
from fedrel.engine.sampling import calls
from fedrel.engine.sampling.confidence import mean_interval

METHOD = "sampling"
DEFAULT_CONFIDENCE = 0.95
DEFAULT_GAP = 1e-3
_LEAST_CONFIDENCE = 0.5
_SEED_BITS = 64
# The ends allow for rounding in the ceiling, and for a ceiling that is too small for a float.
_ROUNDING, _UNDERFLOW = 1e-9, 1e-300


@dataclass(frozen=True)
class Sampling:
    """Holds the settings that only sampling takes. `reliability` describes them."""

    seed: int
    confidence: float
    samples: int | None

    @staticmethod
    def of(seed: int | None, confidence: float | None, samples: int | None) -> "Sampling":
        """Checks the settings, and gives defaults to those that are None."""
        if seed is not None and not (_is_whole(seed) and 0 <= seed < 1 << _SEED_BITS):
            cause = f"must be a whole number from 0 to 2^{_SEED_BITS} - 1, not {seed!r}"
            raise InputError(cause, setting="seed")
        if samples is not None and not (_is_whole(samples) and samples >= 1):
            raise InputError(f"must be a whole number above 0, not {samples!r}", setting="samples")
        if confidence is not None and not _is_confidence(confidence):
            cause = f"must be at least {_LEAST_CONFIDENCE} and below 1, not {confidence!r}"
            raise InputError(cause, "give 0.99 for 99%", setting="confidence")
        return Sampling(
            int.from_bytes(os.urandom(4)) if seed is None else int(seed),
            DEFAULT_CONFIDENCE if confidence is None else float(confidence),
            samples,
        )


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_confidence(value: object) -> bool:
    return isinstance(value, Real) and _LEAST_CONFIDENCE <= float(value) < 1


def estimate(
    problem: Problem,
    sampling: Sampling,
    options: Options,
    gap: float | None = None,
    target: Probability | None = None,
    on_bounds: Callable[[Result], None] | None = None,
) -> Result:
    """Returns a confidence interval, or an exact result if there is nothing to sample.

    It stops as `reliability` does, whose arguments these are.
    """
    options = with_deadline(options)
    terminals_work, graph = problem.graph.given_nodes_work(problem.terminals)
    terminals = problem.terminals
    if len(terminals) == 1 or terminals_work.up == 0:
        return Result.exactly(*terminals_work)
    if graph.link_count <= MOST_LINKS_TO_SIMPLIFY:
        graph, terminals = simplified(graph, terminals)
    unknown, confidence = Interval(0.0, 1.0), sampling.confidence
    result = SampledResult(unknown, unknown, False, METHOD, confidence, sampling.seed, 0, 0.0, None)

    def on_samples(samples: calls.Samples) -> bool:
        nonlocal result
        result = _result_of(samples, terminals_work, sampling)
        if on_bounds:
            on_bounds(result)
        return _is_good_enough(result, gap, target, sampling.samples)

    with suppress(TimeLimitError):
        if certain := calls.draw(Problem(graph, terminals), sampling.seed, options, on_samples):
            return Result.exactly(*terminals_work.in_series(certain))
    return result


def _is_good_enough(
    result: SampledResult, gap: float | None, target: Probability | None, samples: int | None
) -> bool:
    if gap is None and target is None and samples is None:
        return is_narrow(result, DEFAULT_GAP)
    return (
        (gap is not None and result.gap <= gap)
        or (target is not None and result.verdict(target) != "undecided")
        or (samples is not None and result.samples >= samples)
    )


def _result_of(
    samples: calls.Samples, terminals_work: Probability, sampling: Sampling
) -> SampledResult:
    """Returns the result of these samples, which take it that no terminal fails."""
    _, base, ceiling, size, total, total_of_squares = samples

    def whole(mean: float) -> Probability:
        down = min(base + mean * ceiling, 1.0)
        return terminals_work.in_series(Probability(1 - down, down))

    best, worst = map(whole, mean_interval(size, total, total_of_squares, sampling.confidence))
    unreliability = _widened(best.down, worst.down)
    if worst.down < 0.5:
        lower, upper = math.nextafter(1 - unreliability.upper, 0), 1 - unreliability.lower
        reliability = Interval(lower, math.nextafter(upper, 1))
    else:
        reliability = _widened(worst.up, best.up)
    effective, guess = _effective_size(samples), whole(total / size).down
    confidence, seed = sampling.confidence, sampling.seed
    return SampledResult(
        reliability, unreliability, False, METHOD, confidence, seed, size, effective, guess
    )


def _effective_size(samples: calls.Samples) -> float:
    """Returns Kish's effective sample size, plus the samples that the base stands for."""
    _, base, ceiling, size, total, total_of_squares = samples
    if base == 0 and ceiling == 1 and total > size / 2:
        # Near a reliability of 0, it is the successes that are rare.
        return size - total
    drawn = total * total / total_of_squares if total_of_squares else 0.0
    return min(drawn + (size * base / ceiling if ceiling else 0.0), size)


def _widened(lower: float, upper: float) -> Interval:
    lower = max(lower * (1 - _ROUNDING) - _UNDERFLOW, 0.0)
    return Interval(lower, min(upper * (1 + _ROUNDING) + _UNDERFLOW, 1.0))
