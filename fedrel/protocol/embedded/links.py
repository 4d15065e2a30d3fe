"""Checks the backbone that a domain is given, and finds the domain's own interconnects in it.

Every link carries the figures of both its ends, and each end checks its own. The digest binds all
domains to the same links. So the service provider cannot alter, add or drop a link unnoticed.
"""

from dataclasses import replace

from fedrel.protocol.backbone import Backbone, BlurredDomain, End, FullDomain
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.private_domain import PrivateDomain

MAX_LINKS = 10_000


def own_borders(domain: PrivateDomain) -> list[str]:
    """Returns the border nodes in the order in which the interconnects first use them."""
    return list(dict.fromkeys(item.border for item in domain.in_public_order))


def check_links(backbone: Backbone, with_borders: bool) -> None:
    """Raises EvaluationError unless the backbone is one that valid reports could have produced.

    Its links must be sorted, and each domain's border nodes numbered in order of first use.
    """
    roster = backbone.roster
    if len(backbone.links) > MAX_LINKS:
        raise EvaluationError(
            f"the backbone has {len(backbone.links)} interconnects, and the embedded method takes "
            f"at most {MAX_LINKS}; the product method has no such limit"
        )
    pairs = [(link.a.domain, link.b.domain) for link in backbone.links]
    is_valid = pairs == sorted(pairs) and all(a < b <= len(roster.members) for a, b in pairs)
    attached = [(a.domain, b.border) for a, b in backbone.links if backbone.is_declared(b)]
    approved = [(roster.domains.index(x.domain), x.node) for x in backbone.declared.attachments]
    is_valid &= attached == approved
    for ends in backbone.ends if is_valid else ():
        used = list(dict.fromkeys(end.border for end in ends))
        is_valid &= used == list(range(len(used))) and (with_borders or len(used) <= 1)
    if not (is_valid and _are_risks_valid(backbone)):
        raise _sent(backbone, "that is malformed")


def _are_risks_valid(backbone: Backbone) -> bool:
    """Returns whether each claim is on its own links, and the declared ones are as approved."""
    last, declared = len(backbone.roster.members), backbone.declared.network.risks
    claims = [claim for risk in backbone.risks for claim in risk.claims]
    own = sorted((x for x in claims if x.domain >= last), key=lambda claim: claim.token)
    ends = {(end.domain, i) for i, link in enumerate(backbone.links) for end in link}
    return (
        (backbone.is_coupled or not claims)
        and [(x.domain, x.token, x.links) for x in own]
        == [(last, i, ()) for i in range(len(declared))]
        and all(x.probability in (None, declared[x.token].probability) for x in own)
        and ends.issuperset((x.domain, link) for x in claims for link in x.links)
    )


def _sent(backbone: Backbone, fault: str) -> EvaluationError:
    sender = backbone.roster.service_provider
    return EvaluationError(f"{sender} sent a backbone {fault}", [sender])


def attach_domain(backbone: Backbone, domain: PrivateDomain, with_borders: bool) -> BlurredDomain:
    """Returns the domain's network, with each of its links in the backbone matched to a port.

    Raises EvaluationError if those links are not the ones that the domain reported. A backbone in
    several parts is refused too, since a domain that is cut off does not hide the others' figures.
    """
    roster, items = backbone.roster, domain.in_public_order
    position = roster.domains.index(domain.name)
    borders = {node: number for number, node in enumerate(own_borders(domain))}
    stated: dict[str, list[End]] = {}
    for item in items:
        border = borders[item.border] if with_borders else 0
        end = End(
            position, border, replace(item.availability, miss_probability=0.0), item.repair_hours
        )
        stated.setdefault(item.neighbour, []).append(end)
    given: dict[str, list[End]] = {}
    for a, b in backbone.links:
        for near, far in ((a, b), (b, a)):
            if near.domain == position:
                given.setdefault(backbone.name_of(far).partition("/")[0], []).append(near)
    if wrong := [name for name in sorted(stated | given) if stated.get(name) != given.get(name)]:
        links = f"the interconnects from {domain.name} to {', '.join(wrong)}"
        raise _sent(backbone, f"in which {links} are not those that {domain.name} reported")
    claimed, listed = domain.claimed(backbone.risks, position), dict[int, set[str]]()
    for place, own in claimed.items():
        claims = (x for x in backbone.risks[place].claims if x.domain == position)
        for link in next(claims).links:
            listed.setdefault(link, set()).add(own.name)
    own_links = (i for i, (a, b) in enumerate(backbone.links) if position in (a.domain, b.domain))
    if [listed.get(link, set()) for link in own_links] != [x.risks for x in items]:
        raise _sent(backbone, f"with other common risks than {domain.name} reported")
    if len(backbone.parts()) > 1:
        raise _sent(backbone, "that does not join all the domains")
    network, better = domain.network.worse, domain.network.better
    nodes = (domain.terminals, [item.port for item in items], [item.border for item in items])
    terminals, ports, behind = map(network.numbers_of, nodes)
    numbers = {place: own.number for place, own in claimed.items()}
    worse = FullDomain(position, network.numbered, terminals, ports, behind, numbers)
    return BlurredDomain(
        worse if better is network else worse._replace(graph=better.numbered), worse
    )
