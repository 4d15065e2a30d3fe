"""Defines the check of maintenance as a method, so that it has its own opt-in and records."""

from collections.abc import Sequence

from fedrel.engine.errors import InputError
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.maintenance.circuit import MaintenanceCircuit
from fedrel.protocol.method import Method
from fedrel.protocol.question import Question
from fedrel.protocol.report import Report
from fedrel.protocol.routes.kind import Routes
from fedrel.protocol.routes.method import OnRoutes
from fedrel.protocol.start import StartParameters, invalid_parameters_error


class MaintenanceCheck(OnRoutes):
    """Asks the question of a service on routes, and answers with the hours when all are down."""

    name = "maintenance"
    number = 7
    is_a_check = reads_calendar = True
    opens_further_sums = False
    opened_figures = 0
    disclosure = (
        "The service provider learns the hours, in 31 days that it names, in which planned works "
        "take all of a service's routes down at once. If a route has no other domain, it can tell "
        "that you have work then. With a domain that lies about its calendar, it can learn every "
        "hour in which another route is down. Half of the parties, if they collude, can read when "
        "your segments are down. Nobody learns where."
    )

    def check(self, question: Question) -> None:
        """Requires listed routes, each of which passes a domain that has a daemon."""
        Method.check(self, question)
        routes = question.kind(Routes)
        if (
            question.hubs
            or (routes and not routes.first_hour)
            or (question.placement and not routes)
        ):
            raise InputError("the check has no routes, or no time")
        if routes and routes.plan:
            passed = {x.route for own in routes.plan.segments.values() for x in own}
            if unseen := set(range(routes.most)) - passed:
                raise InputError(
                    f"route {min(unseen) + 1} passes only declared domains, so no calendar says "
                    "when it is down"
                )

    def choose_parameters(
        self, question: Question, backbone: Backbone, reports: Sequence[Report], thorough: bool
    ) -> StartParameters:
        """Returns none, since the question says all."""
        return StartParameters()

    def circuit(self, question: Question, parameters: StartParameters) -> MaintenanceCircuit:
        """Returns the circuit for the numbers of parties and routes."""
        if parameters != StartParameters() or not (routes := question.kind(Routes)):
            raise invalid_parameters_error()
        return MaintenanceCircuit(len(question.roster.parties), routes)
