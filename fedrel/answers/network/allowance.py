"""Divides a command's `--time-limit` between reading, solving, printing and any report."""

import time
from typing import NamedTuple

from fedrel.engine.limits.budget import TimeLimit

_FRACTION_FOR_SOLVING = 0.97  # The rest is for freeing the tables and exiting.
_LEAST_SECONDS = 0.05
_SECONDS_TO_PRINT_A_ROW = 6e-5
_FRACTION_BEFORE_A_REPORT, _LEAST_FRACTION_FOR_A_REPORT = 0.4, 0.2


class Allowance(NamedTuple):
    """Holds the limit as it was given, and when it began to run by `time.monotonic`."""

    limit: float | None
    started: float
    has_report: bool

    def without_map(self) -> "Allowance":
        """Returns the allowance of a command whose report only repeats its answer."""
        return self._replace(has_report=False)

    def for_answer(self) -> float | None:
        """Returns the seconds for the command's own answer, or None if there is no limit."""
        if self.limit is None:
            return None
        return self._left(self.limit) * (_FRACTION_BEFORE_A_REPORT if self.has_report else 1)

    def for_ranking(self, rows: int) -> TimeLimit:
        """Returns the library's `time_limit` for a command that must then print this many rows."""
        if (seconds := self.for_answer()) is None:
            return "auto"
        return max(seconds - _SECONDS_TO_PRINT_A_ROW * rows, seconds / 2)

    def for_report(self) -> float | None:
        """Returns the seconds for a report, which gets a few even if the answer has used all."""
        return self.limit and max(self._left(self.limit), _LEAST_FRACTION_FOR_A_REPORT * self.limit)

    def _left(self, limit: float) -> float:
        left = _FRACTION_FOR_SOLVING * limit - (time.monotonic() - self.started)
        return max(left, min(limit, _LEAST_SECONDS))
