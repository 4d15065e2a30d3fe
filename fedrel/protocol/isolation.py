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
from fedrel.protocol.method import Method
from fedrel.protocol.question import Question
from fedrel.protocol.report import NO_FOOTPRINT, Footprint, Possibility
from fedrel.protocol.start import StartParameters

Isolation: TypeAlias = Literal["sites", "borders", "few", "each_site"]


class _Federation(NamedTuple):
    """Holds all that isolation depends on. Domains go by their positions in the roster."""

    method: Method
    footprints: tuple[Footprint, ...]
    links: tuple[tuple[int, int], ...]
    hosts: frozenset[int]
    hubs: frozenset[int]
    without_states: frozenset[int]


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
    position = roster.domains.index
    named = zip(roster.domains, footprints, strict=True)
    federation = _Federation(
        method,
        tuple(NO_FOOTPRINT if name in own_domains else own for name, own in named),
        tuple(links),
        frozenset(position(member.name) for member in roster.members if member.hosts_terminals),
        frozenset(map(position, question.hubs)),
        method.without_states(parameters),
    )
    found = _isolated(federation)
    return [tuple(kind for kind in found if i in found[kind]) for i in range(len(footprints))]


def possible_isolations(question: Question, own: Footprint) -> tuple[Isolation, ...]:
    """Returns the ways in which a domain would be isolated if no other hid it."""
    has_term = max(own) > Possibility.NO
    applies: dict[Isolation, bool] = {
        "sites": own.loses_sites > Possibility.NO,
        "borders": own.splits_borders > Possibility.NO,
        "few": has_term,
        "each_site": has_term and bool(question.hubs),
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
    links = [(a.domain, b.domain) for a, b in parameters.links]
    links = links or [(i, (i + 1) % count) for i in range(count)]
    ends = Counter(end for link in links for end in link)
    footprints = [
        Footprint(_yes_if(member.hosts_terminals), _yes_if(ends[i] > 1))
        for i, member in enumerate(roster.members)
    ]
    footprints[position] = own
    return isolations(question, method, parameters, footprints, links, own_domains)[position]


def _yes_if(condition: bool) -> Possibility:
    return Possibility.YES if condition else Possibility.NO


@lru_cache(maxsize=64)
def _isolated(federation: _Federation) -> dict[Isolation, set[int]]:
    method, footprints, links, hosts, hubs, without_states = federation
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
        "few": (sites | borders).isolated(method.opened_figures),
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
