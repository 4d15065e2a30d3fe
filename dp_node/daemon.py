"""Runs a domain provider's daemon: dials its service providers, and gives each message a side."""

import asyncio
import threading
import time
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import grpc

from fedrel.daemon import logs
from fedrel.daemon.exchange import wire
from fedrel.daemon.exchange.sealing import SEALING_KEY_SECONDS, SealingKey
from fedrel.daemon.records.database import Database
from fedrel.daemon.records.schema import RecordsError
from fedrel.daemon.run import Run
from fedrel.daemon.server import SPARE_STREAMS, Daemon
from fedrel.daemon.transport.links import BEAT_SECONDS, Link
from fedrel.dp_node.inquiries import INQUIRIES, answer_inquiry
from fedrel.dp_node.metrics import PolicyMetrics
from fedrel.dp_node.network.domain import DomainSetup, notes_counted, read_domain
from fedrel.dp_node.network.renewal import with_held_estimates
from fedrel.dp_node.records import audit_log, contributions, recovery
from fedrel.dp_node.records.schema import SCHEMA
from fedrel.dp_node.records.state import State, state_path, write_state
from fedrel.dp_node.side import Domain, DomainSide, Ending
from fedrel.dp_node.uplinks import Uplinks
from fedrel.engine.errors import InputError
from fedrel.protocol.errors import EvaluationError
from fedrel.v1 import domain_pb2

# A daemon counts as started once it has dialled, which takes this long on the slowest link.
_FIRST_DIAL_SECONDS, _DIAL_AFTER_RELOAD_SECONDS = 20, 2


