import random
from math import comb

import pytest

from fedrel.engine.estimates import from_history, from_probes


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


@pytest.mark.parametrize("span", [150, 500, 5000])
def test_history_intervals_cover_the_true_availability_as_often_as_they_claim(span):
    rng, means, covered, widths = random.Random(span), {True: 100, False: 2}, 0, []
    for _ in range(200):
        spent, ended, is_up = {True: 0, False: 0}, {True: 0, False: 0}, True
        while (stay := rng.expovariate(1 / means[is_up])) < span - sum(spent.values()):
            spent[is_up] += stay
            ended[is_up] += 1
            is_up = not is_up
        spent[is_up] += span - sum(spent.values())
        lower, upper = from_history(spent[True], spent[False], ended[True], ended[False], 0.9, 2)
        covered += lower.up <= 100 / 102 <= upper.up
        widths.append(upper.up - lower.up)
    assert covered >= 180
    assert sorted(widths)[100] < 2 / span**0.5
