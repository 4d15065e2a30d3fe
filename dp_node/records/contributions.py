"""Computes a domain's secret inputs once for each question and version of its data.

They are stored beside the audit log. A repeat then shares the same numbers, after a restart too,
and even if the network is so wide that solving it again would give slightly different bounds.
"""

import base64
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from fedrel.daemon.exchange.effects import Effect, Steps, compute, detach, solve, transact
from fedrel.daemon.exchange.invitation import Invitation
from fedrel.daemon.records.documents import Encoded, loaded, stored, stored_by_key
from fedrel.dp_node.invitations import Invited, Started
from fedrel.dp_node.network.domain import DomainSetup
from fedrel.dp_node.policy.consents import Consents
from fedrel.dp_node.policy.refusals import check_invitation
from fedrel.engine.limits.options import Options
from fedrel.protocol.errors import EvaluationError
from fedrel.questions.kinds import question_from

FORMAT_VERSION = 4
"""Raise this when a method's inputs are corrected or change meaning, to recompute them all."""


class Contribution(NamedTuple):
    """Holds the integers that a domain secret-shares in an evaluation."""

    inputs: list[int]
    figures: dict[str, Encoded]
    """The figures behind the inputs, as the audit log records them."""

    @staticmethod
    def of(inputs: list[int], figures: dict[str, Any]) -> "Contribution":
        """Returns the contribution, given its figures as JSON values."""
        return Contribution(inputs, {name: Encoded(value) for name, value in figures.items()})


def key_of(invited: Invited, started: Started) -> str:
    """Returns the key under which the contribution for these parameters is stored."""
    return started.parameters.digest(FORMAT_VERSION, invited.data_digest).hex()


def stored_or_solved(
    invited: Invited, started: Started, before_solving: Iterable[Effect] = ()
) -> Steps[Contribution]:
    """Returns the stored contribution, or runs the engine and stores a new one first."""
    key, domain, circuit = key_of(invited, started), invited.domain, started.circuit

    def run_engine(options: Options) -> Contribution:
        figures = circuit.solve_domain(invited.private, options)
        party = invited.invitation.question.roster.parties.index(domain.config.name)
        return Contribution.of(
            circuit.domain_inputs(party, figures, domain.noise), figures.as_dict()
        )

    def load_or_solve() -> Steps[Contribution]:
        if kept := (yield from transact(lambda db: _load(db, key))):
            return kept
        yield from before_solving
        fresh = yield from solve(domain.config.limits, run_engine)
        yield from transact(lambda db: _store(db, key, fresh, started.encoded))
        return fresh

    return detach(load_or_solve(), key)


def solve_ahead(domain: DomainSetup, request: dict[str, Any], parameters: str) -> Steps[None]:
    """Solves a question that has been answered, on data that do not serve yet.

    If the next evaluation had to wait for that, the delay would show whose data had changed.
    """
    # The policy, the sites or the interconnects may no longer fit the request.
    with suppress(EvaluationError):
        invited = Invited(domain, invitation := Invitation.from_dict(request))
        check_invitation(domain, invitation.question.roster.service_provider, invitation)
        started = yield from compute(partial(invited.with_parameters, base64.b64decode(parameters)))
        yield from stored_or_solved(invited, started)


def answered(db: sqlite3.Connection) -> Iterator[tuple[dict[str, Any], str]]:
    """Yields the newest invitation and parameters for each way in which a question is asked."""
    rows = db.execute(
        "SELECT max(number), question, json_extract(terms, '$.method'), request, start "
        "FROM requests JOIN contributions ON key = contribution WHERE start IS NOT NULL "
        "GROUP BY 2, 3, json_extract(request, '$.site_counts', '$.circuits')"
    ).fetchall()
    consents = Consents(db)
    for _, question, method, request, start in rows:
        if method in consents.methods_of(question_from(loaded(db, question))):
            yield loaded(db, request), loaded(db, start)


def _load(db: sqlite3.Connection, key: str) -> Contribution | None:
    row = db.execute("SELECT inputs, figures FROM contributions WHERE key = ?", (key,)).fetchone()
    return Contribution.of(*(loaded(db, text) for text in row)) if row else None


def _store(db: sqlite3.Connection, key: str, contribution: Contribution, parameters: bytes) -> None:
    start = base64.b64encode(parameters).decode()
    # Only a document has a checksum, and an altered input would make the bounds wrong.
    inputs = stored(db, contribution.inputs, longest=0)
    db.execute(
        "INSERT INTO contributions VALUES (?, ?, ?, ?)",
        (key, inputs, stored_by_key(db, contribution.figures), stored(db, start)),
    )
