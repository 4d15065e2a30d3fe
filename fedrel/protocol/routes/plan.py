"""Cuts a service's routes into segments, and says what is wrong with a route that is no path."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from fedrel.engine.errors import InputError, located
from fedrel.engine.graphs.union_find import spanning_forest
from fedrel.protocol.declared.network import DeclaredNetwork, public_order
from fedrel.protocol.roster import Placement, Point, Segment

MAX_ROUTES, MAX_CIRCUITS = 4, 1000

Joins: TypeAlias = Mapping[str, Collection[tuple[str, str]]]
"""Gives, for an id, each pair of domain providers that has an interconnect of that id."""


class Crossing(NamedTuple):
    """Describes an interconnect. An end is a domain and, if that is declared, its node."""

    id: str
    ends: tuple[tuple[str, int | None], ...]
    link: int | None = None
    """Between two declared domains, its link in their network."""

    def seen_from(self, domain: str) -> tuple[int | None, str, int | None]:
        """Returns its node in this domain, and the other domain and node."""
        near, far = sorted(self.ends, key=lambda end: end[0] != domain)
        return near[1], *far


class OwnPart(NamedTuple):
    """Holds the parts of one route whose figures the service provider has."""

    reported: tuple[Crossing, ...] = ()
    """The interconnects whose figures the domain providers report."""
    links: tuple[int, ...] = ()
    """The interconnects between two declared domains."""
    stretches: tuple[tuple[int, int], ...] = ()
    """Pairs of nodes that a declared domain must connect."""
    to_hub: int | None = None
    """A node of a declared carrier, which must reach one of `Plan.hub_links`."""


class Plan(NamedTuple):
    """Holds what each party must know of the routes."""

    circuits: Mapping[str, Sequence[OwnPart]]
    """Each route of each site by the site's name, or of the one circuit under ""."""
    segments: Mapping[str, Sequence[Segment]]
    """For each domain provider."""
    reported: Sequence[Crossing]
    """The interconnects whose figures it needs from the domains, in the backbone's order."""
    hub_links: Sequence[tuple[int, int]] = ()
    """The links from declared carriers to hubs, each with its node in the carrier."""

    def has_inputs(self, declared: DeclaredNetwork) -> bool:
        """Returns whether the service provider may know of anything by which a route is lost."""
        counts = set(map(len, self.circuits.values()))
        return "" in self.circuits or declared.can_fail or len(counts) > 1

    @property
    def stated_routes(self) -> set[int]:
        """Returns the routes that have a declared part which not all the others have."""
        routes = next(iter(self.circuits.values()))
        parts = [{*own.links, *own.stretches} for own in routes]
        return {route for route, own in enumerate(parts) if own - set.intersection(*parts)}


def crossings_of(declared: DeclaredNetwork, joins: Joins) -> list[Crossing]:
    """Returns all the interconnects that the service provider knows of."""
    owners, network = declared.owners, declared.network
    found = [
        Crossing(own, ((owners[a], a), (owners[b], b)), link)
        for link, (a, b) in enumerate(network.numbered.ends)
        if (own := network.link_id(link))
    ]
    found += (
        Crossing(x.id, ((x.domain, None), (owners[x.node], x.node))) for x in declared.attachments
    )
    pairs = ((own, pair) for own, listed in joins.items() for pair in sorted(listed))
    return found + [Crossing(own, ((a, None), (b, None))) for own, (a, b) in pairs]


class _Site(NamedTuple):
    domain: str
    name: str
    node: int | None = None

    def __str__(self) -> str:
        return self.name if self.node is not None else f"{self.domain}/{self.name}"


