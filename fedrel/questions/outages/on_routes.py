"""Estimates the outages of a circuit on routes, from its unreliability in further cases.

Let U(t) be the unreliability if an element counts as down only if it stays down for t more hours.
Then -U'(t) is the rate of the outages that outlast t. So each length takes two cases, just apart.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import accumulate

from fedrel.engine.outages.repairs import RepairDistribution
from fedrel.engine.results.result import Interval
from fedrel.questions.outages.estimate import OutageEstimate
from fedrel.questions.outages.settings import OutageQuestion

# The masks of the circuit stay below this unreliability.
_LEAST = 1e-22


def _step(hours: float) -> float:
    return 1e-5 + 1e-4 * hours


def _share(repairs: RepairDistribution, hours: float, mean: float) -> float:
    return repairs.rest_longer_than(hours / mean)


@cache
def cases(question: OutageQuestion) -> Sequence[Callable[[float], float]]:
    """Returns the two cases for each of the question's lengths."""
    times = (time for hours in question.lengths for time in (hours, hours + _step(hours)))
    return [partial(_share, question.repairs, time) for time in times]


def estimate(
    question: OutageQuestion, downs: Sequence[float], bounds: Interval
) -> OutageEstimate | None:
    """Returns the outages, or None if the circuit is almost never up or some party was inexact."""
    if max(downs) > 1 - 1e-9:
        return None
    rates, down = [], min(max(downs[0], bounds.lower), bounds.upper) if downs[0] > _LEAST else 0.0
    for hours, now, later in zip(question.lengths, downs[::2], downs[1::2], strict=True):
        # The logarithm makes the slope exact where U falls exponentially.
        fall = now * math.log(now / later) if min(now, later) > _LEAST else 0.0
        # While shorter outages are left out the circuit is up for longer, and is divided by that.
        rates.append(max(fall, 0.0) / _step(hours) * (1 - down) / (1 - now))
    return OutageEstimate.of(question, down, 0.0, accumulate(rates, min), 0.0, bounds)
