"""Multiplies the parties' figures for each set of routes, and opens only their signed sum.

    reliability = sum over non-empty A of (-1)^(|A| + 1) * prod_i x_i(A)

x_i(A) is the probability that party i carries all its parts of the routes in A. The formula is run
for each circuit in each *case*: at worst, at best, and in the variants of any further question.
With common risks, the first two cases are run in each of their likely states, and weighed.

With one domain there is nobody to share with. The service provider then sends its figures to that
domain, which sends back the result alone.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import chain, cycle, islice, product, repeat
from operator import mul
from typing import Any, NamedTuple

from fedrel.engine.limits.options import Options
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.probability import in_series
from fedrel.engine.results.result import Interval
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.circuit import Rounds
from fedrel.protocol.common_risks import given
from fedrel.protocol.diversity.finding import overlap_factors
from fedrel.protocol.multiplying import MultiplyingCircuit, down_to_two, pairs_in_rounds
from fedrel.protocol.outcome import FederatedResult, bounded_result
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Question, hash_of
from fedrel.protocol.rounding import PUBLIC_NOISE, Noise, rounded
from fedrel.protocol.routes import risk_states
from fedrel.protocol.routes.carriage import Carriage, Losses, with_loss
from fedrel.protocol.routes.kind import Routes
from fedrel.protocol.routes.legs import Carrier, domain_carrier, provider_carrier
from fedrel.protocol.routes.risk_states import RiskStates, with_domains
from fedrel.protocol.sharing import Row
from fedrel.protocol.start import StartParameters

FRACTION_BITS = 104
_BOUNDS = 2
# A party solves this many states of its own risks, and leaves the others in the width.
_MOST_SOLVED = 512
# A domain that has both pinned and free legs subtracts, and so has fewer digits than the others.
_ROUNDING = 1e-8


class RouteFigures(NamedTuple):
    """Holds a party's losses, for each circuit in each case."""

    circuits: Sequence[Sequence[Losses]]
    """With common risks, the cases are the two bounds in each state."""

    def as_dict(self) -> dict[str, Any]:
        """Returns the losses at worst and at best, as the audit log records them."""
        losses = [[x.chances[1:] for x in cases[:_BOUNDS]] for cases in self.circuits]
        return {"losses": losses, "exact": all(x.exact for own in self.circuits for x in own)}


