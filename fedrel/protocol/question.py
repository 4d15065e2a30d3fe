"""Defines a question, and the interface of each kind of thing that it can ask.

`fedrel.questions` has a module for each kind. A kind checks itself, says what it discloses, gives a
domain's terms of its sums, and decodes the opened sums. Nothing else branches on a kind.
"""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self, TypeVar

from fedrel.engine.limits.options import Options
from fedrel.protocol.backbone import Backbone, BlurredDomain
from fedrel.protocol.declared.network import NOTHING_DECLARED, DeclaredNetwork
from fedrel.protocol.outcome import FederatedResult, Finding
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.roster import Placement, Roster
from fedrel.protocol.rounding import Noise


class KindFigures(Protocol):
    """Holds what a domain has computed for one kind, and keeps secret."""

    def terms(self, noise: Noise, modulus: int) -> list[int]:
        """Returns the domain's term of each of the kind's sums."""

    def as_dict(self) -> dict[str, Any]:
        """Returns the figures as the audit log records them."""


class Kind(ABC):
    """Asks one kind of thing about a service. Each subclass is a frozen dataclass."""

    key: ClassVar[str]
    """Its key in a service's config, in a request, and in the canonical form."""
    title: ClassVar[str]
    """What it gives, in words that can follow "opted in to"."""
    opt_in: ClassVar[str] = ""
    """The key of `[policy]` by which a domain allows it, unless it needs none."""
    disclosure: ClassVar[str] = ""
    """What a domain gives away by that, in sentences for its operator."""
    uses_repair_times: ClassVar[bool] = False
    columns: ClassVar[Sequence[str]] = ()
    """The columns that its finding has in a table. They are empty where it was not asked."""

    @classmethod
    @abstractmethod
    def stated(cls, setting: Any, placements: Mapping[str, Placement]) -> Self | None:
        """Returns what a config or a request asks under the key, or None if it asks nothing."""

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self | None:
        """Reads what `as_dict` and `sizes` wrote. Raises InputError if that is invalid."""
        return cls.stated(document.get(cls.key), {})

    @abstractmethod
    def as_dict(self) -> dict[str, Any]:
        """Returns its part of the canonical form. Approvals rest on that, so it never changes."""

    def sizes(self) -> dict[str, Any]:
        """Returns what else every party must know, which may change without a new approval."""
        return {}

    @property
    def ends_at(self) -> tuple[str, ...]:
        """Returns the domains that single sites must reach, if it asks about single sites."""
        return ()

    @property
    def declares(self) -> tuple[Mapping[str, bool], DeclaredNetwork] | None:
        """Returns the declared domains and their network, if it is the part that has those."""
        return None

    def check(self, question: "Question") -> None:  # noqa: B027
        """Raises InputError if it cannot be asked as a part of this question."""

    def misstatement(self, question: "Question", domain: str, own: Placement) -> str | None:
        """Says how the question contradicts a domain's own placement, or returns None."""
        return None

    @classmethod
    def differences(cls, new: "Question", old: "Question", domain: PrivateDomain) -> Iterator[str]:
        """Yields a sentence for each thing that the two answers together show of the domain."""
        if new.kind(cls) != old.kind(cls):
            yield f"They differ in what they ask about {cls.title}."

    @classmethod
    def read_finding(cls, document: Any) -> Finding | None:
        """Reads the JSON under its key in a result, if `decode` puts a finding there."""
        return None


