"""Defines the service provider's side of one evaluation, as steps that a `Machine` runs.

It invites the domains, assembles the backbone from their reports, starts them, passes their sealed
shares on in each round, and opens the result. It never tries again without a domain that failed,
since a second roster could expose a domain.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, cast

from fedrel.daemon.config import Limits
from fedrel.daemon.engine_pool import STILL_SOLVING
from fedrel.daemon.exchange import effects
from fedrel.daemon.exchange.effects import Send, Steps, compute, detach
from fedrel.daemon.exchange.sealing import SEAL_BYTES
from fedrel.daemon.exchange.share_codec import BATCH_BYTES, ShareCodec, digest_of, invalid_shares
from fedrel.engine.results.result import Interval
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.connectivity import disconnection_error, why_sites_cannot_connect
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.flags import Flags
from fedrel.protocol.outcome import FederatedResult
from fedrel.protocol.question import hash_of
from fedrel.protocol.report import Report
from fedrel.protocol.routes.plan import Joins
from fedrel.protocol.sharing import Row
from fedrel.sp_node.evaluation import Evaluation
from fedrel.sp_node.replies import Replies, error_from_failure, joined
from fedrel.sp_node.requests import Job
from fedrel.sp_node.risk_costs import RiskCost, costs_of
from fedrel.sp_node.start import Start, reports_from, start_for
from fedrel.sp_node.surveys import profiles_of
from fedrel.v1 import domain_pb2

# The invitations and the reports take a round each.
_ROUNDS_BEFORE_THE_CIRCUIT = 2


class ProviderSide:
    """Leads one evaluation. `steps` handles the deadline and any failure."""

    def __init__(self, job: Job, limits: Limits, joins: dict[str, Joins] | None = None) -> None:
        """`joins` remembers, by service, where the interconnects of its routes were last found."""
        self._joins = {} if joins is None else joins
        self._job, self._roster, self._limits = job, job.question.roster, limits
        self._replies = Replies(self._roster.parties)

    def steps(self, seconds: float) -> Steps[Evaluation]:
        """Returns the result, or raises EvaluationError, in time to answer within `seconds`."""
        latest = seconds - min(0.1 * seconds, 1)
        if absent := (yield effects.Reach(self._roster.domains, latest)):
            raise joined(absent)
        key = hash_of([self._roster.domains, self._job.service.asked])
        if self._job.service.unlocated:
            yield from self._locate(self._joins.pop(key, None), latest)
        yield effects.Deadline(latest)
        try:
            result = yield from self._evaluate(seconds)
        except Exception as error:
            yield from self._tell_all(cancel=domain_pb2.Cancel())
            if isinstance(error, effects.OutOfTime):
                raise self._replies.timeout_error() from None
            raise
        if joins := self._job.service.joins:
            self._joins[key] = joins
        return result

    def _locate(self, known: Joins | None, latest: float) -> Steps[None]:
        """Asks the domains where the routes' interconnects lie, so that each gets only its own."""
        if known:
            self._job = self._job.with_joins(known)
            return
        names, left = self._roster.domains, latest - (yield effects.Elapsed())
        found = yield from profiles_of(names, [names], 0, left)
        if errors := {name: x for name, x in found.items() if isinstance(x, EvaluationError)}:
            raise joined(errors)
        self._job = self._job.located(cast(dict[str, domain_pb2.Profile], found))

    def _tell_all(self, **body: Any) -> Steps[None]:
        for name in self._roster.domains:
            yield Send(name, domain_pb2.AttendResponse(**body))

    def _evaluate(self, seconds: float) -> Steps[Evaluation]:
        """Gathers the reports and, if the backbone joins all the domains, runs the circuit."""
        job, began = self._job, (yield effects.Elapsed())
        for name in self._roster.domains:
            invitation = job.invitation(name).message(seconds - began)
            yield Send(name, domain_pb2.AttendResponse(invitation=invitation))
        messages = yield from self._replies.gather("report")
        reports = reports_from(job, messages)
        backbone, rounds = job.backbone(reports), _ROUNDS_BEFORE_THE_CIRCUIT
        # With hubs, the sites that are not cut off still need their figures.
        is_mesh = not job.service.method.follows_routes
        if (
            is_mesh
            and not job.question.hubs
            and (cause := why_sites_cannot_connect(backbone.parts(usable_only=True)))
        ):
            yield from self._tell_all(cancel=domain_pb2.Cancel())
            note = f"The reliability is 0: {cause}. No domain was asked for shares."
            never = (Interval(0.0, 0.0), Interval(1.0, 1.0), True, job.service.method.plain.name)
            result = FederatedResult(*never, notes=(note,), unreliability_if_shared=1.0)
        elif is_mesh and (error := disconnection_error(backbone.parts())):
            raise error
        else:
            result, circuit_rounds = yield from self._run_circuit(backbone, reports, messages)
            rounds += circuit_rounds + 1
        costs: tuple[RiskCost, ...] = ()
        if backbone.risks and not job.service.method.is_a_check:
            costs = yield from detach(
                effects.solve(self._limits, partial(costs_of, result, backbone))
            )
        seconds = (yield effects.Elapsed()) - began
        found = Evaluation.of(result, job, backbone, reports, rounds, seconds)
        return replace(found, common_risks=costs)

    def _run_circuit(
        self, backbone: Backbone, reports: list[Report], messages: list[domain_pb2.Report]
    ) -> Steps[tuple[FederatedResult, int]]:
        """Starts the domains, solves the backbone, exchanges shares, and opens the result."""
        job, roster = self._job, self._roster
        spent = [
            error_from_failure(name, message.budget_spent, roster.parties)
            for name, message in zip(roster.domains, messages, strict=True)
            if message.HasField("budget_spent")
        ]
        common = domain_pb2.Start(repeats_only=bool(spent), sealing=(x.sealing for x in messages))
        start, codec = yield from compute(lambda: self._start(backbone, reports, common))
        for name, message in zip(roster.domains, start.messages, strict=True):
            yield Send(name, domain_pb2.AttendResponse(start=message))
        circuit, limits = codec.circuit, self._limits
        known = replace(start.parameters, links=backbone.links).digest(
            job.question.digest, job.service.asked, job.service.joins
        )
        key = (known, job.service.method, limits, backbone.risks, backbone.named, backbone.overlaps)
        try:
            figures = yield from detach(
                effects.solve(limits, partial(circuit.solve_backbone, backbone)), key
            )
        except effects.OutOfTime:
            cause = f"{roster.service_provider} did not answer before the deadline: {STILL_SOLVING}"
            raise EvaluationError(cause, [roster.service_provider], "timeout") from None
        rounds = circuit.run_service_provider(figures)
        own = yield from codec.run(
            rounds, Flags(), partial(_pack, codec), partial(self._relay, codec)
        )
        shares = [own]
        for party, last in enumerate((yield from self._replies.gather("shares", is_last=True)), 1):
            ((_, data),) = codec.parcels(last, circuit.rounds, {0}, roster.parties[party])
            shares.append(codec.decode(data, circuit.rounds, party))
        flags, shares = codec.opened_flags(shares)
        if flags.is_withheld:
            raise _withheld_error(spent)
        if flags.is_new:
            yield from self._tell_all(charge=domain_pb2.Charge())
            yield from self._replies.gather("charge")
        return (yield from compute(lambda: circuit.open(shares, figures))), circuit.rounds

    def _start(
        self, backbone: Backbone, reports: list[Report], common: domain_pb2.Start
    ) -> tuple[Start, ShareCodec]:
        job, method = self._job, self._job.service.method
        start = start_for(job, backbone, reports, self._limits, common)
        digest = digest_of(job.id, method, job.question, start.parameters, common)
        return start, ShareCodec(
            self._roster, method.circuit(job.question, start.parameters), digest
        )

    def _relay(
        self, codec: ShareCodec, number: int, packed: tuple[Row, list[bytes]]
    ) -> Steps[Callable[[], list[Row]]]:
        """Passes one round's parcels on, adds its own, and keeps those that are for itself.

        Its own go last, so no domain begins the next round before all have ended this one.
        """
        parties, (own_row, own_parcels) = self._roster.parties, packed
        everyone, element_bytes = set(range(len(parties))), codec.circuit.field.element_bytes
        due = [everyone - {party} for party in everyone]
        held: list[list[tuple[int, bytes]]] = [[] for _ in parties]
        held_bytes = [0] * len(parties)

        def pass_on(receiver: int) -> Steps[None]:
            for batch in codec.batches(number, held[receiver]):
                yield Send(parties[receiver], domain_pb2.AttendResponse(shares=batch))
            held[receiver], held_bytes[receiver] = [], 0

        self._replies.await_all()
        while arrived := (yield from self._replies.next("shares")):
            name, shares = arrived
            sender = parties.index(name)
            for receiver, data in codec.parcels(shares, number, due[sender], name):
                size = codec.row_length(number, sender, receiver) * element_bytes + SEAL_BYTES
                if receiver and len(data) != size:
                    raise invalid_shares(name, f"expected {size} bytes, got {len(data)}")
                held[receiver].append((sender, data))
                held_bytes[receiver] += size
                if receiver and held_bytes[receiver] > BATCH_BYTES:
                    yield from pass_on(receiver)
            if not due[sender]:
                self._replies.has_answered(name)
        for receiver, data in enumerate(own_parcels, 1):
            held[receiver].append((0, data))
            yield from pass_on(receiver)
        return lambda: [own_row, *(codec.decode(data, number, x) for x, data in sorted(held[0]))]


def _pack(codec: ShareCodec, number: int, rows: list[Row]) -> tuple[Row, list[bytes]]:
    return rows[0], [codec.encode(number, row) for row in rows[1:]]


def _withheld_error(spent: list[EvaluationError]) -> EvaluationError:
    """Returns the error for a new result that a budget has no room for.

    It names the domains whose budgets are spent. Nobody knows whose data have changed.
    """
    cause = str(spent[0]) if spent else "some domain has spent its budget (policy.budget)"
    return EvaluationError(
        f"{cause}. So only a repeat is answered, and some domain's data have changed",
        [party for error in spent for party in error.parties],
        "exhausted",
        code="budget_spent",
        retry_at=max((error.retry_at for error in spent if error.retry_at), default=None),
    )
