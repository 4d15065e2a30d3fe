"""Defines the terms under which a question is asked, and what an operator approves of them."""

from typing import Any, Literal, NamedTuple, TypeAlias

from fedrel.protocol.errors import HOW_TO_APPROVE, EvaluationError
from fedrel.protocol.isolation import Isolation
from fedrel.protocol.question import Question, hash_of
from fedrel.questions.kinds import question_from

State: TypeAlias = Literal["answered", "approved", "pending"]
ANOTHER_METHOD, FORGOTTEN, SP_INPUTS = "another_method", "forgotten", "sp_inputs"
"""The exposures that are not a kind of isolation. The last is followed by the inputs' hash."""
ONE_CHECK = "check"
"""The exposure of a check of diversity. It is followed by the kilometres that the sets hold."""
CALENDAR = "calendar"
"""The exposure of a question's first check of maintenance."""


class Terms(NamedTuple):
    """Says how a question is asked. Under other terms, its answer shows something else."""

    method: str
    sp_inputs: str | None = None
    """A hash of what the service provider controls in the result, or None if it is not known."""
    isolation: tuple[Isolation, ...] = ()


class Consent(NamedTuple):
    """Holds what an operator is asked to allow: a question, and how it would expose the domain."""

    question: Question
    method: str = ""
    exposures: tuple[str, ...] = ()
    is_assumed: bool = False
    """Whether the exposures are the worst case, since the service provider could not yet tell."""

    @property
    def caller(self) -> str:
        """Returns the service provider that asks."""
        return self.question.roster.service_provider

    @property
    def id(self) -> str:
        """Returns the short hash by which the operator names it. It covers all that is allowed."""
        return hash_of(self._as_dict())[:12] if self.exposures else self.question.id

    def _as_dict(self) -> dict[str, Any]:
        asked = {"method": self.method, "exposures": self.exposures, "assumed": self.is_assumed}
        return self.question.as_dict() | asked

    def as_dict(self) -> dict[str, Any]:
        """Returns it as JSON values, with its id."""
        return {"id": self.id} | self._as_dict()

    @staticmethod
    def from_dict(document: dict[str, Any]) -> "Consent":
        """Returns what `as_dict` wrote, or the bare question of an earlier version of the log."""
        method, exposures = document.get("method", ""), tuple(document.get("exposures", ()))
        return Consent(question_from(document), method, exposures, document.get("assumed", False))

    def refusal(self, has_answered_another: bool) -> EvaluationError:
        """Returns the error for as long as it is not approved."""
        caller, kinds = self.caller, {x.partition(" ")[0] for x in self.exposures}
        if ONE_CHECK in kinds:
            cause = "each check of diversity needs its approval"
        elif CALENDAR in kinds:
            cause = "the first check of maintenance on these routes needs its approval"
        elif SP_INPUTS in kinds:
            cause = f"what {caller} controls in the result has changed since the last answer"
        elif ANOTHER_METHOD in kinds:
            cause = "it has answered this question by another method"
        elif kinds - {FORGOTTEN} and not self.is_assumed:
            cause = "the result would give away its own figures"
        elif has_answered_another:
            cause = (
                f"the roster, the terminals or the figures differ from what {caller} asked before, "
                "and comparing the answers could expose one domain (policy.questions)"
            )
        else:
            cause = "it has not approved this question"
        return EvaluationError(
            f"{cause}; its operator can allow it with `{HOW_TO_APPROVE} {self.id}`",
            code="needs_approval",
        )


class KnownQuestion(NamedTuple):
    """Holds a question, and where it stands. An answered one has its methods and no exposures."""

    consent: Consent
    state: State
    time: str
    """When it was last charged for, was approved, or was first refused."""
    service: str = ""
    """The service provider's name for it, if it waits for approval."""
