"""Checks, prunes and recovers a party's records."""

from datetime import datetime
from pathlib import Path

from fedrel.admin.party import Party
from fedrel.daemon.config import DaemonConfig, read_config
from fedrel.daemon.records import database
from fedrel.daemon.records.schema import Schema
from fedrel.dp_node.config import DomainConfig
from fedrel.dp_node.records import pruning, recovery
from fedrel.dp_node.records.schema import SCHEMA as AUDIT_SCHEMA
from fedrel.engine.errors import InputError
from fedrel.sp_node import history
from fedrel.sp_node.config import ServiceConfig


def records_of(party: Party) -> tuple[Path, Schema]:
    """Returns the path and the kind of a party's records. Raises InputError for a client."""
    if not isinstance(party.config, DaemonConfig):
        raise InputError(f"{party.path} is for a client, which has no records")
    schema = AUDIT_SCHEMA if isinstance(party.config, DomainConfig) else history.SCHEMA
    return party.path.parent / party.config.records, schema


def check_integrity(party: Party) -> None:
    """Raises RecordsError if the party's records are damaged, or a domain's are missing."""
    if isinstance(party.config, DomainConfig):
        recovery.check_audit_log(party.config, party.path.parent)
    else:
        database.check_records(*records_of(party))


def check_room(party: Party) -> None:
    """Raises RecordsError if an evaluation could not be stored."""
    size = database.BYTES_FOR_AN_ENTRY
    if isinstance(party.config, ServiceConfig):
        size = history.bytes_for_any(party.config.name, party.config.all_services.values())
    database.reserve(*records_of(party), size).close()


def prune_records(party: Party, before: datetime) -> int:
    """Deletes the entries from before a time that nothing rests on, and returns their number.

    The party's daemon may be running.
    """
    check_integrity(party)
    with database.opened(*records_of(party), write=True) as db:
        if db is None:
            return 0
        if isinstance(party.config, DomainConfig):
            return pruning.prune(db, party.config, database.time_text(before))
        return history.prune(db, database.time_text(before))


def recover_audit_log(config: Path, reason: str | None = None) -> Path | None:
    """Lets a domain start again with an older log or a new one. Returns any damaged file's path."""
    return recovery.recover(read_config(config, DomainConfig, "dp"), config.parent, reason)
