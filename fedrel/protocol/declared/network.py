"""Joins the declared domains into one network, which lies in the backbone in full."""

import hashlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from fedrel.engine.errors import InputError
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import CERTAIN, Probability, parse_probability
from fedrel.engine.model.repair_hours import RepairHours
from fedrel.formats.schema import Model, validated
from fedrel.protocol.roster import Member, check_name

MAX_DECLARED_NODES, MAX_DECLARED_LINKS = 2000, 5000
_Figures = tuple[float, float, float | None]


class DeclaredDomain(NamedTuple):
    """Holds one declared domain's network, and the nodes that are the service's sites."""

    network: Network
    sites: tuple[str, ...] = ()


class DeclaredLink(NamedTuple):
    """Describes an interconnect that ends in a declared domain. Each end is a domain and a node.

    If the other end is a domain provider, only that domain's own figures count.
    """

    id: str
    a: tuple[str, str]
    b: tuple[str, str]
    availability: Probability | None = None
    repair_hours: float | None = None
    risks: Mapping[str, Probability] = MappingProxyType({})


class Attachment(NamedTuple):
    """Says at which declared node an interconnect of a domain provider ends."""

    domain: str
    node: int
    id: str = ""
    """Only the service provider has it."""


class _Document(Model):
    nodes: Annotated[list[tuple[str, _Figures]], Field(max_length=MAX_DECLARED_NODES)]
    links: Annotated[list[tuple[int, int, _Figures]], Field(max_length=MAX_DECLARED_LINKS)]
    terminals: list[int]
    attachments: list[tuple[str, int]]
    risks: tuple[tuple[tuple[float, float], list[int], list[int]], ...] = ()


def public_order(identifier: str) -> bytes:
    """Returns the key by which all parties sort the interconnects between two domains."""
    return hashlib.sha256(identifier.encode()).digest()


