"""Counts, from a domain's audit log, how many evaluations each service provider has left.

A budget must not show whose data have changed. So every domain is charged whenever any domain's
contribution is new, and `Budget` follows from what the service provider knows itself.
"""

import sqlite3
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from fedrel.daemon.records.database import timestamp
from fedrel.dp_node.config import DomainConfig, Policy
from fedrel.protocol.errors import EvaluationError


class Budget(NamedTuple):
    """Says how much of one service provider's budget is left."""

    caller: str
    limit: int
    days: float
    left: int
    frees_up: datetime | None
    """When `left` next rises, rounded up to the minute. It is None if nothing is spent."""

    def as_dict(self) -> dict[str, Any]:
        """Returns the budget as `fedrel dp audit` prints it in JSON."""
        return self._asdict() | {"frees_up": self.frees_up and self.frees_up.isoformat()}

    def __str__(self) -> str:
        text = (
            f"{self.caller} has {self.left} of {self.limit} evaluations left in {self.days:g} days"
        )
        return text + (f", and gets one back on {_in_utc(self.frees_up)}" if self.frees_up else "")

    def refusal(self) -> EvaluationError:
        """Returns the error for an evaluation that the budget has no room for."""
        again = f"; it has room again on {_in_utc(self.frees_up)}" if self.frees_up else ""
        return EvaluationError(
            f"{self.caller} has spent its budget of {self.limit} evaluations in {self.days:g} days "
            f"(policy.budget){again}",
            kind="exhausted",
            code="budget_spent",
            retry_at=self.frees_up,
        )


def _in_utc(time: datetime) -> str:
    return f"{time:%Y-%m-%d at %H:%M} UTC"


def budget_of(db: sqlite3.Connection | None, caller: str, policy: Policy) -> Budget:
    """Returns the caller's budget. Without an audit log, nothing has been spent."""
    window, limit = timedelta(days=policy.budget_days), policy.budget
    charges = "FROM requests WHERE caller = ? AND charged > ?"
    values = (caller, timestamp(ago=window))
    spent = db.execute(f"SELECT count(*) {charges}", values).fetchone()[0] if db else 0
    frees_up = None
    if db and spent and limit:
        # After the limit has been lowered, several charges must expire before there is room.
        query = f"SELECT charged {charges} ORDER BY charged LIMIT 1 OFFSET ?"
        (charged,) = db.execute(query, (*values, max(spent - limit, 0))).fetchone()
        expires = datetime.fromisoformat(charged) + window + timedelta(minutes=1)
        frees_up = expires.replace(second=0, microsecond=0)
    return Budget(caller, limit, policy.budget_days, max(limit - spent, 0), frees_up)


def check_budget(db: sqlite3.Connection, caller: str, policy: Policy) -> None:
    """Raises EvaluationError if the caller has no evaluation left."""
    if not (budget := budget_of(db, caller, policy)).left:
        raise budget.refusal()


def has_room_for_answer(db: sqlite3.Connection, caller: str, answer: str, policy: Policy) -> bool:
    """Returns whether the budget allows a new answer, by the domain's own count of those it gave.

    That count is never above the charges, unless the caller does not say when a result is new.
    """
    (given,) = db.execute(
        "SELECT count(DISTINCT answer) FROM requests WHERE caller = ? AND time > ? "
        "AND answer IS NOT NULL AND repeats IS NULL AND answer != ?",
        (caller, timestamp(ago=timedelta(days=policy.budget_days)), answer),
    ).fetchone()
    return bool(given < policy.budget)


def least_budget_left(db: sqlite3.Connection, caller: str, config: DomainConfig) -> int:
    """Returns the figure that the caller may be told: what is left if no repeat had been free.

    The caller can count that itself, so it shows nothing of what was charged.
    """
    # A charge is dated up to one deadline later than its request.
    window = timedelta(days=config.policy.budget_days, seconds=config.limits.deadline_seconds)
    (answered,) = db.execute(
        "SELECT count(*) FROM requests WHERE caller = ? AND time > ? "
        "AND (charged IS NOT NULL OR basis IS NOT NULL)",
        (caller, timestamp(ago=window)),
    ).fetchone()
    return max(config.policy.budget - int(answered), 0)
