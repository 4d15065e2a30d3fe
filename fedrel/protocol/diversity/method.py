"""Defines the check of diversity as a method, so that it has its own opt-in and its own records."""

from collections.abc import Sequence
from dataclasses import replace

from fedrel.engine.errors import InputError
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.diversity.circuit import DiversityCircuit
from fedrel.protocol.method import Method
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Question
from fedrel.protocol.report import Report
from fedrel.protocol.routes.kind import Routes
from fedrel.protocol.routes.method import OnRoutes
from fedrel.protocol.start import StartParameters, invalid_parameters_error


class DiversityCheck(OnRoutes):
    """Asks the question of a service on routes, and answers with what the routes share."""

    name = "diversity"
    number = 6
    is_a_check = True
    needs_majority = opens_further_sums = False
    opened_figures = 0
    disclosure = (
        "The service provider learns how many kilometres each two routes share, which named risks "
        "they share, and for a shared stretch how often a kilometre of each side fails. Every "
        "domain learns which routes the others lie on. A domain that lies about its own route can, "
        "with the service provider, ask whether yours passes one place. So each check waits for "
        "approval."
    )

    def check(self, question: Question) -> None:
        """Requires listed routes, and a length to pad them to."""
        Method.check(self, question)
        routes = question.kind(Routes)
        if (routes and not routes.check_km) or (question.placement and not routes):
            raise InputError("the check has no routes, or no length")

    def report(self, evaluation_id: str, domain: PrivateDomain) -> Report:
        """Also says whether the domain has any drawn route, wherever that runs."""
        is_drawn = bool(domain.network.stated.ground.courses)
        return replace(super().report(evaluation_id, domain), has_drawn_routes=is_drawn)

    def choose_parameters(
        self, question: Question, backbone: Backbone, reports: Sequence[Report], thorough: bool
    ) -> StartParameters:
        """Returns every named risk, and the routes of each domain that has drawn ones."""
        routes = question.kind(Routes)
        segments = routes.plan.segments if routes and routes.plan else {}
        drawn = tuple(
            sum({1 << segment.route for segment in segments[name]}) * report.has_drawn_routes
            for name, report in zip(question.roster.domains, reports, strict=True)
        )
        risks = tuple(risk.without_places() for risk in backbone.named)
        return StartParameters(risks=risks, drawn_routes=drawn)

    def circuit(self, question: Question, parameters: StartParameters) -> DiversityCircuit:
        """Returns the circuit for the domains' routes."""
        drawn, routes = parameters.drawn_routes, question.kind(Routes)
        is_valid = parameters == StartParameters(risks=parameters.risks, drawn_routes=drawn)
        if not (routes and is_valid and len(drawn) == len(question.roster.members)):
            raise invalid_parameters_error()
        if any(bits >> routes.most for bits in drawn):
            raise invalid_parameters_error()
        return DiversityCircuit(question, routes, parameters)
