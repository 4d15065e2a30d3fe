"""Runs a daemon of either role: starts it, authenticates callers, reloads, and stops gracefully."""

import asyncio
import gc
import os
import signal
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Generic, NoReturn, Protocol, TypeVar
from weakref import WeakSet

import grpc
from grpc_health.v1 import health, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from fedrel.daemon import logs
from fedrel.daemon.config import DaemonConfig
from fedrel.daemon.engine_pool import EnginePool
from fedrel.daemon.exchange.effects import Compute, Detach, Solve, Steps, Task, Transact
from fedrel.daemon.identity.cards import Card
from fedrel.daemon.identity.trust import Trust
from fedrel.daemon.metrics import Metrics
from fedrel.daemon.records.database import BYTES_FOR_AN_ENTRY, Database
from fedrel.daemon.records.schema import RecordsError, Schema
from fedrel.daemon.run import Run
from fedrel.daemon.transport.calls import Context, certificate_of
from fedrel.daemon.transport.channels import SERVER_OPTIONS
from fedrel.daemon.transport.health import HealthService
from fedrel.daemon.transport.interceptor import StreamInterceptor
from fedrel.engine.errors import FedrelError, InputError
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.version import PROTOCOL
from fedrel.v1 import node_pb2, node_pb2_grpc

_NODE_SERVICE = "fedrel.v1.NodeService"
_FIXED_AT_START = ("name", "listen", "metrics", "records", "own_domain")
_OBJECTS_BETWEEN_COLLECTIONS = 10_000
_SECONDS_BETWEEN_WARNINGS = 6 * 3600
SPARE_STREAMS = 16
"""A party may have this many streams or checks open beyond the limit on evaluations."""
_NOT_PINNED = "the caller's certificate has expired or is no longer pinned"


class Setup(Protocol):
    """Holds all that a daemon read from its files. An evaluation keeps the one it began with."""

    @property
    def config(self) -> DaemonConfig:
        """Returns the validated config."""

    @property
    def trust(self) -> Trust:
        """Returns the party's key and pins."""

    @property
    def digest(self) -> str:
        """Returns a hash by which `fedrel check` sees that the files have changed."""


SetupT = TypeVar("SetupT", bound=Setup)
T = TypeVar("T")