@dataclass(frozen=True)
class DeclaredNetwork:
    """Holds the declared domains' nodes and links, and the interconnects among them.

    A node is named "DOMAIN/NODE", or "DOMAIN" if it is the whole domain. Only an interconnect has a
    link id.
    """

    network: Network
    terminals: tuple[int, ...]
    attachments: tuple[Attachment, ...]
    """In the order in which the backbone has their links."""

    @staticmethod
    def of(
        domains: Mapping[str, DeclaredDomain], interconnects: Iterable[DeclaredLink]
    ) -> "DeclaredNetwork":
        """Joins the domains. Every interconnect's ends must be theirs, or domain providers."""
        names = {
            (domain, node): f"{domain}/{node}" if node != domain or own.sites else domain
            for domain, own in sorted(domains.items())
            for node in own.network.nodes
        }
        links = list[tuple[str, str, Probability]]()
        ids, attached, hours = [], [], list[float | None]()
        failing, node_hours = dict[str, Probability](), dict[str, float]()
        risks: list[tuple[str, Probability, list[int], list[str]]] = []
        for domain, (own, _) in sorted(domains.items()):
            for name, chance, members in own.risks:
                housed = [names[domain, node] for node in own.risk_nodes.get(name, ())]
                risks.append((name, chance, [len(links) + i for i in members], housed))
            links += [(names[domain, a], names[domain, b], p) for a, b, p in own.links]
            ids += [""] * own.link_count
            hours += own.repair_hours.links or [None] * own.link_count
            failing |= {names[domain, node]: p for node, p in own.node_availability.items()}
            node_hours |= {names[domain, node]: x for node, x in own.repair_hours.nodes.items()}
        for link in sorted(interconnects, key=lambda link: public_order(link.id)):
            near, far = sorted((link.a, link.b), key=lambda end: end[0] not in domains)
            if far[0] not in domains:
                attached.append((far[0], near, link.id))
            else:
                assert link.availability
                risks += ((name, chance, [len(links)], []) for name, chance in link.risks.items())
                links.append((names[near], names[far], link.availability))
                ids.append(link.id)
                hours.append(link.repair_hours)
        if len(names) > MAX_DECLARED_NODES or len(links) > MAX_DECLARED_LINKS:
            limits = f"{MAX_DECLARED_NODES:,} nodes and {MAX_DECLARED_LINKS:,} links"
            raise InputError(f"the declared domains may have {limits} at most")
        times, numbers = RepairHours(hours, node_hours), {end: i for i, end in enumerate(names)}
        network = Network(
            links, names.values(), node_availability=failing, repair_hours=times, link_ids=ids
        )
        attached.sort(key=lambda item: (item[0], item[1][0]))
        return DeclaredNetwork(
            network.with_risks(risks) if risks else network,
            tuple(numbers[name, site] for name, x in sorted(domains.items()) for site in x.sites),
            tuple(Attachment(domain, numbers[end], own) for domain, end, own in attached),
        )

    @cached_property
    def owners(self) -> list[str]:
        """Returns each node's domain."""
        return [node.partition("/")[0] for node in self.network.nodes]

    @cached_property
    def members(self) -> list[Member]:
        """Returns each node as if it were a domain of the roster."""
        terminals = set(self.terminals)
        return [Member(name, node in terminals) for node, name in enumerate(self.network.nodes)]

    @property
    def can_fail(self) -> bool:
        """Returns whether it has any figure but "never fails"."""
        network = self.network
        return bool(network.node_availability or network.risks) or any(network.numbered.down)

    @property
    def carriers(self) -> list[str]:
        """Returns the domains that have more than sites."""
        sites = set(self.terminals)
        return list(dict.fromkeys(x for node, x in enumerate(self.owners) if node not in sites))

    def sites_in(self, domains: Collection[str]) -> list[int]:
        """Returns the nodes of these domains' sites."""
        return [node for node in self.terminals if self.owners[node] in domains]

    def sites_outside(self, domains: Collection[str]) -> list[int]:
        """Returns the nodes of all other sites."""
        return [node for node in self.terminals if self.owners[node] not in domains]

    def without(self, sites: Collection[str]) -> "DeclaredNetwork":
        """Returns what was declared before these sites and their lines were added."""
        old, hours = self.network, self.network.repair_hours
        nodes = {node: i for i, node in enumerate(x for x in old.nodes if x not in sites)}
        kept = [i for i, (a, b, _) in enumerate(old.links) if a in nodes and b in nodes]
        network = Network(
            (old.links[i] for i in kept),
            nodes,
            node_availability={x: p for x, p in old.node_availability.items() if x in nodes},
            repair_hours=RepairHours(
                [hours.links[i] for i in kept if hours.links],
                {node: time for node, time in hours.nodes.items() if node in nodes},
            ),
            link_ids=(old.link_id(i) for i in kept),
        )
        places = {link: place for place, link in enumerate(kept)}
        network = network.with_risks(
            (
                name,
                chance,
                [places[x] for x in links if x in places],
                [x for x in housed if x in nodes],
            )
            for name, chance, links in old.risks
            for housed in [old.risk_nodes.get(name, ())]
        )
        new = {i: nodes[node] for i, node in enumerate(old.nodes) if node in nodes}
        attachments = (x._replace(node=new[x.node]) for x in self.attachments if x.node in new)
        terminals = tuple(new[node] for node in self.terminals if node in new)
        return replace(self, network=network, terminals=terminals, attachments=(*attachments,))

    @cached_property
    def document(self) -> dict[str, Any]:
        """Returns all its figures and its shape as JSON values, without any node's name or id."""
        network, graph = self.network, self.network.numbered
        of_links = network.repair_hours.links or [None] * graph.link_count
        risks = [
            [list(chance), list(links), network.numbers_of(network.risk_nodes.get(name, ()))]
            for name, chance, links in network.risks
        ]
        return ({"risks": risks} if risks else {}) | {
            "nodes": [
                [owner, [*graph.failing_nodes.get(i, CERTAIN), network.repair_hours.nodes.get(x)]]
                for i, (owner, x) in enumerate(zip(self.owners, network.nodes, strict=True))
            ],
            "links": [
                [a, b, [*graph.probability(i), of_links[i]]] for i, (a, b) in enumerate(graph.ends)
            ],
            "terminals": list(self.terminals),
            "attachments": [[x.domain, x.node] for x in self.attachments],
        }

    @staticmethod
    def from_document(document: object) -> "DeclaredNetwork":
        """Reads what `document` wrote. Raises InputError if that is invalid."""
        stated = validated(_Document, document, "the declared domains")
        names = [f"{check_name(owner)}/{i}" for i, (owner, _) in enumerate(stated.nodes)]
        used = [end for link in stated.links for end in link[:2]] + stated.terminals
        used += (node for _, _, housed in stated.risks for node in housed)
        if not set(range(len(names))).issuperset([*used, *(x for _, x in stated.attachments)]):
            raise InputError("the declared domains name a node that they lack")
        nodes = {name: figures for name, (_, figures) in zip(names, stated.nodes, strict=True)}
        network = Network(
            ((names[a], names[b], Probability(*x[:2])) for a, b, x in stated.links),
            names,
            node_availability={name: Probability(*x[:2]) for name, x in nodes.items()},
            repair_hours=RepairHours(
                [figures[2] for _, _, figures in stated.links],
                {name: time for name, (_, _, time) in nodes.items() if time is not None},
            ),
        )
        network = network.with_risks(
            (str(i), parse_probability(Probability(*chance)), links, [names[x] for x in housed])
            for i, (chance, links, housed) in enumerate(stated.risks)
        )
        attachments = tuple(Attachment(*item) for item in stated.attachments)
        return DeclaredNetwork(network, tuple(stated.terminals), attachments)


NOTHING_DECLARED = DeclaredNetwork(Network([]), (), ())
