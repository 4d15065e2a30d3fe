"""Defines a domain's side of one evaluation, as steps without I/O that a `Machine` runs.

The domain reads an invitation and sends its report, reads the start, exchanges shares for each
round, and sends its share of the result. All of it passes through the service provider, which can
drop, delay, repeat or swap anything. Each of those ends in a failure.
"""

import sqlite3
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from fedrel.daemon.engine_pool import STILL_SOLVING
from fedrel.daemon.exchange import effects, wire
from fedrel.daemon.exchange.effects import Deadline, Steps, compute, transact
from fedrel.daemon.exchange.sealing import SealingKey, Seals
from fedrel.daemon.exchange.share_codec import ShareCodec, digest_of
from fedrel.dp_node.exchange import Exchange, Provider
from fedrel.dp_node.invitations import Invited, Started, as_json, read_invitation
from fedrel.dp_node.network.calendar import with_calendar
from fedrel.dp_node.network.domain import DomainSetup
from fedrel.dp_node.network.renewal import with_renewed_estimates
from fedrel.dp_node.policy.admission import AnotherQuestionIsOpen, Asked, check_terms
from fedrel.dp_node.policy.refusals import check_invitation, unpinned_error
from fedrel.dp_node.records import audit_log
from fedrel.dp_node.records.audit import Request, insert_entry
from fedrel.dp_node.records.contributions import key_of, stored_or_solved
from fedrel.protocol.errors import EvaluationError
from fedrel.v1 import domain_pb2

T = TypeVar("T")

# How long a new question waits for room under `policy.questions`. Another new question may hold the
# last place although its evaluation has just failed.
_QUESTION_WAIT_SECONDS, _QUESTION_RETRY_SECONDS = 1, 0.05


class Domain(NamedTuple):
    """Holds what a domain's daemon has when an invitation arrives. The evaluation keeps it."""

    setup: DomainSetup
    folder: Path
    sealing_key: SealingKey
    remember_entries: Callable[[], None]
    """Stores how far the audit log goes, so that an older copy of it is noticed."""


class Ending(NamedTuple):
    """Says how an evaluation ended, as the audit log does."""

    outcome: str
    reason: str | None = None


_DONE = Ending("done")
_WITHHELD = Ending("exhausted", "the share was withheld, since a budget is spent")


