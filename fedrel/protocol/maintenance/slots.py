"""Works out from a domain's calendar when its part of each route is down.

Time is cut into slots of a quarter of an hour. A work counts in every slot that it touches.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from fedrel.engine.limits.options import Options
from fedrel.engine.model.route import Route
from fedrel.engine.model.work import Work
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.routes.legs import end_nodes, pinned_paths
from fedrel.studies.impacts.clashes import stretches_of
from fedrel.studies.impacts.services import Service, Services

HOURS, SLOTS_AN_HOUR = 31 * 24, 4
SLOTS = HOURS * SLOTS_AN_HOUR


class DownSlots(NamedTuple):
    """Holds a number for each route, with a bit for each slot in which the domain has it down."""

    routes: Sequence[int]

    def as_dict(self) -> dict[str, Any]:
        """Returns what the audit log records."""
        return {"hours_down": [bits.bit_count() / SLOTS_AN_HOUR for bits in self.routes]}


def down_slots(domain: PrivateDomain, routes: int, first_hour: int, options: Options) -> DownSlots:
    """Returns the slots from `first_hour`, which counts from 1970, for each of so many routes."""
    if domain.works is None:
        raise EvaluationError("it has no calendar")
    segments, begins = domain.placement.segments, 3600 * first_hour
    works = [
        work
        for work in domain.works
        if work.end.timestamp() > begins and work.start.timestamp() < begins + 3600 * HOURS
    ]
    network, found = domain.network.stated, [0] * routes
    services, effects = (
        Services(network, list(_services(domain))),
        [_effect(domain, x) for x in works],
    )
    for start, end, active in stretches_of(works):
        options.check()
        first, last = ((x.timestamp() - begins) * SLOTS_AN_HOUR / 3600 for x in (start, end))
        first, last = max(math.floor(first), 0), min(math.ceil(last), SLOTS)
        lost = services.cut_off(frozenset().union(*(effects[i][0] for i in active)))
        for i in lost.union(*(effects[i][1] for i in active)) if first < last else ():
            found[segments[i].route] |= (1 << last) - (1 << first)
    return DownSlots(found)


def _services(domain: PrivateDomain) -> Iterator[Service]:
    """Yields each segment as a service between its two nodes."""
    number_of = end_nodes(domain, domain.network.stated)
    for _, _, entry, (way_out,) in domain.placement.segments:
        a, b = number_of[entry], number_of[way_out]
        paths = [Route((a,), ())] if a == b else pinned_paths(domain, {entry: a, way_out: b})
        yield Service("", "", (a,), (b,), tuple(paths))


def _effect(domain: PrivateDomain, work: Work) -> tuple[frozenset[int], set[int]]:
    """Returns the elements that a work takes down, and the segments that lose an interconnect."""
    network = domain.network.stated
    links = [x for x in work.links if not isinstance(x, str) or network.links_named(x)]
    lost = {
        (item.neighbour, item.id)
        for item in domain.interconnects
        if item.id in work.links or not item.risks.isdisjoint(work.risks)
    }
    segments = enumerate(domain.placement.segments)
    cut = {i for i, x in segments if not lost.isdisjoint((x.entry, *x.exits))}
    return replace(work, links=links).elements(network), cut
