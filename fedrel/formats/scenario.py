"""Reads a scenario: a whole federation in one JSON file, with every party's secrets."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

from pydantic import BeforeValidator, Field, StrictBool, StrictInt

from fedrel.engine.errors import InputError
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.repair_hours import RepairHours
from fedrel.formats.files.text import read_json
from fedrel.formats.schema import Blur, Model, NodeName, StatedProbability, check_version, validated
from fedrel.formats.settings import Amount, ReadingSettings
from fedrel.formats.summary import Summary

_SERVE_LISTED_LINKS = {"availability", "node_availability", "repair_hours"}


def _end(stated: object) -> object:
    """Lets a domain's name alone stand for an end that needs no node."""
    listed = [stated] if isinstance(stated, str) else stated
    return [*listed, *listed] if isinstance(listed, list) and len(listed) == 1 else listed


End = Annotated[tuple[str, NodeName], BeforeValidator(_end)]
"""One end of an interconnect: a domain, and a node of it."""


class _Risk(Model):
    availability: StatedProbability
    links: list[StrictInt]
    repair_hours: Amount | None = None


class _Segment(Model):
    paths: list[list[NodeName]]
    interconnects: list[str] = []


class _Domain(ReadingSettings):
    declared: StrictBool = False
    segments: list[_Segment] = []
    terminals: list[NodeName] = []
    links: list[tuple[NodeName, NodeName, StatedProbability | None, Amount | None]] | None = None
    nodes: list[NodeName] = []
    network: str | list[str] | None = None
    failing_nodes: dict[NodeName, StatedProbability] = {}
    node_repair_hours: dict[NodeName, Amount] = {}
    risks: dict[str, _Risk] = {}


class _Interconnect(Model):
    id: Annotated[str, Field(min_length=1)] | None = None
    a: End
    b: End
    availability: StatedProbability
    repair_hours: Annotated[float, Field(gt=0, le=1e5)] | None = None


class _Scenario(Model):
    version: Literal[1] = 1
    domains: dict[str, _Domain]
    interconnects: list[_Interconnect] = []
    routes: list[list[str]] = []
    blur: Blur = 0


class Domain(NamedTuple):
    """A domain's network, and the ids of its terminals."""

    network: Network
    terminals: tuple[str, ...]


class Border(NamedTuple):
    """One end of an interconnect."""

    domain: str
    node: str


class ScenarioInterconnect(NamedTuple):
    """A link between the border nodes of two domains."""

    a: Border
    b: Border
    availability: Probability


@dataclass(frozen=True)
class Scenario:
    """A whole federation, with every party's secrets. It serves demos and tests only.

    `domains` gives each domain's `network` and `terminals` by the domain's name. Each of the
    `interconnects` has the ends `a` and `b`, and an `availability`. `read_scenario` makes one.

    >>> scenario = read_scenario({"domains": {"north": {"links": [["a", "b", 0.99]]}}})
    >>> scenario.domains["north"].network
    <Network of 2 nodes and 1 links>
    """

    domains: Mapping[str, Domain]
    interconnects: tuple[ScenarioInterconnect, ...]
    summaries: Mapping[str, Summary] = field(default_factory=dict, compare=False)
    """What was read for each domain whose network is in a file of its own."""
    interconnect_repair_hours: Mapping[int, float] = field(default_factory=dict, hash=False)
    """The mean time to repair the interconnects that state one, by position."""
    blur: float = 0.0
    """Every domain's `policy.blur`."""
    declared: frozenset[str] = frozenset()
    """The domains that run no daemon."""
    interconnect_ids: Mapping[int, str] = field(default_factory=dict, hash=False)
    """The ids of the interconnects that have one, by position."""
    routes: tuple[tuple[str, ...], ...] = ()
    """The service's routes, each as the ids of its interconnects."""
    segments: Mapping[str, list[dict[str, Any]]] = field(default_factory=dict, hash=False)
    """Each domain's pinned segments, as its config would have them."""


ScenarioLike: TypeAlias = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def read_scenario(source: ScenarioLike) -> Scenario:
    """Reads and checks a scenario, from a JSON file or from a dictionary of the same shape.

    docs/formats.md lists the keys. A `Scenario` is returned as it is.

    >>> scenario = read_scenario({
    ...     "domains": {"north": {"terminals": ["a"], "links": [["a", "b", 0.999]]},
    ...                 "south": {"terminals": ["y"], "links": [["x", "y", 0.999]]}},
    ...     "interconnects": [{"a": ["north", "b"], "b": ["south", "x"], "availability": 0.9995}],
    ... })
    >>> scenario.interconnects[0].b
    Border(domain='south', node='x')
    """
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        document, origin, folder = source, "scenario", Path()
    else:
        document, origin, folder = read_json(Path(source)), str(source), Path(source).parent
    check_version(document, 1, origin)
    stated = validated(_Scenario, _with_padded_links(document), origin)

    place = origin
    try:
        domains, summaries, whole = {}, {}, set[str]()
        for name, domain in stated.domains.items():
            place = f"{origin}: domains.{name}"
            is_bare = domain.declared and not domain.links and domain.network is None
            if not is_bare and (domain.links is None) == (domain.network is None):
                raise InputError('give either "links" or "network"')
            if domain.declared and (domain.segments or domain.risks):
                raise InputError(
                    "a declared domain takes no segments and no risks",
                    "list just the links that carry the service",
                )
            if is_bare and domain.availability:
                network = one_node(name, domain.terminals, domain.availability, domain.repair_hours)
                whole.add(name)
            elif domain.network is None:
                network = _with_nodes_and_risks(_listed_network(name, domain, stated), domain)
            else:
                network, summaries[name] = domain.read(domain.network, folder)
                network = _with_nodes_and_risks(network, domain)
            terminals = dict.fromkeys(map(network.resolve, domain.terminals))
            domains[name] = Domain(network, tuple(terminals))
        place = origin
        _check_risks_lie_in_one_domain(domains)
        interconnects, ids = [], dict[int, str]()
        for index, item in enumerate(stated.interconnects):
            place = f"{origin}: interconnects[{index}]"
            a, b = (_border(domains, whole, *end) for end in (item.a, item.b))
            if item.id and item.id in ids.values():
                raise InputError(f"the id {item.id!r} is used twice")
            ids |= {index: item.id} if item.id else {}
            if a.domain == b.domain:
                raise InputError(
                    f"both ends are in {a.domain}", "list it among that domain's links"
                )
            interconnects.append(ScenarioInterconnect(a, b, item.availability))
    except InputError as error:
        raise error.at(place) from None
    hours = {i: x.repair_hours for i, x in enumerate(stated.interconnects) if x.repair_hours}
    declared = frozenset(name for name, domain in stated.domains.items() if domain.declared)
    segments = {name: [dict(x) for x in own.segments] for name, own in stated.domains.items()}
    routed = ids, tuple(map(tuple, stated.routes)), segments
    return Scenario(domains, tuple(interconnects), summaries, hours, stated.blur, declared, *routed)


