"""An interval that is certain to hold a reliability."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from fedrel.engine.probability import CERTAIN, IMPOSSIBLE, Probability, likelihood
from fedrel.engine.result import Interval, Result

# Every figure is a sum of positive terms, and good to about 1e-14 of its value.
_ROUNDING = 1e-12


class Bounds(NamedTuple):
    least: Probability = IMPOSSIBLE
    most: Probability = CERTAIN
    exact: bool = False
    wants: float = 0.0
    """The seconds that the next step is likely to take, if that is long."""

    @staticmethod
    def exactly(value: Probability) -> "Bounds":
        return Bounds(value, value, True)

    @property
    def width(self) -> float:
        if self.most.up < 0.5:
            return self.most.up - self.least.up
        return self.least.down - self.most.down

    def meet(self, other: "Bounds") -> "Bounds":
        """The intersection."""
        if self.exact or other.exact:
            return self if self.exact else other
        least = max(self.least, other.least, key=likelihood)
        most = min(self.most, other.most, key=likelihood)
        return Bounds(least, most, likelihood(least) >= likelihood(most))

    def in_series(self, factor: Probability) -> "Bounds":
        return Bounds(self.least.in_series(factor), self.most.in_series(factor), self.exact)

    def widened(self) -> "Bounds":
        """By enough to cover rounding, unless exact."""
        if self.exact:
            return Bounds.exactly(self.least)
        return Bounds(_lowered(self.least), _lowered(self.most.complement()).complement())

    def result(self, method: str) -> Result:
        least, most, exact, _ = self.widened()
        return Result(Interval(least.up, most.up), Interval(most.down, least.down), exact, method)


def _lowered(value: Probability) -> Probability:
    return Probability(value.up * (1 - _ROUNDING), min(value.down * (1 + _ROUNDING), 1.0))


Refiner: TypeAlias = Iterator[Bounds]
"""Each step does a little more work. It ends when it can do no better, or by a TimeLimitError."""
