"""The service provider's side of one evaluation."""

import asyncio
import time
from collections.abc import Mapping

from fedrel.daemon import wire
from fedrel.daemon.config import Limits
from fedrel.daemon.engine_pool import EnginePool, engine_options
from fedrel.daemon.rounds import run_rounds
from fedrel.daemon.share_codec import ShareCodec
from fedrel.engine.errors import InputError
from fedrel.protocol.backbone import Backbone, assemble_backbone
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.roster import Placement, Roster
from fedrel.protocol.sharing import Row
from fedrel.sp_node.streams import Streams
from fedrel.v1 import domain_pb2, evaluation_pb2

# The invitation, the report, and the shares of the result.
_ROUNDS_AROUND_THE_CIRCUIT = 3


class Coordinator:
    def __init__(
        self, roster: Roster, thorough: bool, streams: Streams, pool: EnginePool, limits: Limits
    ) -> None:
        method = roster.method
        self._roster = roster
        self._thorough = method is not method.plain or (thorough and method.has_thorough)
        self._streams, self._pool, self._limits = streams, pool, limits

    async def evaluate(
        self, placements: Mapping[str, Placement], seconds: float
    ) -> evaluation_pb2.EvaluateResponse:
        """Ends within `seconds`. It never retries: a second roster could expose a domain."""
        try:
            async with (
                asyncio.timeout(seconds - min(0.1 * seconds, 1)),
                asyncio.TaskGroup() as tasks,
            ):
                pumps = self._streams.open(tasks, seconds)
                response = await self._run(placements, seconds)
                for pump in pumps:
                    pump.cancel()
        except TimeoutError:
            raise self._streams.blame_for_delay() from None
        except ExceptionGroup as group:
            raise group.exceptions[0] from None
        finally:
            self._streams.close()
        return response

    async def _run(
        self, placements: Mapping[str, Placement], seconds: float
    ) -> evaluation_pb2.EvaluateResponse:
        roster, streams, started = self._roster, self._streams, time.monotonic()
        for name in roster.domains:
            invitation = wire.invitation_message(roster, placements[name])
            streams.send(name, domain_pb2.ParticipateRequest(invitation=invitation))
        reports = []
        for name, message in zip(roster.domains, await streams.receive("report"), strict=True):
            try:
                reports.append(wire.report_from(message.report, roster.method))
            except InputError as error:
                raise EvaluationError(f"{name} sent a wrong report: {error}", [name]) from None

        backbone = assemble_backbone(roster, reports)
        layout = await asyncio.to_thread(
            roster.method.choose_layout, backbone, reports, self._thorough
        )
        codec = ShareCodec.agreed(roster, layout)
        start = domain_pb2.ParticipateRequest(start=wire.start_message(layout))
        for name in roster.domains:
            streams.send(name, start)
        circuit = codec.circuit
        with engine_options(self._limits, seconds - (time.monotonic() - started)) as options:
            figures = await self._pool.run(lambda: circuit.solve_backbone(backbone, options))
        own_share = await run_rounds(
            circuit.run_service_provider(figures),
            circuit.rounds,
            lambda number, rows: self._exchange(codec, number, rows),
        )
        result = circuit.open([own_share, *await self._collect(codec, circuit.rounds)], figures)
        # Each domain ends its stream once its audit log has the outcome.
        await streams.receive(None)
        return evaluation_pb2.EvaluateResponse(
            evaluation_id=roster.evaluation_id,
            method=wire.method_number(roster.method.plain),
            thorough=self._thorough,
            reliability=evaluation_pb2.Interval(**result.reliability._asdict()),
            unreliability=evaluation_pb2.Interval(**result.unreliability._asdict()),
            exact=result.exact,
            estimates=backbone.estimates,
            confidence=backbone.confidence,
            seconds=time.monotonic() - started,
            rounds=_ROUNDS_AROUND_THE_CIRCUIT + circuit.rounds,
            backbone=_backbone_message(backbone),
        )

    async def _exchange(self, codec: ShareCodec, number: int, rows: list[Row]) -> list[Row]:
        for name, row in zip(self._roster.domains, rows[1:], strict=True):
            self._streams.send(
                name, domain_pb2.ParticipateRequest(shares=codec.encode(number, row))
            )
        return [rows[0], *await self._collect(codec, number)]

    async def _collect(self, codec: ShareCodec, number: int) -> list[Row]:
        messages = zip(self._roster.domains, await self._streams.receive("shares"), strict=True)
        return [codec.decode(message.shares, number, name) for name, message in messages]


def _backbone_message(backbone: Backbone) -> evaluation_pb2.Backbone:
    message, names = evaluation_pb2.Backbone(), backbone.roster.domains
    for member in backbone.roster.members:
        message.domains.add(name=member.name, hosts_terminals=member.hosts_terminals)
    for link in backbone.links:
        (a, b), availability = link, link.availability
        span = evaluation_pb2.Interval(lower=availability.upper.down, upper=availability.lower.down)
        message.links.add(source=names[a.domain], target=names[b.domain], unavailability=span)
    return message