def one_node(name: str, sites: Sequence[str], chance: Probability, hours: float | None) -> Network:
    """Returns a declared domain that fails as a whole. Its node is its site, if it has one."""
    if len(sites) > 1:
        cause = "an availability makes the domain one node, which cannot hold several sites"
        raise InputError(cause, 'give each site that figure with "node_availability"')
    node = sites[0] if sites else name
    return Network([], [node], node_availability={node: chance}, repair_hours=hours)


def _with_padded_links(document: Any) -> Any:
    """Pads each link to four items with None, which stands for its domain's default."""
    try:
        domains = {
            name: {**domain, "links": [padded_link(link) for link in domain["links"]]}
            if "links" in domain
            else domain
            for name, domain in document["domains"].items()
        }
        return {**document, "domains": domains}
    except (TypeError, KeyError, AttributeError):
        return document  # Validation will say what is wrong.


def padded_link(link: Any) -> Any:
    """Returns a listed link with None for the figures that it leaves out."""
    return (
        [*link, None, None][:4] if isinstance(link, list | tuple) and len(link) in (2, 3) else link
    )


def _listed_network(name: str, domain: _Domain, scenario: _Scenario) -> Network:
    for key in ReadingSettings.model_fields.keys() - _SERVE_LISTED_LINKS:
        if getattr(domain, key) is not None:
            raise InputError(f'"{key}" goes with "network", and not with "links"')
    links, repairs = [], []
    for source, target, stated, hours in domain.links or []:
        availability = stated or domain.availability
        if availability is None:
            raise InputError(f"the link {source} - {target} has no availability")
        links.append((source, target, availability))
        repairs.append(domain.repair_hours if hours is None else hours)
    if links:
        return Network(links, domain.nodes, repair_hours=RepairHours(repairs))
    if domain.availability is not None:
        raise InputError(
            '"availability" is that of its links, and it has none',
            'give the figure as "node_availability" if the domain fails as a whole',
        )
    ends = (end for item in scenario.interconnects for end in (item.a, item.b))
    borders = [node for owner, node in ends if owner == name]
    nodes = [*domain.nodes, *domain.terminals, *borders]
    if not nodes:
        raise InputError("the domain has no nodes")
    return Network([], nodes)


def _with_nodes_and_risks(network: Network, domain: _Domain) -> Network:
    """Returns the network with the failing nodes and shared risks that the scenario adds."""
    default = (
        dict.fromkeys(network.nodes, domain.node_availability) if domain.node_availability else {}
    )
    named = {network.resolve(node): chance for node, chance in domain.failing_nodes.items()}
    own = ((name, risk.availability, risk.links) for name, risk in domain.risks.items())
    failing = (network.node_availability if domain.network else default) | named
    return Network(
        network.links,
        network.nodes,
        network.labels,
        node_availability=failing,
        risks=[*network.risks, *own],
        repair_hours=_repair_hours(network, domain, named if domain.network else failing),
        link_ids=network.link_ids,
    )


def _repair_hours(network: Network, domain: _Domain, added_nodes: Iterable[str]) -> RepairHours:
    """Returns the network's repair times, with those of the nodes and risks that are added."""
    known, default = network.repair_hours, domain.repair_hours
    nodes = {} if default is None else dict.fromkeys(added_nodes, default)
    named = {network.resolve(node): hours for node, hours in domain.node_repair_hours.items()}
    risks = [*(known.risks or [None] * len(network.risks))]
    risks += [default if x.repair_hours is None else x.repair_hours for x in domain.risks.values()]
    return RepairHours(known.links, {**nodes, **known.nodes, **named}, risks)


def _check_risks_lie_in_one_domain(domains: Mapping[str, Domain]) -> None:
    owners: dict[str, str] = {}
    for name, domain in domains.items():
        for risk in domain.network.risks:
            if (other := owners.setdefault(risk.name, name)) != name:
                raise InputError(
                    f"{other} and {name} both have the risk {risk.name!r}, but domains are taken "
                    "to fail independently",
                    "give the two different names if they are different things",
                    "analyse the whole as one network if they are the same",
                )


def _border(
    domains: Mapping[str, Domain], whole: Collection[str], domain: str, node: str
) -> Border:
    """Returns an end. In a domain that fails as a `whole`, any name stands for its one node."""
    if domain not in domains:
        raise InputError(f"there is no domain {domain!r}; there are {', '.join(domains)}")
    network = domains[domain].network
    return Border(domain, network.nodes[0] if domain in whole else network.resolve(node))
