"""Reads a scenario: a whole federation in one JSON file, with every party's secrets."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

from pydantic import BeforeValidator, Field, StrictBool, StrictInt

from fedrel.engine.errors import InputError
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.repair_hours import RepairHours
from fedrel.formats.calendars.settings import CalendarSettings
from fedrel.formats.common_risks import CommonRiskTable, RiskFigure, RiskName, with_common_risks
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
    common_risks: dict[RiskName, CommonRiskTable] = {}
    calendar: CalendarSettings | None = None


class _Interconnect(Model):
    id: Annotated[str, Field(min_length=1)] | None = None
    a: End
    b: End
    availability: StatedProbability
    repair_hours: Annotated[float, Field(gt=0, le=1e5)] | None = None
    risks: list[RiskName] = []


class _Scenario(Model):
    version: Literal[1] = 1
    domains: dict[str, _Domain]
    interconnects: list[_Interconnect] = []
    routes: list[list[str]] = []
    common_risks: dict[RiskName, RiskFigure] = {}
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
    common_risks: Mapping[str, Probability] = field(default_factory=dict, hash=False)
    """The availability of each common risk. A domain that has one has a risk of that name."""
    interconnect_risks: Mapping[int, tuple[str, ...]] = field(default_factory=dict, hash=False)
    """The common risks of the interconnects that have any, by position."""
    secret_risks: frozenset[tuple[str, str]] = frozenset()
    """Each domain that keeps the name of a common risk to itself, with that name."""
    calendars: Mapping[str, CalendarSettings] = field(default_factory=dict, hash=False)
    """The `[calendar]` of each domain that has one, with whole paths."""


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
        figures = {name: risk.availability for name, risk in stated.common_risks.items()}
        for name, domain in stated.domains.items():
            place = f"{origin}: domains.{name}"
            is_bare = domain.declared and not domain.links and domain.network is None
            if not is_bare and (domain.links is None) == (domain.network is None):
                raise InputError('give either "links" or "network"')
            if domain.declared and domain.calendar:
                raise InputError("a declared domain has no daemon to read a calendar")
            if domain.declared and domain.segments:
                remedy = "list just the links that carry the service"
                raise InputError("a declared domain takes no segments", remedy)
            if is_bare and domain.availability:
                network = one_node(name, domain.terminals, domain.availability, domain.repair_hours)
                whole.add(name)
            elif domain.network is None:
                network = _with_nodes_and_risks(_listed_network(name, domain, stated), domain)
            else:
                network, summaries[name] = domain.read(domain.network, folder)
                network = _with_nodes_and_risks(network, domain)
            every_node = {"nodes": network.nodes, "links": ()}
            tables = {
                risk: table.model_copy(update=every_node) if name in whole else table
                for risk, table in domain.common_risks.items()
            }
            for risk in tables.keys() & stated.common_risks.keys():
                time = tables[risk].repair_hours or stated.common_risks[risk].repair_hours
                tables[risk] = tables[risk].model_copy(update={"repair_hours": time})
            network = with_common_risks(network, tables, figures, domain.repair_hours)
            terminals = dict.fromkeys(map(network.resolve, domain.terminals))
            domains[name] = Domain(network, tuple(terminals))
        place = origin
        common = _common_risks(stated, domains)
        interconnects, ids = [], dict[int, str]()
        for index, item in enumerate(stated.interconnects):
            place = f"{origin}: interconnects[{index}]"
            a, b = (_border(domains, whole, *end) for end in (item.a, item.b))
            if item.id and item.id in ids.values():
                raise InputError(f"the id {item.id!r} is used twice")
            ids |= {index: item.id} if item.id else {}
            for risk in (risk for risk in item.risks if risk not in common):
                raise InputError(f'"common_risks" has no {risk!r}')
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
    listed = {i: tuple(x.risks) for i, x in enumerate(stated.interconnects) if x.risks}
    tables_of = ((name, own.common_risks) for name, own in stated.domains.items())
    secret = frozenset((name, risk) for name, own in tables_of for risk in own if own[risk].secret)
    plain = domains, tuple(interconnects), summaries, hours, stated.blur, declared
    calendars = {
        name: own.model_copy(update={"files": [str(folder.absolute() / x) for x in own.files]})
        for name, domain in stated.domains.items()
        if (own := domain.calendar)
    }
    return Scenario(*plain, *routed, common, listed, secret, calendars)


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
    found = Network(
        network.links,
        network.nodes,
        network.labels,
        node_availability=failing,
        risks=[*network.risks, *own],
        repair_hours=_repair_hours(network, domain, named if domain.network else failing),
        link_ids=network.link_ids,
        places=network.places,
        risk_nodes=network.risk_nodes,
    )
    found.ground = network.ground
    found.numbered = replace(found.numbered, stretches=network.numbered.stretches)
    return found


def _repair_hours(network: Network, domain: _Domain, added_nodes: Iterable[str]) -> RepairHours:
    """Returns the network's repair times, with those of the nodes and risks that are added."""
    known, default = network.repair_hours, domain.repair_hours
    nodes = {} if default is None else dict.fromkeys(added_nodes, default)
    named = {network.resolve(node): hours for node, hours in domain.node_repair_hours.items()}
    risks = [*(known.risks or [None] * len(network.risks))]
    risks += [default if x.repair_hours is None else x.repair_hours for x in domain.risks.values()]
    return RepairHours(known.links, {**nodes, **known.nodes, **named}, risks)


def _common_risks(stated: _Scenario, domains: Mapping[str, Domain]) -> dict[str, Probability]:
    """Returns the risks that are stated to be common, or that two domains have by one name."""
    found = {name: risk.availability for name, risk in stated.common_risks.items()}
    owners: dict[str, tuple[str, Probability]] = {}
    for name, (network, _) in domains.items():
        stretches, own = network.numbered.stretches, stated.domains[name]
        for risk, chance, _ in (x for i, x in enumerate(network.risks) if i not in stretches):
            other, first = owners.setdefault(risk, (name, found.get(risk, chance)))
            if f"{first.down:.5e}" != f"{chance.down:.5e}":
                raise InputError(
                    f"{name} has the risk {risk!r} with another availability than elsewhere",
                    "make them agree if they are one thing",
                    "give them different names if they are not",
                )
            if other != name or risk in own.common_risks or own.declared:
                found.setdefault(risk, chance)
    listed = {risk for item in stated.interconnects for risk in item.risks}
    for unused in sorted(found.keys() - owners.keys() - listed):
        raise InputError("no domain and no interconnect has it", place=f"common_risks.{unused}")
    return found


def _border(
    domains: Mapping[str, Domain], whole: Collection[str], domain: str, node: str
) -> Border:
    """Returns an end. In a domain that fails as a `whole`, any name stands for its one node."""
    if domain not in domains:
        raise InputError(f"there is no domain {domain!r}; there are {', '.join(domains)}")
    network = domains[domain].network
    return Border(domain, network.nodes[0] if domain in whole else network.resolve(node))
