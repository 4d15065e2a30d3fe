"""Says in a question how many circuits and routes there are. The placement has the segments."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Self

from pydantic import Field

from fedrel.formats.schema import Model, validated
from fedrel.protocol.declared.network import DeclaredNetwork
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Kind, Question, hash_of
from fedrel.protocol.roster import Placement
from fedrel.protocol.routes.plan import MAX_CIRCUITS, MAX_ROUTES, Plan

DEFAULT_KM, MOST_KM = 1200, 5000


class _Stated(Model):
    most: Annotated[int, Field(ge=1, le=MAX_ROUTES)]
    declared_parts: Annotated[str, Field(max_length=64)]


class _Sizes(Model):
    circuits: Annotated[int, Field(ge=1, le=MAX_CIRCUITS)]
    has_sp_inputs: bool
    check_km: Annotated[int, Field(ge=0, le=MOST_KM)]
    first_hour: Annotated[int, Field(ge=0, le=10_000_000)]


@dataclass(frozen=True)
class Routes(Kind):
    """Asks about circuits that each work while one of their routes does."""

    key = "routes"
    title = "routes"

    most: int
    """The most routes of any circuit. One that has fewer looks the same to the domains."""
    declared_parts: str
    """A hash of how the routes pass the declared domains, which is the service provider's input."""
    circuits: int = field(default=1, compare=False)
    has_sp_inputs: bool = field(default=True, compare=False)
    """Whether the service provider has figures of its own. Without them a round is saved."""
    check_km: int = field(default=0, compare=False)
    """In a check of diversity, the length of route to which every set of cells is padded."""
    first_hour: int = field(default=0, compare=False)
    """In a check of maintenance, the hour from which it looks ahead, counted from 1970."""
    plan: Plan | None = field(default=None, compare=False)
    """Only the service provider has it."""

    @classmethod
    def of(cls, plan: Plan, declared: DeclaredNetwork) -> Self:
        """Returns the service provider's own copy."""
        most = max(map(len, plan.circuits.values()))
        parts = [[x._replace(reported=()) for x in own] for own in plan.circuits.values()]
        return cls(most, hash_of(parts), len(plan.circuits), plan.has_inputs(declared), plan=plan)

    @classmethod
    def stated(cls, setting: Any, placements: Mapping[str, Placement]) -> Self | None:
        """Takes the canonical form, since only a config can give routes."""
        return None if setting is None else cls(**dict(validated(_Stated, setting, cls.key)))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self | None:
        """Also reads the sizes, if the document has them."""
        found = super().from_dict(document)
        sizes = found and {key: document.get(key, size) for key, size in found.sizes().items()}
        return found and replace(found, **dict(validated(_Sizes, sizes, cls.key)))

    def as_dict(self) -> dict[str, Any]:
        """Returns the number of routes, and the hash."""
        return {self.key: {"most": self.most, "declared_parts": self.declared_parts}}

    def sizes(self) -> dict[str, Any]:
        """Returns the numbers that the circuit follows from."""
        return {key: getattr(self, key) for key in _Sizes.model_fields}

    def __str__(self) -> str:
        return f"routes: {self.most}"

    def misstatement(self, question: Question, domain: str, own: Placement) -> str | None:
        """Finds a segment that belongs to no route, or leads out of the question."""
        neighbours = {*question.roster.domains, *question.declared_domains} - {domain}
        for circuit, route, entry, exits in own.segments:
            if not (0 <= circuit < self.circuits and 0 <= route < self.most):
                return "a segment belongs to no route"
            for end in (entry, *exits):
                is_site = end.id in own.site_names and not question.hubs
                if not (end.neighbour in neighbours if end.neighbour else is_site):
                    return "a segment ends outside the question"
            if len(exits) > 1 and not question.hubs:
                return "a segment has several exits"
        return None

    @classmethod
    def differences(cls, new: Question, old: Question, domain: PrivateDomain) -> Iterator[str]:
        """Names the segments that only one of the two has."""
        now, before = ({x[2:] for x in (q.placement or Placement()).segments} for q in (new, old))
        if now and before and now != before:
            entries = sorted({str(entry) for entry, _ in now ^ before})
            yield (
                f"Only one of the two has your segments from {', '.join(entries[:10])}"
                f"{' and more' if entries[10:] else ''}, whose downtime the difference exposes."
            )
        elif new.kind(cls) != old.kind(cls):
            yield "They ask about different routes, so they weigh your segments differently."
