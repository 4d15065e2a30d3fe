"""Deletes old entries from a domain's audit log, but none that budgets or approvals rest on."""

import sqlite3
from datetime import timedelta

from fedrel.daemon.records.database import timestamp
from fedrel.daemon.records.pruning import compact, delete_entries, delete_rows
from fedrel.dp_node.config import DomainConfig
from fedrel.dp_node.records.audit import Request, insert_entry
from fedrel.dp_node.records.schema import SCHEMA

_BY_TERMS = "GROUP BY question, terms, json_extract(request, '$.site_counts')"
_KEPT = f"""
    WITH latest AS (SELECT max(number) FROM requests WHERE shared IS NOT NULL {_BY_TERMS})
    -- The operator's decisions, the questions that wait, and the log's own gaps.
    SELECT number FROM requests
        WHERE outcome IN ('approved', 'retired', 'pending', 'recovered', 'pruned')
    -- What a budget still counts.
    UNION SELECT number FROM requests
        WHERE charged > :since OR (time > :since AND basis IS NOT NULL)
    -- The newest charge for each question, which shows that it was answered.
    UNION SELECT max(number) FROM requests WHERE charged IS NOT NULL {_BY_TERMS}
    -- The newest answer, and the charge that makes a repeat of it free.
    UNION SELECT * FROM latest
    UNION SELECT repeats FROM requests WHERE number IN latest
"""


def prune(db: sqlite3.Connection, config: DomainConfig, before: str) -> int:
    """Deletes what can go of the entries from before a time, and returns how many there were."""
    since = timestamp(ago=timedelta(days=config.policy.budget_days))
    kept = {number for (number,) in db.execute(_KEPT, {"since": since})}
    query = "SELECT DISTINCT contribution FROM requests"
    used = {key for (key,) in db.execute(query)}
    count = delete_entries(db, SCHEMA, before, kept)
    # A contribution that no entry has used was solved ahead, and is about to be needed.
    delete_rows(db, "contributions", "key", used - {key for (key,) in db.execute(query)})
    compact(db, SCHEMA)
    with db:
        reason = f"{count:,} entries from before {before}"
        insert_entry(db, Request(config.name, "", {}), "pruned", reason=reason)
    return count
