"""Sets up the circuit that a roster asks for."""

from collections.abc import Sequence

from fedrel.protocol.circuit import Circuit
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.product import ProductCircuit
from fedrel.protocol.refined import RefinedCircuit
from fedrel.protocol.report import MAX_LISTED_BORDERS, Report
from fedrel.protocol.roster import Roster
from fedrel.protocol.terms import choose_terms

MAX_ROW_BYTES = 15 << 20
MAX_DEALT_BYTES = 256 << 20
"""By the service provider to all parties together."""


def make_circuit(roster: Roster, listed_borders: Sequence[int]) -> Circuit:
    allowed = (0, *range(2, MAX_LISTED_BORDERS + 1)) if roster.method == "refined" else (0,)
    if len(listed_borders) != len(roster.members) or not set(listed_borders) <= set(allowed):
        raise EvaluationError("the numbers of border nodes do not fit the roster and the method")
    if roster.method == "product":
        return ProductCircuit(len(roster.parties))
    return RefinedCircuit(choose_terms(roster.members, listed_borders))


def choose_listed_borders(roster: Roster, reports: Sequence[Report]) -> list[int]:
    """Leave out the states of the domains with most border nodes, until the shares fit."""
    borders = [report.listed_borders for report in reports]
    while True:
        circuit = make_circuit(roster, borders)
        size = circuit.share_count(0, 0) * circuit.field.element_bytes
        if size <= MAX_ROW_BYTES and size * len(roster.parties) <= MAX_DEALT_BYTES:
            return borders
        borders[borders.index(max(borders))] = 0
