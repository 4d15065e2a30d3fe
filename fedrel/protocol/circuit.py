"""Defines a method's circuit: rounds in which each party sends every other a row of shares."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

from fedrel.engine.limits.options import Options
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.outcome import FederatedResult
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.rounding import Noise
from fedrel.protocol.sharing import Field, Row

Rounds: TypeAlias = Generator[list[Row], list[Row], Row]
"""Runs one party's side of a circuit.

In each round it yields a row for every party, itself included, and is sent the row that every party
made for it. It returns its share of the result.
"""


class Figures(Protocol):
    """Holds the probabilities that a domain computes from its own network, and keeps secret."""

    def as_dict(self) -> dict[str, Any]:
        """Returns the figures as the audit log records them."""


DomainT = TypeVar("DomainT", bound=Figures)
BackboneT = TypeVar("BackboneT")


class Circuit(ABC, Generic[DomainT, BackboneT]):
    """Computes the bounds of one evaluation on shares. Every party builds it from public facts.

    A party first runs the engine on what it knows, in a `solve_` method. The `run_` methods then
    share those figures, and do arithmetic only.
    """

    field: Field
    rounds: int
    result_count: int
    """How many numbers the service provider opens."""
    is_slow = False
    """Whether a round takes far longer than the length of its rows suggests."""

    @abstractmethod
    def share_count(self, round_number: int, sender: int) -> int:
        """Returns how long the sender's rows are in that round."""

    def row_length(self, round_number: int, sender: int, receiver: int) -> int:
        """Returns how long one of those rows is."""
        return self.share_count(round_number, sender)

    def result_length(self, sender: int) -> int:
        """Returns how long a party's share of the result is."""
        return self.result_count

    @abstractmethod
    def solve_domain(self, domain: PrivateDomain, options: Options) -> DomainT:
        """Runs the engine on a domain's network, and returns that domain's figures.

        Raises EvaluationError if the parameters contradict the domain's report.
        """

    @abstractmethod
    def solve_backbone(self, backbone: Backbone, options: Options) -> BackboneT:
        """Runs the engine on the backbone, and returns the service provider's figures."""

    @abstractmethod
    def domain_inputs(self, party: int, figures: DomainT, noise: Noise) -> list[int]:
        """Returns the integers that a domain shares. The same arguments give the same integers."""

    @abstractmethod
    def run_domain(self, inputs: Sequence[int]) -> Rounds:
        """Shares a domain's inputs, and computes its share of the result."""

    @abstractmethod
    def run_service_provider(self, figures: BackboneT) -> Rounds:
        """Shares the service provider's inputs, if any, and computes its share of the result."""

    @abstractmethod
    def open(self, result_shares: Sequence[Row], figures: BackboneT) -> FederatedResult:
        """Recombines all parties' shares of the result into the bounds.

        Only the service provider can do this, because it never sends its own share.
        """