class SummedKind(Kind):
    """Asks for further sums beside the bounds. Each domain has a secret term in every one."""

    works_on_routes: ClassVar[bool] = False
    """Whether the `routes` method, which opens no sums, can answer it by `variants`."""
    counts_common_risks: ClassVar[bool] = False

    def variants(self) -> Sequence[Callable[[float], float]]:
        """Returns each further case in which the routes must be solved.

        A case takes an element's repair time, and gives the factor for its unavailability.
        """
        return ()

    def decode_variants(self, downs: Sequence[float], result: FederatedResult) -> FederatedResult:
        """Returns one circuit's result with what its unreliability in those cases adds to it."""
        return result

    @abstractmethod
    def sum_count(self, question: "Question") -> int:
        """Returns how many sums it takes."""

    @abstractmethod
    def solve_domain(
        self,
        question: "Question",
        backbone: Backbone,
        domain: PrivateDomain,
        attached: BlurredDomain,
        options: Options,
    ) -> KindFigures:
        """Runs the engine for a domain. `attached` is its network as a part of the backbone."""

    @abstractmethod
    def solve_backbone(self, question: "Question", backbone: Backbone, options: Options) -> Any:
        """Runs the engine for the service provider, and returns what `decode` needs of that."""

    @abstractmethod
    def decode(
        self, question: "Question", totals: Sequence[int], own: Any, result: FederatedResult
    ) -> FederatedResult:
        """Returns the result with what the opened sums add to it."""


KindT = TypeVar("KindT", bound=Kind)


@dataclass(frozen=True)
class Question:
    """Holds all that a service provider asks of a roster.

    It has only what the service provider said, so a refusal shows nothing of private nodes.
    """

    roster: Roster
    kinds: tuple[Kind, ...]
    placement: Placement | None = None
    """In a domain's copy, where its own terminals lie. No domain is told another's."""

    def kind(self, wanted: type[KindT]) -> KindT | None:
        """Returns the part of this kind, or None if the question has none."""
        return next((kind for kind in self.kinds if isinstance(kind, wanted)), None)

    @property
    def summed(self) -> list[SummedKind]:
        """Returns the parts that ask for more than the two bounds."""
        return [kind for kind in self.kinds if isinstance(kind, SummedKind)]

    @property
    def hubs(self) -> tuple[str, ...]:
        """Returns the domains that single sites must reach, if there are any."""
        return tuple(name for kind in self.kinds for name in kind.ends_at)

    @property
    def declared_domains(self) -> Mapping[str, bool]:
        """Says of each declared domain whether it has sites."""
        return next((kind.declares[0] for kind in self.kinds if kind.declares), {})

    @property
    def declared(self) -> DeclaredNetwork:
        """Returns their network. It is empty for a domain that is not given the backbone."""
        return next((kind.declares[1] for kind in self.kinds if kind.declares), NOTHING_DECLARED)

    @property
    def uses_repair_times(self) -> bool:
        """Returns whether the domains compute with their repair times, and report some."""
        return any(kind.uses_repair_times for kind in self.kinds)

    def as_dict(self) -> dict[str, Any]:
        """Returns the canonical form. Digests, caches and approvals are all hashes of it."""
        roster = self.roster
        document = {"caller": roster.service_provider, "hosts_terminals": dict(roster.members)}
        own = {"placement": self.placement.as_dict()} if self.placement else {}
        return document | own | canonical_form(self.kinds)

    @cached_property
    def id(self) -> str:
        """Returns the short hash by which a domain's operator names the question."""
        return hash_of(self.as_dict())[:12]

    @cached_property
    def sizes(self) -> dict[str, Any]:
        """Returns what every party must know beside the canonical form."""
        return {key: size for kind in self.kinds for key, size in kind.sizes().items()}

    @cached_property
    def digest(self) -> str:
        """Returns a hash of all that is asked, down to the sizes."""
        return hash_of([self.as_dict(), self.sizes])

    @cached_property
    def public(self) -> "Question":
        """Returns the question as every party knows it, without any placement."""
        return replace(self, placement=None)


def canonical_form(kinds: Sequence[Kind]) -> dict[str, Any]:
    """Returns these kinds' part of a question's canonical form."""
    return {key: value for kind in kinds for key, value in kind.as_dict().items()}


def hash_of(facts: object) -> str:
    """Returns the SHA-256 of any facts that JSON can hold."""
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()
