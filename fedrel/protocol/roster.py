"""Defines who takes part in an evaluation, and where the terminals lie."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from fedrel.engine.errors import InputError

MAX_DOMAINS = 256
MAX_TERMINALS = 1000
"""The most terminals in one domain."""

NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9._-]{0,62}"


def check_name(name: str) -> str:
    """Returns a party's name, or raises InputError if it is unsafe as a file or host name."""
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(
            f"{name[:80]!r} is not a valid name: use up to 63 ASCII letters, digits, '.', '_' or "
            "'-', starting with a letter or a digit"
        )
    return name


class Point(NamedTuple):
    """Names where a segment ends: at the interconnect to a neighbour, or without one at a site."""

    neighbour: str
    id: str

    def __str__(self) -> str:
        return f"{self.id} of {self.neighbour}" if self.neighbour else f"site {self.id}"


class Segment(NamedTuple):
    """Describes the part of a route that lies in one domain.

    A service has one circuit or, with hubs, one for each site. A circuit works while any of its
    routes does. With hubs, a segment may leave by any of its `exits`, and otherwise it has one.
    """

    circuit: int
    route: int
    entry: Point
    exits: tuple[Point, ...]

    @staticmethod
    def of(stated: Any) -> "Segment":
        """Returns a segment that JSON has turned into lists. Raises InputError if it is none."""
        match stated:
            case Segment():
                return stated
            case (int(circuit), int(route), entry, (first, *others)):
                return Segment(circuit, route, _point(entry), tuple(map(_point, [first, *others])))
        raise InputError("a segment is malformed")


def _point(stated: Any) -> Point:
    match stated:
        case (str(neighbour), str(identifier)) if identifier.isprintable():
            return Point(neighbour and check_name(neighbour), identifier)
    raise InputError("a segment is malformed")


@dataclass(frozen=True)
class Placement:
    """Says where one domain's terminals lie: at so many nodes of its choice, or at named sites."""

    terminal_count: int = 0
    sites: tuple[str, ...] = ()
    segments: tuple[Segment, ...] = ()
    """In a domain's copy of a question on routes, the parts of those that it carries."""

    def __post_init__(self) -> None:
        if self.terminal_count and self.sites:
            raise InputError("give a domain a number of terminals or a list of sites, not both")
        if not 0 <= self.terminal_count + len(self.sites) <= MAX_TERMINALS:
            raise InputError(f"a domain takes 0 to {MAX_TERMINALS} terminals")
        object.__setattr__(self, "sites", tuple(sorted(set(self.sites))))
        object.__setattr__(self, "segments", tuple(map(Segment.of, self.segments)))

    @property
    def hosts_terminals(self) -> bool:
        """Returns whether the domain has terminals, and so is not just a transit domain."""
        return bool(self.terminal_count or self.sites)

    @property
    def site_names(self) -> tuple[str, ...]:
        """Returns the sites' names in results. Terminals that go by number are "#1", "#2", ..."""
        return self.sites or tuple(f"#{number + 1}" for number in range(self.terminal_count))

    def as_dict(self) -> dict[str, Any]:
        """Returns the placement as results and records show it in JSON."""
        where = {"terminal_count": self.terminal_count, "sites": list(self.sites)}
        return where | ({"segments": self._listed_segments} if self.segments else {})

    @cached_property
    def _listed_segments(self) -> Any:
        return json.loads(json.dumps(self.segments))

    def __str__(self) -> str:
        if count := self.terminal_count:
            return "1 terminal" if count == 1 else f"{count} terminals"
        return ", ".join(self.sites) or "transit"


class Member(NamedTuple):
    """Names a domain of a roster, and says whether it has terminals."""

    name: str
    hosts_terminals: bool


@dataclass(frozen=True)
class Roster:
    """Lists the parties of an evaluation. Raises InputError if it is invalid."""

    service_provider: str
    members: tuple[Member, ...]

    @staticmethod
    def of(service_provider: str, placements: Mapping[str, Placement]) -> "Roster":
        """Returns the roster of these domains, given where the terminals lie in each."""
        members = (Member(name, placements[name].hosts_terminals) for name in sorted(placements))
        return Roster(service_provider, tuple(members))

    def __post_init__(self) -> None:
        for name in self.parties:
            check_name(name)
        if list(self.domains) != sorted(set(self.domains) - {self.service_provider}):
            raise InputError("a roster must list its domains once each, in order of name")

    @cached_property
    def domains(self) -> tuple[str, ...]:
        """Returns the domains' names, in alphabetical order."""
        return tuple(member.name for member in self.members)

    @cached_property
    def hosts(self) -> tuple[str, ...]:
        """Returns the names of the domains that have terminals."""
        return tuple(member.name for member in self.members if member.hosts_terminals)

    @cached_property
    def parties(self) -> tuple[str, ...]:
        """Returns all parties' names in the order of their shares, the service provider first."""
        return (self.service_provider, *self.domains)
