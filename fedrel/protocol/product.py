"""Implements the `product` method, from Theorems 2 and 3 of Taniguchi et al.

    lower = R0 * prod(g_i)        upper = R0 * prod(u_i)

R0 is the backbone's reliability. g_i is the probability that domain i is not split, and u_i that
each of its terminals reaches a border node.

Each product is a secret-shared sum of logarithms. A sum needs no multiplication, so the degree is
`parties - 1`, and no coalition learns more than its own inputs and the result imply.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from fedrel.engine.exact.borders import BorderFigures
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability
from fedrel.engine.results.result import Interval
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.circuit import Circuit, Rounds
from fedrel.protocol.method import Method
from fedrel.protocol.outcome import FederatedResult, bounded_result
from fedrel.protocol.private_domain import Interconnect, PrivateDomain
from fedrel.protocol.question import Question
from fedrel.protocol.report import Availability, Report, ReportedLink
from fedrel.protocol.roster import Roster
from fedrel.protocol.rounding import PUBLIC_NOISE, Noise, rounded
from fedrel.protocol.sharing import Row, field_of_at_least
from fedrel.protocol.start import StartParameters, invalid_parameters_error

FRACTION_BITS = 160
# A factor of zero becomes a logarithm whose integer part has this many bits.
_ZERO_BITS = range(80, 200)


class Product(Method):
    """Bounds the reliability from each domain's g and u, and reports one link per neighbour."""

    name = "product"
    number = 1
    narrower = "embedded"
    weighs_splits = False
    counts_common_risks = True
    disclosure = (
        "The service provider learns a domain's neighbours, and the combined availability of its "
        "interconnects to each."
    )

    def report(self, evaluation_id: str, domain: PrivateDomain) -> Report:
        """Reports one connection to each neighbour, with its interconnects merged in parallel."""
        by_neighbour: dict[str, list[Interconnect]] = {}
        for item in domain.in_public_order:
            if item.neighbour not in domain.declared:
                by_neighbour.setdefault(item.neighbour, []).append(item)
        # Those to a declared domain end at different nodes of the backbone, so they stay apart.
        each = domain.connections(evaluation_id, lambda _: 0) if domain.declared else ()
        merged = (
            ReportedLink(
                neighbour,
                reduce(Availability.in_parallel, (item.availability for item in parallel)),
                tags=domain.tags(evaluation_id, neighbour),
                is_stale=any(item.is_stale for item in parallel),
                risks=frozenset.intersection(*(item.risks for item in parallel)),
            )
            for neighbour, parallel in sorted(by_neighbour.items())
        )
        return Report((*merged, *(x for x in each if x.neighbour in domain.declared)))

    def allows_border_count(self, count: int) -> bool:
        """Allows only 0, since a report does not tell border nodes apart."""
        return count == 0

    def choose_parameters(
        self, question: Question, backbone: Backbone, reports: Sequence[Report], thorough: bool
    ) -> StartParameters:
        """Returns the only parameters, which list no states."""
        return _only_parameters(backbone.roster, backbone.is_coupled)

    def circuit(self, question: Question, parameters: StartParameters) -> "ProductCircuit":
        """Returns the circuit for this number of parties."""
        if parameters != _only_parameters(question.roster, parameters.is_coupled):
            raise invalid_parameters_error()
        return ProductCircuit(len(question.roster.parties), parameters.is_coupled)


def _only_parameters(roster: Roster, is_coupled: bool) -> StartParameters:
    return StartParameters((0,) * len(roster.members), is_coupled=is_coupled)


class _BackboneFigures(NamedTuple):
    lower: Probability
    upper: Probability


class ProductCircuit(Circuit[BorderFigures, _BackboneFigures]):
    """Adds up the parties' negative logarithms in one round: one sum for each bound."""

    rounds = 1
    result_count = 2

    def __init__(self, parties: int, is_coupled: bool = False) -> None:
        self.parties, self._is_coupled = parties, is_coupled
        self.field = field_of_at_least(FRACTION_BITS + _ZERO_BITS.stop + parties.bit_length())

    def share_count(self, round_number: int, sender: int) -> int:
        """Returns 2, for one logarithm toward each bound."""
        return 2

    def solve_domain(self, domain: PrivateDomain, options: Options) -> BorderFigures:
        """Computes the domain's g and u."""
        return domain.border_figures(options, self._is_coupled)

    def solve_backbone(self, backbone: Backbone, options: Options) -> _BackboneFigures:
        """Computes bounds on R0."""
        return _BackboneFigures(*backbone.reliability(options))

    def domain_inputs(self, party: int, figures: BorderFigures, noise: Noise) -> list[int]:
        """Returns -ln g rounded up, and -ln u rounded down."""
        return _logarithms(figures.unsplit, figures.reachable, noise)

    def run_domain(self, inputs: Sequence[int]) -> Rounds:
        """Shares the two logarithms, and adds up the shares that arrive."""
        rows = yield self.field.split(inputs, self.parties - 1, self.parties)
        return [sum(column) % self.field.modulus for column in zip(*rows, strict=True)]

    def run_service_provider(self, figures: _BackboneFigures) -> Rounds:
        """Takes part as a domain does, with the bounds on R0 as its factors."""
        return self.run_domain(_logarithms(figures.lower, figures.upper, PUBLIC_NOISE))

    def open(self, result_shares: Sequence[Row], figures: _BackboneFigures) -> FederatedResult:
        """Recombines the two sums, and exponentiates them into the bounds."""
        for_lower, for_upper = self.field.recombine(result_shares)
        least = _from_negative_log(for_lower, up=False)
        most = _from_negative_log(for_upper, up=True)
        result = bounded_result(
            Interval(least.up, most.up), Interval(most.down, least.down), Product.name
        )
        # -ln of the lower bound is at least 1 - R0 plus the sum of all 1 - g.
        down = result.unreliability.upper
        if_shared = min(math.nextafter(-math.log1p(-down), 2), 1.0) if down < 1 else 1.0
        return replace(result, unreliability_if_shared=if_shared)


def logarithm_of_zero(fraction_bits: int, noise: Noise, *purpose: object) -> int:
    """Returns a huge random number that stands for -ln 0, and masks the other terms of a sum.

    Its length in bits is random too. Otherwise the sum would show how many factors are zero.
    """
    bits = fraction_bits + _ZERO_BITS[noise.below(len(_ZERO_BITS), "zero", fraction_bits, *purpose)]
    return 1 << bits | noise.below(1 << bits, "zero", fraction_bits, *purpose)


def _logarithms(lower: Probability, upper: Probability, noise: Noise) -> list[int]:
    return [_negative_log(lower, noise, up=True), _negative_log(upper, noise, up=False)]


def _negative_log(factor: Probability, noise: Noise, *, up: bool) -> int:
    """Returns -ln of the factor as a fixed-point integer, rounded up or down."""
    if factor.up == 0:
        return logarithm_of_zero(FRACTION_BITS, noise, up)
    value = -math.log1p(-factor.down) if factor.down < 0.5 else -math.log(factor.up)
    return rounded(value, FRACTION_BITS, noise, up=up)


def _from_negative_log(total: int, *, up: bool) -> Probability:
    """Returns exp(-total) for a fixed-point total, rounded up or down."""
    if total == 0:
        return Probability(1.0, 0.0)
    if total >> FRACTION_BITS >= 1 << _ZERO_BITS.start:
        return Probability(0.0, 1.0)
    value = total / (1 << FRACTION_BITS)
    return Probability(
        math.nextafter(math.exp(-value), float(up)),
        math.nextafter(-math.expm1(-value), float(not up)),
    )
