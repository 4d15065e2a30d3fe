"""Describes how the time of one repair varies about its mean."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from fedrel.engine.errors import InputError
from fedrel.engine.notices import Remedy

RepairKind: TypeAlias = Literal["exponential", "fixed", "lognormal"]

LEAST_SIGMA, DEFAULT_SIGMA, MOST_SIGMA = 0.1, 1.0, 3.0


def normal_tail(z: float) -> float:
    """Returns the probability that a standard normal variable exceeds `z`."""
    return math.erfc(z / math.sqrt(2)) / 2


@dataclass(frozen=True)
class RepairDistribution:
    """Gives the distribution of a repair's time, in multiples of its mean.

    `sigma` is the standard deviation of the logarithm of a lognormal time.
    """

    kind: RepairKind = "exponential"
    sigma: float = DEFAULT_SIGMA

    def __post_init__(self) -> None:
        if self.kind not in (kinds := get_args(RepairKind)):
            cause = f"must be one of {', '.join(kinds)}, not {self.kind!r}"
            raise InputError(cause, setting="repair_distribution")
        if not LEAST_SIGMA <= self.sigma <= MOST_SIGMA:
            cause = f"must be from {LEAST_SIGMA:g} to {MOST_SIGMA:g}, not {self.sigma:g}"
            raise InputError(cause, setting="repair_sigma")

    def __str__(self) -> str:
        return f"lognormal with sigma {self.sigma:g}" if self.kind == "lognormal" else self.kind

    @property
    def span(self) -> tuple[float, float]:
        """Returns two times between which all but a negligible share of the downtime lies."""
        if self.kind == "lognormal":
            shift = self.sigma**2 / 2
            return min(math.exp(-shift - 3.5 * self.sigma), 0.01), math.exp(shift + 7 * self.sigma)
        return 0.01, 1.0 if self.kind == "fixed" else 28.0

    def longer_than(self, time: float) -> float:
        """Returns the probability that a repair takes longer than `time`."""
        if self.kind == "exponential":
            return math.exp(-time)
        if self.kind == "fixed" or not time:
            return float(time < 1)
        return normal_tail(math.log(time) / self.sigma + self.sigma / 2)

    def rest_longer_than(self, time: float) -> float:
        """Returns the probability that a repair under way at a random moment goes on for `time`.

        It is also the integral of `longer_than` from `time` on.
        """
        if self.kind == "exponential":
            return math.exp(-time)
        if self.kind == "fixed" or not time:
            return max(1 - time, 0.0)
        above = normal_tail(math.log(time) / self.sigma - self.sigma / 2)
        return max(above - time * self.longer_than(time), 0.0)


EXPONENTIAL = RepairDistribution()


def repairs_of(kind: RepairKind, sigma: float | None) -> RepairDistribution:
    """Returns the distribution that a caller names. Only a lognormal one may have a sigma."""
    if sigma is not None and kind != "lognormal":
        remedy = Remedy("add {}", "repair_distribution", "lognormal")
        raise InputError("is for lognormal repair times", remedy, setting="repair_sigma")
    return RepairDistribution(kind, DEFAULT_SIGMA if sigma is None else sigma)
