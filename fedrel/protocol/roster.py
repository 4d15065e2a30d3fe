"""The public facts of an evaluation, on which all parties must agree."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from fedrel.engine.errors import InputError

if TYPE_CHECKING:
    from fedrel.protocol.method import Method

MAX_DOMAINS = 256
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

    def as_dict(self) -> dict[str, Any]:
        return {"terminal_count": self.terminal_count, "sites": list(self.sites)}

    def __str__(self) -> str:
        if count := self.terminal_count:
            return f"{count} terminal{'s' * (count > 1)}"
        return ", ".join(self.sites) or "transit"


class Member(NamedTuple):
    name: str
    hosts_terminals: bool


@dataclass(frozen=True)
class Roster:
    evaluation_id: str
    service_provider: str
    method: "Method"
    members: tuple[Member, ...]

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[0-9a-f]{32}", self.evaluation_id):
            raise InputError("an evaluation's id must be 32 hexadecimal digits")
        if len(self.members) > self.method.max_domains:
            raise InputError(
                f"the roster has {len(self.members)} domains, and the {self.method.name} method "
                f"takes at most {self.method.max_domains}"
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
