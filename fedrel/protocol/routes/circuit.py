"""Multiplies the parties' figures for each set of routes, and opens only their signed sum.

    reliability = sum over non-empty A of (-1)^(|A| + 1) * prod_i x_i(A)

x_i(A) is the probability that party i carries all its parts of the routes in A. The formula is run
for each circuit in each *case*: at worst, at best, and in the variants of any further question.

With one domain there is nobody to share with. The service provider then sends its figures to that
domain, which sends back the result alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import cycle, islice
from operator import mul
from typing import Any, NamedTuple

from fedrel.engine.limits.options import Options
from fedrel.engine.results.result import Interval
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.circuit import Rounds
from fedrel.protocol.multiplying import MultiplyingCircuit
from fedrel.protocol.outcome import FederatedResult, bounded_result
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Question, hash_of
from fedrel.protocol.rounding import PUBLIC_NOISE, Noise, rounded
from fedrel.protocol.routes.carriage import Carriage, Losses
from fedrel.protocol.routes.kind import Routes
from fedrel.protocol.routes.legs import Carrier, domain_carrier, provider_carrier
from fedrel.protocol.sharing import Row

FRACTION_BITS = 104
_BOUNDS = 2
# A domain that has both pinned and free legs subtracts, and so has fewer digits than the others.
_ROUNDING = 1e-8


class RouteFigures(NamedTuple):
    """Holds a party's losses, for each circuit in each case."""

    circuits: Sequence[Sequence[Losses]]

    def as_dict(self) -> dict[str, Any]:
        """Returns the losses at worst and at best, as the audit log records them."""
        losses = [[x.chances[1:] for x in cases[:_BOUNDS]] for cases in self.circuits]
        return {"losses": losses, "exact": all(x.exact for own in self.circuits for x in own)}


class RoutesCircuit(MultiplyingCircuit[RouteFigures, list[int]]):
    """Multiplies the parties' rows in a binary tree. The last product is summed, not reshared."""

    def __init__(self, question: Question, routes: Routes) -> None:
        parties = len(question.roster.parties)
        self._has_sp_inputs = routes.has_sp_inputs or parties < 3
        factors = parties if self._has_sp_inputs else parties - 1
        super().__init__(parties, factors * FRACTION_BITS)
        self._question, self._routes = question, routes
        self._variants = [case for kind in question.summed for case in kind.variants()]
        self._signs = [1 if x.bit_count() % 2 else -1 for x in range(1, 1 << routes.most)]
        self.result_count = routes.circuits * (_BOUNDS + len(self._variants))
        self.input_count = self.result_count * len(self._signs)
        self._pairs = []
        while factors > 2:
            self._pairs.append(factors // 2)
            factors -= factors // 2
        self.rounds = 1 + len(self._pairs)

    def share_count(self, round_number: int, sender: int) -> int:
        """Counts a domain's masks and inputs in the first round, and then the products."""
        if round_number:
            return self._pairs[round_number - 1] * self.input_count
        if not sender:
            return self.input_count if self._has_sp_inputs else 0
        return self.result_count + self.input_count if self.parties > 2 else 0

    def _solve(self, at_worst: Carrier, at_best: Carrier, options: Options) -> RouteFigures:
        def losses(graph: Any, own: Carrier, optimistic: bool, parts: int) -> list[Losses]:
            hub = own.hub if self._question.hubs else None
            carriage = Carriage(graph, self._routes.most, hub, options.divided(parts))
            return [carriage.losses(legs, optimistic) for legs in own.circuits]

        cases = [
            losses(at_worst.network.numbered, at_worst, False, 2),
            losses(at_best.network.numbered, at_best, True, 1),
        ]
        # Bounds would turn a variant into noise, so an inexact one loses every route instead.
        sets = 1 << self._routes.most
        unknown = Losses((0.0,) * sets, sets - 1, False)
        for graph in at_worst.graphs(self._variants):
            found = cases[-1]
            if all(x.exact for x in (*found, *cases[0])):
                found = losses(graph, at_worst, True, 1)
            cases.append(
                found if all(x.exact for x in (*found, *cases[0])) else [unknown] * len(found)
            )
        return RouteFigures(list(zip(*cases, strict=True)))

    def solve_domain(self, domain: PrivateDomain, options: Options) -> RouteFigures:
        """Computes the losses of the domain's segments, in its worse and its better network."""
        at_worst = domain_carrier(domain, domain.network.worse, self._routes.circuits, False)
        at_best = domain_carrier(domain, domain.network.better, self._routes.circuits, True)
        return self._solve(at_worst, at_best, options)

    def solve_backbone(self, backbone: Backbone, options: Options) -> list[int]:
        """Computes the inputs for the interconnects and the declared domains."""
        plan = self._routes.plan
        assert plan
        if not self._has_sp_inputs:
            return []
        carriers = (provider_carrier(plan, backbone, optimistic) for optimistic in (False, True))
        figures = self._solve(next(carriers), next(carriers), options)
        inputs, inputs_each = (
            self._inputs(figures, PUBLIC_NOISE),
            self.input_count // len(plan.circuits),
        )
        # A route that a circuit does not have never works.
        counts = [len(routes) for routes in plan.circuits.values()]
        return [
            0 if (i % len(self._signs) + 1) >> counts[i // inputs_each] else value
            for i, value in enumerate(inputs)
        ]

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
        return [value for number, losses in cases for value in carried(losses, number == 0)]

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
        while len(factors) > 2:
            pairs = zip(factors[::2], factors[1::2], strict=False)
            products = [a * b for x, y in pairs for a, b in zip(x, y, strict=True)]
            values = yield from self._reshare(products)
            unpaired = factors[len(factors) // 2 * 2 :]
            factors = [values[k : k + size] for k in range(0, len(values), size)] + unpaired
        return self._sums(factors[0], factors[1], masks)

    def _sums(self, first: Sequence[int], second: Sequence[int], masks: Sequence[int]) -> Row:
        products = map(mul, map(mul, first, second), cycle(self._signs))
        terms = zip(*[products] * len(self._signs), strict=True)
        return [sum(own, mask) % self.field.modulus for own, mask in zip(terms, masks, strict=True)]

    def open(self, result_shares: Sequence[Row], figures: object) -> FederatedResult:
        """Recombines each circuit's bounds, and lets each further kind decode its variants."""
        opened = self.field.recombine(result_shares) if self.parties > 2 else result_shares[-1]
        totals, whole, results = iter(map(self.field.signed, opened)), 1 << self.scale_bits, {}
        assert self._routes.plan
        for name in self._routes.plan.circuits:
            result = bounded_result(
                *self._intervals(next(totals), next(totals)), "routes", _ROUNDING
            )
            for kind in self._question.summed:
                downs = [(whole - x) / whole for x in islice(totals, len(kind.variants()))]
                result = kind.decode_variants(downs, result)
            results[name] = result
        return _all_at_once(results) if self._question.hubs else results[""]


def _all_at_once(sites: dict[str, FederatedResult]) -> FederatedResult:
    """Bounds the chance that some site is down: by the worst site's, and by the sum of all."""
    least = max(site.unreliability.lower for site in sites.values())
    most = sum(site.unreliability.upper for site in sites.values()) * (1 + 1e-12)
    up = Interval(1 - most - 2**-52, min(site.reliability.upper for site in sites.values()))
    notes = tuple(dict.fromkeys(note for site in sites.values() for note in site.notes))
    return replace(bounded_result(up, Interval(least, most), "routes"), sites=sites, notes=notes)
