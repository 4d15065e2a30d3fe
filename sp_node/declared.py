"""Reads the declared domains of a service, from its config and any table of access lines."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from fedrel.engine.errors import InputError, located
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.repair_hours import RepairHours
from fedrel.formats.access_lines import AccessLine
from fedrel.formats.common_risks import CommonRiskTable, RiskName, with_common_risks
from fedrel.formats.scenario import End, one_node, padded_link
from fedrel.formats.schema import Model, NodeName, StatedProbability
from fedrel.protocol.declared.network import DeclaredDomain, DeclaredLink, DeclaredNetwork

SITES_DOMAIN = "sites"
"""The declared domain that holds the sites of a table, apart from the hubs."""

_Hours = Annotated[float, Field(gt=0, le=1e5)]
_Link = tuple[NodeName, NodeName, StatedProbability | None, _Hours | None]


class DeclaredTable(Model):
    """Holds an entry of `[domains]` for a domain that runs no daemon."""

    declared: Literal[True]
    """Always true."""
    sites: list[NodeName] = []
    """Its nodes that are sites of the service."""
    availability: StatedProbability | None = None
    """That of the domain as one node or, if it has links, their default."""
    links: list[Annotated[_Link, BeforeValidator(padded_link)]] = []
    """Each has two nodes, and may have an availability and repair hours."""
    node_availability: StatedProbability | None = None
    """For every node. By default they never fail."""
    failing_nodes: dict[NodeName, StatedProbability] = {}
    """The availability of single nodes."""
    repair_hours: _Hours | None = None
    """For all that states none."""
    node_repair_hours: dict[NodeName, _Hours] = {}
    """The repair time of single nodes."""
    common_risks: dict[RiskName, CommonRiskTable] = {}
    """The `links` and `nodes` that each common risk takes down. With neither, it takes all."""

    def domain(
        self, name: str, further_sites: Iterable[str], figures: Mapping[str, Probability]
    ) -> DeclaredDomain:
        """Returns the domain, given the availabilities of the service's common risks."""
        network, sites = self._without_risks(name, further_sites)
        if any(table.secret for table in self.common_risks.values()):
            raise InputError("a declared domain has no secrets")
        whole = {"nodes": network.nodes}
        tables = {
            risk: x if x.links or x.nodes else x.model_copy(update=whole)
            for risk, x in self.common_risks.items()
        }
        return DeclaredDomain(with_common_risks(network, tables, figures), sites)

    def _without_risks(self, name: str, further_sites: Iterable[str]) -> DeclaredDomain:
        sites, default = tuple(dict.fromkeys([*self.sites, *further_sites])), self.repair_hours
        if self.availability and not self.links:
            return DeclaredDomain(one_node(name, sites, self.availability, default), sites)
        links = [(a, b, stated or self.availability) for a, b, stated, _ in self.links]
        for a, b, _ in (link for link in links if link[2] is None):
            raise InputError(f"the link {a} - {b} has no availability")
        if not (nodes := [*sites, *(end for link in links for end in link[:2])]):
            raise InputError("a declared domain needs an availability, links or sites")
        failing = dict.fromkeys(nodes, self.node_availability) if self.node_availability else {}
        failing |= self.failing_nodes
        of_nodes = (dict.fromkeys(failing, default) if default else {}) | self.node_repair_hours
        hours = RepairHours([link[3] or default for link in self.links], of_nodes)
        stated = ((a, b, chance) for a, b, chance in links if chance)
        network = Network(stated, nodes, node_availability=failing, repair_hours=hours)
        return DeclaredDomain(network, sites)


class InterconnectTable(Model):
    """Holds one of a service's `interconnects`, which has an end in a declared domain."""

    id: Annotated[str, Field(min_length=1)]
    """As the carrier lists it."""
    a: End
    """A domain and its node, as in `["shops", "lyon"]`. The name alone serves a DP, or one node."""
    b: End
    """The other end."""
    availability: StatedProbability | None = None
    """It counts only if both ends are declared. Otherwise the DP's own figure does."""
    repair_hours: _Hours | None = None
    """The same goes for this."""
    risks: list[RiskName] = []
    """The service's common risks that take it down, if both ends are declared."""


def declared_network(
    tables: Mapping[str, DeclaredTable],
    providers: Iterable[str],
    interconnects: Sequence[InterconnectTable],
    lines: Sequence[AccessLine],
    hubs: Sequence[str],
    figures: Mapping[str, Probability],
) -> DeclaredNetwork:
    """Returns all that a service declares. `providers` are its domains that have a daemon.

    A site of the `lines` that is named as a hub is a domain of its own.
    """
    links = {}
    for i, x in enumerate(interconnects):
        for name in (name for name in x.risks if name not in figures):
            raise InputError(f"common_risks has no {name!r}", place=f"interconnects[{i}]")
        stated = x.availability, x.repair_hours, {name: figures[name] for name in x.risks}
        links[f"interconnects[{i}]"] = DeclaredLink(x.id, x.a, x.b, *stated)
    sites: dict[str, list[str]] = {}
    for site, carrier, identifier, chance, hours, place in lines:
        sites.setdefault(domain := site if site in hubs else SITES_DOMAIN, []).append(site)
        links[place] = DeclaredLink(identifier, (domain, site), (carrier, carrier), chance, hours)
    domains, with_daemons, seen = {}, set(providers), set()
    for name in with_daemons.intersection(sites):
        raise InputError(f"{name} has sites in the table of access lines, so it must be declared")
    for name, table in {**dict.fromkeys(sites, DeclaredTable(declared=True)), **tables}.items():
        with located(f"domains.{name}"):
            domains[name] = table.domain(name, sites.get(name, ()), figures)

    def resolved(domain: str, node: str) -> tuple[str, str]:
        if domain in with_daemons:
            return domain, ""
        if domain not in domains:
            known = ", ".join(sorted([*domains, *with_daemons]))
            raise InputError(f"the service has no domain {domain!r}; it has {known}")
        network = domains[domain].network
        is_whole = len(network.nodes) == 1 and (node == domain or not domains[domain].sites)
        return domain, network.nodes[0] if is_whole else network.resolve(node)

    for place, link in links.items():
        with located(place):
            links[place] = link = link._replace(a=resolved(*link.a), b=resolved(*link.b))
            pair = frozenset([link.a[0], link.b[0]])
            if len(pair) < 2:
                raise InputError(f"both ends are in {link.a[0]}", "list it among its links")
            if (pair, link.id) in seen:
                raise InputError(f"the id {link.id!r} is used twice for these two domains")
            if pair.isdisjoint(with_daemons) and link.availability is None:
                raise InputError("both its ends are declared", "give it an availability")
            if link.risks and (joined := pair & with_daemons):
                raise InputError(f"only {min(joined)} can state its risks, in its own config")
            seen.add((pair, link.id))
    # Two domains that have both joined by now report their interconnect themselves.
    own = (x for x in links.values() if not with_daemons.issuperset([x.a[0], x.b[0]]))
    return DeclaredNetwork.of(domains, own)
