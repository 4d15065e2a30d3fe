"""What the service provider settles after the reports, and the digest that binds all to it."""

import hashlib
import json
from typing import NamedTuple

from fedrel.protocol.backbone import BackboneLink
from fedrel.protocol.roster import Roster


class Layout(NamedTuple):
    listed_borders: tuple[int, ...] = ()
    """For each domain, its number of border nodes, or 0 if its states are left out."""
    paired_blocks: int = 0
    """States of up to this many blocks are credited for two domains at once."""
    links: tuple[BackboneLink, ...] = ()
    """The backbone, if the method gives it to the domains."""


def digest_of(roster: Roster, layout: Layout) -> bytes:
    """Hashes the public facts of an evaluation. All releases must hash them in the same way."""
    facts: list[object] = ["fedrel.v1", roster.evaluation_id, roster.service_provider]
    facts += [roster.method.name, roster.members, layout.listed_borders, layout.paired_blocks]
    facts += [
        [end.domain, end.border, end.availability.lower, end.availability.upper]
        for link in layout.links
        for end in link
    ]
    text = json.dumps(facts, separators=(",", ":"))
    return hashlib.sha256(text.encode()).digest()
