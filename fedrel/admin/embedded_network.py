"""Rebuilds, from a domain's audit log, its part in an evaluation by `embedded` or `routes`.

The network is the one in the domain's files now, so an operator can see what a repair has changed.
"""

import base64
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from fedrel.daemon.exchange.invitation import Invitation
from fedrel.dp_node.network.domain import DomainSetup, read_domain
from fedrel.dp_node.records.audit import read_answer
from fedrel.engine.errors import InputError
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.repair_hours import RepairHours
from fedrel.formats.summary import Summary
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.private_domain import Interconnect, PrivateDomain
from fedrel.protocol.question import Question
from fedrel.protocol.routes.kind import Routes
from fedrel.protocol.routes.legs import Carrier, domain_carrier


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


class Carried(NamedTuple):
    """Holds a domain's network, and its segments in an evaluation on routes."""

    evaluation: str
    network: Network
    summary: Summary
    carrier: Carrier
    routes: int


def read_embedding(path: Path, evaluation: str) -> Embedding | Carried:
    """Returns the domain's part in the newest evaluation whose id starts this way."""
    domain = read_domain(path)
    records, name = path.parent / domain.config.records, domain.config.name
    if (entry := read_answer(records, evaluation)) is None:
        raise InputError(
            f"there is no evaluation{f' {evaluation}' if evaluation else ''} by embedded or routes",
            "`fedrel dp audit` lists the evaluations, and the other methods tell you too little",
            place=records,
        )
    question, own = Invitation.from_dict(entry["request"]).question, domain.network_as_read
    private = _private_domain(domain, question, entry)
    if routes := question.kind(Routes):
        carrier = domain_carrier(private, own, routes.circuits, False)
        return Carried(entry["evaluation_id"], own, domain.summary, carrier, routes.most)
    request, rows, declared = entry["request"], entry["shared"]["backbone"], question.declared
    members = request["members"]
    taken = set(own.nodes)
    nodes = {
        x: next(node for k in count() if (node := f"domain {x}" + "'" * k) not in taken)
        for x in (*question.roster.domains, *declared.network.nodes)
    }
    links: list[tuple[str, str, Probability]] = list(own.links)
    waiting, interconnects = iter(private.in_public_order), {}
    for row in rows:
        if name in row["domains"]:
            item = interconnects[len(links)] = next(waiting)
            ends = [item.border, *(nodes[other] for other in row["domains"] if other != name)]
        else:
            ends = [nodes[other] for other in row["domains"]]
        down = row["unavailability"][1]
        links.append((ends[0], ends[1], Probability(1 - down, down)))
    links += ((nodes[a], nodes[b], chance) for a, b, chance in declared.network.links)
    known, added = declared.network, [row.get("repair_hours") for row in rows]
    added += known.repair_hours.links or [None] * known.link_count
    network = Network(
        links,
        own.nodes,
        own.labels,
        node_availability=own.node_availability
        | {nodes[x]: p for x, p in known.node_availability.items()},
        risks=own.risks,
        risk_nodes=own.risk_nodes,
        places=own.places,
        repair_hours=RepairHours(
            [*(own.repair_hours.links or [None] * own.link_count), *added],
            {
                **own.repair_hours.nodes,
                **{nodes[x]: t for x, t in known.repair_hours.nodes.items()},
            },
            own.repair_hours.risks,
        ),
        link_ids=[*own.link_ids, *[""] * len(added)] if own.link_ids else (),
    )
    network = network.with_risks(_common_risks(entry, question, private, own.link_count))
    counts = request.get("site_counts") or [0] * len(members)
    site_nodes = {
        member["name"]: [nodes[member["name"]]] * max(sites, member.get("hosts_terminals", False))
        for member, sites in zip(members, counts, strict=True)
    }
    for owner in question.declared_domains:
        site_nodes[owner] = [nodes[known.nodes[x]] for x in declared.sites_in([owner])]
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


def _common_risks(
    entry: dict[str, Any], question: Question, private: PrivateDomain, first: int
) -> Iterator[tuple[str, Probability, list[int], list[str]]]:
    """Yields the backbone's common risks. The domain knows the names only of its own."""
    position, names = (
        question.roster.domains.index(private.name),
        {x.token: x.name for x in private.risks},
    )
    for number, row in enumerate(entry["shared"].get("risks", ()), 1):
        own = (names.get(token) for member, token in row["tokens"] if member == position)
        down, links = row["unavailability"], [first + link for link in row["links"]]
        yield next(own, None) or f"common risk {number}", Probability(1 - down, down), links, []


def _private_domain(
    domain: DomainSetup, question: Question, entry: dict[str, Any]
) -> PrivateDomain:
    """Returns the domain's data for an entry. Raises InputError if they no longer fit it."""
    identifier, remedy = entry["evaluation_id"], "ask the service provider for a new evaluation"
    try:
        private = domain.for_question(question)
    except EvaluationError as error:
        changed = "sites" if error.code == "unknown_site" else "interconnects"
        cause = f"your {changed} have changed since evaluation {identifier[:8]}: {error}"
        raise InputError(cause, remedy) from None
    reported = [base64.b64decode(item["label"]) for item in entry["report"].get("connections", ())]
    report = Invitation.from_dict(entry["request"]).method.report(identifier, private)
    if reported != [item.label for item in report.connections]:
        raise InputError(
            f"your interconnects have changed since evaluation {identifier[:8]}", remedy
        )
    return private
