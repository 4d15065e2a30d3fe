"""Reads a domain provider's files: its config, keys, network and interconnects."""

import hashlib
import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from fedrel.daemon import logs
from fedrel.daemon.config import read_config
from fedrel.daemon.identity.trust import Trust, read_trust
from fedrel.dp_node.config import DomainConfig, InterconnectConfig
from fedrel.dp_node.network.common_risks import own_risks, risks_of_interconnect
from fedrel.dp_node.network.footprint import Structure
from fedrel.dp_node.network.segments import pinned_segments
from fedrel.dp_node.records.state import read_state, state_path
from fedrel.engine.errors import InputError, located
from fedrel.engine.model.network import Network
from fedrel.engine.model.work import Work
from fedrel.engine.outages.missing_times import without_repair_times
from fedrel.formats.common_risks import with_common_risks
from fedrel.formats.logs.events import read_event_history
from fedrel.formats.logs.probes import read_probe_log
from fedrel.formats.notes import withheld_notes
from fedrel.formats.summary import Summary
from fedrel.protocol.blur import BlurredNetwork
from fedrel.protocol.common_risks import OwnRisk
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.private_domain import Interconnect, PinnedSegment, PrivateDomain, with_ports
from fedrel.protocol.question import Question
from fedrel.protocol.report import Availability, unlisted_error
from fedrel.protocol.roster import Placement, Point
from fedrel.protocol.rounding import Noise


@dataclass(frozen=True)
class DomainSetup:
    """Holds all that a domain's daemon read from its files. Most of it is secret."""

    config: DomainConfig
    trust: Trust
    network_as_read: Network
    network: BlurredNetwork
    """The network with the ports added."""
    summary: Summary
    """What the reader found in the network's file."""
    terminal_nodes: tuple[str, ...]
    """The nodes of `network.terminals`. A request for n terminals gets the first n."""
    sites: dict[str, str]
    """The node of each published site."""
    interconnects: tuple[Interconnect, ...]
    network_digest: str
    """A hash that changes with anything in the network that the engine reads."""
    structure: Structure
    pinned: tuple[PinnedSegment, ...] = ()
    risks: tuple[OwnRisk, ...] = ()
    works: tuple[Work, ...] | None = None
    """The calendar, during a check of maintenance."""

    @property
    def digest(self) -> str:
        """Returns a hash of the files, without the interconnects' logs, which keep growing."""
        return self.trust.digest(self.config, self.network_digest, self.repair_digest)

    @cached_property
    def repair_digest(self) -> str:
        """Returns a hash of the network's repair times."""
        hours = self.network.stated.repair_hours
        stated = [hours.links, sorted(hours.nodes.items()), hours.risks]
        return hashlib.sha256(json.dumps(stated).encode()).hexdigest()

    @cached_property
    def without_repair_times(self) -> list[str]:
        """Names the links, nodes and shared risks that can fail, and have no usable repair time."""
        return without_repair_times(self.network_as_read)

    @property
    def noise(self) -> Noise:
        """Returns the source of the blur and the rounding noise."""
        return self.network.noise

    def terminals_for(self, placement: Placement) -> list[str]:
        """Returns each site's node. Raises EvaluationError if the domain lacks one."""
        for site in placement.sites:
            if site not in self.sites:
                raise EvaluationError(f"it publishes no site {site[:80]!r}", code="unknown_site")
        if placement.terminal_count > len(self.terminal_nodes):
            raise EvaluationError(
                f"it offers fewer than {placement.terminal_count} terminals (network.terminals)",
                code="unknown_site",
            )
        by_count = self.terminal_nodes[: placement.terminal_count]
        return [*by_count, *(self.sites[site] for site in placement.sites)]

    def declarable(self, caller: str) -> list[Interconnect]:
        """Returns the interconnects whose other ends this service provider may declare."""
        both = zip(self.config.interconnects, self.interconnects, strict=True)
        return [own for stated, own in both if stated.declared_by == caller]

    def for_roster(self, domains: Collection[str], site_nodes: Sequence[str]) -> PrivateDomain:
        """Returns the domain's private data, with only the interconnects to these domains."""
        in_use = [item for item in self.interconnects if item.neighbour in domains]
        return self._private([replace(item, repair_hours=0.0) for item in in_use], site_nodes)

    def for_question(self, question: Question) -> PrivateDomain:
        """Returns the private data that a domain's copy of a question asks about.

        Raises EvaluationError if the domain lacks a site, or an interconnect of a segment.
        """
        own, declared = question.placement or Placement(), question.declared_domains
        caller, nodes = question.roster.service_provider, self.terminals_for(own)
        in_use = [item for item in self.interconnects if item.neighbour in question.roster.domains]
        in_use += (item for item in self.declarable(caller) if item.neighbour in declared)
        if ends := {end for x in own.segments for end in (x.entry, *x.exits) if end.neighbour}:
            in_use = [item for item in in_use if (item.neighbour, item.id) in ends]
            for neighbour, lacking in sorted(ends - {Point(x.neighbour, x.id) for x in in_use}):
                declarer = caller if neighbour in declared else None
                raise unlisted_error(self.config.name, neighbour, lacking, declarer)
        if not question.uses_repair_times:
            # They would be reported.
            in_use = [replace(x, repair_hours=0.0) if x.repair_hours else x for x in in_use]
        private = replace(self._private(in_use, nodes), placement=own, pinned=self.pinned)
        private = replace(private, is_callers_own=self.config.owner == caller, works=self.works)
        return replace(private, declared=declared.keys(), has_hubs=bool(question.hubs))

    def _private(self, in_use: list[Interconnect], site_nodes: Sequence[str]) -> PrivateDomain:
        secrets = {name: self.trust.pair_secrets(name) for name in {x.neighbour for x in in_use}}
        terminals = sorted(set(site_nodes))
        own = self.config.name, self.network, terminals, in_use, secrets, site_nodes
        added = self.network.stated.link_count - self.network_as_read.link_count
        return PrivateDomain(*own, risks=self.risks, port_links=added)


