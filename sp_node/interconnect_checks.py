"""Compares the domains' lists of interconnects, from the tags in their profiles."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations, product
from typing import TypeAlias

from fedrel.protocol.backbone import connected_parts
from fedrel.protocol.connectivity import disconnection_error
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.private_domain import locator_of
from fedrel.protocol.report import interconnect_mismatch_error, tags_differ, unlisted_error
from fedrel.protocol.roster import Member
from fedrel.protocol.routes.plan import Joins
from fedrel.sp_node.services import Service
from fedrel.v1 import domain_pb2

Tags: TypeAlias = Mapping[str, Sequence[bytes]]
"""One domain's tags for each of its neighbours."""


def tags_in(profiles: Mapping[str, domain_pb2.Profile], place: int) -> dict[str, Tags]:
    """Returns the tags of each domain that lists its neighbours in the roster at this place."""
    return {
        name: {item.name: item.tags for item in profile.neighbours[place].neighbours}
        for name, profile in profiles.items()
        if place in profile.neighbours
    }


def _ends_match(near: Sequence[bytes] | None, far: Sequence[bytes] | None) -> bool:
    """Returns whether two ends may list the same interconnects to each other.

    An end is None if it lists none. It has no tags if it has not pinned the other, which is a
    fault of another kind.
    """
    if near is None or far is None:
        return near is far
    return not (near and far and tags_differ(near, far))


def joins_in(
    profiles: Mapping[str, domain_pb2.Profile], domains: Sequence[str], ids: Collection[str]
) -> Joins:
    """Finds which two domains each interconnect joins. Both must list it."""
    told = {name: set(profiles[name].locators) for name in domains}
    found: dict[str, list[tuple[str, str]]] = {own: [] for own in ids}
    for own, (a, b) in product(sorted(ids), combinations(domains, 2)):
        at_a, at_b = locator_of(a, b, own) in told[a], locator_of(b, a, own) in told[b]
        if at_a != at_b:
            raise unlisted_error(*((b, a) if at_a else (a, b)), own, None)
        found[own] += [(a, b)] if at_a else []
    return found


def backbone_errors(
    caller: str, service: Service, place: int, profiles: Mapping[str, domain_pb2.Profile]
) -> list[EvaluationError]:
    """Returns the mismatches among the domains that gave tags, or else says who is cut off."""
    tags, declared, names = tags_in(profiles, place), service.declared, sorted(service.placements)
    members = [Member(name, service.placements[name].hosts_terminals) for name in names]
    errors, first_declared = [], len(members)
    links = [(first_declared + a, first_declared + b) for a, b in declared.network.numbered.ends]
    for name, node, own in declared.attachments:
        links.append((names.index(name), first_declared + node))
        owner, profile = declared.owners[node], profiles.get(name)
        if profile and profile.may_ask and locator_of(name, owner, own) not in profile.locators:
            errors.append(unlisted_error(name, owner, own, caller))
    for (i, (first, _)), (j, (second, _)) in combinations(enumerate(members), 2):
        if first in tags and second in tags:
            near, far = tags[first].get(second), tags[second].get(first)
            if not _ends_match(near, far):
                errors.append(interconnect_mismatch_error(first, second))
            elif near is not None:
                links.append((i, j))
    is_complete = all(member.name in tags for member in members)
    if errors or not is_complete or not service.host_count or service.method.follows_routes:
        return errors
    members += declared.members
    return list(filter(None, [disconnection_error(connected_parts(members, links))]))
