"""Shares the time among refiners, and among the exact solves that they ask for."""

import time
from collections.abc import Sequence

from fedrel.engine.bounds.interval import Bounds, Refiner
from fedrel.engine.core import Options
from fedrel.engine.errors import LimitError
from fedrel.engine.exact import solve_exactly
from fedrel.engine.probability import Probability
from fedrel.engine.question import Question

# A step that narrows the interval by less than this part of it is charged several times over.
_WORTHWHILE, _PENALTY = 0.003, 5


def in_turns(refiners: Sequence[Refiner]) -> Refiner:
    """The intersection so far. The next step goes to whichever has been charged least time."""
    charged, best = dict.fromkeys(refiners, 0.0), Bounds()
    while charged and not best.exact:
        refiner = min(charged, key=charged.__getitem__)
        started, before = time.monotonic(), best
        found = next(refiner, None)
        if found is None:
            del charged[refiner]
            continue
        best = best.meet(found)
        has_paid = before.width - best.width > _WORTHWHILE * before.width
        charged[refiner] += (time.monotonic() - started) * (1 if has_paid else _PENALTY)
        yield best


def solve_if_affordable(question: Question, options: Options) -> Probability | None:
    """No single solve may take the time that the others need."""
    share = options.seconds_left / 4
    try:
        return solve_exactly(question, options.within(2 * share), share)
    except LimitError:
        options.check()
        return None
