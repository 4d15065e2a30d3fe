"""Checks the confidence intervals against exact tail probabilities, and by simulation."""

import random
import statistics
from math import comb, exp, lgamma, log

import pytest

from fedrel.engine.outages.observations import from_outages, from_probes


def at_most(failures, trials, chance):
    return sum(
        comb(trials, k) * chance**k * (1 - chance) ** (trials - k) for k in range(failures + 1)
    )


@pytest.mark.parametrize(("trials", "failures"), [(10, 1), (100, 3), (50, 49), (900, 40)])
def test_each_end_of_a_probe_interval_leaves_exactly_its_tail(trials, failures):
    lower, upper = from_probes(trials - failures, failures, failures, 0.95)
    assert at_most(failures, trials, lower.down) == pytest.approx(0.025, rel=1e-8)
    assert 1 - at_most(failures - 1, trials, upper.down) == pytest.approx(0.025, rel=1e-8)


@pytest.mark.parametrize("trials", [100, 10**7])
def test_good_probes_alone_do_not_mean_one(trials):
    lower, upper = from_probes(trials, 0, 0, 0.95)
    assert lower.down == pytest.approx(1 - 0.025 ** (1 / trials), rel=1e-6)
    assert upper.up == 1


def test_one_long_outage_says_less_than_many_short_ones():
    assert from_probes(9900, 100, 1, 0.95)[0].down > 4 * from_probes(9900, 100, 100, 0.95)[0].down


@pytest.mark.parametrize("count", [1, 7, 200])
def test_with_a_known_repair_time_each_end_leaves_the_tail_of_a_poisson_count(count):
    def at_most_seen(seen, mean):
        return sum(exp(k * log(mean) - mean - lgamma(k + 1)) for k in range(seen + 1))

    lower, upper = from_outages(1e6, [3.0] * count, 0.95, 3.0)
    most, least = (end.down / end.up * 1e6 / 3 for end in (lower, upper))
    assert at_most_seen(count, most) == pytest.approx(0.025, rel=1e-3)
    assert 1 - at_most_seen(count - 1, least) == pytest.approx(0.025, rel=1e-3)


def test_a_repair_time_that_the_log_contradicts_does_not_narrow_the_interval():
    for stated in (1.0, 1e4):
        lower, upper = from_outages(1e6, [100.0] * 30, 0.999, stated)
        assert upper.down < 3000 / 1e6 < lower.down


@pytest.mark.parametrize("mean_repair", [None, 1.0])
@pytest.mark.parametrize(
    "length",
    [
        lambda rng: rng.expovariate(1),
        lambda rng: rng.lognormvariate(-2, 2),
        lambda rng: rng.paretovariate(1.5) / 3,
    ],
    ids=["exponential", "lognormal", "Pareto"],
)
def test_outage_intervals_cover_the_truth_as_often_as_they_claim(length, mean_repair):
    rng, misses, factors = random.Random(0), 0, []
    for uptime in [300, 1000, 3000, 10_000] * 125:
        lengths, now = [], 0
        while (now := now + rng.expovariate(1 / 100)) < uptime:
            lengths.append(length(rng))
        if lengths or mean_repair:
            lower, upper = from_outages(uptime, lengths, 0.99, mean_repair)
            misses += not upper.down <= 1 / 101 <= lower.down
            factors += [lower.down * 101] * (uptime == 10_000)
    assert misses <= 5
    assert statistics.median(factors) < 6
