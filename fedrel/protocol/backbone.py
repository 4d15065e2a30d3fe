"""Assembles the backbone from the domains' reports, and computes its reliability."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias, TypeVar

from fedrel.engine.bounds.interval import Bounds
from fedrel.engine.bounds.search import exact_or_bounds
from fedrel.engine.exact.borders import State, unreliability_given
from fedrel.engine.graphs.union_find import joined_parts
from fedrel.engine.limits.options import Options
from fedrel.engine.model.graph import EMPTY_GRAPH, Graph, Risk
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.problem import Problem
from fedrel.engine.outages.observations import interval_hull
from fedrel.protocol.common_risks import MAX_RISKS, Claim, CommonRisk, matched
from fedrel.protocol.declared.network import NOTHING_DECLARED, DeclaredNetwork
from fedrel.protocol.diversity.finding import RouteOverlap
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.private_domain import label_of
from fedrel.protocol.report import (
    Availability,
    Report,
    ReportedLink,
    interconnect_mismatch_error,
    tags_differ,
    unlisted_error,
)
from fedrel.protocol.roster import Member, Roster

T = TypeVar("T")
Split: TypeAlias = Mapping[int, Sequence[int | None]]
"""Maps each split domain to a port number for each of its border nodes.

Border nodes with the same number are contracted into one. None leaves out a node's interconnects.
"""


class End(NamedTuple):
    """Describes one end of an interconnect, as the domain at that end reported it."""

    domain: int
    """The domain's position in the roster. All declared domains have the one after the last."""
    border: int
    """The number of the border node within that domain, or 0 if the method does not say.

    For a declared domain it is a node of the `DeclaredNetwork`.
    """
    availability: Availability
    """The link's availability, as this end states it."""
    repair_hours: float = 0.0
    """Its mean time to repair as this end states it, if outages are asked for."""


class BackboneLink(NamedTuple):
    """Joins two domains. Under `product` it stands for all the interconnects between them."""

    a: End
    b: End

    @property
    def availability(self) -> Availability:
        """Returns an interval that covers both ends' figures, since either may be right."""
        a, b = self.a.availability, self.b.availability
        if a == b:
            return a
        lower, upper = interval_hull((a.lower, a.upper), (b.lower, b.upper))
        return Availability(lower, upper, max(a.miss_probability, b.miss_probability))

    @property
    def repair_hours(self) -> float:
        """Returns the mean of the repair times that the ends state, or 0 if neither has one."""
        stated = [end.repair_hours for end in self if end.repair_hours]
        return sum(stated) / len(stated) if stated else 0.0

    def without_confidence(self) -> "BackboneLink":
        """Returns the link as the domains are given it, without its estimates' confidence."""
        certain = (replace(end.availability, miss_probability=0.0) for end in self)
        return BackboneLink(*(x._replace(availability=next(certain)) for x in self))


class FullDomain(NamedTuple):
    """Holds a domain's own network, so that it can replace that domain's node in the backbone."""

    position: int
    graph: Graph
    terminals: Sequence[int]
    ports: Sequence[int]
    """The node of `graph` at which each of its interconnects ends, in the backbone's order."""
    borders: Sequence[int]
    """The border node behind each of those ports."""
    risks: Mapping[int, int] = MappingProxyType({})
    """For each of the backbone's common risks that it has too, that risk's number in `graph`."""


class BlurredDomain(NamedTuple):
    """Holds both blurred forms of a domain's network. Without blur, they are the same object."""

    better: FullDomain
    worse: FullDomain


