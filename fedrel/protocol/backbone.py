"""The network between the domains, as the service provider puts it together from their reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from fedrel.engine.borders import State, unreliability_given
from fedrel.engine.bounds.interval import Bounds
from fedrel.engine.bounds.search import enclose
from fedrel.engine.network import Network
from fedrel.engine.options import Options
from fedrel.engine.probability import Probability
from fedrel.engine.question import ask
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.report import Availability, Connection, Report
from fedrel.protocol.roster import Roster

Split: TypeAlias = Mapping[int, Sequence[int]]
"""For each split domain, the port of each border node. Those with one port are contracted."""


class End(NamedTuple):
    domain: int
    """A position in the roster."""
    border: int


class BackboneLink(NamedTuple):
    a: End
    b: End
    availability: Availability


@dataclass(frozen=True)
class Backbone:
    roster: Roster
    links: tuple[BackboneLink, ...]

    @property
    def is_certain(self) -> bool:
        return all(link.availability.lower == link.availability.upper for link in self.links)

    @property
    def estimates(self) -> int:
        return sum(link.availability.doubt > 0 for link in self.links)

    @property
    def confidence(self) -> float:
        """That all estimates hold at once, by the union bound."""
        return max(1 - sum(link.availability.doubt for link in self.links), 0.0)

    def reliability(self, options: Options) -> tuple[Probability, Probability]:
        """R0, with each domain contracted to a node: for the lower bound and for the upper."""

        def solve(hopeful: bool) -> Bounds:
            return enclose(ask(*self._network({}, hopeful)), options.halved())

        at_worst = solve(hopeful=False)
        return at_worst.least, (at_worst if self.is_certain else solve(hopeful=True)).most

    def unreliability_when_split(
        self, split: Split, states: Sequence[State], hopeful: bool, options: Options
    ) -> Sequence[float]:
        """1 - c(s) for each state of the ports of the split domains, with all others contracted.

        One pass of the engine serves all the states.
        """
        return unreliability_given(*self._network(split, hopeful), _ports(split), states, options)

    def _network(self, split: Split, hopeful: bool) -> tuple[Network, list[str]]:
        def node(domain: int, border: int) -> str:
            return _port(domain, split[domain][border]) if domain in split else str(domain)

        members = enumerate(self.roster.members)
        terminals = [str(i) for i, member in members if member.hosts_terminals and i not in split]
        links = (
            (node(*a), node(*b), availability.upper if hopeful else availability.lower)
            for a, b, availability in self.links
        )
        return Network(links, terminals + _ports(split)), terminals


def _ports(split: Split) -> list[str]:
    return [_port(domain, port) for domain, ports in split.items() for port in sorted(set(ports))]


def _port(domain: int, port: int) -> str:
    return f"{domain}.{port}"


def assemble_backbone(roster: Roster, reports: Sequence[Report]) -> Backbone:
    """Match the two ends of every connection. `reports` are in the roster's order."""
    ends: dict[tuple[str, str, bytes], Connection] = {}
    for name, report in zip(roster.domains, reports, strict=True):
        for connection in report.connections:
            key = (name, connection.neighbour, connection.label)
            known = connection.neighbour in roster.domains and connection.neighbour != name
            if not known or key in ends or connection.border >= max(report.listed_borders, 1):
                raise EvaluationError(f"{name} sent a report that breaks the protocol", [name])
            ends[key] = connection

    links = []
    for (name, neighbour, label), near in ends.items():
        far = ends.get((neighbour, name, label))
        if far is None:
            # The neighbour's u would leave out a border node, so the upper bound could be wrong.
            raise EvaluationError(
                f"{name} reports an interconnect to {neighbour} that {neighbour} does not report; "
                "both must list it, under the same id",
                [name, neighbour],
            )
        if name < neighbour:
            a = End(roster.domains.index(name), near.border)
            b = End(roster.domains.index(neighbour), far.border)
            links.append(BackboneLink(a, b, near.availability.spanning(far.availability)))
    return Backbone(roster, tuple(links))
