"""Finds the domains whose own figure a result would give away.

Secret sharing hides a term of a sum only behind the other terms. A domain is *isolated* if it may
have a term in some sum, or in the difference of two, in which no other domain surely has one. The
service provider's own domains hide nobody, and neither does a transit domain that lies on no way
between two sites. docs/protocol.md lists the sums.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from fedrel.engine.graphs.union_find import joined_parts
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.method import Method
from fedrel.protocol.question import Question
from fedrel.protocol.report import NO_FOOTPRINT, Footprint, Possibility
from fedrel.protocol.routes.kind import Routes
from fedrel.protocol.start import StartParameters

Isolation: TypeAlias = Literal["sites", "borders", "few", "each_site", "route", "declared"]


class _Federation(NamedTuple):
    """Holds all that isolation depends on. Domains go by their positions in the roster."""

    method: Method
    footprints: tuple[Footprint, ...]
    links: tuple[tuple[int, int], ...]
    hosts: frozenset[int]
    hubs: frozenset[int]
    without_states: frozenset[int]
    figures: int


class _Group(NamedTuple):
    """Holds the domains that may have a term in a sum, and those that surely hide the others'."""

    exposed: frozenset[int]
    hiding: frozenset[int]

    def __or__(self, other: "_Group") -> "_Group":
        return _Group(self.exposed | other.exposed, self.hiding | other.hiding)

    def among(self, domains: Collection[int]) -> "_Group":
        """Returns the group without the domains that are not listed."""
        return _Group(self.exposed.intersection(domains), self.hiding.intersection(domains))

    def isolated(self, figures: int = 1) -> set[int]:
        """Returns the domains that this many numbers about the group could be solved for."""
        return {x for x in self.exposed if len(self.hiding - {x}) < figures}


def isolations(
    question: Question,
    method: Method,
    parameters: StartParameters,
    footprints: Sequence[Footprint],
    links: Iterable[tuple[int, int]],
    own_domains: Collection[str],
) -> list[tuple[Isolation, ...]]:
    """Returns, for each member, the ways in which the result would isolate it."""
    roster = question.roster
    position, first, declared = roster.domains.index, len(roster.members), question.declared
    named = zip(roster.domains, footprints, strict=True)
    hiding = [NO_FOOTPRINT if name in own_domains else own for name, own in named]
    if routes := question.kind(Routes):
        return _on_routes(question, routes, hiding, own_domains, bool(parameters.risks))
    # Each declared node counts as a domain that hides nobody.
    hosts = [*map(position, roster.hosts), *(first + node for node in declared.terminals)]
    hubs = [position(name) for name in question.hubs if name in roster.domains]
    federation = _Federation(
        method,
        (*hiding, *[NO_FOOTPRINT] * len(declared.owners)),
        tuple(links),
        frozenset(hosts),
        frozenset([*hubs, *(first + node for node in declared.sites_in(question.hubs))]),
        method.without_states(parameters),
        # The squares of the spreads are one more figure.
        method.opened_figures + (parameters.is_coupled and method.shares_backbone),
    )
    found = _isolated(federation)
    has_detours = len(federation.links) >= len(federation.footprints)
    if method.weighs_splits and has_detours and declared.can_fail:
        # A weak detour round one domain, and strong ones round the rest, would isolate it.
        found = found | {"declared": {i for i, x in enumerate(hiding) if max(x) > Possibility.NO}}
    return [tuple(kind for kind in found if i in found[kind]) for i in range(len(footprints))]


def _on_routes(
    question: Question,
    routes: Routes,
    footprints: Sequence[Footprint],
    own_domains: Collection[str],
    has_risks: bool,
) -> list[tuple[Isolation, ...]]:
    """Finds the domains that no other hides, in series on all their routes or beside them.

    One beside it does not count if the service provider could make its route fail all the time.
    With hubs none is hidden, since sites whose lines are known can share both their carriers.
    """
    own = dict(zip(question.roster.domains, map(max, footprints), strict=True))
    plan, kind = routes.plan, _kind_on_routes(question)
    # A domain is not told the others' segments, so it takes them to lie on every route.
    lies_on = {x: {y.route for y in plan.segments[x]} if plan else {0} for x in own}
    steered = {route for x in own_domains for route in lies_on[x]} if plan else set()
    steered |= plan.stated_routes if plan else set()
    # The result also has the reliability while each common risk is down, and so a route with it.
    steered |= set(range(routes.most)) if has_risks else set()
    hiding = {x for x in own if own[x] == Possibility.YES and not question.hubs}
    while True:
        hidden = {
            x
            for x in own
            for y in hiding - {x}
            if lies_on[x] <= lies_on[y] or lies_on[y].isdisjoint(lies_on[x] | steered)
        }
        if hiding <= hidden:
            return [(kind,) if own[x] > Possibility.NO and x not in hidden else () for x in own]
        hiding &= hidden


