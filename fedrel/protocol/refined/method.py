"""Defines what the refined method reports, and chooses which states its circuit includes."""

from collections.abc import Sequence
from dataclasses import replace

from fedrel.engine.exact.borders import BorderFigures
from fedrel.engine.limits.options import Options
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.method import Method
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Question
from fedrel.protocol.refined.circuit import RefinedCircuit
from fedrel.protocol.refined.inputs import domain_figures, numbered_ports
from fedrel.protocol.report import Report
from fedrel.protocol.start import StartParameters, invalid_parameters_error

MAX_LISTED_BORDERS = 6
"""A domain with more border nodes takes part without its states. Six have 2,226 split states."""

MAX_ROW_BYTES = 15 << 20
"""The most bytes of shares that the service provider sends to one party in the first round."""
MAX_DEALT_BYTES = 256 << 20
"""The same limit for all parties together."""

# Limits on the number of coefficients for pairs, and on that number times the square of the number
# of parties. They allow about a second's work, or ten for a thorough evaluation.
_PAIR_BUDGETS = {False: (5_000, 600_000), True: (50_000, 8_000_000)}


class Refined(Method):
    """Bounds the reliability from each domain's state probabilities. Needs an honest majority."""

    name = "refined"
    number = 2
    max_domains = 64
    has_thorough = True
    needs_majority = True
    has_backbone_inputs = True
    narrower = "embedded-thorough"
    disclosure = (
        "The service provider learns each interconnect's availability, and which of them share a "
        "border node. Half of the parties, if they collude, can read a domain's secret figures."
    )

    def report(self, evaluation_id: str, domain: PrivateDomain) -> Report:
        """Reports each interconnect, with its port's number if the states will be listed."""
        ports = numbered_ports(domain)
        listed = len(ports) if self.allows_border_count(len(ports)) else 0
        connections = domain.connections(
            evaluation_id, lambda item: ports.index(item.port) if listed else 0
        )
        return Report(connections, listed)

    def without_states(self, parameters: StartParameters) -> frozenset[int]:
        """Returns the domains whose states the parameters do not list."""
        return frozenset(i for i, count in enumerate(parameters.listed_borders) if not count)

    def allows_border_count(self, count: int) -> bool:
        """Allows 2 to MAX_LISTED_BORDERS, or 0 for a domain that lists no states."""
        return count == 0 or 2 <= count <= MAX_LISTED_BORDERS

    def choose_parameters(
        self, question: Question, backbone: Backbone, reports: Sequence[Report], thorough: bool
    ) -> StartParameters:
        """Returns parameters with as many states, and pairs of states, as the limits allow."""
        roster, borders = backbone.roster, [report.listed_borders for report in reports]
        while not _fits(RefinedCircuit(roster, StartParameters(tuple(borders)))):
            borders[borders.index(max(borders))] = 0

        most_coefficients, most_work = _PAIR_BUDGETS[thorough]
        affordable = min(most_coefficients, most_work // len(roster.parties) ** 2)
        # If all states are too many, pair only those of two components. One failed link splits a
        # domain in two at most, so those hold nearly all the probability.
        for components in (MAX_LISTED_BORDERS, 2):
            parameters = StartParameters(tuple(borders), components)
            circuit = RefinedCircuit(roster, parameters)
            if circuit.terms.pair_count <= affordable and _fits(circuit):
                return parameters
        return StartParameters(tuple(borders))

    def circuit(self, question: Question, parameters: StartParameters) -> RefinedCircuit:
        """Checks the counts in the parameters, and returns the circuit for them."""
        roster, counts = question.roster, (*parameters.listed_borders, parameters.paired_components)
        is_valid = len(parameters.listed_borders) == len(roster.members) and not parameters.links
        if not is_valid or not all(map(self.allows_border_count, counts)):
            raise invalid_parameters_error()
        return RefinedCircuit(roster, parameters)

    def borders(self, domain: PrivateDomain) -> list[str]:
        """Returns the ports, in the order in which the report numbers them."""
        return numbered_ports(domain)

    def preview(self, domain: PrivateDomain, options: Options) -> BorderFigures:
        """Computes g and u, and the state probabilities if the report would list them."""
        ports = numbered_ports(domain)
        worse, better = domain_figures(
            domain, ports, 2 <= len(ports) <= MAX_LISTED_BORDERS, options
        )
        return replace(worse, reachable=better.reachable)


def _fits(circuit: RefinedCircuit) -> bool:
    size = circuit.share_count(0, 0) * circuit.field.element_bytes
    return size <= MAX_ROW_BYTES and size * circuit.parties <= MAX_DEALT_BYTES
