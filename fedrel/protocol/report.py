"""What a domain tells the service provider about its interconnects (round 2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fedrel.engine.probability import Probability, likelihood


@dataclass(frozen=True)
class Availability:
    """A known availability, or an estimate that is wrong with probability `doubt`."""

    lower: Probability
    upper: Probability
    doubt: float = 0.0

    def in_parallel(self, other: "Availability") -> "Availability":
        return Availability(
            self.lower.in_parallel(other.lower),
            self.upper.in_parallel(other.upper),
            min(self.doubt + other.doubt, 1.0),
        )

    def is_close_to(self, other: "Availability") -> bool:
        """Returns whether the two differ by rounding at most."""
        pairs = zip((*self.lower, *self.upper), (*other.lower, *other.upper), strict=True)
        return all(math.isclose(a, b) for a, b in pairs)

    def spanning(self, other: "Availability") -> "Availability":
        """Where two ends disagree, either may be right."""
        if self == other:
            return self
        return Availability(
            min(self.lower, other.lower, key=likelihood),
            max(self.upper, other.upper, key=likelihood),
            max(self.doubt, other.doubt),
        )


@dataclass(frozen=True)
class Connection:
    neighbour: str
    availability: Availability
    label: bytes = b""
    border: int = 0
    tags: tuple[bytes, ...] = ()
    """If it stands for several interconnects, these show whether the other end lists the same."""


@dataclass(frozen=True)
class Report:
    connections: tuple[Connection, ...]
    listed_borders: int = 0


def tags_differ(near: Sequence[bytes], far: Sequence[bytes]) -> bool:
    """Returns whether two ends are known to list different interconnects. One may send no tags."""
    return bool(near and far) and set(near).isdisjoint(far)


def different_interconnects(first: str, second: str) -> str:
    return (
        f"{first} and {second} do not list the same interconnects to each other; each must be in "
        "both configs, under the same id"
    )
