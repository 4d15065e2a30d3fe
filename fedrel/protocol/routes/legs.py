"""Turns what a party knows of the routes into legs in a network of its own."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from fedrel.engine.model.graph import Graph
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.route import Route
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.common_risks import given
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.private_domain import Interconnect, PrivateDomain
from fedrel.protocol.report import Availability
from fedrel.protocol.roster import Point
from fedrel.protocol.routes.carriage import MAX_PATHS, Leg
from fedrel.protocol.routes.plan import Plan

_NewLink = tuple[str, str, Probability, float | None]


class Carrier(NamedTuple):
    """Holds a party's network, whose last node stands for the hubs, and each circuit's legs."""

    network: Network
    circuits: Sequence[Sequence[Leg]]

    def without(self, risks: Sequence[int]) -> "Carrier":
        """Returns the same, if these risks never failed."""
        network = copy(self.network)
        network.numbered = given(network.numbered, dict.fromkeys(risks, False))
        return self._replace(network=network)

    def usable(self, leg: Leg) -> tuple[set[int], bool]:
        """Returns the elements that may carry a leg, and whether it needs every one of them."""
        if leg.paths:
            return set().union(*leg.paths), len(leg.paths) == 1
        import networkx  # It takes a while to load.

        # With a link between the two ends, the links on their paths are that link's block.
        graph = self.network.numbered
        ends = [*enumerate(graph.ends), (graph.link_count, leg.ends)]
        split = networkx.Graph((f"link {link}", node) for link, pair in ends for node in pair)
        block = next(
            x for x in networkx.biconnected_components(split) if f"link {len(ends) - 1}" in x
        )
        nodes = tuple(x for x in block if isinstance(x, int))
        links = tuple(link for link, _ in ends[:-1] if f"link {link}" in block)
        return set(Route(nodes, links).elements(graph)), len(links) < len(nodes)

    @property
    def hub(self) -> int:
        """Returns the node that stands for the hubs."""
        return len(self.network.nodes) - 1

    def graphs(self, cases: Sequence[Callable[[float], float]]) -> Iterable[Graph]:
        """Yields the graph with each element's unavailability scaled by its repair time."""
        graph = self.network.numbered
        elements = [self.network.element(i) for i in range(graph.element_count if cases else 0)]
        for factor_for in cases:
            factors = {x: factor_for(x) for x in {item.repair_hours for item in elements} if x}
            downs = (x.probability.down * factors.get(x.repair_hours or 0, 1) for x in elements)
            yield graph.with_chances([Probability(1 - down, down) for down in downs])


def _end_of(availability: Availability, optimistic: bool) -> Probability:
    return availability.upper if optimistic else availability.lower


def _hub_name(network: Network) -> str:
    return next(name for k in count() if (name := "hub" + "'" * k) not in network.nodes)


def _extended(network: Network, links: Sequence[_NewLink], hub: str) -> Network:
    """Adds links after the network's own, and a last loop that makes sure of the hubs' node."""
    links = [*links, (hub, hub, Probability(1.0, 0.0), None)]
    extended = network.with_links([*network.links, *(link[:3] for link in links)])
    hours = network.repair_hours.links or [None] * network.link_count
    extended.repair_hours = replace(network.repair_hours, links=(*hours, *(x[3] for x in links)))
    return extended


def _leads_on(graph: Graph, element: int) -> bool:
    return element < graph.link_count and graph.sources[element] != graph.targets[element]


def _merged(legs: Iterable[Leg], graph: Graph) -> list[Leg]:
    """Makes one path of all that each route needs without an alternative."""
    needed: dict[int, frozenset[int]] = {}
    others = []
    for route, paths, (a, b) in legs:
        if not paths and a == b:
            paths = (Route((a,), ()).elements(graph),)
        if len(paths) == 1:
            # A link that never fails may still have a drawn route, unless it is a loop.
            failing = (x for x in paths[0] if graph.probability(x).down or _leads_on(graph, x))
            needed[route] = needed.get(route, frozenset()).union(failing)
        else:
            others.append(Leg(route, paths, (a, b)))
    return [*others, *(Leg(route, (path,)) for route, path in needed.items() if path)]


def end_nodes(domain: PrivateDomain, network: Network) -> dict[Point, int]:
    """Returns the node of each interconnect and site at which a segment can end."""
    nodes = {Point(x.neighbour, x.id): x.border for x in domain.interconnects}
    sites = (Point("", name) for name in domain.placement.site_names)
    nodes |= zip(sites, domain.site_nodes, strict=True)
    return dict(zip(nodes, network.numbers_of(nodes.values()), strict=True))


