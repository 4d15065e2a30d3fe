"""Defines what the routes method reports, and which questions it can answer."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fedrel.engine.errors import InputError
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.circuit import Circuit
from fedrel.protocol.common_risks import MAX_RISKS
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.method import Method
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Question
from fedrel.protocol.report import Report
from fedrel.protocol.roster import Roster
from fedrel.protocol.routes.circuit import RoutesCircuit
from fedrel.protocol.routes.kind import Routes
from fedrel.protocol.routes.risk_states import with_domains
from fedrel.protocol.start import StartParameters, invalid_parameters_error

# A row of shares must fit into one message, and all of a party's rows into a few seconds.
_MOST_ROW_BYTES, _MOST_DEALT_BYTES = 15 << 20, 100 << 20


class OnRoutes(Method):
    """Computes the exact reliability of circuits on fixed routes. Needs an honest majority."""

    name = "routes"
    number = 5
    max_domains = 64
    follows_routes = True
    opens_further_sums = True
    needs_majority = True
    counts_common_risks = True
    opened_figures = 1
    disclosure = (
        "The service provider learns which two domains an interconnect joins if it knows the id, "
        "the availability of each one on its routes, and each circuit's reliability. Half of the "
        "parties, if they collude, can read how often a domain's segments fail. A domain that is "
        "alone is sent the service provider's figures."
    )

    def check(self, question: Question) -> None:
        """Also refuses a kind of question that needs sums, and one that is too large."""
        super().check(question)
        if others := [kind.key for kind in question.summed if not kind.works_on_routes]:
            raise InputError(f"{others[0]} needs the embedded method, and not {self.name}")
        if not (routes := question.kind(Routes)):
            if question.placement:
                raise InputError("the question has no routes")
            return
        circuit = RoutesCircuit(question, routes, StartParameters())
        longest = max(
            circuit.share_count(number, min(1, circuit.degree)) for number in range(circuit.rounds)
        )
        size = longest * circuit.field.element_bytes
        if (excess := max(size / _MOST_ROW_BYTES, size * circuit.parties / _MOST_DEALT_BYTES)) > 1:
            most = int(routes.circuits / excess)
            cause = f"with this roster and these questions, routes take {most:,} circuits at most"
            raise InputError(cause, "divide the sites among several services")

    def majority_error(self, roster: Roster, own_domains: Sequence[str]) -> EvaluationError | None:
        """Allows fewer than two other domains too, unless they would share with an own domain."""
        if len(roster.members) < 2 or len(own_domains) == len(roster.members):
            return None
        return super().majority_error(roster, own_domains)

    def report(self, evaluation_id: str, domain: PrivateDomain) -> Report:
        """Reports each interconnect of its segments or, with hubs, those that have a log."""
        if domain.has_hubs:
            logged = [x for x in domain.interconnects if x.observed_until is not None]
            domain = replace(domain, interconnects=logged)
        return Report(domain.connections(evaluation_id, lambda _: 0))

    def allows_border_count(self, count: int) -> bool:
        """Allows only 0, since a report does not tell border nodes apart."""
        return count == 0

    def choose_parameters(
        self, question: Question, backbone: Backbone, reports: Sequence[Report], thorough: bool
    ) -> StartParameters:
        """Returns the common risks that domains have a part in, without their links."""
        risks = tuple(risk.without_places() for risk in with_domains(backbone))
        return StartParameters(is_coupled=backbone.is_coupled, risks=risks)

    def circuit(self, question: Question, parameters: StartParameters) -> Circuit[Any, Any]:
        """Returns the circuit for the numbers of parties, circuits and routes."""
        allowed = StartParameters(is_coupled=parameters.is_coupled, risks=parameters.risks)
        is_coupled = parameters.is_coupled or bool(parameters.risks)
        self.check_coupling(question, Backbone(question.roster, (), is_coupled=is_coupled))
        is_valid = parameters == allowed and len(parameters.risks) <= MAX_RISKS
        if not is_valid or not (routes := question.kind(Routes)):
            raise invalid_parameters_error()
        return RoutesCircuit(question, routes, parameters)