class RoutesCircuit(MultiplyingCircuit[RouteFigures, list[int]]):
    """Multiplies the parties' rows in a binary tree. The last product is summed, not reshared."""

    def __init__(self, question: Question, routes: Routes, parameters: StartParameters) -> None:
        parties = len(question.roster.parties)
        self._parameters, risks = parameters, parameters.risks
        self._states = RiskStates(risks, routes.circuits)
        self._has_sp_inputs = routes.has_sp_inputs or parties < 3 or bool(risks)
        factors = parties if self._has_sp_inputs else parties - 1
        super().__init__(parties, factors * FRACTION_BITS + (risk_states.BITS if risks else 0))
        self._question, self._routes = question, routes
        self._variants = [case for kind in question.summed for case in kind.variants()]
        self._signs = [1 if x.bit_count() % 2 else -1 for x in range(1, 1 << routes.most)]
        cases = _BOUNDS * len(self._states.states) + len(self._variants)
        self.result_count = routes.circuits * (_BOUNDS + len(self._variants)) + _BOUNDS * len(risks)
        self.input_count = routes.circuits * cases * len(self._signs)
        self._pairs = pairs_in_rounds(factors)
        self.rounds = 1 + len(self._pairs)

    def share_count(self, round_number: int, sender: int) -> int:
        """Counts a domain's masks and inputs in the first round, and then the products."""
        if round_number:
            return self._pairs[round_number - 1] * self.input_count
        if not sender:
            return self.input_count if self._has_sp_inputs else 0
        return self.result_count + self.input_count if self.parties > 2 else 0

    def _solve(
        self, carriers: Sequence[Carrier], numbers: Mapping[int, int], options: Options
    ) -> RouteFigures:
        """Solves a carrier at worst and at best. `numbers` has its own among the common risks."""
        at_worst, sets = carriers[0], 1 << self._routes.most
        unknown = Losses((0.0,) * sets, sets - 1, False)

        def losses(graph: Graph, own: Carrier, optimistic: bool, parts: int) -> list[Losses]:
            hub = own.hub if self._question.hubs else None
            carriage = Carriage(graph, self._routes.most, hub, options.divided(parts))
            return [carriage.losses(legs, optimistic) for legs in own.circuits]

        solved: dict[frozenset[int], list[list[Losses]]] = {}
        cases: list[list[Losses]] = []
        for state in (state.intersection(numbers) for state in self._states.states):
            if state not in solved and len(solved) < _MOST_SOLVED:
                known = {number: place in state for place, number in numbers.items()}
                solved[state] = [
                    losses(
                        given(own.network.numbered, known), own, is_best, 2 + len(known) - is_best
                    )
                    for own, is_best in zip(carriers, (False, True), strict=True)
                ]
            count = len(at_worst.circuits)
            cases += solved.get(state) or [[unknown] * count, [unknown._replace(rest=0)] * count]
        # Bounds would turn a variant into noise, so an inexact one loses every route instead.
        for graph in at_worst.graphs(self._variants):
            found = cases[-1]
            if all(x.exact for x in (*found, *cases[0])):
                found = losses(graph, at_worst, True, 1)
            is_exact = all(x.exact for x in (*found, *cases[0]))
            cases.append(found if is_exact else [unknown] * len(found))
        return RouteFigures(list(zip(*cases, strict=True)))

    def solve_domain(self, domain: PrivateDomain, options: Options) -> RouteFigures:
        """Computes the losses of the domain's segments, in its worse and its better network.

        A secret risk may be any other party's too. At worst it takes every route, and at best none.
        """
        worse, better, count = domain.network.worse, domain.network.better, self._routes.circuits
        secret = [x.number for x in domain.risks if x.is_secret and self._parameters.is_coupled]
        carriers = [
            domain_carrier(domain, own, count, is_best).without(secret)
            for own, is_best in ((worse, False), (better, True))
        ]
        position = self._question.roster.domains.index(domain.name)
        claimed = domain.claimed(self._parameters.risks, position)
        figures = self._solve(carriers, {place: x.number for place, x in claimed.items()}, options)
        if not (down := in_series(worse.risks[number].probability for number in secret).down):
            return figures
        every = (1 << self._routes.most) - 1
        return RouteFigures(
            [
                [x if case % _BOUNDS else with_loss(x, every, down) for case, x in enumerate(cases)]
                for cases in figures.circuits
            ]
        )

    def solve_backbone(self, backbone: Backbone, options: Options) -> list[int]:
        """Computes the inputs for the interconnects, the declared domains and any overlaps."""
        plan, sets = self._routes.plan, len(self._signs)
        assert plan
        if not self._has_sp_inputs:
            return []
        carriers = [provider_carrier(plan, backbone, optimistic) for optimistic in (False, True)]
        numbers = dict(enumerate(map(backbone.risks.index, with_domains(backbone))))
        inputs = self._inputs(self._solve(carriers, numbers, options), PUBLIC_NOISE)
        if backbone.overlaps:
            at_worst, at_best = overlap_factors(backbone.overlaps, self._routes.most)
            ends = chain(*[at_worst, at_best] * len(self._states.states), repeat(Fraction(1)))
            inputs = [
                math.floor(value * factor) for value, factor in zip(inputs, ends, strict=False)
            ]
        # A route that a circuit does not have never works.
        counts, each = list(map(len, plan.circuits.values())), len(inputs) // len(plan.circuits)
        return [0 if (i % sets + 1) >> counts[i // each] else x for i, x in enumerate(inputs)]

    def _inputs(self, figures: RouteFigures, noise: Noise) -> list[int]:
        @cache
        def carried(losses: Losses, is_at_worst: bool) -> list[int]:
            up = is_at_worst and not losses.rest
            masses = [
                0 if lost == losses.rest else rounded(chance, FRACTION_BITS, noise, up=up)
                for lost, chance in enumerate(losses.chances)
            ]
            masses[losses.rest] = (1 << FRACTION_BITS) - sum(masses)
            sets = range(len(masses))
            return [sum(masses[lost] for lost in sets if not lost & needed) for needed in sets[1:]]

        cases = (case for circuit in figures.circuits for case in enumerate(circuit))
        at_worst = range(0, _BOUNDS * len(self._states.states), _BOUNDS)
        return [value for number, losses in cases for value in carried(losses, number in at_worst)]

    def domain_inputs(self, party: int, figures: RouteFigures, noise: Noise) -> list[int]:
        """Returns the repeatable noise for each result, and then every x(A)."""
        inputs = self._inputs(figures, noise)
        return [*self._repeatable_noise(noise, hash_of(inputs)), *inputs]

    def run_domain(self, inputs: Sequence[int]) -> Rounds:
        """Runs the rounds with a domain's noise and inputs."""
        noise, own = inputs[: self.result_count], inputs[self.result_count :]
        if self.parties > 2:
            return (yield from self._multiply(noise, own))
        of_provider, _ = yield [[], []]
        return self._sums(of_provider, own, self._masks(noise))

    def run_service_provider(self, figures: list[int]) -> Rounds:
        """Runs the rounds with its own inputs. A mask of its own would hide nothing from it."""
        if self.parties > 2:
            return (yield from self._multiply([], figures))
        yield [figures] * self.parties
        return self._sums(figures, [1] * len(figures), [0] * self.result_count)

    def _multiply(self, noise: Sequence[int], inputs: Sequence[int]) -> Rounds:
        rows, size = (yield self._dealt(noise, inputs)), self.input_count
        masks = list(map(sum, zip(*(row[:-size] for row in rows[1:]), strict=True)))
        factors = [row[-size:] for row in rows if row]
        first, second = yield from down_to_two(factors, self.field, self.parties)
        return self._sums(first, second, masks)

    def _sums(self, first: Sequence[int], second: Sequence[int], masks: Sequence[int]) -> Row:
        products = map(mul, map(mul, first, second), cycle(self._signs))
        sums = self._weighed(list(map(sum, zip(*[products] * len(self._signs), strict=True))))
        return [(x + mask) % self.field.modulus for x, mask in zip(sums, masks, strict=True)]

    def _weighed(self, sums: list[int]) -> list[int]:
        """Adds up each circuit's states, and then for each risk all those in which it is down."""
        if not self._parameters.risks:
            return sums
        states, found = self._states, list[int]()
        while_down, values = [0] * (_BOUNDS * len(self._parameters.risks)), iter(sums)
        for _ in range(self._routes.circuits):
            totals = [0] * _BOUNDS
            for (place, state), end in product(enumerate(states.states), range(_BOUNDS)):
                totals[end] += (term := states.weights[end][place] * next(values))
                for risk in state:
                    while_down[_BOUNDS * risk + end] += term
            found += totals
        return found + while_down

    def open(self, result_shares: Sequence[Row], figures: object) -> FederatedResult:
        """Recombines each circuit's bounds, and lets each further kind decode its variants."""
        opened = self.field.recombine(result_shares) if self.parties > 2 else result_shares[-1]
        totals, whole, results = iter(map(self.field.signed, opened)), 1 << self.scale_bits, {}
        assert self._routes.plan
        risks, count = self._parameters.risks, self._routes.circuits
        left = self._states.left_at_best * whole >> risk_states.BITS
        for name in self._routes.plan.circuits:
            bounds = self._intervals(next(totals), next(totals) + left)
            result = bounded_result(*bounds, "routes", _ROUNDING)
            for kind in self._question.summed:
                downs = [(whole - x) / whole for x in islice(totals, len(kind.variants()))]
                result = kind.decode_variants(downs, result)
            results[name] = result
        masks = self.parties * self._noise
        means = (
            Fraction(x - y, whole * count) for x, y in zip(totals, cycle([masks, 0]), strict=False)
        )
        while_down = [
            self._states.while_down(i, next(means), next(means)) for i in range(len(risks))
        ]
        result = _all_at_once(results) if self._question.hubs else results[""]
        return replace(result, while_down=tuple(while_down))


def _all_at_once(sites: dict[str, FederatedResult]) -> FederatedResult:
    """Bounds the chance that some site is down: by the worst site's, and by the sum of all."""
    least = max(site.unreliability.lower for site in sites.values())
    most = sum(site.unreliability.upper for site in sites.values()) * (1 + 1e-12)
    up = Interval(1 - most - 2**-52, min(site.reliability.upper for site in sites.values()))
    notes = tuple(dict.fromkeys(note for site in sites.values() for note in site.notes))
    return replace(bounded_result(up, Interval(least, most), "routes"), sites=sites, notes=notes)
