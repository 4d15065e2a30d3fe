"""What a domain tells the service provider about its interconnects (round 2)."""

import hashlib
import json
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

from fedrel.engine.probability import Probability, likelihood
from fedrel.protocol.roster import Method

MAX_LISTED_BORDERS = 6
"""A domain with more border nodes takes part without its states. Six have 2,226 split states."""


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

    def spanning(self, other: "Availability") -> "Availability":
        """Where two ends disagree, either may be right."""
        return Availability(
            min(self.lower, other.lower, key=likelihood),
            max(self.upper, other.upper, key=likelihood),
            max(self.doubt, other.doubt),
        )


@dataclass(frozen=True)
class Interconnect:
    """As its own domain knows it. The neighbour knows it by the same `id`."""

    id: str
    neighbour: str
    border: str
    availability: Availability


@dataclass(frozen=True)
class Connection:
    neighbour: str
    availability: Availability
    label: bytes = b""
    border: int = 0


@dataclass(frozen=True)
class Report:
    connections: tuple[Connection, ...]
    listed_borders: int = 0


def make_report(
    evaluation_id: str, method: Method, name: str, in_use: Sequence[Interconnect]
) -> tuple[Report, list[str]]:
    """The report, and the private list of border nodes that its numbers refer to."""
    borders = sorted({item.border for item in in_use})
    if method == "product":
        by_neighbour: dict[str, list[Availability]] = {}
        for item in in_use:
            by_neighbour.setdefault(item.neighbour, []).append(item.availability)
        merged = (
            Connection(neighbour, reduce(Availability.in_parallel, parallel))
            for neighbour, parallel in sorted(by_neighbour.items())
        )
        return Report(tuple(merged)), borders

    secrets.SystemRandom().shuffle(borders)
    listed = len(borders) if 2 <= len(borders) <= MAX_LISTED_BORDERS else 0
    connections = []
    for item in in_use:
        connection = Connection(
            item.neighbour, item.availability, _label(evaluation_id, name, item)
        )
        if listed:
            connection = replace(connection, border=borders.index(item.border))
        connections.append(connection)
    # The order of the config file might mean something.
    connections.sort(key=lambda connection: connection.label)
    return Report(tuple(connections), listed), borders


def _label(evaluation_id: str, name: str, interconnect: Interconnect) -> bytes:
    facts = [evaluation_id, *sorted((name, interconnect.neighbour)), interconnect.id]
    return hashlib.sha256(json.dumps(facts).encode()).digest()[:16]
