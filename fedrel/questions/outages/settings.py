"""Defines what a service provider asks about a service's outages."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fedrel.engine.outages.periods import PERIOD_HOURS, Period, check_period
from fedrel.engine.outages.repairs import EXPONENTIAL, RepairDistribution, RepairKind, repairs_of
from fedrel.formats.schema import Model

_SHORTEST_HOURS = 1 / 3600
# Fixed repairs make the rate fall in steps, which only closer lengths can follow.
_RATIO, _RATIO_IF_FIXED = 1.25, 1.04


@dataclass(frozen=True)
class OutageQuestion:
    """Holds the contract's period, and how repair times are taken to vary."""

    period: Period = "month"
    repairs: RepairDistribution = EXPONENTIAL

    def __post_init__(self) -> None:
        check_period(self.period)

    @staticmethod
    def of(
        period: Period | None = None,
        repair_distribution: RepairKind | None = None,
        repair_sigma: float | None = None,
    ) -> "OutageQuestion":
        """Returns the question with the defaults for what is None. It takes `as_dict`'s keys."""
        repairs = repairs_of(repair_distribution or "exponential", repair_sigma)
        return OutageQuestion(period or "month", repairs)

    @property
    def period_hours(self) -> float:
        """Returns the length of the period."""
        return PERIOD_HOURS[self.period]

    @cached_property
    def lengths(self) -> list[float]:
        """Returns the hours, from 0 to the period's, for which the longer outages are summed."""
        ratio = _RATIO_IF_FIXED if self.repairs.kind == "fixed" else _RATIO
        count = math.ceil(math.log(self.period_hours / _SHORTEST_HOURS, ratio))
        return [0.0, *(self.period_hours / ratio**k for k in range(count, -1, -1))]

    def as_dict(self) -> dict[str, Any]:
        """Returns the question as JSON values."""
        is_lognormal = self.repairs.kind == "lognormal"
        return {
            "period": self.period,
            "repair_distribution": self.repairs.kind,
            "repair_sigma": float(self.repairs.sigma) if is_lognormal else None,
        }

    def __str__(self) -> str:
        return f"by the {self.period}, with repair times that are {self.repairs}"


class OutagesTable(Model):
    """Holds a service's `outages`. An empty table asks for them with the defaults."""

    period: Period = "month"
    """`month`, `quarter` or `year`."""
    repair_distribution: RepairKind = "exponential"
    """`exponential`, `fixed` or `lognormal`."""
    repair_sigma: float | None = None
    """The standard deviation of a lognormal time's logarithm, from 0.1 to 3. By default 1."""
