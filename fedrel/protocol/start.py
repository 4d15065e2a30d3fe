"""Defines what the service provider chooses once every domain has reported."""

import hashlib
import json
import struct
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

from fedrel.protocol.backbone import BackboneLink
from fedrel.protocol.common_risks import CommonRisk
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.roster import Roster

_END = struct.Struct("<2I5d")


@dataclass(frozen=True)
class StartParameters:
    """Holds all that a circuit depends on beside the question. Every domain is told the same."""

    listed_borders: tuple[int, ...] = ()
    """For each domain, its number of border nodes, or 0 if its states are left out."""
    paired_components: int = 0
    """Two split domains are counted together in states of up to this many components."""
    links: tuple[BackboneLink, ...] = ()
    """The backbone, if the method gives it to the domains."""
    is_coupled: bool = False
    """Whether common risks tie the domains together."""
    risks: tuple[CommonRisk, ...] = ()
    """Those that the circuit counts by themselves."""
    drawn_routes: tuple[int, ...] = ()
    """In a check of diversity, a bit for each route on which each domain has drawn lines."""

    def digest(self, *facts: object) -> bytes:
        """Hashes the parameters together with any facts that JSON can hold."""
        listed = [*facts, self.listed_borders, self.paired_components]
        # Stored hashes stay valid for evaluations without common risks.
        if self.is_coupled or self.drawn_routes:
            listed += [self.is_coupled, self.risks, self.drawn_routes]
        text = json.dumps(listed, separators=(",", ":"))
        return hashlib.sha256(text.encode() + self._packed_links).digest()

    @cached_property
    def _packed_links(self) -> bytes:
        return b"".join(
            _END.pack(domain, border, *interval.lower, *interval.upper, hours)
            for link in self.links
            for domain, border, interval, hours in link
        )


def links_of(
    roster: Roster, links: Iterable[BackboneLink], domains: Collection[str]
) -> tuple[BackboneLink, ...]:
    """Returns the links that end at one of these domains."""
    positions = set(map(roster.domains.index, domains))
    return tuple(link for link in links if link.a.domain in positions or link.b.domain in positions)


def invalid_parameters_error() -> EvaluationError:
    """Returns the error for parameters that the method could not have chosen."""
    return EvaluationError("the start message does not fit the roster and the method")
