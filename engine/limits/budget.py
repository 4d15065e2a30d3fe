"""Divides a time limit between an exact attempt and the bounds that stand in if it fails."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, TypeVar

from fedrel.engine.bounds.search import DEFAULT_TIME_LIMIT, with_deadline
from fedrel.engine.errors import InputError, LimitError
from fedrel.engine.exact.core import A_DAY
from fedrel.engine.limits.options import Options

TimeLimit: TypeAlias = float | Literal["auto"] | None
"""Seconds, `"auto"` for the commands' default, or None for an exact answer or an error."""

T = TypeVar("T")

_FRACTION_FOR_EXACT = 0.7
_REMEDY = "; give a `time_limit` to get bounds and estimates instead"


@dataclass(frozen=True)
class Budget:
    """Holds the time for one question, and whether bounds may answer it."""

    options: Options
    allows_bounds: bool = False
    seconds_for_bounds: float = DEFAULT_TIME_LIMIT
    """What the bounds get if the options have no deadline."""

    @staticmethod
    def of(time_limit: TimeLimit, options: Options) -> "Budget":
        """Returns the budget for a caller's `time_limit`, which starts to run now."""
        if time_limit is None or time_limit == "auto":
            return Budget(options, time_limit is not None)
        if isinstance(time_limit, str) or not time_limit > 0:
            raise InputError(f"the time limit must be above 0 or 'auto', not {time_limit!r}")
        return Budget(options.within(min(time_limit, A_DAY)), True)

    def part(self, fraction: float) -> "Budget":
        """Returns a budget with this fraction of the time that is left."""
        options = self.options
        if options.deadline is not None and self.allows_bounds:
            options = options.within(fraction * options.seconds_left)
        return Budget(options, self.allows_bounds, fraction * self.seconds_for_bounds)

    def less(self, seconds: float) -> "Budget":
        """Returns a budget that ends this much sooner, but keeps at least half of its time."""
        left = self.options.seconds_left
        return self.part(max(1 - seconds / left, 0.5)) if 0 < left < math.inf else self

    def exactly(self, work: Callable[[Options, float], T]) -> T | None:
        """Returns what the exact work gives, or None if bounds must stand in for it.

        The work takes its options, and the most seconds that one solve may be estimated to take.
        If bounds are not allowed, its LimitError is raised.
        """
        options, most_seconds = self.options, A_DAY
        if self.allows_bounds and options.deadline is not None:
            options = self.part(_FRACTION_FOR_EXACT).options
            most_seconds = options.seconds_left
        try:
            return work(options, most_seconds)
        except LimitError as error:
            if self.allows_bounds:
                return None
            error.args = (f"{error}{_REMEDY}",)
            raise

    def started(self) -> "Budget":
        """Returns the budget with a deadline, for bounds that take several steps."""
        options = self.options
        if options.deadline is None:
            options = options.within(self.seconds_for_bounds)
        return replace(self, options=with_deadline(options))

    def for_bounds(self) -> Options:
        """Returns the options for bounds that may take all the time that is left."""
        return self.started().options
