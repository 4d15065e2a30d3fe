"""Defines the report in which a domain tells the service provider about its interconnects."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from fedrel.engine.model.probability import Probability
from fedrel.protocol.common_risks import NamedRisk
from fedrel.protocol.errors import EvaluationError


@dataclass(frozen=True)
class Availability:
    """Holds an interval for an availability. Its two ends are equal if the figure is known."""

    lower: Probability
    upper: Probability
    miss_probability: float = 0.0
    """The probability that the truth lies outside the interval. It is 0 except for an estimate."""

    def in_parallel(self, other: "Availability") -> "Availability":
        """Returns the availability of two parallel links, of which one must work."""
        return Availability(
            self.lower.in_parallel(other.lower),
            self.upper.in_parallel(other.upper),
            min(self.miss_probability + other.miss_probability, 1.0),
        )


@dataclass(frozen=True)
class ReportedLink:
    """Describes one interconnect or, under `product`, all the interconnects to one neighbour."""

    neighbour: str
    availability: Availability
    label: bytes = b""
    """Matches it with the neighbour's end. It is empty under `product`."""
    border: int = 0
    """The number of its border node, or 0 if the report lists none."""
    tags: tuple[bytes, ...] = ()
    """Under `product`, keyed hashes that show whether both ends list the same interconnects."""
    repair_hours: float = 0.0
    """Its mean time to repair, if outages are asked for."""
    is_stale: bool = False
    """Whether its figure comes from a log that has stopped growing, or cannot be read."""
    risks: frozenset[str] = frozenset()
    """The common risks that take all of it down. A message has them in `Report.risks`."""


class Possibility(IntEnum):
    """Says whether some failure can happen inside a domain. The values are those on the wire."""

    NO = 1
    PERHAPS = 2
    YES = 3


class Footprint(NamedTuple):
    """Says in which opened sums a domain has a term, and so can be exposed or hide others."""

    loses_sites: Possibility = Possibility.NO
    """Whether a terminal can lose every border node, so that u < 1."""
    splits_borders: Possibility = Possibility.NO
    """Whether its border nodes can be split, so that g < u."""


NO_FOOTPRINT = Footprint()


@dataclass(frozen=True)
class Report:
    """Lists a domain's connections to the other members of the roster."""

    connections: tuple[ReportedLink, ...]
    listed_borders: int = 0
    """The number of border nodes that the connections tell apart, or 0 if they do not."""
    footprint: Footprint = NO_FOOTPRINT
    own_digest: bytes = b""
    """From a service provider's own domain, a keyed hash of all that its shares rest on."""
    is_blurred: bool = False
    risks: tuple[NamedRisk, ...] = ()
    has_secret_risks: bool = False
    has_drawn_routes: bool = False


def tags_differ(near: Sequence[bytes], far: Sequence[bytes]) -> bool:
    """Returns whether two ends fail to show that they list the same interconnects."""
    return set(near).isdisjoint(far)


def interconnect_mismatch_error(first: str, second: str) -> EvaluationError:
    """Returns the error for two neighbours that list different interconnects."""
    return EvaluationError(
        f"{first} and {second} do not list the same interconnects to each other; each must be in "
        "both configs, under the same id",
        [first, second],
        code="interconnect_mismatch",
    )


def unlisted_error(
    domain: str, neighbour: str, identifier: str, declarer: str | None
) -> EvaluationError:
    """Returns the error for an interconnect that a domain lacks, or does not let be declared."""
    cause = f"{domain} lists no interconnect {identifier!r} to {neighbour}"
    cause += f' with declared_by = "{declarer}"' if declarer else ""
    return EvaluationError(cause, [domain], code="interconnect_mismatch")