class DomainSide:
    """Takes part in one evaluation. `steps` handles the outcome, and `_take_part` has the rest."""

    def __init__(self, domain: Domain, caller: str, message: domain_pb2.AttendResponse) -> None:
        self._domain, self._caller, self._message = domain, caller, message
        self._name = domain.setup.config.name
        self._request = Request(caller, wire.printable(message.id, 64), {})
        longest, asked = domain.setup.config.limits.deadline_seconds, message.invitation.seconds
        self._seconds = asked if 0 < asked < longest else longest
        self._is_accepted = False
        self._provider = Provider(caller)

    def steps(self, refusal: EvaluationError | None = None) -> Steps[Ending]:
        """Takes part unless there is a `refusal`, records the outcome, and tells the caller."""
        try:
            return (yield from self._take_part(refusal))
        except effects.Abandoned as error:
            return (yield from self._record(Ending("abandoned", str(error))))
        except effects.OutOfTime:
            return (yield from self._fail(EvaluationError("its time ran out", kind="timeout")))
        except EvaluationError as error:
            return (yield from self._fail(error))
        except Exception:
            cause = "an internal error; its log has the details"
            yield from self._fail(EvaluationError(cause, kind="internal"))
            raise

    def _fail(self, error: EvaluationError) -> Steps[Ending]:
        """Records a failure and sends it. A timeout goes first, since the disk may be slow."""
        failure = self._provider.send(failure=wire.failure_message(error))
        is_urgent = error.kind == "timeout"
        if is_urgent:
            yield failure
        ending = yield from self._record(Ending(error.kind, str(error)))
        if not is_urgent:
            yield failure
        return ending

    def _record(self, ending: Ending) -> Steps[Ending]:
        def write(db: sqlite3.Connection) -> None:
            if self._is_accepted:
                audit_log.finish(db, self._request, *ending, self._provider.sent_bytes, False)
            else:
                insert_entry(db, self._request, ending.outcome, reason=ending.reason or "")

        # The daemon has logged the fault of its records, and nobody else can mend it.
        with suppress(EvaluationError):
            yield from transact(write)
        return ending

    def _take_part(self, refusal: EvaluationError | None) -> Steps[Ending]:
        """Checks the invitation, reports, and contributes on the terms of the start message."""
        yield Deadline(self._seconds)
        setup, caller = self._domain.setup, self._caller
        invitation = read_invitation(self._message.invitation)
        self._request = self._request._replace(invitation=invitation.as_dict())
        if invitation.evaluation_id != self._message.id:
            raise EvaluationError("the invitation is for another evaluation", [caller])
        if refusal:
            raise refusal
        yield from self._require(lambda now: check_invitation(now, caller, invitation))
        setup = yield from with_renewed_estimates(setup, self._domain.folder)
        if invitation.method.reads_calendar:
            setup = yield from compute(partial(with_calendar, setup, self._domain.folder))
        invited, offer = Invited(setup, invitation), self._domain.sealing_key.offer()
        budget_spent = yield from self._report(invited, offer)

        start = yield from self._provider.receive("start")
        if budget_spent and not start.repeats_only:
            raise budget_spent
        if not invited.private.interconnects:
            raise EvaluationError(
                "it has no interconnect within the roster, so it would not hide the others' figures"
            )

        def check_pins(now: DomainSetup) -> None:
            if error := unpinned_error(now, invitation.question.roster.domains):
                raise error

        yield from self._require(check_pins)
        return (yield from self._contribute(invited, start, offer))

    def _require(self, check: Callable[[DomainSetup], None]) -> Steps[None]:
        check(self._domain.setup)
        yield effects.Require(check)

    def _report(
        self, invited: Invited, offer: domain_pb2.SealingOffer
    ) -> Steps[EvaluationError | None]:
        """Records and sends the report. Returns the budget's refusal if only repeats have room."""
        report = wire.report_message(invited.report)
        facts = (self._request, invited.assumed(), invited.private.terminals, as_json(report))
        budget_spent = yield from _when_there_is_room(lambda db: audit_log.accept(db, *facts))
        self._is_accepted = True
        if budget_spent:
            report.budget_spent.CopyFrom(wire.failure_message(budget_spent))
        report.sealing.CopyFrom(offer)
        yield self._provider.send(report=report)
        return budget_spent

    def _contribute(
        self, invited: Invited, start: domain_pb2.Start, offer: domain_pb2.SealingOffer
    ) -> Steps[Ending]:
        """Checks the terms, solves the network, exchanges shares, and sends the last."""
        request, setup = self._request, invited.domain
        asked, started, exchange = self._read_start(invited, start, offer)
        # The charge checks the terms too, but nothing should be solved for forbidden ones.
        check = _when_there_is_room(lambda db: check_terms(db, request, asked))
        inputs, figures = yield from self._in_time(stored_or_solved(invited, started, check))
        answer = invited.answer_digest(asked, started.parameters, inputs)
        shared = _disclosure(setup, exchange.codec) | figures
        facts = (request, asked, answer, key_of(invited, started), shared, start.repeats_only)
        flags, is_first = yield from _when_there_is_room(lambda db: audit_log.charge(db, *facts))
        if is_first:
            yield from compute(self._domain.remember_entries)
        is_open = flags.is_new
        if setup.config.owner == self._caller:
            # The others approve each change here. It must not also be a way to charge them.
            flags = flags._replace(is_new=False)
        circuit, codec = started.circuit, exchange.codec
        rounds = circuit.run_domain([0] * len(inputs) if flags.is_withheld else inputs)
        share = yield from codec.run(rounds, flags, exchange.pack, exchange.swap)
        (last,) = codec.batches(circuit.rounds, [(0, codec.encode(circuit.rounds, share))])
        sending = self._provider.send(shares=last)
        ending = _WITHHELD if flags.is_withheld else _DONE
        if is_open:
            sent = self._provider.sent_bytes
            yield from transact(lambda db: audit_log.finish(db, request, *ending, sent, True))
            yield effects.Pause(
                0
            )  # The share must not leave if a reload has forbidden that meanwhile.
        yield sending
        return ending

    def _read_start(
        self, invited: Invited, start: domain_pb2.Start, offer: domain_pb2.SealingOffer
    ) -> tuple[Asked, Started, Exchange]:
        """Checks a start message, and agrees on a cipher with each other domain."""
        invitation, caller, pins = invited.invitation, self._caller, invited.domain.trust.pins
        question, roster = invitation.question, invitation.question.roster
        asked, started = invited.read_start(start)
        own = roster.parties.index(self._name)
        if len(start.sealing) != len(roster.members) or start.sealing[own - 1] != offer:
            raise EvaluationError(f"{caller} did not pass on the sealing key as it was", [caller])
        cipher_with = self._domain.sealing_key.cipher_with
        offers = zip(roster.domains, start.sealing, strict=True)
        ciphers = [None if n == self._name else cipher_with(pins[n], x, caller) for n, x in offers]
        facts = (invitation.evaluation_id, invitation.method, question, started.parameters, start)
        codec = ShareCodec(roster, started.circuit, digest := digest_of(*facts))
        seals = Seals(own, [None, *ciphers], digest)
        return asked, started, Exchange(self._provider, codec, own, seals)

    def _in_time(self, solving: Steps[T]) -> Steps[T]:
        # Giving up a little before the service provider does leaves time to say why.
        yield Deadline(self._seconds - min(0.2 * self._seconds, 2))
        try:
            contribution = yield from solving
        except effects.OutOfTime:
            raise EvaluationError(STILL_SOLVING, [self._name], "timeout") from None
        yield Deadline(self._seconds)
        return contribution


def _when_there_is_room(work: Callable[[sqlite3.Connection], T]) -> Steps[T]:
    """Runs a transaction, and repeats it for a moment while another new question is open."""
    retry_until = (yield effects.Elapsed()) + _QUESTION_WAIT_SECONDS
    while True:
        try:
            return (yield from transact(work))
        except AnotherQuestionIsOpen:
            if (now := (yield effects.Elapsed())) > retry_until:
                raise
        yield effects.Pause(now + _QUESTION_RETRY_SECONDS)


def _disclosure(domain: DomainSetup, codec: ShareCodec) -> dict[str, Any]:
    """Returns the audit log's record of whom the figures are shared with, and what they rest on."""
    return {
        "parties": codec.roster.parties,
        "rounds": codec.circuit.rounds,
        "digest": codec.digest.hex(),
        "network_digest": domain.network_digest,
        "blur": domain.network.blur,
    }
