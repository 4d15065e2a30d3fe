"""Multiplies the routes' calendars on shares, and opens only which hours are not zero.

For each route and slot, a domain shares zero or, if it has the route down, a random number. Their
sum is zero unless some domain has. So the product over the routes is zero unless all are down. One
more factor, which is random and which nobody knows, hides that product even from a domain that
knows its own terms. The slots of an hour are added before anything is opened.
"""

import secrets
from collections.abc import Sequence
from operator import mul

from fedrel.engine.limits.options import Options
from fedrel.engine.results.result import Interval
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.circuit import Circuit, Rounds
from fedrel.protocol.maintenance.finding import MaintenanceFinding
from fedrel.protocol.maintenance.slots import HOURS, SLOTS, SLOTS_AN_HOUR, DownSlots, down_slots
from fedrel.protocol.multiplying import down_to_two, pairs_in_rounds
from fedrel.protocol.outcome import FederatedResult
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.rounding import Noise
from fedrel.protocol.routes.kind import Routes
from fedrel.protocol.sharing import Row, field_of_at_least


class MaintenanceCircuit(Circuit[DownSlots, Backbone]):
    """Finds the hours in which all routes are down. A lone domain works them out by itself."""

    result_count = HOURS

    def __init__(self, parties: int, routes: Routes) -> None:
        self._parties, self._routes, self.field = parties, routes, field_of_at_least(128)
        self._pairs = pairs_in_rounds(routes.most + 1) if parties > 2 else []
        self.rounds = 1 + len(self._pairs)

    def share_count(self, round_number: int, sender: int) -> int:
        """Counts a domain's zeros and terms in the first round, and then the products."""
        if round_number:
            return self._pairs[round_number - 1] * SLOTS
        return HOURS + (self._routes.most + 1) * SLOTS if sender and self._parties > 2 else 0

    def solve_domain(self, domain: PrivateDomain, options: Options) -> DownSlots:
        """Finds the slots in which the domain's works take each route down."""
        return down_slots(domain, self._routes.most, self._routes.first_hour, options)

    def solve_backbone(self, backbone: Backbone, options: Options) -> Backbone:
        """Returns the backbone, which has the declared domains."""
        return backbone

    def domain_inputs(self, party: int, figures: DownSlots, noise: Noise) -> list[int]:
        """Returns each route's bits."""
        return list(figures.routes)

    def run_domain(self, inputs: Sequence[int]) -> Rounds:
        """Shares its terms for each route, and for the factor that hides the product."""
        field, parties = self.field, self._parties
        factors = [
            [secrets.randbelow(field.modulus) * (bits >> slot & 1) for slot in range(SLOTS)]
            for bits in (*inputs, (1 << SLOTS) - 1)
        ]
        if parties == 2:
            yield [[], []]
            return self._by_the_hour(factors, [0] * HOURS)
        # Shares of zero at full degree hide the polynomial that the last product leaves behind.
        zeros = field.split([0] * HOURS, parties - 1, parties)
        terms = field.split([x for own in factors for x in own], (parties - 1) // 2, parties)
        return (yield from self._multiply([a + b for a, b in zip(zeros, terms, strict=True)]))

    def run_service_provider(self, figures: Backbone) -> Rounds:
        """Has no inputs, and only helps to multiply."""
        if self._parties == 2:
            yield [[], []]
            return [0] * HOURS
        return (yield from self._multiply([[] for _ in range(self._parties)]))

    def _multiply(self, dealt: list[Row]) -> Rounds:
        sums = list(map(sum, zip(*(yield dealt)[1:], strict=True)))
        factors = [sums[k : k + SLOTS] for k in range(HOURS, len(sums), SLOTS)]
        last = yield from down_to_two(factors, self.field, self._parties)
        return self._by_the_hour(last, sums[:HOURS])

    def _by_the_hour(self, factors: Sequence[Row], zeros: Row) -> Row:
        products = factors[0]
        for factor in factors[1:]:
            products = list(map(mul, products, factor))
        hours = zip(zeros, *[iter(products)] * SLOTS_AN_HOUR, strict=True)
        return [sum(terms) % self.field.modulus for terms in hours]

    def open(self, result_shares: Sequence[Row], figures: Backbone) -> FederatedResult:
        """Opens a number for each hour, which is zero or random. The result has no bounds."""
        opened = self.field.recombine(result_shares) if self._parties > 2 else result_shares[1]
        are_down = list(map(bool, opened))
        finding = MaintenanceFinding.of(
            self._routes.first_hour, are_down, figures.declared.carriers
        )
        anything = Interval(0.0, 1.0)
        return FederatedResult(anything, anything, False, "maintenance", maintenance=finding)
