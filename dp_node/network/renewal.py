"""Holds the figures that a domain estimates from its interconnects' logs, until they are due again.

A log grows all the time, and each new figure tells the others more and costs every domain a charge.
With `policy.renew_days`, a log is read once in each period, at the first evaluation in it. Periods
count from 1970 in UTC, so domains with the same setting renew together.
"""

import hashlib
import json
import sqlite3
import time
from collections.abc import Collection, Mapping
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from fedrel.daemon import logs
from fedrel.daemon.exchange.effects import Steps, compute, detach, transact
from fedrel.daemon.records.database import run_transaction
from fedrel.dp_node.config import DomainConfig, InterconnectConfig
from fedrel.dp_node.network.domain import DomainSetup, notes_counted, read_availability
from fedrel.dp_node.records.schema import SCHEMA
from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import Probability
from fedrel.protocol.report import Availability

_SECONDS_A_DAY = 86_400
_DAYS_WITHOUT_RENEWAL = 7


class _Held(NamedTuple):
    """Holds a figure from a log, and the period for which it was read."""

    period: int
    availability: Availability
    observed_until: float | None


def with_renewed_estimates(domain: DomainSetup, folder: Path) -> Steps[DomainSetup]:
    """Returns the domain with this period's figures, and first reads the logs that are due."""
    if not _estimated(domain.config):
        return _with_estimates(domain, {})
    # The work goes on if the evaluation ends meanwhile, so that asking again succeeds.
    return (yield from detach(_renewed(domain, folder)))


def _renewed(domain: DomainSetup, folder: Path) -> Steps[DomainSetup]:
    config, period = domain.config, _period(domain.config)
    held = yield from transact(_load)
    fresh, unreadable = [], set()
    for key, item in _estimated(config).items():
        # A figure for a later period comes from a clock that was wrong, so it is due too.
        if key not in held or held[key].period != period:
            if read := (yield from compute(partial(_read_log, item, folder))):
                fresh.append((key, period, json.dumps(astuple(read[0])), read[1]))
            else:
                unreadable.add(key)

    def store(db: sqlite3.Connection) -> dict[str, _Held]:
        # If another evaluation was quicker, its figures stand.
        db.executemany(
            "INSERT INTO estimates VALUES (?, ?, ?, ?) ON CONFLICT (key) DO UPDATE SET "
            "period = excluded.period, availability = excluded.availability, "
            "observed_until = excluded.observed_until WHERE excluded.period != period",
            fresh,
        )
        return _load(db)

    return _with_estimates(domain, (yield from transact(store)), unreadable)


def _read_log(item: InterconnectConfig, folder: Path) -> tuple[Availability, float | None] | None:
    try:
        with notes_counted():
            return read_availability(item, folder)
    except InputError:
        logs.warning("a log cannot be read, so its old figure serves; run `fedrel check`")
        return None


def with_held_estimates(domain: DomainSetup, folder: Path) -> DomainSetup:
    """Returns a domain that has just been read, with the figures that its daemon still holds."""
    config = domain.config
    held = run_transaction(folder / config.records, SCHEMA, _load) if _estimated(config) else None
    period = _period(config)
    return _with_estimates(domain, {k: x for k, x in (held or {}).items() if x.period == period})


def renewal_days(config: DomainConfig) -> float:
    """Returns how often the domain's figures from logs change by themselves, or 0 if none do."""
    return (config.policy.renew_days or 0) if _estimated(config) else 0


def _estimated(config: DomainConfig) -> dict[str, InterconnectConfig]:
    """Returns the interconnects whose figures are held, by key."""
    items = config.interconnects if config.policy.renew_days else ()
    return {_key(config, item): item for item in items if item.availability is None}


def _key(config: DomainConfig, item: InterconnectConfig) -> str:
    """Hashes an interconnect's settings, so that a change to them renews its figure at once."""
    stated = {name: repr(getattr(item, name)) for name in sorted(item.model_fields_set)}
    return hashlib.sha256(json.dumps([config.policy.renew_days, stated]).encode()).hexdigest()


def _period(config: DomainConfig) -> int:
    return int(time.time() // _period_seconds(config))


def _period_seconds(config: DomainConfig) -> float:
    return max((config.policy.renew_days or 0) * _SECONDS_A_DAY, 1)


def _load(db: sqlite3.Connection) -> dict[str, _Held]:
    held = {}
    for key, period, text, until in db.execute("SELECT * FROM estimates").fetchall():
        lower, upper, miss_probability = json.loads(text)
        held[key] = _Held(
            period, Availability(Probability(*lower), Probability(*upper), miss_probability), until
        )
    return held


def _with_estimates(
    domain: DomainSetup, held: Mapping[str, _Held], unreadable: Collection[str] = ()
) -> DomainSetup:
    """Puts the held figures in, and marks those that are stale.

    A log is stale if its observations had ended a whole period before it was due to be read.
    """
    config, interconnects = domain.config, []
    if all(item.availability is not None for item in config.interconnects):
        return domain
    if days := config.policy.renew_days:
        oldest = _period(config) * _period_seconds(config) - max(days, 1) * _SECONDS_A_DAY
    else:
        oldest = time.time() - _DAYS_WITHOUT_RENEWAL * _SECONDS_A_DAY
    for item, own in zip(config.interconnects, domain.interconnects, strict=True):
        key = _key(config, item)
        _, figure, until = held.get(key, _Held(0, own.availability, own.observed_until))
        is_stale = key in unreadable or (until is not None and until < oldest)
        interconnects.append(
            replace(own, availability=figure, observed_until=until, is_stale=is_stale)
        )
    return replace(domain, interconnects=tuple(interconnects))
