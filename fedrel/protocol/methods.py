"""Sets up the circuit that a roster asks for, and chooses how much of it to afford."""

from collections.abc import Sequence

from fedrel.protocol.circuit import Circuit
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.product import ProductCircuit
from fedrel.protocol.refined import RefinedCircuit
from fedrel.protocol.report import MAX_LISTED_BORDERS, Report
from fedrel.protocol.roster import Layout, Roster
from fedrel.protocol.terms import list_terms

MAX_ROW_BYTES = 15 << 20
MAX_DEALT_BYTES = 256 << 20
"""By the service provider to all parties together."""

# Pairs are credited while their coefficients, and those times the square of the number of parties,
# stay below these. That is about a second's work, or ten for a thorough evaluation.
_PAIR_BUDGETS = {False: (5_000, 600_000), True: (50_000, 8_000_000)}


def make_circuit(roster: Roster, layout: Layout) -> Circuit:
    allowed = {0, *range(2, MAX_LISTED_BORDERS + 1)} if roster.method == "refined" else {0}
    counts = {*layout.listed_borders, layout.paired_blocks}
    if len(layout.listed_borders) != len(roster.members) or not counts <= allowed:
        raise EvaluationError("the numbers of border nodes do not fit the roster and the method")
    if roster.method == "product":
        return ProductCircuit(len(roster.parties))
    return RefinedCircuit(list_terms(roster.members, layout))


def choose_layout(roster: Roster, reports: Sequence[Report], thorough: bool = False) -> Layout:
    borders = [report.listed_borders for report in reports]
    if roster.method == "product":
        return Layout(tuple(borders))
    while not _fits(roster, Layout(tuple(borders))):
        borders[borders.index(max(borders))] = 0

    most_coefficients, most_work = _PAIR_BUDGETS[thorough]
    affordable = min(most_coefficients, most_work // len(roster.parties) ** 2)
    # One failed link splits a domain in two at most, so those states hold nearly all the mass.
    for blocks in (MAX_LISTED_BORDERS, 2):
        layout = Layout(tuple(borders), blocks)
        if list_terms(roster.members, layout).pair_count <= affordable and _fits(roster, layout):
            return layout
    return Layout(tuple(borders))


def _fits(roster: Roster, layout: Layout) -> bool:
    circuit = make_circuit(roster, layout)
    size = circuit.share_count(0, 0) * circuit.field.element_bytes
    return size <= MAX_ROW_BYTES and size * len(roster.parties) <= MAX_DEALT_BYTES