@dataclass(frozen=True)
class Backbone:
    """Holds the network of interconnects among a roster's domains, and the declared domains."""

    roster: Roster
    links: tuple[BackboneLink, ...]
    declared: DeclaredNetwork = NOTHING_DECLARED
    risks: tuple[CommonRisk, ...] = ()
    """The common risks. A domain is given only those that take down some link of the backbone."""
    is_coupled: bool = False
    named: tuple[CommonRisk, ...] = ()
    """All that the domains name, even if one alone does. Only the service provider has them."""
    has_secret_risks: bool = False
    overlaps: tuple[RouteOverlap, ...] = ()
    """What a check has found that the routes share. Only the service provider has it."""

    @cached_property
    def risk_links(self) -> list[tuple[int, ...]]:
        """Returns what each risk takes down, among `links` and then the declared domains' links."""
        known, found = self.declared.network, []
        for risk in self.risks:
            links = {link for claim in risk.claims for link in claim.links}
            if (own := risk.token_of(len(self.roster.members))) is not None:
                links.update(len(self.links) + link for link in known.risks[own].links)
                ends = ((i, b.border) for i, (_, b) in enumerate(self.links) if self.is_declared(b))
                links.update(i for i, node in ends if own in known.numbered.risks_at(node))
            found.append(tuple(sorted(links)))
        return found

    def is_declared(self, end: End) -> bool:
        """Returns whether this end of a link lies in a declared domain."""
        return end.domain == len(self.roster.members)

    def name_of(self, end: End) -> str:
        """Returns the name of an end's domain or, if that is declared, of its node."""
        if self.is_declared(end):
            return self.declared.network.nodes[end.border]
        return self.roster.domains[end.domain]

    def joins(self, usable_only: bool = False) -> list[tuple[int, int]]:
        """Returns the ends of every link, with the declared nodes numbered after the domains.

        `usable_only` leaves out the interconnects of domain providers that never work.
        """
        first, used = len(self.roster.members), zip(self.links, self._availabilities, strict=True)
        return [
            (a.domain, first + b.border if self.is_declared(b) else b.domain)
            for (a, b), availability in used
            if availability.upper.up or not usable_only
        ] + [(first + a, first + b) for a, b in self.declared.network.numbered.ends]

    def parts(self, usable_only: bool = False) -> list[list[Member]]:
        """Groups the domains, and the declared nodes, that `joins` connects."""
        members = [*self.roster.members, *self.declared.members]
        return connected_parts(members, self.joins(usable_only))

    @cached_property
    def ends(self) -> list[list[End]]:
        """Returns each domain's ends of the links."""
        found: list[list[End]] = [[] for _ in range(len(self.roster.members) + 1)]
        for link in self.links:
            for end in link:
                found[end.domain].append(end)
        return found[:-1]

    @cached_property
    def _availabilities(self) -> list[Availability]:
        return [link.availability for link in self.links]

    @cached_property
    def is_certain(self) -> bool:
        """Returns whether every link and risk has one availability, and not an interval."""
        are_agreed = all(risk.chance(True) == risk.chance(False) for risk in self.risks)
        return are_agreed and all(item.lower == item.upper for item in self._availabilities)

    @property
    def estimates(self) -> int:
        """Returns how many links have an estimated availability."""
        return sum(link.availability.miss_probability > 0 for link in self.links)

    @property
    def confidence(self) -> float:
        """Returns a lower bound on the probability that all estimates hold (the union bound)."""
        return max(1 - sum(link.availability.miss_probability for link in self.links), 0.0)

    def at_best_and_at_worst(
        self,
        domain: BlurredDomain,
        solve: Callable[[bool, FullDomain | None, Options], T],
        options: Options,
    ) -> list[T]:
        """Solves the backbone with the domain contracted and in full, at best and then at worst.

        At best, the interconnects are at the upper end of their availability and the domain is its
        better network. `solve` is told which end to take. Cases that are the same are solved once.
        """
        cases = [(True, None), (True, domain.better)]
        cases += [(self.is_certain, None), (self.is_certain, domain.worse)]
        distinct = {(optimistic, id(full)): (optimistic, full) for optimistic, full in cases}
        solved = {
            key: solve(*case, options.divided(len(distinct) - done))
            for done, (key, case) in enumerate(distinct.items())
        }
        return [solved[optimistic, id(full)] for optimistic, full in cases]

    def reliability(self, options: Options) -> tuple[Probability, Probability]:
        """Returns a lower and an upper bound on R0, the reliability with each domain as a node."""

        def solve(optimistic: bool) -> Bounds:
            return exact_or_bounds(self.problem(optimistic)[0], options.halved())

        at_worst = solve(optimistic=False)
        return at_worst.lower, (at_worst if self.is_certain else solve(optimistic=True)).upper

    def unreliability_when_split(
        self,
        split: Split,
        states: Sequence[State],
        optimistic: bool,
        options: Options,
        full: FullDomain | None = None,
    ) -> Sequence[float]:
        """Returns 1 - c(s) for each state of the split domains' ports, from one engine run."""
        return unreliability_given(*self.problem(optimistic, split, full), states, options)

    def problem(
        self, optimistic: bool, split: Split | None = None, full: FullDomain | None = None
    ) -> tuple[Problem, list[int]]:
        """Returns the backbone as a problem for the engine, and the split domains' port nodes.

        Every domain is contracted to a node, except those in `split` and the one in `full`.
        `optimistic` takes each interconnect at the upper end of its availability.
        """
        graph, contracted, ports = self.graph(optimistic, split, full)
        terminals = [n for d, n in contracted.items() if self.roster.members[d].hosts_terminals]
        terminals += (self.first_declared(graph) + node for node in self.declared.terminals)
        return Problem(graph, [*terminals, *(full.terminals if full else ())]), ports

    def first_declared(self, graph: Graph) -> int:
        """Returns the number that the first declared node has in a result of `graph`."""
        return graph.node_count - len(self.declared.owners)

    def graph(
        self, optimistic: bool, split: Split | None = None, full: FullDomain | None = None
    ) -> tuple[Graph, dict[int, int], list[int]]:
        """Returns the graph of `problem`, each contracted domain's node, and the port nodes."""
        split, graph = split or {}, full.graph if full else EMPTY_GRAPH
        numbers = count(graph.node_count)
        ports = {
            (domain, port): next(numbers)
            for domain, own in split.items()
            for port in sorted({port for port in own if port is not None})
        }
        contracted = {
            domain: next(numbers)
            for domain in range(len(self.roster.members))
            if domain not in split and not (full and domain == full.position)
        }
        own_ports, first = iter(full.ports if full else ()), next(numbers)

        def node(end: End) -> int | None:
            if self.is_declared(end):
                return first + end.border
            if end.domain in split:
                port = split[end.domain][end.border]
                return None if port is None else ports[end.domain, port]
            return contracted[end.domain] if end.domain in contracted else next(own_ports)

        links = []
        for link, availability in zip(self.links, self._availabilities, strict=True):
            a, b = node(link.a), node(link.b)
            if a is not None and b is not None:
                links.append((a, b, availability.upper if optimistic else availability.lower))
        known = self.declared.network.numbered
        links += (
            (first + a, first + b, known.probability(i)) for i, (a, b) in enumerate(known.ends)
        )
        failing = {**graph.failing_nodes, **{first + i: x for i, x in known.failing_nodes.items()}}
        graph = replace(graph, node_count=first + known.node_count, failing_nodes=failing)
        offset, graph = graph.link_count, graph.with_links(links)
        # No method that splits domains takes common risks, so the links keep their positions.
        risks = list(graph.risks)
        for place, (risk, own) in enumerate(zip(self.risks, self.risk_links, strict=True)):
            taken = tuple(offset + link for link in own)
            if full and (number := full.risks.get(place)) is not None:
                risks[number] = Risk(risk.chance(optimistic), (*{*risks[number].links, *taken},))
            else:
                risks.append(Risk(risk.chance(optimistic), taken))
        return replace(graph, risks=tuple(risks)), contracted, [*ports.values()]

    def as_rows(self) -> list[dict[str, Any]]:
        """Returns the links as the audit log records them."""
        return [
            {
                "domains": [self.name_of(a), self.name_of(b)],
                "borders": [a.border, b.border],
                "unavailability": [availability.upper.down, availability.lower.down],
            }
            | ({"repair_hours": hours} if (hours := BackboneLink(a, b).repair_hours) else {})
            for (a, b), availability in zip(self.links, self._availabilities, strict=True)
        ]


