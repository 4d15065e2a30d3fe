"""Defines what the service provider opens: the bounds, and what further kinds of question found."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fedrel.engine.results.result import Interval, Result
from fedrel.protocol.diversity.finding import RouteFinding
from fedrel.protocol.maintenance.finding import MaintenanceFinding
from fedrel.report.document import Answer, Document, Facts, Row

# The parties' outward rounding alone can separate the bounds by this much.
_ROUNDING_RELATIVE, _ROUNDING_ABSOLUTE = 1e-11, 1e-25
# A result is not called exact unless its bounds agree to eight digits, however small they are.
_WIDEST_EXACT = 1e-8


class Finding(ABC):
    """Holds what one kind of question found about a service, or about one of its sites.

    Its `terms` are what the asker keeps to itself, such as the "target".
    """

    @abstractmethod
    def as_dict(self) -> dict[str, Any]:
        """Returns it as JSON values, which the kind's `read_finding` reads back."""

    @abstractmethod
    def columns(self) -> dict[str, Any]:
        """Returns its columns in `--csv`."""

    @abstractmethod
    def cells(self, terms: Mapping[str, Any]) -> Row:
        """Returns a few figures for people, which fit into a site's row."""

    def answer(self, terms: Mapping[str, Any]) -> Answer:
        """Returns its part of the evaluation's JSON, document and verdict."""
        return Answer(self.as_dict, Document(lambda: [Facts(self.cells(terms))]))


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class FederatedResult(Result):
    """Holds the bounds of a service or of one site, and all else that was opened about it."""

    sites: Mapping[str, "FederatedResult"] = field(default_factory=dict, hash=False)
    findings: Mapping[str, Finding] = field(default_factory=dict, hash=False)
    """What further kinds of question found, by their keys."""
    notes: tuple[str, ...] = ()
    backbone_unreliability: Interval | None = None
    """What the unreliability would be if no domain ever failed inside."""
    unreliability_if_shared: float | None = None
    """At least the unreliability, whatever risks the domains share."""
    while_down: tuple[Interval, ...] = ()
    """On routes, the unreliability while each common risk is down. With hubs it is the mean."""
    diversity: RouteFinding | None = None
    maintenance: MaintenanceFinding | None = None

    @property
    def outages(self) -> Any:
        """Returns the `OutageEstimate`, or None if there is none."""
        return self.findings.get("outages")

    def as_dict(self) -> dict[str, Any]:
        """Returns the bounds as JSON values, and each finding under its key."""
        return Result.as_dict(self) | {key: x.as_dict() for key, x in self.findings.items()}


def bounded_result(
    reliability: Interval,
    unreliability: Interval,
    method: str,
    relative: float = _ROUNDING_RELATIVE,
) -> FederatedResult:
    """Returns the bounds clamped to [0, 1], and marked exact if only rounding separates them."""
    reliability, unreliability = (
        Interval(max(lower, 0.0), min(upper, 1.0)) for lower, upper in (reliability, unreliability)
    )
    # The figure that is nearer to 0 is the more precise one.
    lower, upper = unreliability if unreliability.upper < 0.5 else reliability
    rounding = min(relative * upper + _ROUNDING_ABSOLUTE, _WIDEST_EXACT * upper)
    return FederatedResult(reliability, unreliability, upper - lower <= rounding, method)