class DomainDaemon(Daemon[DomainSetup]):
    """Takes part in service providers' evaluations. Only its own operator's commands call it."""

    schema = SCHEMA

    def __init__(self, config_path: Path, owner_address: str | None = None) -> None:
        """`owner_address` is where a service provider's own domain reaches it on this machine."""
        self._owner_address = owner_address
        super().__init__(config_path)
        self._remembering = threading.Lock()
        self._uplinks = Uplinks(self._begin)
        self._sealing_key: SealingKey | None = None
        self._conversations: set[asyncio.Task[None]] = set()
        self.metrics.add(PolicyMetrics(self.records.path, lambda: self.setup.config.policy))

    def read_setup(self, config_path: Path) -> DomainSetup:
        """Reads the domain's config, keys, pins, network and interconnects."""
        with notes_counted():
            return read_domain(config_path)

    def open_records(self, path: Path) -> Database:
        """Opens the audit log, unless it is not the one that the daemon last used."""
        return recovery.open_audit_log(self.setup.config, self.config_path.parent)

    def remember_entries(self) -> None:
        """Stores the secret, and how far the audit log goes, so that an older copy is noticed."""
        domain = self.setup
        with self._remembering:
            state = State(secret=domain.noise.secret.hex(), entries=self.records.newest_entry)
            try:
                write_state(state_path(domain.config, self.config_path.parent), state)
            except InputError as error:
                logs.warning("the state cannot be stored beside the keys", reason=str(error))

    async def prepare(self, server: grpc.aio.Server) -> None:
        """Closes the audit log's interrupted entries, and solves ahead."""
        await self.records.transact(audit_log.mark_interrupted)
        await self.records.transact(
            partial(recovery.record_any_restore, folder=self.config_path.parent)
        )
        self.remember_entries()
        await self._solve_ahead(self.setup)

    async def before_serving(self) -> None:
        """Dials every service provider, so that an evaluation may follow at once."""
        self._dial()
        await self._uplinks.first_attempts(_FIRST_DIAL_SECONDS)

    async def before_reload(self, fresh: DomainSetup) -> None:
        """Puts the new pins and policy in force at once, and solves ahead on the new data."""
        config = self.setup.config.model_copy(update={"policy": fresh.config.policy})
        if fresh.trust.key != self.setup.trust.key:
            self._sealing_key = None
        self.put_in_force(replace(self.setup, config=config, trust=fresh.trust))
        self._dial()
        await self._solve_ahead(fresh)

    async def after_reload(self) -> None:
        """Gives any new stream a moment to connect."""
        await self._uplinks.first_attempts(_DIAL_AFTER_RELOAD_SECONDS)

    async def run_in_background(self) -> None:
        """Notices when a certificate begins or ceases to be valid."""
        while True:
            await asyncio.sleep(BEAT_SECONDS)
            self._dial()

    async def finish(self) -> None:
        """Hangs up, lets the evaluations that this ends be recorded, and stores the state."""
        await self._uplinks.close()
        if self._conversations:
            await asyncio.wait(self._conversations, timeout=2)
        self.remember_entries()

    def is_connected(self, name: str) -> bool | None:
        """Returns whether the stream to a service provider is open, and None for other parties."""
        return self._uplinks.is_connected(name) if self.setup.trust.pinned(name, "sp") else None

    def _dial(self) -> None:
        trust, owner = self.setup.trust, self.setup.config.owner
        if self._owner_address and owner in trust.pins:
            nearby = replace(trust.pins[owner], address=self._owner_address)
            trust = replace(trust, pins=trust.pins | {owner: nearby})
        self._uplinks.update(trust)

    async def _solve_ahead(self, domain: DomainSetup) -> None:
        # Drawing the blur is done here, so that it uses none of any question's time.
        await asyncio.to_thread(lambda: domain.network.worse)
        try:
            held = await asyncio.to_thread(with_held_estimates, domain, self.config_path.parent)
            answered = await self.records.transact(lambda db: list(contributions.answered(db)))
        except RecordsError as error:
            self.unrecorded(error)
            return
        for asked in answered:
            try:
                await self.new_run(contributions.solve_ahead(held, *asked)).finished()
            except Exception:
                logs.exception("a question could not be solved ahead")

    def _current(self) -> Domain:
        """Returns what an evaluation begins with. A sealing key is made when one is needed."""
        if self._sealing_key is None:
            self._sealing_key = SealingKey(self.setup.trust.key)
            forget = partial(setattr, self, "_sealing_key", None)
            asyncio.get_running_loop().call_later(SEALING_KEY_SECONDS, forget)
        return Domain(self.setup, self.config_path.parent, self._sealing_key, self.remember_entries)

    def _begin(self, link: Link, message: domain_pb2.AttendResponse) -> None:
        """Starts a side for an invitation or an inquiry. Anything else is from an ended one."""
        body, config = message.WhichOneof("body"), self.setup.config
        if body not in ("invitation", *INQUIRIES):
            return
        if len(link.listeners) >= config.limits.concurrent_evaluations + SPARE_STREAMS:
            failure = wire.failure_message(self.busy_error())
            link.send(domain_pb2.AttendRequest(id=message.id[:64], failure=failure))
            return
        slot, refusal = ExitStack(), None
        if body == "invitation":
            # A caller that may not ask gets no slot, since it could only keep others out.
            try:
                if link.party in config.policy.service_providers:
                    slot.enter_context(self.evaluation_slot())
            except EvaluationError as error:
                refusal = error
            steps = DomainSide(self._current(), link.party, message).steps(refusal)
            run: Run[Ending | None] = self.new_run(steps, message.id)
        else:
            run = self.new_run(answer_inquiry(self._current(), link.party, message), message.id)
        run.attach(link)
        task = asyncio.create_task(self._see_out(run, link.party, message.id, slot))
        self._conversations.add(task)
        task.add_done_callback(self._conversations.discard)

    async def _see_out(
        self, run: Run[Ending | None], caller: str, identifier: str, slot: ExitStack
    ) -> None:
        started = time.monotonic()
        logs.evaluation_id.set(wire.printable(identifier, 64))
        with slot:
            try:
                ending = await run.finished()
            except Exception:
                logs.exception("evaluation failed")
                ending = Ending("internal")
        if ending:
            self.log_outcome(caller, *ending, time.monotonic() - started, run.sent_bytes)