def domain_carrier(domain: PrivateDomain, own: Network, circuits: int, optimistic: bool) -> Carrier:
    """Returns a domain's legs in one form of its network.

    With hubs the domain counts its lines too, since only it knows which of them a site can reach.
    """
    placement, hub = domain.placement, _hub_name(own)
    items = {Point(x.neighbour, x.id): x for x in domain.interconnects}
    number_of = end_nodes(domain, own)
    # A site's line is a loop, since no other site's traffic may take it.
    starts = {segment.entry: hub for segment in placement.segments if domain.has_hubs}
    starts |= {
        end: items[end].border for x in placement.segments if domain.has_hubs for end in x.exits
    }
    lines = [
        (start, hub, _end_of(items[end].availability, optimistic), items[end].repair_hours)
        for end, start in starts.items()
    ]
    network, legs = (
        _with_risks_of(_extended(own, lines, hub), own, [items[x] for x in starts]),
        [list[Leg]() for _ in range(circuits)],
    )
    graph, line_of = network.numbered, {end: (own.link_count + i,) for i, end in enumerate(starts)}
    for circuit, route, entry, ways in placement.segments:
        paths = [
            Route(path.nodes, path.links + line_of.get(way, ())).elements(graph)
            for way in (ways if domain.pinned else ())
            for path in pinned_paths(domain, {entry: number_of[entry], way: number_of[way]})
        ]
        end = graph.node_count - 1 if domain.has_hubs else number_of[ways[0]]
        legs[circuit].append(Leg(route, tuple(paths), (number_of[entry], end)))
        if line := line_of.get(entry):
            legs[circuit].append(Leg(route, (Route((), line).elements(graph),)))
    merged = [_merged(listed, graph) for listed in legs]
    if any(len({path for leg in listed for path in leg.paths}) > MAX_PATHS for listed in merged):
        raise EvaluationError(f"it pins one circuit to more than {MAX_PATHS} paths")
    return Carrier(network, merged)


def _with_risks_of(network: Network, own: Network, lines: Sequence[Interconnect]) -> Network:
    """Gives the lines, which follow the domain's own links, their common risks."""
    chances = {risk.name: risk.probability for risk in own.risks}
    listed = [
        (x, chances[x], [i], ()) for i, y in enumerate(lines, own.link_count) for x in y.risks
    ]
    return network.with_risks(listed) if listed else network


def pinned_paths(domain: PrivateDomain, ends: dict[Point, int]) -> list[Route]:
    """Returns the paths of a segment. An entry that names an interconnect overrules the rest."""
    ids = {end.id for end in ends if end.neighbour}
    alike = [x for x in domain.pinned if x.ends == set(ends.values())]
    chosen = [x for x in alike if ids.intersection(x.interconnects)]
    if len(chosen) > 1:
        raise EvaluationError(
            f"two of its segments claim the way between {' and '.join(map(str, ends))}"
        )
    return [path for x in chosen or alike if chosen or not x.interconnects for path in x.paths]


def provider_carrier(plan: Plan, backbone: Backbone, optimistic: bool) -> Carrier:
    """Returns the service provider's legs, in the declared domains and on the interconnects.

    Each interconnect becomes a loop, so that no free leg can use it to leave its domain.
    """
    known, hub = backbone.declared.network, _hub_name(backbone.declared.network)
    to_hub = {link: known.nodes[node] for link, node in plan.hub_links}
    links = [
        (to_hub[i], hub, p) if i in to_hub else (a, a if known.link_id(i) else b, p)
        for i, (a, b, p) in enumerate(known.links)
    ]
    own = Network(
        links,
        known.nodes,
        node_availability=known.node_availability,
        repair_hours=known.repair_hours,
    )
    reported = [
        (hub, hub, _end_of(x.availability, optimistic), x.repair_hours) for x in backbone.links
    ]
    network, first = _extended(own, reported, hub), len(backbone.links)
    risks = []
    # Its risks are those of the backbone, in their order. Here the declared links come first.
    for place, (risk, taken) in enumerate(zip(backbone.risks, backbone.risk_links, strict=True)):
        declared = risk.token_of(len(backbone.roster.members))
        housed = () if declared is None else known.risk_nodes.get(known.risks[declared].name, ())
        moved = [known.link_count + x if x < first else x - first for x in taken]
        risks.append((str(place), risk.chance(optimistic), moved, housed))
    network = network.with_risks(risks)
    graph, numbers = (
        network.numbered,
        dict(zip(plan.reported, count(known.link_count), strict=False)),
    )
    circuits = []
    for routes in plan.circuits.values():
        legs = []
        for route, (crossings, inner, stretches, start) in enumerate(routes):
            taken = (*inner, *(numbers[crossing] for crossing in crossings))
            legs.append(Leg(route, (Route((), taken).elements(graph),)))
            legs += (Leg(route, ends=ends) for ends in stretches)
            legs += [] if start is None else [Leg(route, ends=(start, graph.node_count - 1))]
        circuits.append(_merged(legs, graph))
    return Carrier(network, circuits)
