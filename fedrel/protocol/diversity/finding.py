"""Holds what a check of diversity has found, and turns that into a part of the routes' bounds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, permutations
from typing import Any, NamedTuple

from fedrel.engine.graphs.union_find import joined_parts

# A length is taken to be right to this part of it, and to so many kilometres.
_RELATIVE_ERROR, _ABSOLUTE_ERROR, _LONGEST_CROSSING = 0.1, 1.0, 0.7
_ONE = Fraction(1)


class RouteOverlap(NamedTuple):
    """Says how long one domain's part of a route lies beside another's part of a second route.

    - `routes`: the positions of the two routes, from 0.
    - `domains`: the domain on each. They are the same for an overlap inside one.
    - `km`: the length.
    - `rates`: between two domains, the least and the most hazard of one shared kilometre. The least
      is 0 if some domain can take another way.

    >>> from fedrel.harness import RouteOverlap
    >>> RouteOverlap((0, 1), ("alpha", "beta"), 0.4).kind
    'crossing'
    """

    routes: tuple[int, int]
    domains: tuple[str, str]
    km: float
    rates: tuple[float, float] = (0.0, 0.0)

    @property
    def kind(self) -> str:
        """Returns "corridor", or "crossing" for what is too short to be a trench."""
        return "corridor" if self.km > _LONGEST_CROSSING else "crossing"


@dataclass(frozen=True)
class RouteFinding:
    """Holds what a service's routes share. `Evaluation.diversity` has the newest.

    - `overlaps`: each `RouteOverlap`.
    - `risks`: the positions of the routes that depend on each common risk, if several do.
    - `unchecked`: the domains whose routes are not drawn, or only in part. They may share anything.
    - `time`: when it was checked.

    >>> from fedrel.harness import RouteFinding
    >>> RouteFinding((), {"hotel": (0, 1)}, ("big",)).as_dict()["shared_risks"]
    [{'name': 'hotel', 'routes': [0, 1]}]
    """

    overlaps: tuple[RouteOverlap, ...]
    risks: Mapping[str, tuple[int, ...]]
    unchecked: tuple[str, ...]
    time: str = ""

    def on_routes(self, places: Mapping[int, int]) -> "RouteFinding":
        """Returns what still holds for the routes that are kept, given their new positions."""
        overlaps = (
            x._replace(routes=(places[x.routes[0]], places[x.routes[1]]))
            for x in self.overlaps
            if places.keys() >= {*x.routes}
        )
        risks = {name: [places[x] for x in own if x in places] for name, own in self.risks.items()}
        kept = {name: tuple(sorted(own)) for name, own in risks.items() if own[1:]}
        return replace(self, overlaps=tuple(overlaps), risks=kept)

    def as_dict(self) -> dict[str, Any]:
        """Returns the keys that it adds to an evaluation's JSON."""
        overlaps = [
            {"kind": x.kind, "km": x.km, "routes": list(x.routes), "domains": list(x.domains)}
            | {"hazard_a_km": list(x.rates)}
            for x in self.overlaps
        ]
        risks = [{"name": name, "routes": list(own)} for name, own in self.risks.items()]
        rest = {"unchecked": list(self.unchecked), "diversity_checked": self.time}
        return {"overlaps": overlaps, "shared_risks": risks, **rest}

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "RouteFinding":
        """Reads what `as_dict` wrote."""
        overlaps = (
            RouteOverlap(tuple(x["routes"]), tuple(x["domains"]), x["km"], tuple(x["hazard_a_km"]))
            for x in document["overlaps"]
        )
        risks = {x["name"]: tuple(x["routes"]) for x in document["shared_risks"]}
        unchecked, time = tuple(document["unchecked"]), document["diversity_checked"]
        return RouteFinding(tuple(overlaps), risks, unchecked, time)


def overlap_factors(overlaps: Sequence[RouteOverlap], routes: int) -> list[list[Fraction]]:
    """Returns factors for the chance that each set of routes works, at worst and at best.

    The domains' own figures have counted a shared stretch twice, as two that fail apart.
    """
    most, least = (dict.fromkeys(combinations(range(routes), 2), 0.0) for _ in range(2))
    inside = [x for x in overlaps if x.domains[0] == x.domains[1]]
    for overlap in (x for x in overlaps if x not in inside):
        pair, km = (min(overlap.routes), max(overlap.routes)), overlap.km
        most[pair] += (km * (1 + _RELATIVE_ERROR) + _ABSOLUTE_ERROR) * overlap.rates[1]
        # What lies beside a stretch that one domain has on two routes may be counted already.
        ends = set(zip(overlap.domains, overlap.routes, strict=True))
        km -= sum(
            x.km for x in inside if not ends.isdisjoint(zip(x.domains, x.routes, strict=True))
        )
        least[pair] += max(km * (1 - _RELATIVE_ERROR) - _ABSOLUTE_ERROR, 0) * overlap.rates[0]
    # At worst, the overlaps of three routes or four are all one trench.
    groups = [x for size in range(2, routes + 1) for x in combinations(range(routes), size)]
    together = {group: _all_at_once(group, most) for group in groups}
    # At best, a pair counts only if the pairs before it do not join its routes already.
    apart: list[tuple[int, int]] = []
    for pair in sorted(least, key=least.__getitem__, reverse=True):
        if len(joined_parts(routes, [*apart, pair])) < routes - len(apart):
            apart.append(pair)
    sets = [{route for route in range(routes) if x >> route & 1} for x in range(1, 1 << routes)]
    # These are exact numbers that rest on one rounding for each pair, since the terms cancel.
    gains = {pair: 1 + Fraction(math.expm1(least[pair])) for pair in apart}
    losses = {group: 1 + Fraction(math.expm1(-hazard)) for group, hazard in together.items()}
    return [
        [
            math.prod((losses[x] for x in groups if not own.isdisjoint(x)), start=_ONE)
            for own in sets
        ],
        [math.prod((gains[x] for x in apart if own.issuperset(x)), start=_ONE) for own in sets],
    ]


def _all_at_once(group: Sequence[int], hazards: Mapping[tuple[int, int], float]) -> float:
    """Returns the most hazard of a trench that has all these routes, each beside an earlier one."""

    def of_order(order: Sequence[int]) -> float:
        joins = ((order[:place], route) for place, route in enumerate(order) if place)
        return min(max(hazards[min(x, y), max(x, y)] for x in earlier) for earlier, y in joins)

    return max(map(of_order, permutations(group)))
