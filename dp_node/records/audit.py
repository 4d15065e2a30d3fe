"""Adds single entries to a domain's audit log, and reads the log for the operator's commands."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

from fedrel.daemon.records.database import run_transaction, timestamp
from fedrel.daemon.records.documents import stored_by_key
from fedrel.daemon.records.entries import newest_entries
from fedrel.dp_node.config import Policy
from fedrel.dp_node.policy.budget import Budget, budget_of
from fedrel.dp_node.policy.consents import Consents
from fedrel.dp_node.policy.terms import Consent, KnownQuestion
from fedrel.dp_node.records.schema import SCHEMA
from fedrel.engine.errors import InputError
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.question import Question


class Request(NamedTuple):
    """Identifies a request in the audit log. The id and invitation are empty if none was read."""

    caller: str
    evaluation_id: str
    invitation: dict[str, Any]


def insert_entry(db: sqlite3.Connection, request: Request, outcome: str, **columns: str) -> None:
    """Adds an entry to the audit log, with any further columns."""
    values = {
        "time": timestamp(),
        "caller": request.caller,
        "evaluation_id": request.evaluation_id,
        "request": stored_by_key(db, request.invitation),
        "outcome": outcome,
        **columns,
    }
    db.execute(f"INSERT INTO requests ({', '.join(values)}) VALUES (:{', :'.join(values)})", values)


def record_pending(db: sqlite3.Connection, consent: Consent, service: str) -> EvaluationError:
    """Puts a consent before the operator unless it is there already, and returns the refusal."""
    consents = Consents(db)
    if all(known.consent != consent for known in consents.known()):
        _record_decision(db, consent, "pending", None, service=service)
    others = consents.allowed(consent.caller) - {consent.question}
    return consent.refusal(has_answered_another=bool(others))


def _record_decision(
    db: sqlite3.Connection, consent: Consent, outcome: str, reason: str | None, **more: str
) -> None:
    entry = Request(consent.caller, "", consent.as_dict() | more)
    text = ": ".join(filter(None, (f"question {consent.id}", reason)))
    insert_entry(db, entry, outcome, reason=text)


def use_up_approvals(db: sqlite3.Connection, request: Request, question: Question) -> None:
    """Retires the approval for a check of diversity before any point leaves, however that ends."""
    for consent in Consents(db).approvals_of_checks(question):
        _record_decision(db, consent, "retired", f"used by {request.evaluation_id}")


def record_decision(
    path: Path, consent: Consent, outcome: Literal["approved", "retired"], reason: str | None
) -> None:
    """Records that the operator has approved or retired a question. A daemon heeds it at once."""
    run_transaction(
        path, SCHEMA, lambda db: _record_decision(db, consent, outcome, reason), write=True
    )


def read_budgets(path: Path, policy: Policy) -> list[Budget]:
    """Returns the budget of each service provider that may ask."""

    def budgets(db: sqlite3.Connection | None) -> list[Budget]:
        return [budget_of(db, caller, policy) for caller in dict.fromkeys(policy.service_providers)]

    return run_transaction(path, SCHEMA, budgets) or budgets(None)


def read_known_questions(path: Path) -> list[KnownQuestion]:
    """Returns the questions that are answered, approved or pending, and not retired."""
    return run_transaction(path, SCHEMA, lambda db: Consents(db).known()) or []


def find_question(questions: Sequence[KnownQuestion], identifier: str) -> KnownQuestion:
    """Returns the question with this id. Raises InputError unless exactly one has it."""
    found = [known for known in questions if known.consent.id == identifier]
    if len(found) > 1:
        # An id is short, so a service provider could search for two questions that share one.
        raise InputError(f"{len(found)} questions have the id {identifier}, which is no accident")
    if not found:
        raise InputError(f"there is no question {identifier!r}; `fedrel dp questions` lists them")
    return found[0]


def read_audit_log(path: Path, limit: int) -> Iterator[dict[str, Any]]:
    """Yields the newest `limit` entries, oldest first, or all of them if `limit` is 0."""
    return newest_entries(path, SCHEMA, limit)


def read_answer(path: Path, evaluation: str) -> dict[str, Any] | None:
    """Returns the newest answer by `embedded` or `routes` whose id starts this way, if any."""

    def is_wanted(entry: Mapping[str, Any]) -> bool:
        is_known = not {"backbone", "losses"}.isdisjoint(entry["shared"] or ())
        return is_known and entry["evaluation_id"].startswith(evaluation)

    return next(newest_entries(path, SCHEMA, 1, is_wanted), None)


def read_latest_roster(path: Path, caller: str) -> list[str]:
    """Returns the members of the roster that the caller last asked about, or none."""

    def is_wanted(entry: Mapping[str, Any]) -> bool:
        return entry["caller"] == caller and "members" in entry["request"]

    latest = newest_entries(path, SCHEMA, 1, is_wanted)
    return [member.get("name", "") for entry in latest for member in entry["request"]["members"]]
