"""How `interleave` shares the time, on a clock that only the refiners move."""

from collections import Counter

import pytest

from fedrel import Options
from fedrel.engine.bounds.interval import Bounds
from fedrel.engine.bounds.scheduler import interleave
from fedrel.engine.model.probability import Probability

STEP = 0.01


def share_out(seconds, **methods):
    """Returns each method's time, and the last width. A method is a set-up and a width curve."""
    spent = Counter()

    def refiner(name, set_up, width_after):
        yield Bounds(next_step_seconds=set_up)
        spent[name] += set_up
        while True:
            spent[name] += STEP
            width = width_after(spent[name])
            yield Bounds(Probability(1 - width, width), next_step_seconds=STEP)

    refiners = [refiner(name, *method) for name, method in methods.items()]
    steps = interleave(refiners, Options(clock=spent.total))
    return spent, next(bounds.width for bounds in steps if spent.total() >= seconds)


def steady(seconds):
    return 1e-6 * 0.01**seconds


def test_a_method_that_never_gains_gets_about_a_tenth_of_the_others_time():
    spent, _ = share_out(8, fast=(0, lambda seconds: 1e-12**seconds), stuck=(0, lambda _: 0.5))
    assert spent["stuck"] / spent["fast"] == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize("set_up", [0.05, 0.2, 1])
def test_a_method_that_gains_only_after_a_few_set_ups_gets_that_far(set_up):
    def late(seconds):
        return 1e-100 if seconds > 3 * set_up else 0.5

    _, width = share_out(8 * set_up, steady=(0, steady), late=(set_up, late))
    assert width == 1e-100
