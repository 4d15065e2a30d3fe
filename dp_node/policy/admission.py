"""Checks a request against what the audit log says was answered, approved and charged."""

import sqlite3
from typing import NamedTuple

from fedrel.daemon.records.documents import loaded
from fedrel.dp_node.config import Policy
from fedrel.dp_node.policy.budget import check_budget
from fedrel.dp_node.policy.consents import Consents
from fedrel.dp_node.policy.terms import Terms
from fedrel.dp_node.records.audit import Request, record_pending
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.question import Question
from fedrel.questions.kinds import question_from

PAID = "charged IS NOT NULL AND outcome != 'open'"
_SINCE_ANY_RETIREMENT = (
    "number > (SELECT coalesce(max(number), 0) FROM requests WHERE outcome = 'retired')"
)


class Asked(NamedTuple):
    """Holds a question, the terms under which it is asked, and the policy that applies."""

    question: Question
    terms: Terms
    basis: str
    """A hash of the two, and of all else in the request that the caller knows."""
    policy: Policy


class AnotherQuestionIsOpen(EvaluationError):
    """A new question has no room yet, because another new one is still being evaluated."""

    def __init__(self, caller: str) -> None:
        super().__init__(
            f"it is evaluating another new question of {caller}'s, and has no room for both "
            "(policy.questions)"
        )


def is_paid(db: sqlite3.Connection, caller: str, column: str, value: str) -> bool:
    """Finds a repeat without reading the whole log. Nearly every request is one."""
    query = f"SELECT 1 FROM requests WHERE caller = ? AND {column} = ? AND {PAID}"
    return bool(db.execute(f"{query} AND {_SINCE_ANY_RETIREMENT}", (caller, value)).fetchone())


def admit(db: sqlite3.Connection, request: Request, asked: Asked) -> bool:
    """Returns whether the question has been answered. Raises if not even a report is allowed.

    An open evaluation holds a place for its question. No domain shares before all have accepted, so
    two new questions cannot each take the last place at different domains.
    """
    consents, question, policy = Consents(db), asked.question, asked.policy
    allowed = consents.allowed(request.caller)
    if not consents.may_report(request.caller, set(question.roster.domains), policy):
        _ask_operator(db, request, consents, asked)
    if question not in allowed and len(allowed) < policy.questions:
        query = "SELECT question FROM requests WHERE outcome = 'open' AND caller = ?"
        texts = db.execute(query, (request.caller,)).fetchall()
        under_way = {question_from(loaded(db, text)) for (text,) in texts}
        if len({question, *allowed, *under_way}) > policy.questions and question not in under_way:
            raise AnotherQuestionIsOpen(request.caller)
    return consents.is_answered(question)


def check_terms(db: sqlite3.Connection, request: Request, asked: Asked) -> bool:
    """Returns whether the question has been answered under these terms. Raises if it may not be."""
    question, terms, basis, policy = asked
    is_answered = is_paid(db, request.caller, "basis", basis)
    if not is_answered:
        consents = Consents(db)
        _ask_operator(db, request, consents, asked)
        if consents.needed(question, terms, policy, counts_open=True):
            raise AnotherQuestionIsOpen(request.caller)
        is_answered = consents.is_answered(question, terms)
    if not (is_answered and policy.free_repeats):
        check_budget(db, request.caller, policy)
    return is_answered


def _ask_operator(
    db: sqlite3.Connection, request: Request, consents: Consents, asked: Asked
) -> None:
    """Raises EvaluationError if the operator must approve first, and puts that before them."""
    if consent := consents.needed(asked.question, asked.terms, asked.policy):
        refusal = record_pending(db, consent, request.invitation.get("service", ""))
        # It is committed here, since the error rolls the transaction back.
        db.commit()
        raise refusal
