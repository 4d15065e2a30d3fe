"""Bounds what the splits of two domains can add or take away, however common risks tie them.

With e the probability that a domain is split given the state of its common risks, its *spread* is
the root of the mean of e squared. By Cauchy-Schwarz, the product of two spreads is at least the
probability that both domains are split. docs/protocol.md has the bounds that follow.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from fedrel.engine.bounds.search import exact_or_bounds
from fedrel.engine.limits.options import Options
from fedrel.engine.model.problem import Problem
from fedrel.engine.results.result import Interval
from fedrel.protocol.backbone import Backbone, BlurredDomain, FullDomain
from fedrel.protocol.common_risks import WEIGHT_BITS, given, likeliest_states, weight_of
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.rounding import Noise, rounded, unavailability

_MOST_STATES = 2048
# The states that are left count as splits. The search stops once they add this little.
_NEGLIGIBLE = 1e-9
_BITS, _SUM_BITS = 100, 110


def spread_of(
    backbone: Backbone,
    private: PrivateDomain,
    domain: BlurredDomain,
    wholeness: Callable[[FullDomain], Problem | None],
    options: Options,
) -> float:
    """Returns an upper bound on a domain's spread, for its worse and for its better network."""
    full, places = domain.worse, {number: place for place, number in domain.worse.risks.items()}
    own = [i for i, link in enumerate(backbone.links) if full.position in (x.domain for x in link)]
    numbers, chances, cut = [risk.number for risk in private.risks], [], []
    for number in numbers:
        best, worst = (x.graph.risks[number].probability for x in domain)
        if (place := places.get(number)) is not None:
            best, worst = (backbone.risks[place].chance(x) for x in (True, False))
        chances.append((1 - unavailability(best, up=False), unavailability(worst, up=True)))
        taken = () if place is None else backbone.risk_links[place]
        cut.append({end for end, link in enumerate(own) if link in taken})
    left = math.prod(map(sum, chances)) * (1 << WEIGHT_BITS)
    total, reserve = 0.0, options.seconds_left / 10
    for state in islice(likeliest_states([min(float(x), 1) for _, x in chances]), _MOST_STATES):
        # A port whose interconnect is down in this state need not be connected.
        dead = set[int]().union(*(cut[risk] for risk in state))
        ports = [port for end, port in enumerate(full.ports) if end not in dead]
        graph = given(full.graph, {number: i in state for i, number in enumerate(numbers)})
        problem = wholeness(full._replace(graph=graph, ports=ports))
        split = exact_or_bounds(problem, options.halved()).lower.down if problem else 0.0
        left -= (weight := weight_of(state, chances))
        total += weight / (1 << WEIGHT_BITS) * split**2
        if left / (1 << WEIGHT_BITS) <= _NEGLIGIBLE * total or options.seconds_left < reserve:
            break
    return min(math.sqrt(total + float(left / (1 << WEIGHT_BITS))), 1.0)


def spread_term(spread: float, noise: Noise) -> int:
    """Returns one input that holds a spread, rounded up, and its square."""
    scaled = rounded(spread, _BITS, noise, up=True)
    return scaled + (scaled**2 << _SUM_BITS)


class Spreads(NamedTuple):
    """Holds what follows from the opened sums of the domains' spreads, and of their squares."""

    total: Fraction
    pairs: Fraction
    """At least the mean number of pairs of domains that are split at once."""
    domains: int

    @staticmethod
    def of(opened: int, domains: int) -> "Spreads":
        """Parts the two sums."""
        squares, total = divmod(opened, 1 << _SUM_BITS)
        pairs = Fraction(total**2 - squares, 2 << 2 * _BITS)
        return Spreads(Fraction(total, 1 << _BITS), pairs, max(domains, 1))

    def unreliability(
        self, backbone: Interval, least: Fraction, most: Fraction, is_for_a_site: bool = False
    ) -> tuple[Fraction, Fraction]:
        """Returns the two bounds, given those on Q0 and on the sum of the domains' harms."""
        least = sure = max(least, Fraction(0))
        if is_for_a_site:
            # The site may be cut off at home while another domain is split, which counts twice.
            sure -= Fraction(math.nextafter(math.sqrt(least), 2)) * self.total
        # The service is also no better than with its most harmful domain alone.
        harm = max(sure - self.pairs, least / self.domains)
        return Fraction(backbone.lower) + harm, Fraction(backbone.upper) + most + self.pairs
