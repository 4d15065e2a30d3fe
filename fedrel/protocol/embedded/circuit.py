"""Runs the embedded method's one round of shares.

Each domain shares its terms of three sums at degree `parties - 1`, which needs no honest majority.
To count pairs, it also shares state probabilities and weights at half that degree, and every party
adds their inner products to its shares of the sums. Nothing is reshared, since the full-degree
terms already hide the polynomials that those products leave. The service provider has no input.
The sums of any further kinds of question follow the first three, at the same degree.
Among coupled domains the three sums are others, which `coupling.py` explains.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability
from fedrel.engine.results.result import Interval
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.circuit import Circuit, Rounds
from fedrel.protocol.embedded.coupling import Spreads, spread_of
from fedrel.protocol.embedded.figures import (
    EmbeddedFigures,
    solve_with_pairs,
    solve_without_pairs,
    wholeness,
)
from fedrel.protocol.embedded.inputs import (
    FIELD_BITS,
    FRACTION_BITS,
    Sums,
    bounds_from,
    coupled_inputs,
    domain_inputs,
    outward,
    sum_of_splits,
)
from fedrel.protocol.embedded.links import attach_domain
from fedrel.protocol.embedded.states import StateList, list_states, paired_domains
from fedrel.protocol.outcome import FederatedResult, bounded_result
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Question
from fedrel.protocol.rounding import Noise, unavailability
from fedrel.protocol.sharing import Row, field_of_at_least

_MAIN_SUMS = len(Sums._fields)


class _BackboneFigures(NamedTuple):
    at_worst: Probability
    at_best: Probability
    further: Sequence[Any]
    """What each further kind of question has computed from the backbone."""


class EmbeddedCircuit(Circuit[EmbeddedFigures, _BackboneFigures]):
    """Adds up the domains' logarithms, harms and survivals, and opens the three sums."""

    rounds = 1

    def __init__(
        self, question: Question, backbone: Backbone, counts_two_split_domains: bool
    ) -> None:
        self._question, self._backbone = question, backbone
        self._counts_two_split_domains = counts_two_split_domains
        self.parties = len(backbone.roster.parties)
        self.result_count = _MAIN_SUMS + sum(kind.sum_count(question) for kind in question.summed)
        self.field = field_of_at_least(FIELD_BITS)
        domains = range(self.parties - 1)
        self.lists = (
            list_states(backbone) if counts_two_split_domains else [StateList() for _ in domains]
        )
        self._paired = [
            paired_domains(i, self.lists) if counts_two_split_domains else [] for i in domains
        ]

    def share_count(self, round_number: int, sender: int) -> int:
        """Counts a domain's terms, and two numbers for each listed state and each weight."""
        if sender == 0:
            return 0
        weighed = sum(len(self.lists[other.position]) for other in self._paired[sender - 1])
        return self.result_count + 2 * (len(self.lists[sender - 1]) + weighed)

    def solve_domain(self, domain: PrivateDomain, options: Options) -> EmbeddedFigures:
        """Checks the domain's links in the backbone, and solves its network inside that."""
        full = attach_domain(self._backbone, domain, self._counts_two_split_domains)
        question, backbone = self._question, self._backbone
        further = {
            kind.opt_in: kind.solve_domain(question, backbone, domain, full, options.halved())
            for kind in question.summed
        }
        if self._counts_two_split_domains:
            figures = solve_with_pairs(self._backbone, full, self.lists, options)
        else:
            figures = solve_without_pairs(backbone, full, options.divided(1 + backbone.is_coupled))
        if backbone.is_coupled:
            figures = replace(figures, spread=spread_of(backbone, domain, full, wholeness, options))
        return replace(figures, further=further)

    def solve_backbone(self, backbone: Backbone, options: Options) -> _BackboneFigures:
        """Computes bounds on the backbone's reliability, 1 - Q0, and the further kinds' part."""
        question = self._question
        further = [x.solve_backbone(question, backbone, options.halved()) for x in question.summed]
        return _BackboneFigures(*backbone.reliability(options), further)

    def domain_inputs(self, party: int, figures: EmbeddedFigures, noise: Noise) -> list[int]:
        """Returns the domain's terms of all the sums, followed by its factors for pairs."""
        sums: Sequence[int]
        if figures.spread is None:
            has_pairs = self._counts_two_split_domains
            sums, factors = domain_inputs(figures, noise, self.field.modulus, has_pairs)
        else:
            sums, factors = coupled_inputs(figures, figures.spread, noise), []
        further = (
            x for own in figures.further.values() for x in own.terms(noise, self.field.modulus)
        )
        return [*sums, *further, *factors]

    def run_domain(self, inputs: Sequence[int]) -> Rounds:
        """Shares the terms and the factors, and combines the shares that arrive."""
        sums, factors = inputs[: self.result_count], inputs[self.result_count :]
        sum_rows = self.field.split(sums, self.parties - 1, self.parties)
        factor_rows = self.field.split(factors, (self.parties - 1) // 2, self.parties)
        return self._combine((yield [a + b for a, b in zip(sum_rows, factor_rows, strict=True)]))

    def run_service_provider(self, figures: _BackboneFigures) -> Rounds:
        """Shares nothing, and combines the shares that arrive."""
        return self._combine((yield [[] for _ in range(self.parties)]))

    def _combine(self, rows: list[Row]) -> Row:
        """Returns this party's shares of the sums, given the row that each party sent it."""
        shares = [iter(row) for row in rows[1:]]
        terms = [list(islice(row, self.result_count)) for row in shares]
        zeros = [0] * self.result_count
        logarithm, harm, survival, *further = map(sum, zip(zeros, *terms, strict=True))
        probabilities = [
            list(islice(row, 2 * len(own))) for row, own in zip(shares, self.lists, strict=True)
        ]
        # All weights of one state are added up first, which leaves one product for each state.
        weights = [[0] * len(own) for own in probabilities]
        for row, paired in zip(shares, self._paired, strict=True):
            for other, _ in paired:
                weights[other] = [total + next(row) for total in weights[other]]
        for own, totals in zip(probabilities, weights, strict=True):
            harm += self.field.dot(own[::2], totals[::2])
            survival += self.field.dot(own[1::2], totals[1::2])
        return [total % self.field.modulus for total in (logarithm, harm, survival, *further)]

    def open(self, result_shares: Sequence[Row], figures: _BackboneFigures) -> FederatedResult:
        """Recombines the sums, computes the bounds, and lets each further kind decode its own."""
        totals = map(self.field.signed, self.field.recombine(result_shares))
        sums, question = Sums(*islice(totals, _MAIN_SUMS)), self._question
        at_worst, at_best, further = figures
        alone = outward(unavailability(at_best, up=False), unavailability(at_worst, up=True))
        if self._backbone.is_coupled:
            spreads = Spreads.of(sums[0], self.parties - 1)
            harms = (Fraction(total, 1 << FRACTION_BITS) for total in sums[1:])
            least, most = spreads.unreliability(alone, next(harms), next(harms))
            most = min(most, Fraction(alone.upper) + spreads.total)
            bounds, splits = (outward(1 - most, 1 - least), outward(least, most)), spreads.total
        else:
            bounds = bounds_from(sums, at_worst, at_best)
            splits = Fraction(sum_of_splits(sums.logarithm))
        if_shared = math.nextafter(float(Fraction(alone.upper) + splits), 2)
        result = replace(
            bounded_result(*bounds, "embedded"),
            backbone_unreliability=Interval(max(alone.lower, 0.0), min(alone.upper, 1.0)),
            unreliability_if_shared=min(if_shared, 1.0),
        )
        for kind, own in zip(question.summed, further, strict=True):
            opened = list(islice(totals, kind.sum_count(question)))
            result = kind.decode(question, opened, own, result)
        return result