def connected_parts(
    members: Sequence[Member], links: Iterable[tuple[int, int]]
) -> list[list[Member]]:
    """Groups the members that the links join. A link gives two positions in `members`."""
    return [[members[i] for i in group] for group in joined_parts(len(members), links)]


def assemble_backbone(
    roster: Roster,
    reports: Sequence[Report],
    declared: DeclaredNetwork = NOTHING_DECLARED,
    evaluation_id: str = "",
    own_domains: Collection[str] = (),
) -> Backbone:
    """Builds the backbone by matching the two ends of every reported connection.

    `reports` are in the roster's order. Raises EvaluationError if a report is malformed, or if two
    neighbours list different interconnects.
    """
    ends: dict[tuple[str, str, bytes], ReportedLink] = {}
    names = {*roster.domains, *declared.owners}
    for name, report in zip(roster.domains, reports, strict=True):
        for connection in report.connections:
            key = (name, connection.neighbour, connection.label)
            known = connection.neighbour in names and connection.neighbour != name
            if not known or key in ends or connection.border >= max(report.listed_borders, 1):
                raise EvaluationError(f"{name} sent a report that breaks the protocol", [name])
            ends[key] = connection

    links: list[tuple[BackboneLink, tuple[ReportedLink, ...]]] = []
    for name, node, identifier in declared.attachments:
        owner = declared.owners[node]
        if not (
            own := ends.pop((name, owner, label_of(evaluation_id, name, owner, identifier)), None)
        ):
            raise unlisted_error(name, owner, identifier, roster.service_provider)
        a = End(roster.domains.index(name), own.border, own.availability, own.repair_hours)
        links.append((BackboneLink(a, a._replace(domain=len(roster.members), border=node)), (own,)))
    for (name, neighbour, label), near in ends.items():
        far = ends.get((neighbour, name, label))
        if far is None:
            # The neighbour's u would leave out a border node, so the upper bound could be wrong.
            raise EvaluationError(
                f"{name} reports an interconnect to {neighbour} that {neighbour} does not report; "
                "both must list it, under the same id",
                [name, neighbour],
                code="interconnect_mismatch",
            )
        if not label and tags_differ(near.tags, far.tags):
            raise interconnect_mismatch_error(name, neighbour)
        if name < neighbour:
            a = End(roster.domains.index(name), near.border, near.availability, near.repair_hours)
            b = End(roster.domains.index(neighbour), far.border, far.availability, far.repair_hours)
            links.append((BackboneLink(a, b), (near, far)))
    links.sort(key=lambda item: (item[0].a.domain, item[0].b.domain))
    places = {id(end): place for place, (_, reported) in enumerate(links) for end in reported}
    backbone = Backbone(roster, tuple(link for link, _ in links), declared)
    return _with_risks(backbone, reports, places, own_domains)


