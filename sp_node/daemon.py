"""Handles the gRPC calls to a service provider's daemon."""

import asyncio
import math
import secrets
import time
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import grpc

from fedrel.daemon import logs
from fedrel.daemon.exchange import wire
from fedrel.daemon.exchange.effects import Reach, Require, Steps, Task
from fedrel.daemon.identity.cards import Card
from fedrel.daemon.records.database import reserve
from fedrel.daemon.records.schema import RecordsError
from fedrel.daemon.run import Run
from fedrel.daemon.server import Daemon
from fedrel.daemon.transport.calls import Context, abort_with
from fedrel.engine.errors import InputError
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.routes.plan import Joins
from fedrel.sp_node import history, surveys
from fedrel.sp_node.config import ServiceSetup, check_for_edits, read_service
from fedrel.sp_node.downlinks import REDIAL_SECONDS, Downlinks
from fedrel.sp_node.dry_run import dry_run
from fedrel.sp_node.evaluation import Evaluation
from fedrel.sp_node.metrics import ServiceMetrics
from fedrel.sp_node.requests import (
    Job,
    checks_before,
    deadline_for,
    job_for_request,
    job_for_service,
    job_without_new_sites,
)
from fedrel.sp_node.response import response_for
from fedrel.sp_node.schedule import Scheduler
from fedrel.sp_node.services import Service
from fedrel.sp_node.side import ProviderSide
from fedrel.v1 import domain_pb2, domain_pb2_grpc, evaluation_pb2, evaluation_pb2_grpc

T = TypeVar("T")

_CHECK_SECONDS = 10
SCHEDULE_CLIENT = "(schedule)"
"""Stands for the client in the records of a scheduled evaluation. No party can have this name."""


