"""Works out, from a domain's own network, what it brings to a check of diversity."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from fedrel.engine.geography.places import Grid, Place, kilometres_between, length_of, point_of
from fedrel.protocol.diversity.cells import band_cells, set_sizes, step_cells
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.routes.legs import domain_carrier

# A rate leaves a domain only as a power of this, rounded outward, which hides its digits.
_RATE_STEP, _RATE_OF_CODE_ONE = 1.05, 1e-15
RATE_BITS = 16
_SAME_PLACE_KM = 0.05


class DrawnSegment(NamedTuple):
    """Holds all the lines that may carry a domain's part of one route."""

    steps: set[int]
    band: set[int]
    rates: int
    """The codes of the least and the most hazard of a kilometre, side by side."""
    is_whole: bool
    """Whether every link that may carry it is drawn."""
    is_fixed: bool
    """Whether it keeps to pinned paths, or has only one way."""
    risks: set[int]
    """The numbers of the risks that it depends on."""


class DrawnSegments(NamedTuple):
    """Holds a domain's part of each route, which is empty where it has none."""

    routes: Sequence[DrawnSegment]
    common: Sequence[int | None]
    """Its own number for each of the common risks of the check."""

    def as_dict(self) -> dict[str, Any]:
        """Returns what the audit log records, which is no cell."""
        return {"cells": [[len(x.steps), len(x.band)] for x in self.routes]}


def rate_of(code: int) -> float:
    """Returns the hazard of a kilometre that a code stands for."""
    return _RATE_OF_CODE_ONE * _RATE_STEP ** min(code - 1, 1000) if code else 0.0


def _codes(least: float, most: float) -> int:
    low, high = (math.log(x / _RATE_OF_CODE_ONE, _RATE_STEP) + 1 if x else 0 for x in (least, most))
    return max(math.floor(low), 0) << RATE_BITS | max(math.ceil(high), bool(most))


def drawn_segments(domain: PrivateDomain, routes: int, kilometres: int) -> list[DrawnSegment]:
    """Returns the domain's part of each route. Raises EvaluationError if one is too long."""
    network = domain.network.stated
    carrier, courses = domain_carrier(domain, network, 1, False), network.ground.courses
    graph, (legs,) = carrier.network.numbered, carrier.circuits
    usable = [carrier.usable(leg) for leg in legs]
    # If any route has another way, the domain's figures need not hold a whole stretch in series.
    is_sure, found = all(is_needed for _, is_needed in usable), []
    for route in range(routes):
        own = [(leg, *x) for leg, x in zip(legs, usable, strict=True) if leg.route == route]
        elements = set[int]().union(*(x for _, x, _ in own))
        links = sorted(x for x in elements if x < domain.own_links)
        drawn = [courses[link] for link in links if link in courses]
        lines = list(dict.fromkeys(tuple(x) for course in drawn for x in course.pieces if x[1:]))
        too_long = EvaluationError(
            f"its part of a route has more than {kilometres:,} km of drawn lines; pin it to its "
            "paths, or raise the service's diversity_km",
            code="route_too_long",
        )
        if sum(map(length_of, lines)) > kilometres:
            raise too_long
        steps, band = step_cells(zip(lines, _open_ends(lines), strict=True)), band_cells(lines)
        if len(band) > set_sizes(kilometres)[1]:
            raise too_long
        least = min((x.rates[0] for x in drawn), default=0) * is_sure / (1 + domain.network.blur)
        rates = _codes(least, max((x.rates[1] for x in drawn), default=0))
        is_whole = len(drawn) == len(links) and all(course.is_whole for course in drawn)
        is_fixed = all(leg.paths or is_needed for leg, _, is_needed in own)
        risks = {x - graph.first_risk for x in elements if x >= graph.first_risk}
        found.append(DrawnSegment(steps, band, rates, is_whole, is_fixed, risks))
    return found


def _open_ends(lines: Sequence[Sequence[Place]]) -> list[tuple[bool, bool]]:
    """Says of both ends of each line whether no other line goes on from there."""
    ends, grid = [line[i] for line in lines for i in (0, -1)], Grid(_SAME_PLACE_KM)
    for number, end in enumerate(ends):
        grid.add(number, point_of(*end))
    is_open = [
        not any(
            other // 2 != number // 2 and kilometres_between(ends[other], end) <= _SAME_PLACE_KM
            for other in grid.near(point_of(*end))
        )
        for number, end in enumerate(ends)
    ]
    return list(zip(is_open[::2], is_open[1::2], strict=True))
