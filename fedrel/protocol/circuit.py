"""What the methods have in common: rounds in which each party sends each other a row of shares."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

from fedrel.engine.options import Options
from fedrel.engine.result import Interval, Result
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.rounding import Noise
from fedrel.protocol.sharing import Field, Row

Steps: TypeAlias = Generator[list[Row], list[Row], Row]
"""One party's side. In each round it yields a row for every party, itself included, and is sent the
row that every party made for it. It returns its share of the result."""

# The parties' outward rounding alone can part the bounds by this much.
_ROUNDING_RELATIVE, _ROUNDING_ABSOLUTE = 1e-11, 1e-25
# A result is not called exact unless its bounds agree to eight digits, however small they are.
_WIDEST_EXACT = 1e-8


class Figures(Protocol):
    """What a domain computes from its own network, and then shares in secret."""

    def as_dict(self) -> dict[str, Any]:
        """Returns the figures as the audit log records them."""


DomainT = TypeVar("DomainT", bound=Figures)
BackboneT = TypeVar("BackboneT")


class Circuit(ABC, Generic[DomainT, BackboneT]):
    """The rounds of one evaluation, which every party sets up alike from public facts.

    A party first runs the engine on what it knows, in a `solve_` method. The `run_` methods then
    share those figures, and do arithmetic only.
    """

    field: Field
    rounds: int
    result_count: int
    """How many numbers the service provider opens."""

    @abstractmethod
    def share_count(self, round_number: int, sender: int) -> int:
        """Returns how long the sender's rows are in that round."""

    @abstractmethod
    def solve_domain(self, domain: PrivateDomain, options: Options) -> DomainT:
        """Returns a domain's figures. Raises EvaluationError if the layout misstates its report."""

    @abstractmethod
    def solve_backbone(self, backbone: Backbone, options: Options) -> BackboneT:
        """Returns the service provider's figures."""

    @abstractmethod
    def domain_inputs(self, party: int, figures: DomainT, noise: Noise) -> list[int]:
        """Returns the integers that a domain shares. The same arguments give the same integers."""

    @abstractmethod
    def run_domain(self, inputs: Sequence[int]) -> Steps: ...

    @abstractmethod
    def run_service_provider(self, figures: BackboneT) -> Steps: ...

    @abstractmethod
    def open(self, result_shares: Sequence[Row], figures: BackboneT) -> Result:
        """Returns the bounds. Only the service provider can, since its share never leaves it."""


def bounded(reliability: Interval, unreliability: Interval, method: str) -> Result:
    reliability, unreliability = (
        Interval(max(lower, 0.0), min(upper, 1.0)) for lower, upper in (reliability, unreliability)
    )
    # Whichever of the two is nearer to 0 has the digits.
    lower, upper = unreliability if unreliability.upper < 0.5 else reliability
    rounding = min(_ROUNDING_RELATIVE * upper + _ROUNDING_ABSOLUTE, _WIDEST_EXACT * upper)
    return Result(reliability, unreliability, upper - lower <= rounding, method)