@contextmanager
def notes_counted() -> Iterator[None]:
    """Keeps the readers' notes out of a daemon's log, since they can quote a private file."""
    with withheld_notes() as notices:
        yield
    if notices:
        logs.warning("the readers have notes on your files; `fedrel check` shows them")


def read_domain(path: Path) -> DomainSetup:
    """Reads a domain's config and all the files that it names, or raises InputError."""
    config = read_config(path, DomainConfig, "dp")
    trust = read_trust(config, path.parent)
    if trust.card.owner != config.owner:
        cause = f"the certificate names {trust.card.owner or 'nobody'} as this domain's owner"
        raise InputError(cause, place="owner").at(path)
    network, summary = config.network.read(config.network.file, path.parent)
    with located(path):
        network = with_common_risks(network, config.common_risks, {}, config.network.repair_hours)

    def node(name: str, place: str) -> str:
        with located(path), located(place):
            return network.resolve(name)

    interconnects: dict[tuple[str, str], Interconnect] = {}
    for index, item in enumerate(config.interconnects):
        place = f"interconnects[{index}]"
        if item.neighbour == config.name:
            raise InputError("a domain cannot be its own neighbour", place=place).at(path)
        if (item.neighbour, item.id) in interconnects:
            cause = f"the id {item.id!r} is used twice for this neighbour"
            raise InputError(cause, place=place).at(path)
        availability, observed_until = read_availability(item, path.parent)
        border, hours = node(item.border, place), (item.repair_minutes or 0) / 60
        with located(path), located(place):
            risks = risks_of_interconnect(network, config.common_risks, border, item.risks)
        interconnects[item.neighbour, item.id] = Interconnect(
            item.id, item.neighbour, border, availability, "", hours, observed_until, risks=risks
        )
    terminal_nodes = dict.fromkeys(
        node(name, "network.terminals") for name in config.network.terminals
    )
    sites = {site: node(name, f"sites.{site}") for site, name in config.sites.items()}
    with located(path):
        every_site = [*terminal_nodes, *sites.values()]
        borders = [(item.id, item.border) for item in interconnects.values()]
        pinned = pinned_segments(config.segments, network, borders, every_site)
    ported, at_ports = with_ports(network, interconnects.values())
    state = read_state(state_path(config, path.parent), trust.key)
    noise = Noise(bytes.fromhex(state.secret))
    with located(path):
        common = own_risks(ported, config.common_risks, noise)
    return DomainSetup(
        config,
        trust,
        network,
        BlurredNetwork(ported, config.policy.blur, noise),
        summary,
        tuple(terminal_nodes),
        sites,
        at_ports,
        _digest_of(ported),
        Structure.of(ported, at_ports, tuple(terminal_nodes), sites.values()),
        pinned,
        common,
    )


def _digest_of(network: Network) -> str:
    graph = network.numbered
    digest = hashlib.sha256(
        json.dumps([network.nodes, sorted(graph.failing_nodes.items())]).encode()
    )
    digest.update(json.dumps([graph.link_count, graph.risks]).encode())
    if graph.node_risks or network.ground.courses:
        digest.update(json.dumps([graph.node_risks, network.ground.courses]).encode())
    for column in (graph.sources, graph.targets, graph.up, graph.down):
        digest.update(column)
    return digest.hexdigest()


def read_availability(item: InterconnectConfig, folder: Path) -> tuple[Availability, float | None]:
    """Returns an interconnect's stated availability, or estimates it from its log as it is now.

    For a log, it also returns when the observations end.
    """
    if item.availability is not None:
        return Availability(item.availability, item.availability), None
    if item.probes is not None:
        lower, upper, until = read_probe_log(folder / item.probes, item)
    else:
        lower, upper, until = read_event_history(folder / str(item.events), item)
    miss_probability = 1 - item.confidence if item.estimate == "interval" else 0.0
    return Availability(lower, upper, miss_probability), until
