"""Writes a running daemon's requests and disclosures to the audit log. Each is one transaction.

A disclosure is written before it is made, so a crash can make the log overstate, never understate.
"""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any

from fedrel.daemon.records.database import timestamp
from fedrel.daemon.records.documents import stored_by_key
from fedrel.dp_node.policy.admission import PAID, Asked, admit, check_terms, is_paid
from fedrel.dp_node.policy.budget import budget_of, has_room_for_answer
from fedrel.dp_node.records.audit import Request, insert_entry, use_up_approvals
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.flags import Flags
from fedrel.protocol.methods import DIVERSITY

_OWN_ENTRY = "evaluation_id = ? AND question IS NOT NULL"


def mark_interrupted(db: sqlite3.Connection) -> None:
    """Closes the entries that were still open when the daemon last stopped."""
    db.execute("UPDATE requests SET outcome = 'interrupted' WHERE outcome = 'open'")


def accept(
    db: sqlite3.Connection,
    request: Request,
    asked: Asked,
    terminals: Sequence[str],
    report: dict[str, Any],
) -> EvaluationError | None:
    """Opens a request's entry, so that the report may be sent. Its terms are still assumed.

    Raises EvaluationError if the caller may not be told the report, or if the id has been seen.
    Returns the budget's refusal if there is room for a free repeat only.
    """
    recorded = stored_by_key(db, asked.question.as_dict() | {"terminals": sorted(terminals)})
    is_answered = is_paid(db, request.caller, "question", recorded) or admit(db, request, asked)
    budget = budget_of(db, request.caller, asked.policy)
    if not budget.left and not (asked.policy.free_repeats and is_answered):
        raise budget.refusal()
    try:
        insert_entry(db, request, "open", question=recorded, report=json.dumps(report))
    except sqlite3.IntegrityError:
        raise EvaluationError("it has already seen this evaluation's id") from None
    return None if budget.left else budget.refusal()


def charge(
    db: sqlite3.Connection,
    request: Request,
    asked: Asked,
    answer: str,
    contribution: str,
    shared: dict[str, Any],
    repeats_only: bool,
) -> tuple[Flags, bool]:
    """Records what is about to be shared, and charges for it if the caller knows that it must.

    `answer` is a hash of the numbers. Whether those are new shows only in the flags, which are
    secret, and `charge_all_alike` follows from those. Beside the flags, it returns whether
    this is the question's first answer under these terms.

    Nothing rests on the outcome of a repeat, so it is recorded as done here, which saves a write.
    """
    caller, policy = request.caller, asked.policy
    # Other evaluations may have been charged since the terms were checked.
    is_first = not check_terms(db, request, asked)
    if asked.terms.method == DIVERSITY.name:
        use_up_approvals(db, request, asked.question)
    query = f"SELECT number, sent_bytes FROM requests WHERE caller = ? AND answer = ? AND {PAID}"
    paid = None if is_first else db.execute(query, (caller, answer)).fetchone()
    is_withheld = not paid and (repeats_only or not has_room_for_answer(db, caller, answer, policy))
    is_due = not policy.free_repeats or (is_first and not is_withheld)
    terms = (json.dumps(asked.terms._asdict()), asked.basis)
    given = (None, None) if is_withheld else (answer, stored_by_key(db, shared))
    charged, repeats = timestamp() if is_due else None, paid and paid[0]
    db.execute(
        "UPDATE requests SET charged = ?, terms = ?, basis = ?, answer = ?, shared = ?, "
        f"contribution = ?, repeats = ? WHERE {_OWN_ENTRY}",
        (charged, *terms, *given, contribution, repeats, request.evaluation_id),
    )
    if paid:
        finish(db, request, "done", None, paid[1], True)
    return Flags(not paid, is_withheld), is_first


def finish(
    db: sqlite3.Connection,
    request: Request,
    outcome: str,
    reason: str | None,
    sent: int,
    has_answered: bool,
) -> None:
    """Closes the entry.

    Any charge is refunded unless this domain's share of the result may leave, since nobody can open
    anything without that.
    """
    refund = "" if has_answered else ", charged = NULL, repeats = NULL, answer = NULL, basis = NULL"
    query = (
        f"UPDATE requests SET outcome = ?, reason = ?, sent_bytes = ?{refund} WHERE {_OWN_ENTRY}"
    )
    db.execute(query, (outcome, reason, sent, request.evaluation_id))


def charge_all_alike(db: sqlite3.Connection, caller: str, evaluation_id: str) -> None:
    """Charges for an answer, because the caller says that some domain's contribution was new."""
    query = f"UPDATE requests SET charged = coalesce(charged, ?) WHERE {_OWN_ENTRY} AND caller = ?"
    db.execute(f"{query} AND outcome = 'done'", (timestamp(), evaluation_id, caller))
