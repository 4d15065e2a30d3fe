"""Rebuilds, from a domain's audit log, its network inside the backbone of an embedded evaluation.

The network is the one in the domain's files now, so an operator can see what a repair has changed.
"""

import base64
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from fedrel.dp_node.network.domain import DomainSetup, read_domain
from fedrel.dp_node.records.audit import read_answer
from fedrel.engine.errors import InputError
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.formats.summary import Summary
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.private_domain import Interconnect, PrivateDomain
from fedrel.protocol.roster import Placement


@dataclass(frozen=True)
class Embedding:
    """Holds a domain's network joined to the backbone, where every other domain is one node."""

    evaluation: str
    network: Network
    """The domain's own links come first, and keep their positions."""
    summary: Summary
    own_links: int
    interconnects: dict[int, Interconnect]
    """The domain's own interconnects, by their positions among the links."""
    site_nodes: dict[str, list[str]]
    """For each domain, the node of each of its sites, as far as this domain was told of them."""
    hubs: tuple[str, ...]
    is_certain: bool
    """Whether every interconnect has one availability. If not, each is at its worst."""
    has_changed: bool
    """Whether the domain's network differs from the one that was evaluated."""


def read_embedding(path: Path, evaluation: str) -> Embedding:
    """Returns the embedding for the newest evaluation whose id starts this way."""
    domain = read_domain(path)
    records, name = path.parent / domain.config.records, domain.config.name
    if (entry := read_answer(records, evaluation)) is None:
        raise InputError(
            f"there is no embedded evaluation{f' {evaluation}' if evaluation else ''}",
            "`fedrel dp audit` lists the evaluations, and only embedded tells you the backbone",
            place=records,
        )
    request, rows = entry["request"], entry["shared"]["backbone"]
    members = request["members"]
    private = _private_domain(domain, entry)
    own, taken = domain.network_as_read, set(domain.network_as_read.nodes)
    nodes = {
        x: next(node for k in count() if (node := f"domain {x}" + "'" * k) not in taken)
        for x in (member["name"] for member in members)
    }
    links: list[tuple[str, str, Probability]] = list(own.links)
    waiting, interconnects = iter(private.in_public_order), {}
    for row in rows:
        if name in row["domains"]:
            item = interconnects[len(links)] = next(waiting)
            ends = [item.border, nodes[item.neighbour]]
        else:
            ends = [nodes[other] for other in row["domains"]]
        down = row["unavailability"][1]
        links.append((ends[0], ends[1], Probability(1 - down, down)))
    network = own.with_links(links)
    if any(hours := [row.get("repair_hours") for row in rows]):
        own_hours = own.repair_hours.links or [None] * own.link_count
        network.repair_hours = replace(own.repair_hours, links=(*own_hours, *hours))
    counts = request.get("site_counts") or [0] * len(members)
    site_nodes = {
        member["name"]: [nodes[member["name"]]] * max(sites, member.get("hosts_terminals", False))
        for member, sites in zip(members, counts, strict=True)
    }
    return Embedding(
        entry["evaluation_id"],
        network,
        domain.summary,
        own.link_count,
        interconnects,
        site_nodes | {name: list(private.site_nodes)},
        tuple(request.get("hubs", ())),
        all(row["unavailability"][0] == row["unavailability"][1] for row in rows),
        entry["shared"].get("network_digest", domain.network_digest) != domain.network_digest,
    )


def _private_domain(domain: DomainSetup, entry: dict[str, Any]) -> PrivateDomain:
    """Returns the domain's data for an entry. Raises InputError if they no longer fit it."""
    request, identifier = entry["request"], entry["evaluation_id"]
    remedy = "ask the service provider for a new evaluation"
    try:
        sites = domain.terminals_for(Placement(**request.get("placement", {})))
    except EvaluationError as error:
        cause = f"your sites have changed since evaluation {identifier[:8]}: {error}"
        raise InputError(cause, remedy) from None
    private = domain.for_roster([member["name"] for member in request["members"]], sites)
    reported = [base64.b64decode(item["label"]) for item in entry["report"].get("connections", ())]
    if reported != [item.label for item in private.connections(identifier, lambda _: 0)]:
        raise InputError(
            f"your interconnects have changed since evaluation {identifier[:8]}", remedy
        )
    return private