def _kind_on_routes(question: Question) -> Isolation:
    return "each_site" if question.hubs else "route"


def possible_isolations(question: Question, own: Footprint) -> tuple[Isolation, ...]:
    """Returns the ways in which a domain would be isolated if no other hid it."""
    has_term = max(own) > Possibility.NO
    if question.kind(Routes):
        return (_kind_on_routes(question),) if has_term else ()
    applies: dict[Isolation, bool] = {
        "sites": own.loses_sites > Possibility.NO,
        "borders": own.splits_borders > Possibility.NO,
        "few": has_term,
        "each_site": has_term and bool(question.hubs),
        "declared": has_term and bool(question.declared_domains),
    }
    return tuple(kind for kind, is_possible in applies.items() if is_possible)


def evident_isolations(
    question: Question,
    method: Method,
    parameters: StartParameters,
    name: str,
    own: Footprint,
    own_domains: Collection[str],
) -> tuple[Isolation, ...]:
    """Returns the ways that a domain can tell by itself, if it assumes the best of the others."""
    roster = question.roster
    count, position = len(roster.members), roster.domains.index(name)
    # No backbone hides its domains better than a cycle does.
    cycle = [(i, (i + 1) % count) for i in range(count)]
    links = Backbone(roster, parameters.links, question.declared).joins() or cycle
    ends = Counter(end for link in links for end in link)
    footprints = [
        Footprint(_yes_if(member.hosts_terminals), _yes_if(ends[i] > 1 or method.follows_routes))
        for i, member in enumerate(roster.members)
    ]
    footprints[position] = own
    return isolations(question, method, parameters, footprints, links, own_domains)[position]


def _yes_if(condition: bool) -> Possibility:
    return Possibility.YES if condition else Possibility.NO


@lru_cache(maxsize=64)
def _isolated(federation: _Federation) -> dict[Isolation, set[int]]:
    method, footprints, links, hosts, hubs, without_states, figures = federation
    domains, pairs = range(len(footprints)), set(links)
    neighbours: list[set[int]] = [set() for _ in domains]
    for a, b in pairs:
        neighbours[a].add(b)
        neighbours[b].add(a)
    # These are the parts into which the backbone falls without each domain.
    sides = [
        [p for p in joined_parts(len(domains), (x for x in pairs if y not in x)) if y not in p]
        for y in domains
    ]
    idle = {x for parts in sides for part in parts if hosts.isdisjoint(part) for x in part}

    def group(answers: Sequence[Possibility]) -> _Group:
        return _Group(
            frozenset(i for i in domains if answers[i] > Possibility.NO),
            frozenset(i for i in domains if answers[i] == Possibility.YES and i not in idle),
        )

    sites, borders = map(group, zip(*footprints, strict=True))
    carriers = [i for i in domains if len(neighbours[i]) > 1]
    by_borders = borders.isolated() | borders.among(carriers).isolated()
    if method.weighs_splits:
        # These methods tell the splits that bring the service down from those that it survives.
        bridges = [i for i in domains if sum(not hosts.isdisjoint(p) for p in sides[i]) > 1]
        ends = Counter(end for link in links for end in link)
        bypassed = [i for i in domains if ends[i] > len(sides[i])]
        fatal = borders.among(bridges)
        by_borders |= (fatal | sites).isolated() & fatal.exposed
        by_borders |= borders.among(bypassed).isolated() | borders.among(without_states).isolated()
    return {
        "sites": sites.isolated(),
        "borders": by_borders,
        "few": (sites | borders).isolated(figures),
        "each_site": _by_single_sites(federation, neighbours, sites, borders) if hubs else set(),
    }


def _by_single_sites(
    federation: _Federation, neighbours: Sequence[set[int]], sites: _Group, borders: _Group
) -> set[int]:
    """Returns the domains that are alone on some way from a site to a hub.

    A domain whose figure is given away no longer hides any other, so the search repeats.
    """
    hubs, starts, either = federation.hubs, federation.hosts - federation.hubs, sites | borders
    # One further sum has the domains that join their ports, and the hubs.
    found = (borders | either.among(hubs)).isolated()

    def beside(ends: frozenset[int]) -> set[int]:
        """Returns the domains that meet an end, or are one, with none between that hides them."""
        passed = set(ends - (either.hiding - found))
        waiting, met = list(passed), set(ends)
        while waiting:
            met |= (further := neighbours[waiting.pop()])
            further = further - passed - (borders.hiding - found)
            passed |= further
            waiting += further
        return met

    on_the_way = borders.exposed | (either.exposed & federation.hosts)
    while fresh := (beside(starts) & beside(hubs) & on_the_way) - found:
        found |= fresh
    return found
