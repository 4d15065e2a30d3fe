"""A domain provider's side of one evaluation, from the invitation to its share of the result."""

import asyncio
import time
from contextlib import ExitStack
from typing import Any

import grpc
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from fedrel.daemon import logs, wire
from fedrel.daemon.channels import printable
from fedrel.daemon.engine_pool import engine_options
from fedrel.daemon.rounds import run_rounds
from fedrel.daemon.server import Context, Daemon
from fedrel.daemon.share_codec import ShareCodec
from fedrel.dp_node.audit import AuditLog, Request, question_of
from fedrel.dp_node.couriers import Couriers
from fedrel.dp_node.domain import Domain
from fedrel.dp_node.mailbox import Mailbox
from fedrel.dp_node.policy import check_invitation
from fedrel.engine.errors import InputError
from fedrel.protocol.circuit import Figures
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.layout import Layout
from fedrel.protocol.roster import Placement, Roster
from fedrel.protocol.sharing import Row
from fedrel.v1 import domain_pb2

MAX_INVITATION_BYTES = 128 << 10


class Participation:
    def __init__(
        self,
        daemon: Daemon[Domain],
        mailboxes: dict[str, Mailbox],
        couriers: Couriers,
        context: Context,
        caller: str,
    ) -> None:
        self._daemon = daemon
        self._domain = daemon.setup
        self._name = daemon.setup.config.name
        self._audit = AuditLog(daemon.records)
        self._mailboxes = mailboxes
        self._couriers = couriers
        self._context = context
        self._request = Request(caller, "", {})
        self._mailbox: Mailbox | None = None
        self._is_accepted = False
        self._sent_bytes = 0
        self._waiting_for: str | None = caller
        """None while it is whoever the mailbox misses."""
        self._started = time.monotonic()
        # Giving up a little before the service provider does leaves time to say whom we wait for.
        longest = daemon.setup.config.limits.deadline_seconds
        seconds = min(context.time_remaining() or longest, longest)
        self._deadline = self._started + seconds
        self._give_up = self._deadline - min(0.2 * seconds, 2)

    async def run(self) -> None:
        with ExitStack() as held:
            try:
                error = await self._attempt(held)
            except asyncio.CancelledError:
                await self._record("abandoned", "the service provider ended the evaluation")
                raise
            if error is None:
                await self._record("done", None)
                return
            await self._record(error.kind, str(error))
            await self._confess(error)

    async def _attempt(self, held: ExitStack) -> EvaluationError | None:
        try:
            async with asyncio.timeout(self._give_up - time.monotonic()):
                await self._take_part(held)
        except EvaluationError as error:
            return error
        except TimeoutError:
            if self._waiting_for or not self._mailbox:
                return EvaluationError("its time ran out", [str(self._waiting_for)], "timeout")
            for peer in self._mailbox.missing():
                self._daemon.channels.discard(peer)  # it may be dead without our knowing
            return EvaluationError("its time ran out", sorted(self._mailbox.missing()), "timeout")
        except Exception:
            logs.exception("evaluation failed")
            return EvaluationError("an internal error, which its log shows", kind="internal")
        return None

    async def _take_part(self, held: ExitStack) -> None:
        roster, placement = self._read_invitation((await self._read("invitation")).invitation)
        held.enter_context(self._daemon.admitted())
        check_invitation(self._domain, self._request.caller, roster, placement)
        terminals = self._domain.place(placement)
        private = self._domain.within(roster.domains, terminals)
        report = roster.method.report(roster.evaluation_id, private)
        message, question = wire.report_message(report), question_of(roster, terminals)
        policy = self._domain.config.policy
        await self._accept(question, message)
        mailbox = self._mailbox = self._mailboxes[roster.evaluation_id] = Mailbox(
            roster, self._name
        )
        held.callback(self._mailboxes.pop, roster.evaluation_id)
        held.callback(mailbox.close)
        await self._write(domain_pb2.ParticipateResponse(report=message))

        layout = self._read_layout((await self._read("start")).start)
        self._waiting_for = self._name
        limits, pool = self._domain.config.limits, self._daemon.engine_pool
        codec = await asyncio.to_thread(ShareCodec.agreed, roster, layout)
        circuit = codec.circuit
        with engine_options(limits, self._give_up - time.monotonic()) as options:
            figures = await pool.run(lambda: circuit.solve_domain(private, options))
        mailbox.open(codec)
        await self._audit.charge(self._request, question, _disclosure(codec, figures), policy)
        share = await run_rounds(
            circuit.run_domain(roster.parties.index(self._name), figures, self._domain.noise),
            circuit.rounds,
            lambda number, rows: self._exchange(mailbox, codec, number, rows),
        )
        await self._write(
            domain_pb2.ParticipateResponse(shares=codec.encode(circuit.rounds, share))
        )

    def _read_invitation(self, invitation: domain_pb2.Invitation) -> tuple[Roster, Placement]:
        if invitation.ByteSize() > MAX_INVITATION_BYTES:
            raise EvaluationError(f"an invitation may have {MAX_INVITATION_BYTES} bytes at most")
        identifier = printable(invitation.evaluation_id[:64])
        self._request = Request(self._request.caller, identifier, _as_json(invitation))
        logs.evaluation_id.set(identifier)
        try:
            return wire.roster_from(invitation), wire.placement_from(invitation.placement)
        except InputError as error:
            raise EvaluationError(str(error)) from None

    def _read_layout(self, start: domain_pb2.Start) -> Layout:
        caller = self._request.caller
        try:
            return wire.layout_from(start)
        except InputError as error:
            raise EvaluationError(f"{caller} sent a wrong backbone: {error}", [caller]) from None

    async def _accept(self, question: str, report: domain_pb2.Report) -> None:
        # The entry is written even if we are cancelled meanwhile, and must then be finished.
        self._is_accepted = True
        try:
            await self._audit.accept(
                self._request, question, _as_json(report), self._domain.config.policy
            )
        except Exception:
            self._is_accepted = False
            raise

    async def _exchange(
        self, mailbox: Mailbox, codec: ShareCodec, number: int, rows: list[Row]
    ) -> list[Row]:
        caller, *domains = codec.roster.parties
        own, trust = dict(zip(codec.roster.parties, rows, strict=True)), self._domain.trust
        self._waiting_for = None
        for peer in domains:
            if peer != self._name:
                shares = codec.encode(number, own[peer])
                self._sent_bytes += shares.ByteSize()
                self._couriers.send(trust.key, trust.pins[peer], shares, mailbox, self._deadline)
        await self._write(domain_pb2.ParticipateResponse(shares=codec.encode(number, own[caller])))

        async def hear_service_provider() -> None:
            mailbox.put(caller, (await self._read("shares")).shares)

        # Side by side, so that a peer's fault is reported without waiting for the service provider.
        taking = asyncio.create_task(mailbox.take())
        hearing = asyncio.create_task(hear_service_provider())
        try:
            received, _ = await asyncio.gather(taking, hearing)
        finally:
            taking.cancel()
            hearing.cancel()
        self._waiting_for = self._name
        return [received.get(party, own[party]) for party in codec.roster.parties]

    async def _read(self, step: str) -> domain_pb2.ParticipateRequest:
        message = await self._context.read()
        if message is grpc.aio.EOF:
            raise asyncio.CancelledError
        if (
            not isinstance(message, domain_pb2.ParticipateRequest)
            or message.WhichOneof("step") != step
        ):
            raise EvaluationError(f"it expected the {step} next", [self._request.caller])
        return message

    async def _write(self, message: domain_pb2.ParticipateResponse) -> None:
        self._sent_bytes += message.ByteSize()
        try:
            await self._context.write(message)
        except (grpc.aio.InternalError, asyncio.InvalidStateError):
            raise asyncio.CancelledError from None  # the stream has ended

    async def _confess(self, error: EvaluationError) -> None:
        failure = domain_pb2.Failure(
            kind=wire.FAILURE_NUMBERS[error.kind],
            reason=str(error),
            suspects=error.parties,
            round=self._mailbox.round if self._mailbox else 0,
            known_methods=wire.method_numbers(),
        )
        await self._write(domain_pb2.ParticipateResponse(failure=failure))
        if self._mailbox is None:
            return
        # Until the service provider hangs up, peers' shares are dropped and not refused. Otherwise
        # they would blame us for a failure that began elsewhere.
        self._mailbox.close()
        await asyncio.sleep(self._deadline - time.monotonic())

    async def _record(self, outcome: str, reason: str | None) -> None:
        seconds = time.monotonic() - self._started
        self._daemon.metrics.count_evaluation(outcome, seconds, self._sent_bytes)
        log = logs.info if outcome == "done" else logs.warning
        log("evaluation ended", outcome=outcome, reason=reason, caller=self._request.caller)
        try:
            if self._is_accepted:
                await self._audit.finish(self._request, outcome, reason, self._sent_bytes)
            else:
                await self._audit.turn_away(self._request, outcome, reason or "")
        except Exception:
            logs.exception("cannot write the audit log")


def _disclosure(codec: ShareCodec, figures: Figures) -> dict[str, Any]:
    return {
        "parties": codec.roster.parties,
        "rounds": codec.circuit.rounds,
        "digest": codec.digest.hex(),
        **figures.as_dict(),
    }


def _as_json(message: Message) -> dict[str, Any]:
    return MessageToDict(message, preserving_proto_field_name=True)
