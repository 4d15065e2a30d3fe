"""What the service provider settles after the reports, and the digest that binds all to it."""

import hashlib
import json
from typing import NamedTuple

from fedrel.protocol.roster import Roster


class Layout(NamedTuple):
    listed_borders: tuple[int, ...]
    """For each domain, its number of border nodes, or 0 if its states are left out."""
    paired_blocks: int = 0
    """States of up to this many blocks are credited for two domains at once."""


def digest_of(roster: Roster, layout: Layout) -> bytes:
    """Hashes the public facts of an evaluation. All releases must hash them in the same way."""
    facts = [roster.evaluation_id, roster.service_provider, roster.method.name, roster.members]
    text = json.dumps(["fedrel.v1", *facts, *layout], separators=(",", ":"))
    return hashlib.sha256(text.encode()).digest()
