"""Makes the declared domains a part of the question, so that a change to them needs approval.

They are the service provider's own inputs. If it could vary them freely, each answer would give it
another equation in the domain providers' figures.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from fedrel.engine.errors import InputError
from fedrel.engine.outages.missing_times import without_repair_times
from fedrel.formats.schema import Model, validated
from fedrel.protocol.declared.network import NOTHING_DECLARED, DeclaredNetwork
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Kind, Question, hash_of
from fedrel.protocol.roster import Placement, check_name

_SHARED = "declared_network"


class _Stated(Model):
    hosts_terminals: dict[str, bool]
    digest: str


@dataclass(frozen=True)
class Declared(Kind):
    """Names the declared domains, with a hash of all their figures."""

    key = "declared"
    title = "declared domains"

    members: tuple[tuple[str, bool], ...]
    """Each one's name, and whether it has sites."""
    digest: str
    known: DeclaredNetwork = field(default=NOTHING_DECLARED, compare=False)
    """A domain is given it only under a method that shares the backbone."""
    is_shared: bool = field(default=False, compare=False)

    @classmethod
    def of(cls, declared: DeclaredNetwork, is_shared: bool) -> Self:
        """Returns the service provider's own copy."""
        hosts = {declared.owners[node] for node in declared.terminals}
        members = tuple((name, name in hosts) for name in dict.fromkeys(declared.owners))
        return cls(members, hash_of(declared.document), declared, is_shared)

    @classmethod
    def stated(cls, setting: Any, placements: Mapping[str, Placement]) -> Self | None:
        """Takes the canonical form, since no request can declare a domain."""
        if setting is None:
            return None
        stated = validated(_Stated, setting, cls.key)
        members = ((check_name(name), x) for name, x in stated.hosts_terminals.items())
        return cls(tuple(members), stated.digest[:64])

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self | None:
        """Also reads the figures if the document has them, and checks them against the hash."""
        if (named := cls.stated(document.get(cls.key), {})) is None or _SHARED not in document:
            return named
        if (found := cls.of(DeclaredNetwork.from_document(document[_SHARED]), True)) != named:
            raise InputError("the declared figures are not those of the question")
        return found

    def as_dict(self) -> dict[str, Any]:
        """Returns the names and the hash."""
        return {self.key: {"hosts_terminals": dict(self.members), "digest": self.digest}}

    def sizes(self) -> dict[str, Any]:
        """Returns the figures themselves, if the domains compute with them."""
        return {_SHARED: self.known.document} if self.is_shared else {}

    def __str__(self) -> str:
        return f"declared: {', '.join(dict(self.members))} (figures {self.digest[:8]})"

    @property
    def declares(self) -> tuple[Mapping[str, bool], DeclaredNetwork]:
        """Returns the names, and as much as this party knows of the figures."""
        return dict(self.members), self.known

    def check(self, question: Question) -> None:
        """Requires names of their own, and repair times if those are needed."""
        roster = question.roster
        if both := sorted(dict(self.members).keys() & roster.parties):
            raise InputError(f"{both[0]} is a party, and so cannot be declared too")
        if any(item.domain not in roster.domains for item in self.known.attachments):
            raise InputError("a declared domain has an interconnect that leaves the roster")
        if question.uses_repair_times and (missing := without_repair_times(self.known.network)):
            cause = f"there is no repair time for {missing[0]}, which is declared"
            raise InputError(cause, "give it repair_hours")

    @classmethod
    def differences(cls, new: Question, old: Question, domain: PrivateDomain) -> Iterator[str]:
        """Says what a change to the declared domains shows."""
        if new.kind(cls) != old.kind(cls):
            yield (
                f"The declared domains differ, and {new.roster.service_provider} knows all their "
                "figures. From the two answers it can work out how reliable your network is with "
                "a part of them down, above all if you are their neighbour."
            )