class ServiceDaemon(
    Daemon[ServiceSetup],
    evaluation_pb2_grpc.EvaluationServiceServicer,
    domain_pb2_grpc.DomainServiceServicer,
):
    """Runs evaluations for its own operator and its clients, with the domains that dial in."""

    service_names = ("fedrel.v1.EvaluationService", "fedrel.v1.DomainService")
    schema = history.SCHEMA

    def __init__(self, config_path: Path) -> None:
        super().__init__(config_path)
        self._downlinks = Downlinks(lambda: self.setup.trust)
        self._joins: dict[str, Joins] = {}
        self._comparing: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._scheduler = Scheduler(self.records, lambda: self.setup.config, self._run_scheduled)
        self.metrics.add(ServiceMetrics(self.records.path, lambda: self.setup.config))

    def read_setup(self, config_path: Path) -> ServiceSetup:
        """Reads the service provider's config, keys and pins."""
        return read_service(config_path)

    async def prepare(self, server: grpc.aio.Server) -> None:
        """Closes the history's interrupted entries, and adds the two services."""
        await self.records.transact(history.mark_interrupted)
        domain_pb2_grpc.add_DomainServiceServicer_to_server(self, server)
        evaluation_pb2_grpc.add_EvaluationServiceServicer_to_server(self, server)

    def bytes_for_an_evaluation(self) -> int:
        """Returns the room that the largest service's result needs."""
        return history.bytes_for_any(
            self.setup.config.name, self.setup.config.all_services.values()
        )

    async def run_in_background(self) -> None:
        """Evaluates the services that have a schedule."""
        await self._scheduler.run()

    async def after_reload(self) -> None:
        """Makes the scheduler look at the new services."""
        self._scheduler.wake()
        self._joins.clear()

    async def finish(self) -> None:
        """Hangs up on the domains."""
        await self._downlinks.close()

    def is_connected(self, name: str) -> bool | None:
        """Returns whether a domain has dialled in, and None for other parties."""
        return self._downlinks.is_connected(name) if self.setup.trust.pinned(name, "dp") else None

    async def carry_out(self, run: Run[Any], task: Task) -> Any:
        """Also gives a side the links to its domains."""
        if not isinstance(task, Reach):
            return await super().carry_out(run, task)
        found = await self._downlinks.reach(task.domains, task.seconds)
        for link in found.values():
            if not isinstance(link, EvaluationError):
                run.attach(link)
        return {name: error for name, error in found.items() if isinstance(error, EvaluationError)}

    async def _ask_domains(self, steps: Steps[T]) -> T:
        with self.evaluation_slot():
            return await self.new_run(steps, secrets.token_hex(16)).finished()

    async def _domain(self, context: Context) -> Card:
        """Returns the caller's card, or refuses the call unless it is a domain provider."""
        if (caller := await self.caller(context)).role != "dp":
            cause = f"{caller.name} is not pinned as a domain provider"
            await self.refuse(context, grpc.StatusCode.PERMISSION_DENIED, cause)
        return caller

    async def Attend(self, request_iterator: Any, context: Context) -> None:  # type: ignore[override]
        """Keeps a domain's stream, on which it takes part in evaluations."""
        await self._downlinks.serve((await self._domain(context)).name, context)

    async def Compare(
        self, request: domain_pb2.CompareRequest, context: Context
    ) -> domain_pb2.CompareResponse:
        """Passes a domain's check on to the other domains, one check of each domain at a time."""
        name = (await self._domain(context)).name
        others = [card for card in self.setup.trust.pins_of_role("dp") if card.name != name]
        steps = surveys.compare(name, others, request.nonce[:64], REDIAL_SECONDS, _CHECK_SECONDS)
        async with self._comparing[name]:
            return await self.new_run(steps, secrets.token_hex(16)).finished()

    async def Survey(
        self, request: domain_pb2.SurveyRequest, context: Context
    ) -> domain_pb2.SurveyResponse:
        """Tells the daemon's own key what each pinned domain would allow."""
        async with self._serving_a_client(context) as client:
            if client != self.setup.config.name:
                cause = "only the daemon's own key may survey the domains"
                await self.refuse(context, grpc.StatusCode.PERMISSION_DENIED, cause)
            names = [card.name for card in self.setup.trust.pins_of_role("dp")]
            return await self._ask_domains(
                surveys.survey(names, request, REDIAL_SECONDS, _CHECK_SECONDS)
            )

    @asynccontextmanager
    async def _serving_a_client(self, context: Context) -> AsyncIterator[str]:
        """Yields the name of a caller that may ask, and turns errors into the call's status."""
        client = await self.caller(context)
        if client.role != "client" and client.name != self.setup.config.name:
            cause = f"{client.name} is not pinned as a client"
            await self.refuse(context, grpc.StatusCode.PERMISSION_DENIED, cause)
        try:
            yield client.name
        except InputError as error:
            await self.refuse(context, grpc.StatusCode.INVALID_ARGUMENT, str(error))
        except EvaluationError as error:
            await abort_with(context, error)

    async def Evaluate(
        self, request: evaluation_pb2.EvaluateRequest, context: Context
    ) -> evaluation_pb2.EvaluateResponse:
        """Checks a client's request, runs the evaluation, and answers with bounds or an error."""
        async with self._serving_a_client(context) as client:
            setup = self.setup
            job = await asyncio.to_thread(job_for_request, request, setup, self.config_path)
            seconds = deadline_for(request, setup.config, context.time_remaining())
            logs.evaluation_id.set(job.id)
            with self.evaluation_slot():
                deadline, windows = time.monotonic() + seconds, None
                for check in checks_before(job, request, setup):
                    found = await self._evaluate(setup, client, check, deadline - time.monotonic())
                    windows = found.maintenance or windows
                seconds = deadline - time.monotonic()
                result = await self._evaluate_approved(setup, client, job, seconds)
            result = replace(result, maintenance=windows)
            if client != setup.config.name:
                result = replace(
                    result, backbone=None, backbone_unreliability=None, common_risks=()
                )
            return response_for(result)

    async def ListServices(
        self, request: evaluation_pb2.ListServicesRequest, context: Context
    ) -> evaluation_pb2.ListServicesResponse:
        """Names the services of the config. It fails if the file has others by now."""
        async with self._serving_a_client(context):
            config = self.setup.config
            await asyncio.to_thread(check_for_edits, self.config_path, config, ["service_names"])
            return evaluation_pb2.ListServicesResponse(services=config.service_names)

    async def DryRun(
        self, request: evaluation_pb2.DryRunRequest, context: Context
    ) -> evaluation_pb2.DryRunResponse:
        """Asks the domains whether they would take part in some evaluations."""
        async with self._serving_a_client(context):
            if len(request.evaluations) > wire.MAX_PRECHECKS:
                raise InputError(f"a dry run takes at most {wire.MAX_PRECHECKS} evaluations")
            setup, path = self.setup, self.config_path

            def jobs_for(item: evaluation_pb2.EvaluateRequest) -> list[Job]:
                job = job_for_request(item, setup, path)
                return [*checks_before(job, item, setup), job]

            jobs = await asyncio.to_thread(lambda: [*chain(*map(jobs_for, request.evaluations))])
            asked = max((item.deadline_seconds for item in request.evaluations), default=0)
            seconds = min(
                context.time_remaining() or math.inf, asked or setup.config.deadline_seconds
            )
            seconds = 0.9 * min(seconds, setup.config.limits.deadline_seconds)
            return await self._ask_domains(dry_run(jobs, setup.config.limits, seconds))

    async def _run_scheduled(self, service: Service) -> None:
        setup = self.setup
        job = job_for_service(service, setup)
        logs.evaluation_id.set(job.id)
        seconds = min(setup.config.deadline_seconds, setup.config.limits.deadline_seconds)
        with self.evaluation_slot():
            await self._evaluate_approved(setup, SCHEDULE_CLIENT, job, seconds)

    async def _evaluate_approved(
        self, setup: ServiceSetup, client: str, job: Job, seconds: float
    ) -> Evaluation:
        """Evaluates a job or, while new sites of a WAN wait for approval, its earlier sites.

        That repeats a question which has been answered, and so discloses nothing new. A service on
        routes counts what its newest check of diversity has found.
        """
        began, service = time.monotonic(), job.service
        if service.routes and service.method.follows_routes:
            found = await self.records.transact(lambda db: history.latest_finding(db, service))
            job = replace(job, finding=found)
        try:
            return await self._evaluate(setup, client, job, seconds)
        except EvaluationError as error:
            if error.code != "needs_approval" or not job.service.is_a_wan:
                raise
            sites = await self.records.transact(
                lambda db: history.latest_sites(db, job.service.name)
            )
            if not (earlier := job_without_new_sites(job, sites, setup, error)):
                raise
        return await self._evaluate(setup, client, earlier, began + seconds - time.monotonic())

    async def _evaluate(
        self, setup: ServiceSetup, client: str, job: Job, seconds: float
    ) -> Evaluation:
        """Runs the service provider's side, and records the request and its outcome."""
        name, started = setup.config.name, time.monotonic()

        def steps() -> Steps[Evaluation]:
            (check := partial(_check_pins, client, job))(self.setup)
            yield Require(check)
            side = ProviderSide(job, setup.config.limits, self._joins)
            return (yield from side.steps(started + seconds - time.monotonic()))

        async def record(outcome: str, result: Evaluation | None, reason: str | None) -> None:
            facts = (job.id, outcome, result, reason, run.sent_bytes)
            await self.records.transact(lambda db: history.finish(db, *facts))

        run, outcome, reason = self.new_run(steps(), job.id), "internal", None
        try:
            # No domain is asked, and no budget is spent, unless the result will fit on the disk.
            size = history.bytes_for_any(name, [job.service])
            with await asyncio.to_thread(reserve, self.records.path, self.schema, size):
                await self.records.transact(
                    lambda db: history.begin(db, client, job.id, job.whole or job.service)
                )
                result = await run.finished()
            await record("done", result, None)
            outcome = "done"
            return result
        except EvaluationError as error:
            outcome, reason = error.kind, str(error)
            raise
        except RecordsError as error:
            reason = str(failure := self.unrecorded(error))
            raise failure from None
        except asyncio.CancelledError:
            outcome, reason = "abandoned", "the client hung up, or the daemon stopped"
            raise
        except Exception:
            logs.exception("evaluation failed")
            reason = f"{name} had an internal error; its log has the details"
            raise EvaluationError(reason, [name], "internal") from None
        finally:
            self.log_outcome(client, outcome, reason, time.monotonic() - started, run.sent_bytes)
            if outcome != "done":
                with suppress(RecordsError):
                    await record(outcome, None, reason)


def _check_pins(client: str, job: Job, service: ServiceSetup) -> None:
    """Raises EvaluationError if the client or a domain of the roster is no longer pinned."""
    name, trust = service.config.name, service.trust
    gone = [domain for domain in job.service.placements if not trust.pinned(domain, "dp")]
    if client not in (name, SCHEDULE_CLIENT) and not trust.pinned(client, "client"):
        gone.append(client)
    if gone:
        raise EvaluationError(f"{name} unpinned {', '.join(gone)} during the evaluation", [name])
