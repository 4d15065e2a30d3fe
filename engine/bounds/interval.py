"""Defines the intervals that the bounding methods yield, and how they combine."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from fedrel.engine.model.probability import CERTAIN, IMPOSSIBLE, Probability, availability_key
from fedrel.engine.results.result import Interval, Result

# Every probability is a sum of positive terms, so its relative rounding error is about 1e-14.
_ROUNDING = 1e-12
_ROUNDING_PER_FACTOR = 1e-15


class Bounds(NamedTuple):
    """Holds a reliability between `lower` and `upper`. The default, 0 to 1, says nothing."""

    lower: Probability = IMPOSSIBLE
    upper: Probability = CERTAIN
    exact: bool = False
    next_step_seconds: float = 0.0
    """How long the refiner expects its next step to take, if that is long."""

    @staticmethod
    def exactly(value: Probability) -> "Bounds":
        """Returns the bounds of a reliability that is known exactly."""
        return Bounds(value, value, True)

    @property
    def width(self) -> float:
        """Returns the distance between the ends, from whichever side keeps more digits."""
        if self.upper.up < 0.5:
            return self.upper.up - self.lower.up
        return self.lower.down - self.upper.down

    def intersection(self, other: "Bounds") -> "Bounds":
        """Returns the narrowest bounds that follow from these and the other together."""
        if self.exact or other.exact:
            return self if self.exact else other
        lower = max(self.lower, other.lower, key=availability_key)
        upper = min(self.upper, other.upper, key=availability_key)
        return Bounds(lower, upper, availability_key(lower) >= availability_key(upper))

    def in_series(self, factor: Probability, terminals: int = 0) -> "Bounds":
        """Returns the bounds when something independent, with this availability, must work too.

        A product over very many `terminals` needs a further margin for rounding.
        """
        lower, upper = self.lower.in_series(factor), self.upper.in_series(factor)
        product, margin = self._replace(lower=lower, upper=upper), _ROUNDING_PER_FACTOR * terminals
        return product.widened(margin) if margin > _ROUNDING / 10 else product

    def widened(self, margin: float = _ROUNDING) -> "Bounds":
        """Returns these bounds with a relative margin for rounding, or none if they are exact."""
        if self.exact:
            return Bounds.exactly(self.lower)
        upper = _lowered(self.upper.complement(), margin).complement()
        return self._replace(lower=_lowered(self.lower, margin), upper=upper)

    def result(self, method: str) -> Result:
        """Returns these bounds, widened for rounding, as the `Result` of the named method."""
        lower, upper, exact, _ = self.widened()
        return Result(Interval(lower.up, upper.up), Interval(upper.down, lower.down), exact, method)


def _lowered(value: Probability, margin: float) -> Probability:
    return Probability(value.up * (1 - margin), min(value.down * (1 + margin), 1.0))


Refiner: TypeAlias = Iterator[Bounds]
"""A bounding method, which does a little more work for each interval that it yields.

Every interval holds the reliability, but need not be narrower than the last. The method ends when
it can do no better, or raises TimeLimitError.
"""
