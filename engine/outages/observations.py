"""Estimates confidence intervals for an availability, from probes or from a log of outages.

Each interval is a pair of availabilities, the lower one first.
"""

import math
from collections.abc import Sequence

from fedrel.engine.model.probability import Probability, availability_key

# A gamma variable is the limit of a beta one as the second parameter grows.
_LARGE_SHAPE = 1e7


def from_probes(
    good: float, failed: float, outages: int, confidence: float
) -> tuple[Probability, Probability]:
    """Returns the interval of Clopper and Pearson (1934) for counts of good and failed probes.

    `outages` counts the runs of failed probes. Probes in one outage are not independent, so both
    counts are divided by the mean length of a run.
    """
    run = max(failed / outages, 1.0) if failed else 1.0
    successes, failures, tail = good / run, failed / run, (1 - confidence) / 2
    most = beta_quantile(1 - tail, failures + 1, successes) if successes else 1.0
    least = beta_quantile(tail, failures, successes + 1) if failures else 0.0
    return Probability(1 - most, most), Probability(1 - least, least)


def from_outages(
    uptime: float,
    lengths: Sequence[float],
    confidence: float,
    mean_repair: float | None = None,
    least_unseen: float = 0.0,
) -> tuple[Probability, Probability]:
    """Returns an interval for outages that start at a constant rate and may last any time.

    The total downtime is a weighted sum of Poisson counts, so this is a gamma interval in the
    manner of Fay and Feuer (1997). It allows for one more outage than was seen. Without a
    `mean_repair`, that one is at least `least_unseen` long. If `lengths` is empty, one is required.
    """
    tail, count = (1 - confidence) / 2, len(lengths)
    total, squares = math.fsum(lengths), math.fsum(length**2 for length in lengths)
    longest = max(lengths, default=0.0)
    if mean_repair is None:
        unseen = max(longest * unseen_factor(count or 1), least_unseen)
    else:
        unseen = max(longest, mean_repair)
    most = _gamma_quantile(1 - tail, total + unseen, squares + unseen**2)
    least = _gamma_quantile(tail, total, squares)
    if mean_repair is not None:
        # If the stated mean is right, only the rate of outages is uncertain.
        most = max(most, mean_repair * _gamma_quantile(1 - tail, count + 1, count + 1))
        least = min(least, mean_repair * _gamma_quantile(tail, count, count))
    return as_measured(uptime, most), as_measured(uptime, least)


def as_measured(uptime: float, downtime: float) -> Probability:
    """Returns the fraction of the observed time that was uptime."""
    return Probability(uptime / (uptime + downtime), downtime / (uptime + downtime))


def interval_hull(*intervals: tuple[Probability, Probability]) -> tuple[Probability, Probability]:
    """Returns the narrowest interval that contains all of these."""
    lower, upper = zip(*intervals, strict=True)
    return min(lower, key=availability_key), max(upper, key=availability_key)


def unseen_factor(count: int) -> float:
    """Returns how many times longer than the longest of `count` outages the unseen one is.

    The constants were chosen by simulation, to cover lognormal lengths up to a sigma of 2, and
    Pareto lengths down to a shape of 1.5. The benchmark `coverage` measures that.
    """
    return 4 + 400 / math.pow(count, 1.5)


def _gamma_quantile(level: float, mean: float, variance: float) -> float:
    """Returns a quantile of the gamma distribution that has this mean and variance."""
    if not mean:
        return 0.0
    quantile = beta_quantile(level, mean**2 / variance, _LARGE_SHAPE)
    return quantile / (1 - quantile) * _LARGE_SHAPE * variance / mean


def beta_quantile(level: float, a: float, b: float) -> float:
    """Returns the value below which the beta distribution has the probability `level`."""
    low, high = -700.0, 0.0
    for _ in range(64):  # bisects the logarithm, to keep the digits of a tiny quantile
        middle = (low + high) / 2
        if _beta_distribution(math.exp(middle), a, b) < level:
            low = middle
        else:
            high = middle
    return math.exp((low + high) / 2)


def _beta_distribution(x: float, a: float, b: float) -> float:
    """Returns the regularised incomplete beta function, by a continued fraction (DLMF 8.17.22)."""
    if not 0 < x < 1:
        return float(x >= 1)
    if x > (a + 1) / (a + b + 2):
        return 1 - _beta_distribution(1 - x, b, a)
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    front = math.exp(a * math.log(x) + b * math.log1p(-x) - log_beta) / a
    fraction, numerators, denominators = 1.0, 1.0, 0.0
    for step in range(1, 100_000):
        m = step // 2
        top = -(a + m) * (a + b + m) if step % 2 else m * (b - m)
        term = top * x / ((a + step - 1) * (a + step))
        denominators = 1 / (1 + term * denominators or 1e-300)
        numerators = 1 + term / numerators or 1e-300
        fraction *= numerators * denominators
        if abs(numerators * denominators - 1) < 1e-15:
            break
    return front / fraction
