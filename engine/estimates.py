"""Confidence intervals for an availability, from what was observed of it."""

import math

from fedrel.engine.probability import Probability

_MANY = 1e7


def from_probes(
    good: int, failed: int, outages: int, confidence: float
) -> tuple[Probability, Probability]:
    """Clopper and Pearson's interval. `outages` counts the runs of failed probes.

    Probes in one outage are not independent, so the counts are divided by the mean run's length.
    """
    run = failed / outages if failed else 1.0
    successes, failures, tail = good / run, failed / run, (1 - confidence) / 2
    most = beta_quantile(1 - tail, failures + 1, successes) if successes else 1.0
    least = beta_quantile(tail, failures, successes + 1) if failures else 0.0
    return Probability(1 - most, most), Probability(1 - least, least)


def from_history(
    uptime: float,
    downtime: float,
    failures: int,
    repairs: int,
    confidence: float,
    assumed_repair_time: float | None = None,
) -> tuple[Probability, Probability]:
    """An interval for exponentially distributed times to failure and to repair.

    A rate seen k times in a time T lies between Gamma(k) / T and Gamma(k + 1) / T, and a ratio of
    gammas is a function of a beta. With no repair seen, only `assumed_repair_time` can bound it.
    """
    tail = (1 - confidence) / 2

    def at_odds(level: float, failed: float, repaired: float, time_down: float) -> Probability:
        if not failed:
            return Probability(1.0, 0.0)
        if not repaired:
            return Probability(0.0, 1.0)
        share = beta_quantile(level, failed, repaired)
        odds = share / (1 - share) * time_down / uptime
        return Probability(1 / (1 + odds), odds / (1 + odds))

    upper = at_odds(tail, failures, repairs + 1, downtime)
    if not repairs and not downtime and assumed_repair_time is not None:
        return at_odds(1 - tail, failures + 1, _MANY, _MANY * assumed_repair_time), upper
    return at_odds(1 - tail, failures + 1, repairs, downtime), upper


def beta_quantile(level: float, a: float, b: float) -> float:
    low, high = -700.0, 0.0
    for _ in range(64):  # bisects the logarithm, to keep the digits of a tiny quantile
        middle = (low + high) / 2
        if _beta_distribution(math.exp(middle), a, b) < level:
            low = middle
        else:
            high = middle
    return math.exp((low + high) / 2)


def _beta_distribution(x: float, a: float, b: float) -> float:
    """The regularised incomplete beta function, by its continued fraction (DLMF 8.17.22)."""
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
