"""Runs the engine for the figures of single sites: whether each reaches some site of a hub.

Here a domain is whole if all its ports are connected or, for a hub, if each port reaches one of its
sites. Other sites do not count, so a hundred of them widen the bounds no more than one does.
"""

from collections.abc import Sequence
from typing import NamedTuple

from fedrel.engine.bounds.clients import client_bounds
from fedrel.engine.bounds.interval import Bounds
from fedrel.engine.bounds.search import exact_or_bounds
from fedrel.engine.limits.options import Options
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.probability import CERTAIN
from fedrel.engine.model.problem import Problem
from fedrel.engine.results.result import Interval
from fedrel.protocol.backbone import Backbone, BlurredDomain, FullDomain


class Sites(NamedTuple):
    """Says which domains are hubs, and how many sites of each member get a figure."""

    hubs: Sequence[str]
    counts: Sequence[int]

    def in_graph(
        self, backbone: Backbone, optimistic: bool, full: FullDomain | None, own: Sequence[int]
    ) -> tuple[Graph, int, list[int]]:
        """Returns a graph, one node of it that stands for all the hubs' sites, and the other sites.

        Every domain is contracted to a node, except the one in `full`, whose sites are `own`.
        """
        graph, contracted, _ = backbone.graph(optimistic, full=full)
        hub_sites: list[int] = []
        clients: list[int] = []
        members = zip(backbone.roster.domains, self.counts, strict=True)
        for position, (name, count) in enumerate(members):
            if position not in contracted:
                (hub_sites if name in self.hubs else clients).extend(own)
            elif name in self.hubs:
                hub_sites.append(contracted[position])
            else:
                clients += [contracted[position]] * count
        first, declared = backbone.first_declared(graph), backbone.declared
        hub_sites += (first + node for node in declared.sites_in(self.hubs))
        clients += (first + node for node in declared.sites_outside(self.hubs))
        return *graph.with_common_target(hub_sites), clients

    def wholeness(self, backbone: Backbone, domain: FullDomain) -> Problem | None:
        """Returns the problem of whether a domain acts, for other sites, as its node does.

        It is None if the domain always does.
        """
        graph, nodes = domain.graph, list(dict.fromkeys(domain.ports))
        if backbone.roster.domains[domain.position] in self.hubs:
            graph, any_site = graph.with_common_target(domain.terminals)
            nodes = [any_site, *(port for port in nodes if port not in domain.terminals)]
        return Problem(graph, nodes) if len(nodes) > 1 else None


class SiteBounds(NamedTuple):
    """Bounds one site's unreliability, with every other domain contracted to a node.

    This domain is either contracted too or in full. At best it is its better network, and the
    interconnects are at the upper end of their availability.
    """

    contracted_at_best: Interval
    in_full_at_best: Interval
    contracted_at_worst: Interval
    in_full_at_worst: Interval
    is_own: bool
    """Whether the site lies in the domain that is in full."""


class SiteFigures(NamedTuple):
    """Holds all that a domain computes for the single sites, before it is rounded and shared."""

    unsplit: Bounds
    """Bounds on the probability that the domain is whole."""
    sites: Sequence[SiteBounds]
    """One for each site outside the hubs, in the order of the roster, and then the declared."""
    spread: float | None = None
    """Among coupled domains, the domain's spread."""


def solve_sites(
    sites: Sites,
    backbone: Backbone,
    domain: BlurredDomain,
    own_sites: Sequence[int],
    options: Options,
) -> SiteFigures:
    """Computes a domain's figures for all sites. `own_sites` has the node of each of its own."""

    def solve(optimistic: bool, full: FullDomain | None, allowed: Options) -> list[Interval]:
        return site_unreliability(sites, backbone, optimistic, allowed, full, own_sites)

    whole = sites.wholeness(backbone, domain.worse)
    unsplit = exact_or_bounds(whole, options.divided(3)) if whole else Bounds.exactly(CERTAIN)
    solved = backbone.at_best_and_at_worst(domain, solve, options)
    own = domain.worse.position
    is_own = [i == own for i, count in enumerate(sites.counts) for _ in range(count)]
    is_own += [False] * len(backbone.declared.sites_outside(sites.hubs))
    return SiteFigures(unsplit, list(map(SiteBounds, *solved, is_own)))


def site_unreliability(
    sites: Sites,
    backbone: Backbone,
    optimistic: bool,
    options: Options,
    full: FullDomain | None = None,
    own_sites: Sequence[int] = (),
) -> list[Interval]:
    """Bounds, for each site outside the hubs, the probability that it reaches no site of a hub."""
    return client_bounds(*sites.in_graph(backbone, optimistic, full, own_sites), options)
