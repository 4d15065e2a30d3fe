"""Works out what an invitation and a start message ask of the domain."""

import hmac
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, get_args

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from fedrel.daemon.exchange import wire
from fedrel.daemon.exchange.invitation import Invitation
from fedrel.dp_node.network.domain import DomainSetup
from fedrel.dp_node.policy.admission import Asked
from fedrel.dp_node.policy.terms import Terms
from fedrel.engine.errors import InputError
from fedrel.protocol.circuit import Circuit
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.isolation import Isolation, evident_isolations, possible_isolations
from fedrel.protocol.method import Method
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Question, hash_of
from fedrel.protocol.report import Report
from fedrel.protocol.start import StartParameters, links_of
from fedrel.v1 import domain_pb2


class Started(NamedTuple):
    """Holds the parameters of a start message, and the circuit that follows from them."""

    parameters: StartParameters
    circuit: Circuit[Any, Any]
    encoded: bytes
    """The parameters as they were sent."""


@dataclass(frozen=True)
class Invited:
    """Holds a domain's data for one invitation that its policy allows."""

    domain: DomainSetup
    invitation: Invitation

    @cached_property
    def private(self) -> PrivateDomain:
        """Returns the domain's network, with the terminals and interconnects that are asked for."""
        return self.domain.for_question(self.invitation.question)

    @cached_property
    def report(self) -> Report:
        """Returns what the domain tells the service provider in the open."""
        domain, invitation, roster = self.domain, self.invitation, self.invitation.question.roster
        own_digest, neighbours = b"", {item.neighbour for item in self.private.interconnects}
        if domain.config.owner == roster.service_provider:
            facts = hash_of([self.data_digest, self._reported]).encode()
            own_digest = hmac.digest(domain.noise.secret, facts, "sha256")
        report = invitation.method.report(invitation.evaluation_id, self.private)
        return replace(
            report,
            risks=self.private.named_risks(report.connections),
            has_secret_risks=any(risk.is_secret for risk in domain.risks),
            footprint=domain.structure.footprint(neighbours, invitation.placement),
            own_digest=own_digest,
            is_blurred=bool(domain.network.blur),
        )

    @cached_property
    def _reported(self) -> list[object]:
        figures = (item.availability for item in self.private.in_public_order)
        return [(figure.lower, figure.upper, figure.miss_probability) for figure in figures]

    @cached_property
    def data_digest(self) -> str:
        """Hashes the question, and all of the domain's data that the engine reads for it."""
        domain, private, limits = self.domain, self.private, self.domain.config.limits
        method, question = self.invitation.method, self.invitation.question
        interconnects = private.in_public_order
        hours = [item.repair_hours for item in interconnects]
        facts: list[object] = [
            # Without the placement, a quick answer would show that two of them are the same nodes.
            [method.name, question.digest, private.site_nodes],
            [domain.repair_digest, hours] if question.uses_repair_times else None,
            [domain.network_digest, domain.network.blur, limits.solve_seconds, limits.memory_mb],
            [(item.id, item.neighbour, item.border, item.port) for item in interconnects],
            # Solving also checks the backbone against these, so a change must lead to a new check.
            self._reported if method.shares_backbone else None,
        ]
        facts += [private.pinned, self._reported] if method.follows_routes else []
        facts += [domain.risks, [sorted(x.risks) for x in interconnects]] if domain.risks else []
        # A stored answer would be stale, and a quick one would show that no work has changed.
        facts += [self.invitation.evaluation_id] if method.reads_calendar else []
        return hash_of(facts)

    def answer_digest(self, asked: Asked, parameters: StartParameters, inputs: list[int]) -> str:
        """Hashes all that this domain puts into a result, to recognise a repeat."""
        return parameters.digest(asked.basis, self._reported, inputs).hex()

    def assumed(self) -> Asked:
        """Returns what is asked, if the start message should isolate the domain in every way."""
        isolation = possible_isolations(self.invitation.question, self.report.footprint)
        return self._asked(Terms(self.invitation.method.name, None, isolation))

    def with_parameters(self, encoded: bytes) -> Started:
        """Reads the parameters of a start message. Raises EvaluationError if they are invalid."""
        public = self.invitation.question.public
        return _started(self.invitation.method, public, public.digest, encoded)

    def read_start(self, start: domain_pb2.Start) -> tuple[Asked, Started]:
        """Returns what a start message asks. Raises EvaluationError if the message is invalid.

        The domain takes the service provider's word, and adds all that it can tell by itself.
        """
        method, question = self.invitation.method, self.invitation.question
        started = self.with_parameters(start.parameters.SerializeToString())
        roster, parameters = question.roster, started.parameters
        callers_own = self.domain.trust.domains_of(roster.service_provider, roster.domains)
        own = (self.private.name, self.report.footprint, frozenset(callers_own))
        found = wire.isolation_from(start).union(
            _evident(method, question.public, started.encoded, *own)
        )
        links = links_of(roster, parameters.links, callers_own)
        controlled = StartParameters((), parameters.paired_components, links)
        isolation = tuple(kind for kind in get_args(Isolation) if kind in found)
        terms = Terms(method.name, controlled.digest(start.sp_inputs.hex()).hex(), isolation)
        return self._asked(terms), started

    def _asked(self, terms: Terms) -> Asked:
        question, config = self.invitation.question, self.domain.config
        policy = config.policy
        if config.owner == question.roster.service_provider:
            # A service provider's own domain has nothing to hide from it.
            waived = dict.fromkeys(("ask_if_exposed", "ask_for_each_check"), False)
            policy = policy.model_copy(update=waived)
        # No check repeats another, since a party may have changed its cells or its works.
        once = [self.invitation.evaluation_id] if self.invitation.method.is_a_check else []
        return Asked(question, terms, hash_of([question.as_dict(), terms, *once]), policy)


# Most evaluations repeat a recent one. The digest tells apart questions that differ in size alone.
@lru_cache(maxsize=4)
def _started(method: Method, question: Question, _digest: str, encoded: bytes) -> Started:
    try:
        parameters = wire.parameters_from(domain_pb2.StartParameters.FromString(encoded))
    except InputError as error:
        caller = question.roster.service_provider
        raise EvaluationError(f"{caller} sent an invalid backbone: {error}", [caller]) from None
    return Started(parameters, method.circuit(question, parameters), encoded)


@lru_cache(maxsize=4)
def _evident(
    method: Method, question: Question, encoded: bytes, *own: Any
) -> tuple[Isolation, ...]:
    parameters = _started(method, question, question.digest, encoded).parameters
    return evident_isolations(question, method, parameters, *own)


def read_invitation(message: domain_pb2.Invitation) -> Invitation:
    """Returns the invitation in a message. Raises EvaluationError if it is invalid."""
    try:
        return Invitation.from_message(message)
    except InputError as error:
        raise EvaluationError(wire.printable(str(error))) from None


def as_json(message: Message) -> dict[str, Any]:
    """Returns a message as JSON values, with the names that its fields have in the contract."""
    return MessageToDict(message, preserving_proto_field_name=True)
