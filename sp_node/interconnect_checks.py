"""Compares the domains' lists of interconnects, from the tags in their profiles."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TypeAlias

from fedrel.protocol.backbone import connected_parts
from fedrel.protocol.connectivity import disconnection_error
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.report import interconnect_mismatch_error, tags_differ
from fedrel.protocol.roster import Member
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


def backbone_errors(members: Sequence[Member], tags: Mapping[str, Tags]) -> list[EvaluationError]:
    """Returns the mismatches among the members that gave tags, or else says who is cut off."""
    errors, links = [], []
    for (i, (first, _)), (j, (second, _)) in combinations(enumerate(members), 2):
        if first in tags and second in tags:
            near, far = tags[first].get(second), tags[second].get(first)
            if not _ends_match(near, far):
                errors.append(interconnect_mismatch_error(first, second))
            elif near is not None:
                links.append((i, j))
    is_complete = all(member.name in tags for member in members)
    if errors or not is_complete or not any(member.hosts_terminals for member in members):
        return errors
    return list(filter(None, [disconnection_error(connected_parts(members, links))]))
