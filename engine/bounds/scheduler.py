"""Shares the time among several refiners, and among the exact solves that they ask for."""

import math
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from fedrel.engine.bounds.interval import Bounds, Refiner
from fedrel.engine.errors import LimitError, MemoryLimitError, TimeLimitError, TooWideError
from fedrel.engine.exact.solver import solve_exactly
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.problem import Problem

# Methods that narrow the interval faster get more time. A method's weight is the fraction by which
# it has lately narrowed it, kept between these two, so that none gets under a tenth of another's.
_LEAST_WEIGHT, _MOST_WEIGHT = 0.02, 0.2
# A refiner may need some time before its first gain, so it starts with a trial at the most weight.
# That takes longer on a large network, so the trial grows by a multiple of the set-up: the time
# that the refiner announces at its first step.
_TRIAL_SECONDS, _TRIAL_SET_UPS = 0.12, 4
_FIRST_ALLOWANCE_SECONDS = 0.2


@dataclass
class _Account:
    """Holds what `interleave` knows of one refiner."""

    refiner: Refiner
    seconds: float = 0.0
    next_step_seconds: float = 0.0
    recent_gain: float = 0.0
    trial_seconds: float = _TRIAL_SECONDS
    own: Bounds = field(default_factory=Bounds)

    def add_step(self, found: Bounds, seconds: float, before: Bounds, after: Bounds) -> None:
        """Records a step, given the best bounds of all refiners before and after it."""
        gain = 1 - after.width / before.width if before.width > 0 else 0
        own_before, self.own = self.own, self.own.intersection(found)
        if own_before.width < 1 and self.own.width > 0:
            # A refiner that is behind the others is also rewarded for catching up.
            nearness = math.sqrt(max(after.width, 0) / self.own.width)
            gain = max(gain, nearness * (1 - self.own.width / own_before.width))
        if not self.seconds:
            self.trial_seconds += _TRIAL_SET_UPS * found.next_step_seconds
        # A gain fades as the refiner's time grows: to a quarter, each time that doubles.
        earlier, self.seconds = self.seconds, self.seconds + max(seconds, 1e-6)
        self.recent_gain = gain + self.recent_gain * (earlier / self.seconds) ** 2
        self.next_step_seconds = found.next_step_seconds

    def charge(self) -> float:
        """Returns the refiner's time after its next step, divided by its weight."""
        seconds = self.seconds + self.next_step_seconds
        least = _MOST_WEIGHT if seconds < self.trial_seconds else _LEAST_WEIGHT
        return seconds / min(max(self.recent_gain, least), _MOST_WEIGHT)


def interleave(
    refiners: Sequence[Refiner], options: Options, known: Bounds | None = None
) -> Refiner:
    """Steps the refiners in turn, and yields the intersection of their intervals and `known`.

    They share the time in proportion to how much each has narrowed the interval of late.
    """
    accounts, best = [_Account(refiner) for refiner in refiners], known or Bounds()
    while accounts and not best.exact:
        account = min(accounts, key=_Account.charge)
        started, before = options.clock(), best
        found = next(account.refiner, None)
        if found is None:
            accounts.remove(account)
            continue
        best = best.intersection(found)
        account.add_step(found, options.clock() - started, before, best)
        yield best._replace(next_step_seconds=min(accounts, key=_Account.charge).next_step_seconds)


def while_memory_lasts(refiner: Refiner) -> Refiner:
    """Steps a refiner, and ends quietly if it reaches the memory limit."""
    with suppress(MemoryLimitError):
        yield from refiner


def solve_when_scheduled(
    problem: Problem, options: Options
) -> Generator[Bounds, None, Probability | None]:
    """Returns the exact reliability, or None if that is out of reach. Call it with `yield from`.

    It first allows the solve a short time. Before each longer attempt it yields the time that it
    needs, so that `interleave` gives the other refiners as much first: they may make the solve
    needless.
    """
    seconds = _FIRST_ALLOWANCE_SECONDS
    while True:
        most = options.seconds_left / 4
        seconds = min(seconds, most)
        try:
            return solve_exactly(problem, options.within(2 * seconds), seconds)
        except LimitError as error:
            options.check()
            if seconds == most or not isinstance(error, TooWideError | TimeLimitError):
                return None
            # With more time, the planner often finds a plan that is a few times cheaper.
            estimate = error.seconds / 2 if isinstance(error, TooWideError) else 0
        seconds = max(3 * seconds, estimate)
        yield Bounds(next_step_seconds=min(seconds, most))
