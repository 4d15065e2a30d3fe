"""Runs a check of diversity as a circuit of one round, whose rows are points and not shares.

Two domains make one comparison for each pair of different routes that they lie on. In the round
they send each other their blinded cells, sealed. Each then sends the service provider its tags of
the other's cells, and the little that it tells in the open.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, islice, product
from typing import NamedTuple

from fedrel.engine.limits.options import Options
from fedrel.engine.results.result import Interval
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.circuit import Circuit, Rounds
from fedrel.protocol.diversity.blinding import POINT_BYTES, Power, hashed, matches
from fedrel.protocol.diversity.cells import STEP_KM, set_sizes
from fedrel.protocol.diversity.finding import RouteFinding, RouteOverlap
from fedrel.protocol.diversity.segments import RATE_BITS, DrawnSegments, drawn_segments, rate_of
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.outcome import FederatedResult
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Question
from fedrel.protocol.rounding import Noise
from fedrel.protocol.routes.kind import Routes
from fedrel.protocol.routes.legs import provider_carrier
from fedrel.protocol.sharing import Row, field_of_at_least
from fedrel.protocol.start import StartParameters, invalid_parameters_error

_MOST_POINTS = (15 << 20) // POINT_BYTES


class _Comparison(NamedTuple):
    """Names two parties with a route of each. One brings its steps, and the other its band."""

    parties: tuple[int, int]
    routes: tuple[int, int]


class DiversityCircuit(Circuit[DrawnSegments, Backbone]):
    """Counts the cells that each two routes have in common."""

    rounds, result_count, is_slow = 1, 0, True

    def __init__(self, question: Question, routes: Routes, parameters: StartParameters) -> None:
        self._roster, self._routes, self._parameters = question.roster, routes, parameters
        self._sizes, self.field = set_sizes(routes.check_km), field_of_at_least(8 * POINT_BYTES - 1)
        self._pairs = list(combinations(range(routes.most), 2))
        lies_on = {party: list(_routes_in(x)) for party, x in enumerate(parameters.drawn_routes, 1)}
        self._comparisons = [
            _Comparison((i, j), (a, b))
            for i, j in combinations(lies_on, 2)
            for a, b in product(lies_on[i], lies_on[j])
            if a != b
        ]
        self._told = 1 + len(self._pairs) + len(parameters.risks)
        if max(map(self.result_length, lies_on), default=0) + sum(self._sizes) > _MOST_POINTS:
            raise EvaluationError(
                f"a domain would have to compare more than {_MOST_POINTS:,} cells; lower the "
                "service's diversity_km, or check two routes at a time",
                [question.roster.service_provider],
                code="route_too_long",
            )

    def _own(self, party: int) -> Iterator[tuple[_Comparison, int]]:
        """Yields the comparisons that a party is in, each with its side."""
        return ((x, x.parties.index(party)) for x in self._comparisons if party in x.parties)

    def share_count(self, round_number: int, sender: int) -> int:
        """Counts all the points that a party sends."""
        return sum(self._sizes[side] for _, side in self._own(sender))

    def row_length(self, round_number: int, sender: int, receiver: int) -> int:
        """Counts the points for the comparisons of these two."""
        own = self._own(sender)
        return sum(self._sizes[side] for x, side in own if x.parties[1 - side] == receiver)

    def result_length(self, sender: int) -> int:
        """Counts what a domain tells in the open, and its tags of the others' points."""
        return sender and self._told + sum(self._sizes[1 - side] for _, side in self._own(sender))

    def solve_domain(self, domain: PrivateDomain, options: Options) -> DrawnSegments:
        """Finds the cells of the domain's part of each route."""
        position = self._roster.domains.index(domain.name)
        own = {segment.route for segment in domain.placement.segments}
        if not own.issuperset(_routes_in(self._parameters.drawn_routes[position])):
            raise invalid_parameters_error()
        claimed = domain.claimed(risks := self._parameters.risks, position)
        common = [claimed[i].number if i in claimed else None for i in range(len(risks))]
        return DrawnSegments(
            drawn_segments(domain, self._routes.most, self._routes.check_km), common
        )

    def domain_inputs(self, party: int, figures: DrawnSegments, noise: Noise) -> list[int]:
        """Returns the party, what it tells in the open, and each route's rates, steps and band."""
        routes = figures.routes
        inputs = [party, int(all(route.is_whole for route in routes))]
        # Routes that are rerouted freely share the whole mesh, which says nothing but its size.
        for a, b in ((routes[i], routes[j]) for i, j in self._pairs):
            fixed, other = (a, b) if a.is_fixed else (b, a)
            inputs.append(len(fixed.steps & other.band) if other.is_fixed else 0)
        for risk, number in zip(self._parameters.risks, figures.common, strict=True):
            touched = sum(1 << i for i, route in enumerate(routes) if number in route.risks)
            inputs.append(touched if risk.claims[1:] or touched.bit_count() > 1 else 0)
        for steps, band, rates, *_ in routes:
            inputs += [rates, len(steps), *sorted(steps), len(band), *sorted(band)]
        return inputs

    def run_domain(self, inputs: Sequence[int]) -> Rounds:
        """Blinds its own cells for each comparison, and then tags those of the other side."""
        stream, parties = iter(inputs), self._roster.parties
        if not (party := next(stream)):
            raise EvaluationError("a budget is spent", kind="exhausted", code="budget_spent")
        told, rates, cells = list(islice(stream, self._told)), [], []
        for _ in range(self._routes.most):
            rates.append(next(stream))
            cells.append([list(islice(stream, next(stream))) for _ in range(2)])
        points = cache(lambda route, side: hashed(cells[route][side], self._sizes[side]))
        # A new power for each comparison keeps the service provider from matching across them.
        own, rows = (
            [(x, side, Power()) for x, side in self._own(party)],
            [list[int]() for _ in parties],
        )
        for comparison, side, power in own:
            rows[comparison.parties[1 - side]] += power.blinded(
                points(comparison.routes[side], side)
            )
        received = list(map(iter, (yield rows)))
        for comparison, side, power in own:
            other, note = comparison.parties[1 - side], rates[comparison.routes[side]]
            theirs = list(islice(received[other], self._sizes[1 - side]))
            try:
                told += power.tags(theirs, note << 2 * RATE_BITS * side)
            except RuntimeError:
                cause = f"{parties[other]} sent a point that lies outside the group"
                raise EvaluationError(cause, [parties[other]]) from None
        return told

    def solve_backbone(self, backbone: Backbone, options: Options) -> Backbone:
        """Returns the backbone, which has the names of the common risks."""
        return backbone

    def run_service_provider(self, figures: Backbone) -> Rounds:
        """Sends nothing, and only carries the others' points."""
        yield [[] for _ in self._roster.parties]
        return []

    def open(self, result_shares: Sequence[Row], figures: Backbone) -> FederatedResult:
        """Counts the matches. The result has no bounds."""
        rows, names = list(map(iter, result_shares)), self._roster.parties
        overlaps, unchecked, touched = [], [], self._touched_here(figures)
        for party, drawn in enumerate(self._parameters.drawn_routes, 1):
            unchecked += [] if next(rows[party]) and drawn else [names[party]]
            for pair in self._pairs:
                overlaps.append(RouteOverlap(pair, (names[party],) * 2, _km(next(rows[party]))))
            for risk in figures.named:
                touched[risk.name] = touched.get(risk.name, 0) | next(rows[party]) % (
                    1 << self._routes.most
                )
        for (i, j), routes in self._comparisons:
            count, notes = matches(islice(rows[i], self._sizes[1]), islice(rows[j], self._sizes[0]))
            codes = (notes >> RATE_BITS * place & (1 << RATE_BITS) - 1 for place in range(4))
            most, least, other_most, other_least = map(rate_of, codes)
            rates = min(least, other_least), min(most, other_most)
            overlaps.append(RouteOverlap(routes, (names[i], names[j]), _km(count), rates))
        unchecked += figures.declared.carriers
        risks = {
            name: (*_routes_in(x),) for name, x in sorted(touched.items()) if x.bit_count() > 1
        }
        found = tuple(sorted((x for x in overlaps if x.km), key=lambda x: -x.km))
        anything, finding = Interval(0.0, 1.0), RouteFinding(found, risks, tuple(unchecked))
        return FederatedResult(anything, anything, False, "diversity", diversity=finding)

    def _touched_here(self, backbone: Backbone) -> dict[str, int]:
        """Returns the routes that each risk takes at an interconnect or in a declared domain."""
        assert self._routes.plan
        carrier = provider_carrier(self._routes.plan, backbone, False)
        found, first = dict[str, int](), carrier.network.numbered.first_risk
        for leg in carrier.circuits[0]:
            for name in (
                backbone.risks[x - first].name for x in carrier.usable(leg)[0] if x >= first
            ):
                found[name] = found.get(name, 0) | 1 << leg.route
        return found


def _routes_in(bits: int) -> Iterator[int]:
    return (route for route in range(bits.bit_length()) if bits >> route & 1)


def _km(steps: int) -> float:
    return round(min(steps, _MOST_POINTS) * STEP_KM, 1)
