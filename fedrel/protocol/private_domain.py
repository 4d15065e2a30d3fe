"""Holds a domain's private data for one evaluation. The method decides what is disclosed."""

import hashlib
import hmac
import json
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from fedrel.engine.exact.borders import BorderFigures, add_ports, border_figures
from fedrel.engine.limits.options import Options
from fedrel.engine.model.network import Network
from fedrel.engine.model.route import Route
from fedrel.engine.model.work import Work
from fedrel.engine.outages.missing_times import lacks_a_time
from fedrel.protocol.blur import BlurredNetwork
from fedrel.protocol.common_risks import CommonRisk, NamedRisk, OwnRisk, given
from fedrel.protocol.declared.network import public_order
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.report import Availability, ReportedLink
from fedrel.protocol.roster import Placement


@dataclass(frozen=True)
class Interconnect:
    """Describes an interconnect as its own domain knows it. The neighbour uses the same `id`."""

    id: str
    neighbour: str
    border: str
    availability: Availability
    port: str = ""
    """The node at which it ends for the engine, which never fails. `with_ports` sets it.

    That is the border node itself or, if the border node can fail, a new node attached to it.
    """
    repair_hours: float = 0.0
    """Its mean time to repair, or 0 if that is not stated or is not to be reported."""
    observed_until: float | None = None
    """For a figure from a log, when its observations end, in seconds since 1970."""
    is_stale: bool = False
    risks: frozenset[str] = frozenset()
    """The named common risks that take it down."""

    @property
    def lacks_a_repair_time(self) -> bool:
        """Returns whether it can fail, and has no repair time."""
        ends = self.availability.lower, self.availability.upper
        return any(lacks_a_time(end, self.repair_hours) for end in ends)


class PinnedSegment(NamedTuple):
    """Says that traffic between two of a domain's nodes keeps to one of these paths."""

    paths: tuple[Route, ...]
    interconnects: tuple[str, ...] = ()
    """If there are any, it holds only for segments that end at one of these."""

    @property
    def ends(self) -> set[int]:
        """Returns the two nodes."""
        return {self.paths[0].nodes[0], self.paths[0].nodes[-1]}


@dataclass(frozen=True)
class PrivateDomain:
    """Holds a domain's network, terminals and interconnects, for one roster."""

    name: str
    network: BlurredNetwork
    """The domain's network, with the ports added. No method reads its true figures."""
    terminals: Sequence[str]
    interconnects: Sequence[Interconnect]
    """The interconnects that lead to a member of the roster."""
    pair_secrets: Mapping[str, Sequence[bytes]]
    """For each neighbour, secrets that only it and this domain can derive."""
    site_nodes: Sequence[str] = ()
    """The node of each of the placement's sites, in their order. Two sites may share a node."""
    placement: Placement = field(default_factory=Placement)
    pinned: Sequence[PinnedSegment] = ()
    declared: Collection[str] = ()
    """The neighbours that are declared domains."""
    has_hubs: bool = False
    risks: Sequence[OwnRisk] = ()
    """The common risks that it flags."""
    is_callers_own: bool = False
    port_links: int = 0
    works: Sequence[Work] | None = None
    """Its calendar, if that has been read. A work's links may be ids of interconnects."""

    @cached_property
    def in_public_order(self) -> list[Interconnect]:
        """Returns the interconnects in the backbone's order, which has the declared ones last."""
        return sorted(
            self.interconnects,
            key=lambda x: (x.neighbour in self.declared, x.neighbour, public_order(x.id)),
        )

    def tags(self, nonce: str, neighbour: str) -> tuple[bytes, ...]:
        """Hashes the ids of the interconnects to a neighbour, under each of their secrets.

        Others can see whether the two ends' tags match, but cannot even count the interconnects.
        """
        ids = sorted(item.id for item in self.interconnects if item.neighbour == neighbour)
        text = json.dumps([nonce, ids]).encode()
        secrets = self.pair_secrets.get(neighbour, ())
        return tuple(hmac.digest(secret, text, "sha256")[:16] for secret in secrets)

    @property
    def own_links(self) -> int:
        """Counts the links of its network, which the links to its ports follow."""
        return self.network.stated.link_count - self.port_links

    @property
    def ports(self) -> list[str]:
        """Returns the ports, sorted by name."""
        return sorted({item.port for item in self.interconnects})

    def border_figures(self, options: Options, is_coupled: bool = False) -> BorderFigures:
        """Computes g in the worse network, and u in the better one.

        Among coupled domains u leaves out the common risks, which a product would count twice.
        """
        worse, better = self.network.worse, self.network.better
        if is_coupled and self.risks:
            better = copy(better)
            better.numbered = given(better.numbered, {risk.number: False for risk in self.risks})
        return border_figures(worse, self.terminals, self.ports, options, for_reachable=better)

    def named_risks(self, connections: Sequence[ReportedLink]) -> tuple[NamedRisk, ...]:
        """Returns what the domain reports of its common risks, beside these connections."""
        stated = self.network.stated.risks
        return tuple(
            NamedRisk(name, token, stated[number].probability, tuple(positions))
            for name, token, number, is_secret in self.risks
            for positions in [(i for i, x in enumerate(connections) if name in x.risks)]
            if not is_secret
        )

    def claimed(self, risks: Sequence[CommonRisk], position: int) -> dict[int, OwnRisk]:
        """Returns its own among these risks, by their places. Raises if one is misstated."""
        named, found = {x.token: x for x in self.risks if not x.is_secret}, {}
        for place, risk in enumerate(risks):
            for claim in (x for x in risk.claims if x.domain == position):
                own = named.pop(claim.token, None)
                stated = own and self.network.stated.risks[own.number].probability
                is_overruled = self.is_callers_own and claim.probability is None
                if not own or place in found or (claim.probability != stated and not is_overruled):
                    raise EvaluationError("the start message misstates its common risks")
                found[place] = own
        return found

    def connections(
        self, evaluation_id: str, number: Callable[[Interconnect], int]
    ) -> tuple[ReportedLink, ...]:
        """Returns a connection for each interconnect, with the `number` of its border node."""
        labels = [
            label_of(evaluation_id, self.name, x.neighbour, x.id) for x in self.in_public_order
        ]
        return tuple(
            ReportedLink(
                x.neighbour,
                x.availability,
                label,
                number(x),
                (),
                x.repair_hours,
                x.is_stale,
                x.risks,
            )
            for x, label in zip(self.in_public_order, labels, strict=True)
        )


def label_of(evaluation_id: str, first: str, second: str, identifier: str) -> bytes:
    """Returns a hash by which the service provider matches an interconnect's two ends.

    It is the same at both ends, and new in each evaluation.
    """
    facts = [evaluation_id, *sorted((first, second)), identifier]
    return hashlib.sha256(json.dumps(facts).encode()).digest()[:16]


def locator_of(domain: str, neighbour: str, identifier: str) -> bytes:
    """Returns a hash that tells only those who know an interconnect's id where it lies."""
    return label_of(f"locator at {domain}", domain, neighbour, identifier)


def with_ports(
    network: Network, interconnects: Iterable[Interconnect]
) -> tuple[Network, tuple[Interconnect, ...]]:
    """Ends each interconnect at a port, and returns the network that has those ports."""
    items = list(interconnects)
    network, ports = add_ports(network, [x.border for x in items], [x.risks for x in items])
    return network, tuple(replace(x, port=port) for x, port in zip(items, ports, strict=True))