class Daemon(node_pb2_grpc.NodeServiceServicer, ABC, Generic[SetupT]):
    """Serves gRPC over mutual TLS. Each role's subclass adds its own work."""

    service_names: ClassVar[Sequence[str]] = ()
    """The role's own gRPC services."""
    schema: ClassVar[Schema]

    def __init__(self, config_path: Path) -> None:
        self.config_path = config_path
        self.setup = self.read_setup(config_path)
        config = self.setup.config
        if (certificate := self.setup.trust.key.certificate).is_expired:
            remedy = "set the clock right, or replace the certificate with `fedrel rotate`"
            raise InputError(str(certificate.warning()), remedy, place=str(config_path))
        self.records = self.open_records(config_path.parent / config.records)
        self.engine_pool = EnginePool()
        self.metrics = Metrics()
        self.metrics.records_usable.set_function(lambda: not self.records_fault())
        self._active = 0
        self._runs: WeakSet[Run[Any]] = WeakSet()
        self._streams: dict[asyncio.Timeout, tuple[str, str]] = {}
        """The caller's name and certificate for each open stream, by the scope that can end it."""
        self._stopping = asyncio.Event()
        self._reloading = asyncio.Lock()
        self._served_trust = self.setup.trust

    @abstractmethod
    def read_setup(self, config_path: Path) -> SetupT:
        """Reads the config and the files that it names. Raises InputError if any is wrong."""

    @abstractmethod
    async def prepare(self, server: grpc.aio.Server) -> None:
        """Adds the role's services, and marks the evaluations that a crash interrupted."""

    @abstractmethod
    def is_connected(self, name: str) -> bool | None:
        """Returns whether the stream to a pinned party is open, or None if it needs none."""

    def open_records(self, path: Path) -> Database:
        """Opens the records. Raises RecordsError if they are damaged."""
        return Database(path, self.schema)

    def bytes_for_an_evaluation(self) -> int:
        """Returns the room on the disk that the largest evaluation to be expected needs."""
        return BYTES_FOR_AN_ENTRY

    def records_fault(self, thorough: bool = False) -> RecordsError | None:
        """Returns why an evaluation could not be recorded now, or None. It waits for the disk."""
        return self.records.fault(self.bytes_for_an_evaluation(), thorough=thorough)

    def unrecorded(self, error: RecordsError) -> EvaluationError:
        """Logs a fault of the records, and returns the error that other parties may be told."""
        name = self.setup.config.name
        logs.warning("the records cannot be used", reason=str(error))
        cause = f"{name} cannot write its {self.schema.title}; `fedrel check` there says why"
        return EvaluationError(cause, [name], "internal")

    async def before_reload(self, fresh: SetupT) -> None:
        """Does the role's work that must be done before a new setup serves."""

    async def before_serving(self) -> None:
        """Does the role's last work before the daemon counts as started."""

    async def run_in_background(self) -> None:
        """Does the role's own work while the daemon serves. It is cancelled at shutdown."""

    async def after_reload(self) -> None:
        """Lets the role act on a new setup."""

    def stop(self) -> None:
        """Begins a graceful shutdown, as SIGTERM does."""
        self._stopping.set()

    async def finish(self) -> None:
        """Does the role's last work at shutdown, while the connections are still open."""

    def new_run(self, steps: Steps[T], identifier: str = "") -> Run[T]:
        """Returns a run of these steps, against which every reload is checked."""
        self._runs.add(run := Run(identifier, steps, self.carry_out))
        return run

    async def carry_out(self, run: Run[Any], task: Task) -> Any:
        """Does one task that a side has asked for."""
        match task:
            case Transact():
                try:
                    return await self.records.transact(task.work)
                except RecordsError as error:
                    raise self.unrecorded(error) from None
            case Compute():
                return await asyncio.to_thread(task.work)
            case Solve():
                return await self.engine_pool.run(task.limits, task.work)
            case Detach():

                def work() -> Awaitable[Any]:
                    return self.new_run(task.steps).finished()

                if task.key is None:
                    return await asyncio.shield(work())
                return await self.engine_pool.compute_once(task.key, self.setup.config, work)
        raise TypeError(f"this role cannot carry out {type(task).__name__}")

    async def caller(self, context: Context, certificate: str | None = None) -> Card:
        """Returns the card that holds the caller's TLS certificate, or refuses the call."""
        card = self.setup.trust.owner_of(certificate or certificate_of(context))
        if card is None:
            await self.refuse(context, grpc.StatusCode.UNAUTHENTICATED, _NOT_PINNED)
        return card

    @asynccontextmanager
    async def _guard_stream(self, context: Context) -> AsyncIterator[None]:
        """Limits a party's open streams, and ends them as soon as it is no longer pinned."""
        certificate = certificate_of(context)
        name = (await self.caller(context, certificate)).name
        limit = self.setup.config.limits.concurrent_evaluations + SPARE_STREAMS
        if sum(caller == name for caller, _ in self._streams.values()) >= limit:
            cause = f"{name} has {limit} streams open already (limits.concurrent_evaluations)"
            await self.refuse(context, grpc.StatusCode.RESOURCE_EXHAUSTED, cause)

        # A timeout that is not yet scheduled lets a reload interrupt just this part of the task.
        self._streams[scope := asyncio.timeout(None)] = name, certificate
        try:
            async with scope:
                yield
        except TimeoutError:
            if not scope.expired():
                raise
            await self.refuse(context, grpc.StatusCode.UNAUTHENTICATED, _NOT_PINNED)
        finally:
            self._streams.pop(scope, None)

    async def refuse(self, context: Context, code: grpc.StatusCode, cause: str) -> NoReturn:
        """Logs a refusal, and ends the call with this status."""
        self.log_refusal(context, cause)
        await context.abort(code, cause)

    def log_refusal(self, context: Context, cause: str) -> None:
        """Counts and logs a call or a message that was refused."""
        self.metrics.refused.inc()
        logs.warning("call refused", cause=cause, peer=context.peer())

    def log_outcome(
        self, caller: str, outcome: str, reason: str | None, seconds: float, sent_bytes: int
    ) -> None:
        """Counts and logs the end of an evaluation."""
        self.metrics.count_evaluation(outcome, seconds, sent_bytes)
        log = logs.info if outcome == "done" else logs.warning
        log("evaluation ended", outcome=outcome, reason=reason, caller=caller)

    def busy_error(self) -> EvaluationError:
        """Returns the error for an evaluation past the limit."""
        name, limit = self.setup.config.name, self.setup.config.limits.concurrent_evaluations
        cause = f"{name} is at its limit of {limit} evaluations at once"
        return EvaluationError(cause, [name], "exhausted")

    @contextmanager
    def evaluation_slot(self) -> Iterator[None]:
        """Counts an evaluation as active. Raises EvaluationError if full or shutting down."""
        name = self.setup.config.name
        if self._stopping.is_set():
            raise EvaluationError(f"{name} is shutting down", [name], "unavailable")
        if self._active >= self.setup.config.limits.concurrent_evaluations:
            raise self.busy_error()
        self._active += 1
        try:
            with self.metrics.active.track_inprogress():
                yield
        finally:
            self._active -= 1

    async def Identify(
        self, request: node_pb2.IdentifyRequest, context: Context
    ) -> node_pb2.IdentifyResponse:
        """Tells a pinned party the daemon's name, and which of its certificates are pinned."""
        caller = await self.caller(context)
        answer = node_pb2.IdentifyResponse(
            name=self.setup.config.name,
            caller=caller.name,
            caller_fingerprints=[certificate.fingerprint for certificate in caller.certificates],
            protocol=PROTOCOL,
            time=time.time(),
        )
        if caller.name == answer.name:
            answer.files_digest = self.setup.digest
            answer.records_fault = str(await asyncio.to_thread(self.records_fault) or "")
        return answer

    async def Reload(
        self, request: node_pb2.ReloadRequest, context: Context
    ) -> node_pb2.ReloadResponse:
        """Reads the daemon's files again, if the caller has the daemon's own key."""
        if (await self.caller(context)).name != self.setup.config.name:
            cause = "only the daemon's own key may reload it"
            await self.refuse(context, grpc.StatusCode.PERMISSION_DENIED, cause)
        if reason := await asyncio.shield(self._reload()):
            await context.abort(grpc.StatusCode.INVALID_ARGUMENT, reason)
        return node_pb2.ReloadResponse()

    async def _reload(self) -> str | None:
        """Reads the files again. If they are wrong, keeps the old setup and returns the reason."""
        async with self._reloading:
            try:
                fresh = await asyncio.to_thread(self.read_setup, self.config_path)
                for key in _FIXED_AT_START:
                    if getattr(fresh.config, key, None) != getattr(self.setup.config, key, None):
                        cause = "a change to this key needs a restart"
                        raise InputError(cause, place=key).at(self.config_path)
            except InputError as error:
                self.metrics.reloads.labels("failed").inc()
                # The error may name nodes, so it goes to the owner and not to the log.
                logs.warning("reload failed, and the old files still serve; run `fedrel reload`")
                return str(error)
            await self.before_reload(fresh)
            self.put_in_force(fresh)
            self.metrics.reloads.labels("done").inc()
            logs.info("reloaded")
            self._report_on_pins()
            await self.after_reload()
            return None

    def put_in_force(self, setup: SetupT) -> None:
        """Serves by this setup from now on, and ends the work that it no longer allows."""
        self.setup = setup
        for scope, (_, certificate) in list(self._streams.items()):
            if setup.trust.owner_of(certificate) is None and not scope.expired():
                scope.reschedule(0)
        for run in self._runs:
            run.machine.recheck(setup)
            run.wake()

    def _report_on_pins(self) -> None:
        trust = self.setup.trust
        self.metrics.expiry.clear()
        self.metrics.connected.clear()
        self.metrics.expiry.labels(trust.card.name).set(trust.key.certificate.expires.timestamp())
        for card in trust.pins.values():
            last = max(certificate.expires for certificate in card.certificates)
            self.metrics.expiry.labels(card.name).set(last.timestamp())
            if self.is_connected(card.name) is not None:
                is_open = partial(lambda name: float(bool(self.is_connected(name))), card.name)
                self.metrics.connected.labels(card.name).set_function(is_open)
        for _, warning in trust.expiry_warnings():
            logs.warning(warning)

    def _changed_tls(self) -> grpc.ServerCertificateConfiguration | None:
        """Returns the TLS settings if a reload changed them. gRPC asks before each handshake."""
        trust = self.setup.trust
        if trust is self._served_trust:
            return None
        self._served_trust = trust
        return _tls(trust)

    async def _start(self) -> tuple[grpc.aio.Server, HealthService]:
        config = self.setup.config
        interceptors = [StreamInterceptor(self._guard_stream)]
        server = grpc.aio.server(interceptors=interceptors, options=SERVER_OPTIONS)
        await self.prepare(server)
        node_pb2_grpc.add_NodeServiceServicer_to_server(self, server)
        health_service = HealthService(self.service_names, self.records_fault)
        health_pb2_grpc.add_HealthServicer_to_server(health_service, server)
        await health_service.update()
        names = (*self.service_names, _NODE_SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME)
        reflection.enable_server_reflection(names, server)
        credentials = grpc.dynamic_ssl_server_credentials(
            _tls(self._served_trust),
            self._changed_tls,  # type: ignore[arg-type]  # gRPC documents None as "no change"
            require_client_authentication=True,
        )
        address = config.listen or config.local_address(self.config_path.parent)
        try:
            server.add_secure_port(address, credentials)
        except RuntimeError:
            logs.warning(logs.LISTEN_FAILED, listen=address)
            cause = "the port is taken, or the address is not one of this machine's"
            raise FedrelError(f"cannot listen on {address}: {cause}") from None
        if config.metrics:
            self.metrics.serve(config.metrics)
        await self.before_serving()
        await server.start()
        return server, health_service

    async def serve(self, on_hangup: Callable[[], None] = lambda: None) -> None:
        """Serves until SIGTERM or SIGINT. On SIGHUP it calls `on_hangup`, and reloads."""
        loop = asyncio.get_running_loop()
        reloads: set[asyncio.Task[str | None]] = set()

        def reload_soon() -> None:
            on_hangup()
            task = asyncio.create_task(self._reload())
            reloads.add(task)
            task.add_done_callback(reloads.discard)

        logs.log_as(self.setup.config.name)
        loop.add_signal_handler(signal.SIGHUP, reload_soon)
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._stopping.set)
        server, health_service = await self._start()
        # The loaded modules are never freed, so collections can skip them and stay short.
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        logs.info(logs.SERVING, listen=self.setup.config.listen)
        background = asyncio.create_task(self.run_in_background())
        while True:
            self._report_on_pins()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stopping.wait(), _SECONDS_BETWEEN_WARNINGS)
                break
            # A disk can damage a file without any sign that it was written to.
            if fault := await asyncio.to_thread(self.records_fault, thorough=True):
                self.unrecorded(fault)
            await health_service.update()

        logs.info("stopping", evaluations=self._active)
        await health_service.enter_graceful_shutdown()
        await self._drain(self.setup.config.limits.shutdown_seconds)
        background.cancel()
        await asyncio.wait([background])
        await self.finish()
        await server.stop(0.5)
        await self._drain(2)
        self.engine_pool.close()
        self.records.close()
        logs.info("stopped")

    async def _drain(self, seconds: float) -> None:
        """Waits up to this long for the active evaluations to end."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while self._active:
                    await asyncio.sleep(0.02)


def _tls(trust: Trust) -> grpc.ServerCertificateConfiguration:
    pair = (trust.key.private, trust.key.certificate.pem.encode())
    return grpc.ssl_server_certificate_configuration([pair], trust.accepted_certificates)


def exit_when_stdin_closes() -> None:
    """Makes this process exit when its stdin closes, as it does if the parent dies in any way."""

    def watch() -> None:
        while os.read(sys.stdin.fileno(), 1024):
            pass
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
