"""Checks credits for each outage, and excluded maintenance, against a simulation."""

import random

import pytest

import fedrel

UP_HOURS, REPAIR_HOURS, MONTH = 300, 6, 730.5
PAIR = fedrel.Network([("a", "b", UP_HOURS / (UP_HOURS + REPAIR_HOURS))] * 2, repair_hours=6)


def outages_of_a_pair(months):
    """Yields the start and the end of each outage of two parallel links."""
    rng, now, down, began = random.Random(1), 0.0, 0, 0.0
    while now < months * MONTH:
        failing, mending = (2 - down) / UP_HOURS, down / REPAIR_HOURS
        now += rng.expovariate(failing + mending)
        if down == 2:
            yield began, now
        down, began = down + (1 if rng.random() * (failing + mending) < failing else -1), now


def test_each_outage_gets_the_credit_of_its_length():
    months, credits = 40_000, fedrel.Credits.by_length([(1, 5), (6, 30)])
    lengths = [end - start for start, end in outages_of_a_pair(months)]
    paid = sum(30 if hours > 6 else 5 * (hours > 1) for hours in lengths)
    contract = fedrel.outages(PAIR, credits=credits).contract
    assert contract.expected_credit == pytest.approx(paid / months, rel=0.05)


def test_excluded_hours_count_neither_as_time_nor_as_downtime():
    months, counted = 40_000, MONTH - 200
    down = [0.0] * (months + 2)
    for start, end in outages_of_a_pair(months):
        for month in {int(start // MONTH), int(end // MONTH)}:
            down[month] += max(min(end, month * MONTH + counted) - max(start, month * MONTH), 0)
    missed = sum(hours > 0.005 * counted for hours in down) / months
    found = fedrel.outages(PAIR, target=0.995, excluded_hours=200)
    assert found.miss_probability == pytest.approx(missed, rel=0.06)
    assert found.contract.downtime.mean == pytest.approx(sum(down) / months, rel=0.06)
    with pytest.raises(fedrel.InputError, match="half a month"):
        fedrel.outages(PAIR, excluded_hours=400)
