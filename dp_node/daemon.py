"""The gRPC face of a domain provider."""

from pathlib import Path
from typing import Any

import grpc

from fedrel.daemon import logs, wire
from fedrel.daemon.cards import Card
from fedrel.daemon.channels import printable
from fedrel.daemon.server import Context, Daemon, certificate_of
from fedrel.dp_node import audit
from fedrel.dp_node.couriers import Couriers
from fedrel.dp_node.domain import Domain, read_domain
from fedrel.dp_node.mailbox import Mailbox
from fedrel.dp_node.participation import Participation
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.methods import method_named
from fedrel.v1 import domain_pb2, domain_pb2_grpc, node_pb2


class DomainDaemon(Daemon[Domain], domain_pb2_grpc.DomainServiceServicer):
    service_name = "fedrel.v1.DomainService"
    schema = audit.SCHEMA

    def __init__(self, config_path: Path) -> None:
        super().__init__(config_path)
        self._audit = audit.AuditLog(self.records)
        self._mailboxes: dict[str, Mailbox] = {}
        self._couriers = Couriers(self.channels, self._mailboxes)

    def read_setup(self, config_path: Path) -> Domain:
        return read_domain(config_path)

    async def prepare(self, server: grpc.aio.Server) -> None:
        await self._audit.mark_interrupted()
        domain_pb2_grpc.add_DomainServiceServicer_to_server(self, server)

    async def finish(self) -> None:
        await self._couriers.flush()

    async def add_terms(self, answer: node_pb2.IdentifyResponse, caller: Card) -> None:
        policy = self.setup.config.policy
        if caller.role != "sp" or caller.name not in policy.service_providers:
            await self._audit.note_check(caller.name)
            return
        await self._audit.note_check(caller.name, sorted(self.setup.sites), policy.methods)
        answer.may_ask = True
        answer.sites.extend(sorted(self.setup.sites))
        answer.allowed_methods.extend(wire.method_numbers(map(method_named, policy.methods)))

    async def Participate(self, request_iterator: Any, context: Context) -> None:  # type: ignore[override]
        caller = await self.caller(context)
        if caller.role != "sp":
            cause = f"{caller.name} is not pinned as a service provider"
            await self._audit.turn_away(audit.Request(caller.name, "", {}), "refused", cause)
            await self.refuse(context, grpc.StatusCode.PERMISSION_DENIED, cause)
        await Participation(self, self._mailboxes, self._couriers, context, caller.name).run()

    async def Deliver(self, request_iterator: Any, context: Context) -> None:  # type: ignore[override]
        certificate = certificate_of(context)
        while (request := await context.read()) is not grpc.aio.EOF:
            sender = await self.caller(context, certificate)
            identifier = request.shares.evaluation_id[:64]
            try:
                self._mailbox_for(identifier, sender).put(sender.name, request.shares)
            except EvaluationError as error:
                logs.evaluation_id.set(printable(identifier))
                self.note_refusal(context, str(error))
                await context.write(
                    domain_pb2.DeliverResponse(evaluation_id=identifier, reason=str(error))
                )

    def _mailbox_for(self, identifier: str, sender: Card) -> Mailbox:
        mailbox = self._mailboxes.get(identifier)
        # One answer for both, so that an outsider cannot tell which evaluations are under way.
        if mailbox is None or sender.role != "dp" or sender.name not in mailbox.senders:
            raise EvaluationError(
                f"no evaluation under way has this id and {sender.name} in its roster"
            )
        return mailbox