class Planner:
    """Plans one service. Each method raises InputError, which names the route or the site."""

    def __init__(
        self, placements: Mapping[str, Placement], declared: DeclaredNetwork, joins: Joins
    ) -> None:
        self._placements, self._declared = placements, declared
        self._crossings = crossings_of(declared, joins)
        self._segments: dict[str, list[Segment]] = {name: [] for name in placements}
        self._reported: set[Crossing] = set()
        graph, ids = declared.network.numbered, declared.network.link_ids
        inside = (ends for ends, own in zip(graph.ends, ids, strict=True) if not own)
        self._parts = spanning_forest(graph.node_count, inside).roots

    def check_size(self, routes: Sequence[Sequence[str]]) -> None:
        """Checks the numbers of sites and routes, which needs no interconnect to be located."""
        if (count := len(self._sites())) != 2:
            cause = f"routes join two sites, and the service has {count}"
            raise InputError(cause, "for more sites, give hubs in place of routes")
        if len(routes) > MAX_ROUTES:
            raise InputError(f"a service takes {MAX_ROUTES} routes at most, not {len(routes)}")

    def _sites(self) -> list[_Site]:
        nodes, owners = self._declared.network.nodes, self._declared.owners
        sites = [_Site(owners[node], nodes[node], node) for node in self._declared.terminals]
        sites += (_Site(n, x) for n, own in self._placements.items() for x in own.site_names)
        return sorted(sites, key=str)

    def listed(self, routes: Sequence[Sequence[str]]) -> Plan:
        """Plans routes that each list their interconnects, from either site to the other."""
        parts = []
        for number, ids in enumerate(routes):
            with located(f"routes[{number}]"):
                parts.append(self._route(number, ids, *self._sites()))
        return self._plan({"": parts})

    def _route(self, number: int, ids: Sequence[str], first: _Site, last: _Site) -> OwnPart:
        known = {crossing.id for crossing in self._crossings}
        if unknown := [own for own in ids if own not in known]:
            raise InputError(f"no two domains of the service have an interconnect {unknown[0]!r}")
        if not ids:
            raise InputError("a route needs at least one interconnect")
        walks = [self._walk(ids, first, last), self._walk(ids, last, first)]
        if all(fault for _, fault in walks):
            raise InputError(max(walks, key=lambda walk: len(walk[0]))[1])
        # A route that is listed backward is the same route, and so the same question.
        crossings = walks[1][0][::-1] if walks[0][1] else walks[0][0]
        domain, node, entry, stretches = first.domain, first.node, Point("", first.name), []
        for crossing in [*crossings, None]:
            near, other, far = crossing.seen_from(domain) if crossing else (last.node, "", None)
            way_out = Point(other, crossing.id if crossing else last.name)
            if node is None or near is None:
                self._segments[domain].append(Segment(0, number, entry, (way_out,)))
            else:
                stretches.append((node, near))
            domain, node, entry = other, far, Point(domain, way_out.id)
        return self._own_part(crossings, stretches)

    def _walk(self, ids: Sequence[str], first: _Site, last: _Site) -> tuple[list[Crossing], str]:
        """Follows the ids from one site. Returns how far they lead, and why no further."""
        domain, node, passed, walked = first.domain, first.node, {first.domain}, list[Crossing]()
        for place, own in enumerate(ids, 1):
            named = [x for x in self._crossings if x.id == own and domain in dict(x.ends)]
            after = repr(walked[-1].id) if walked else f"the site {first}"
            if not (onward := [x for x in named if x not in walked]):
                if named:
                    return walked, f"{own!r} comes twice, which makes a loop"
                return walked, f"there is a gap after {after}: {own!r} does not end in {domain}"
            if len(onward) > 1:
                return walked, f"{domain} has an interconnect {own!r} to several domains"
            near, other, far = onward[0].seen_from(domain)
            if not self._connects(node, near):
                return (
                    walked,
                    f"there is a gap after {after}: in {domain}, no link leads to {own!r}",
                )
            walked.append(onward[0])
            if other in passed and not (place == len(ids) and other == last.domain == first.domain):
                return walked, f"{own!r} leads back into {other}, which makes a loop"
            domain, node = other, far
            passed.add(domain)
        if domain != last.domain or not self._connects(node, last.node):
            return (
                walked,
                f"there is a gap after {ids[-1]!r}, which does not lead to the site {last}",
            )
        return walked, ""

    def _connects(self, a: int | None, b: int | None) -> bool:
        return a is None or b is None or self._parts[a] == self._parts[b]

    def to_hubs(self, hubs: Collection[str]) -> Plan:
        """Gives each site a route for each of its lines: through that carrier, to any hub."""
        declared, network = self._declared, self._declared.network
        if hosts := [name for name, own in self._placements.items() if own.hosts_terminals]:
            cause = f"with hubs, routes need every site to be declared, and {hosts[0]} has some"
            raise InputError(cause, "use the embedded method")
        ends, sites = declared.sites_in(hubs), declared.sites_outside(hubs)
        failing = network.numbered.failing_nodes.keys() | network.numbered.node_risks.keys()
        if len(ends) > 1 and not failing.isdisjoint(ends):
            raise InputError("with several hub sites, routes need each of them never to fail")
        if len(sites) > MAX_CIRCUITS:
            raise InputError(f"routes take {MAX_CIRCUITS:,} sites at most, not {len(sites):,}")
        hosting, lines = (
            {declared.owners[x] for x in declared.terminals},
            dict[int, list[Crossing]](),
        )
        for crossing in self._crossings:
            for domain, node in crossing.ends:
                if node is not None and domain in hosting:
                    lines.setdefault(node, []).append(crossing)
        if strays := sorted(lines.keys() - {*declared.terminals}):
            raise InputError(f"{lines[strays[0]][0].id!r} must end at a site, as every line does")
        exits: dict[str, list[tuple[int | None, Crossing, Point]]] = {}
        for hub in ends:
            for line in lines.get(hub, ()):
                _, carrier, node = line.seen_from(declared.owners[hub])
                if carrier not in hosting:
                    way = node, line, Point(declared.owners[hub], line.id)
                    exits.setdefault(carrier, []).append(way)
        circuits = {}
        for number, site in enumerate(sites):
            with located(f"site {network.nodes[site]}"):
                own = self._site_routes(number, site, lines.get(site, []), ends, exits)
            circuits[network.nodes[site]] = own
        ways = [way for own in exits.values() for way in own]
        links = [(x.link, node) for node, x, _ in ways if x.link is not None and node is not None]
        return self._plan(circuits)._replace(hub_links=links)

    def _site_routes(
        self,
        number: int,
        site: int,
        lines: Sequence[Crossing],
        hub_sites: Sequence[int],
        exits: Mapping[str, Sequence[tuple[int | None, Crossing, Point]]],
    ) -> list[OwnPart]:
        owner, parts = self._declared.owners[site], list[OwnPart]()
        if not 0 < len(lines) <= MAX_ROUTES:
            raise InputError(f"a site takes 1 to {MAX_ROUTES} lines, and it has {len(lines)}")
        for line in sorted(lines, key=lambda line: line.id):
            _, carrier, node = line.seen_from(owner)
            # Of several hub sites none can fail, so the first stands for whichever is reached.
            ends = [(site, site), (hub_sites[0], hub_sites[0])]
            part = self._own_part([] if node is None else [line], ends)
            if node not in hub_sites and carrier not in exits:
                cause = f"there is a gap after {line.id!r}: {carrier} has no line to a hub"
                raise InputError(cause)
            if node is None:
                ways = tuple(sorted(point for _, _, point in exits[carrier]))
                self._segments[carrier].append(
                    Segment(number, len(parts), Point(owner, line.id), ways)
                )
            parts.append(part._replace(to_hub=None if node in hub_sites else node))
        return parts

    def _own_part(self, crossings: Sequence[Crossing], stretches: list[tuple[int, int]]) -> OwnPart:
        reported = tuple(crossing for crossing in crossings if crossing.link is None)
        self._reported.update(reported)
        links = tuple(x.link for x in crossings if x.link is not None)
        return OwnPart(reported, links, tuple(stretches))

    def _plan(self, circuits: Mapping[str, Sequence[OwnPart]]) -> Plan:
        if idle := sorted(name for name, own in self._segments.items() if not own):
            cause = f"{idle[0]} lies on no route, so it would not hide the others' figures"
            raise InputError(cause, "take it out of the service")

        def order(crossing: Crossing) -> tuple[object, ...]:
            (a, _), (b, node) = crossing.ends
            return a, node is not None, b, public_order(crossing.id)

        return Plan(circuits, self._segments, sorted(self._reported, key=order))
