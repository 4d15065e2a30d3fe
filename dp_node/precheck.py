"""Says why a domain would refuse some invitations, without solving, sharing or charging."""

import json
import sqlite3

from fedrel.daemon.exchange import wire
from fedrel.daemon.exchange.invitation import Invitation
from fedrel.dp_node.invitations import Invited, as_json, read_invitation
from fedrel.dp_node.network.domain import DomainSetup
from fedrel.dp_node.policy.budget import budget_of, least_budget_left
from fedrel.dp_node.policy.consents import Consents
from fedrel.dp_node.policy.refusals import invitation_refusals, unpinned_error
from fedrel.dp_node.policy.terms import Consent
from fedrel.dp_node.records.audit import Request, insert_entry, record_pending
from fedrel.protocol.errors import EvaluationError
from fedrel.v1 import domain_pb2


def _can_be_mended(refusal: EvaluationError) -> bool:
    """Returns whether the operator can opt in later, and so may want to see the question first."""
    is_opt_in = refusal.code.endswith("_not_allowed") and refusal.code != "roster_not_allowed"
    return is_opt_in or refusal.code == "no_repair_times"


class Precheck:
    """Goes through one caller's invitations as if each had been evaluated before the next."""

    def __init__(self, db: sqlite3.Connection, domain: DomainSetup, caller: str) -> None:
        self._db, self._domain, self._caller = db, domain, caller
        self._consents = Consents(db)
        self._in_free_places: dict[Consent, str] = {}
        """The new questions that would have been answered, each with its service's name."""
        self._answered = 0

    def answers(self, request: domain_pb2.Precheck) -> domain_pb2.PrecheckAnswers:
        """Answers each invitation, and records that in the audit log."""
        response = domain_pb2.PrecheckAnswers()
        for number, invitation in enumerate(map(read_invitation, request.invitations)):
            entry = Request(self._caller, invitation.evaluation_id, invitation.as_dict())
            if request.reports_only:
                response.answers.add(report=self._report(invitation, entry))
            else:
                response.answers.append(self._answer(invitation, request.starts.get(number), entry))
        return response

    def _report(self, invitation: Invitation, entry: Request) -> domain_pb2.Report | None:
        """Returns the report, if the invitation itself would get one."""
        domain, caller, policy = self._domain, self._caller, self._domain.config.policy
        if any(invitation_refusals(domain, caller, invitation)):
            return None
        names = set(invitation.question.roster.domains)
        if not policy.budget or not self._consents.may_report(caller, names, policy):
            return None
        report = wire.report_message(Invited(domain, invitation).report)
        insert_entry(self._db, entry, "dry run", report=json.dumps(as_json(report)))
        return report

    def _answer(
        self, invitation: Invitation, start: domain_pb2.Start | None, entry: Request
    ) -> domain_pb2.PrecheckAnswer:
        answer, config = domain_pb2.PrecheckAnswer(), self._domain.config
        if self._caller in config.policy.service_providers:
            left = least_budget_left(self._db, self._caller, config)
            answer.budget_left = max(left - self._answered, 0)
        try:
            refusals = self._refusals(invitation, start)
        except EvaluationError as error:
            refusals = [error]
        answer.refusals.extend(map(wire.failure_message, refusals))
        told = "; ".join(map(str, refusals)) or "it would take part"
        insert_entry(self._db, entry, "dry run", reason=f"told that {told}")
        return answer

    def _refusals(
        self, invitation: Invitation, start: domain_pb2.Start | None
    ) -> list[EvaluationError]:
        """Returns every reason to refuse. None depends on whether the network has changed."""
        db, domain, caller, consents = self._db, self._domain, self._caller, self._consents
        refusals = list(invitation_refusals(domain, caller, invitation))
        if not all(map(_can_be_mended, refusals)):
            return refusals
        names = set(invitation.question.roster.domains)
        if (start or consents.knows_roster(caller, names)) and (
            error := unpinned_error(domain, names)
        ):
            return [*refusals, error]
        invited = Invited(domain, invitation)
        question, terms, _, policy = invited.read_start(start)[0] if start else invited.assumed()
        has_room = consents.has_room_for(question, policy)
        if (start or not has_room) and (consent := consents.needed(question, terms, policy)):
            # An approval counts against policy.questions, so the earlier ones may need one too.
            for earlier, service in self._in_free_places.items():
                record_pending(db, earlier, service)
            refusals.append(record_pending(db, consent, invitation.service))
        is_free = policy.free_repeats and consents.is_answered(question, terms if start else None)
        if not is_free and not (budget := budget_of(db, caller, policy)).left:
            refusals.append(budget.refusal())
        if not refusals:
            if question not in consents.allowed(caller):
                self._in_free_places[Consent(question, terms.method)] = invitation.service
            consents.expect(question, terms)
            self._answered += 1
        return refusals