def _with_risks(
    backbone: Backbone,
    reports: Sequence[Report],
    places: Mapping[int, int],
    own_domains: Collection[str],
) -> Backbone:
    """Matches the names of the common risks. `places` has each connection's link, by identity.

    A risk that lies inside one domain alone is that domain's own affair.
    """
    last = len(backbone.roster.members)
    claims = [
        (name, Claim(i, token, chance, tuple(places[id(report.connections[x])] for x in own)))
        for i, report in enumerate(reports)
        for name, token, chance, own in report.risks
    ]
    declared = enumerate(backbone.declared.network.risks)
    claims += ((risk.name, Claim(last, number, risk.probability)) for number, risk in declared)
    every = matched(claims, {last, *map(backbone.roster.domains.index, own_domains)})
    risks = tuple(
        risk
        for risk in every
        if risk.claims[1:] or risk.claims[0].links or risk.claims[0].domain == last
    )
    if len(risks) > MAX_RISKS:
        raise EvaluationError(
            f"the domains share {len(risks):,} risks, and {MAX_RISKS} is the most"
        )
    flagging = sum(bool(report.risks or report.has_secret_risks) for report in reports)
    is_suspected = (flagging > 1 or bool(risks)) and any(x.has_secret_risks for x in reports)
    named = tuple(risk for risk in every if risk.claims[0].domain < last)
    backbone = replace(backbone, risks=risks, named=named, has_secret_risks=is_suspected)
    return replace(backbone, is_coupled=bool(risks) or is_suspected)
