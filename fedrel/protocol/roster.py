"""The public facts of an evaluation, on which all parties must agree."""

import hashlib
import json
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias, get_args

from fedrel.engine.errors import InputError

Method: TypeAlias = Literal["product", "refined"]
METHODS: tuple[Method, ...] = get_args(Method)

MAX_DOMAINS = 256
MAX_REFINED_DOMAINS = 64
MAX_TERMINALS = 1000
"""In one domain."""

NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9._-]{0,62}"


def check_name(name: str) -> str:
    """Names of parties become file names and host names, so they are kept plain."""
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(
            f"{name[:80]!r} is not a valid name: use up to 63 ASCII letters, digits, '.', '_' or "
            "'-', starting with a letter or a digit"
        )
    return name


def check_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"the method must be {' or '.join(METHODS)}, not {name!r}")
    return name


@dataclass(frozen=True)
class Placement:
    """Where terminals lie in one domain: so many at nodes of its choice, or at its named sites."""

    terminal_count: int = 0
    sites: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.terminal_count and self.sites:
            raise InputError("give a domain a number of terminals or a list of sites, not both")
        if not 0 <= self.terminal_count + len(self.sites) <= MAX_TERMINALS:
            raise InputError(f"a domain takes 0 to {MAX_TERMINALS} terminals")
        object.__setattr__(self, "sites", tuple(sorted(set(self.sites))))

    @property
    def hosts_terminals(self) -> bool:
        return bool(self.terminal_count or self.sites)


class Member(NamedTuple):
    name: str
    hosts_terminals: bool


class Layout(NamedTuple):
    """What the service provider settles once all domains have reported."""

    listed_borders: tuple[int, ...]
    """For each domain, its number of border nodes, or 0 if its states are left out."""
    paired_blocks: int = 0
    """States of up to this many blocks are credited for two domains at once."""


@dataclass(frozen=True)
class Roster:
    evaluation_id: str
    service_provider: str
    method: Method
    members: tuple[Member, ...]

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[0-9a-f]{32}", self.evaluation_id):
            raise InputError("an evaluation's id must be 32 hexadecimal digits")
        limit = MAX_REFINED_DOMAINS if self.method == "refined" else MAX_DOMAINS
        if len(self.members) > limit:
            raise InputError(
                f"the roster has {len(self.members)} domains, and the {self.method} method takes "
                f"at most {limit}"
            )
        for name in self.parties:
            check_name(name)
        if list(self.domains) != sorted(set(self.domains) - {self.service_provider}):
            raise InputError("a roster must list its domains once each, in order of name")
        # Lemma 1 of Taniguchi et al. needs it. It also makes three parties the least.
        if sum(member.hosts_terminals for member in self.members) < 2:
            raise InputError(
                "terminals must lie in at least two domains, which makes three parties with the "
                "service provider; with fewer, the result would be one domain's own figure"
            )

    @cached_property
    def domains(self) -> tuple[str, ...]:
        return tuple(member.name for member in self.members)

    @cached_property
    def parties(self) -> tuple[str, ...]:
        """In the order of their shares. The service provider is party 0."""
        return (self.service_provider, *self.domains)

    def digest(self, layout: Layout) -> bytes:
        facts = [self.evaluation_id, self.service_provider, self.method, self.members]
        text = json.dumps(["fedrel.v1", *facts, *layout], separators=(",", ":"))
        return hashlib.sha256(text.encode()).digest()
