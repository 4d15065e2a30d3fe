"""Asks whether all of a service's sites stay connected. Every question does.

The method computes these bounds, so this kind has no sums of its own.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from fedrel.engine.errors import InputError
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Kind, Question
from fedrel.protocol.roster import Member, Placement


@dataclass(frozen=True)
class AllSites(Kind):
    """Asks for bounds on the probability that all terminals are connected at once."""

    key = "domains"
    title = "the two bounds"

    @classmethod
    def stated(cls, setting: Any, placements: Mapping[str, Placement]) -> Self:
        """Returns the kind, whatever the setting."""
        return cls()

    def as_dict(self) -> dict[str, Any]:
        """Returns nothing, since the roster and the placement say it all."""
        return {}

    def check(self, question: Question) -> None:
        """Requires two domains with terminals, as Lemma 1 of Taniguchi et al. does.

        Each declared site counts as one. A domain that is not told their number assumes several.
        """
        declared = len(question.declared.terminals) or 2 * any(question.declared_domains.values())
        if len(question.roster.hosts) + declared < 2:
            raise InputError(
                "terminals must lie in at least two domains, which makes three parties with the "
                "service provider; with fewer, the result would be one domain's own figure"
            )

    def misstatement(self, question: Question, domain: str, own: Placement) -> str | None:
        """Finds a roster that tells the others of terminals which would hide them, but are none."""
        if Member(domain, own.hosts_terminals) in question.roster.members:
            return None
        return "the roster leaves it out, or misstates whether it hosts terminals"

    @classmethod
    def differences(cls, new: Question, old: Question, domain: PrivateDomain) -> Iterator[str]:
        """Compares the two rosters, and the domain's own terminals in each."""
        hosts, old_hosts = dict(new.roster.members), dict(old.roster.members)
        in_one = sorted(hosts.keys() ^ old_hosts.keys())
        changed_role = [x for x in hosts if old_hosts.get(x) == (not hosts[x]) and x != domain.name]
        if str(new.placement) != str(old.placement):
            yield f"Your terminals differ ({new.placement}, against {old.placement})."
            if in_one or changed_role:
                yield "Only the other differences below hide what that changes in your figures."
            else:
                yield (
                    "If the other domains' terminals are the same, the two answers give away "
                    "exactly how much more downtime your network causes the one set than the other."
                )
        exposed = "whose figures the difference exposes."
        if in_one:
            yield f"Only one of the two has {', '.join(in_one)}, {exposed}"
        if neighbours := {item.neighbour for item in domain.interconnects}.intersection(in_one):
            yield (
                "It also includes how reliably you connect your border nodes toward "
                f"{', '.join(sorted(neighbours))}."
            )
        if changed_role:
            yield f"Only one of the two has sites in {', '.join(changed_role)}, {exposed}"
