"""Collects the likeliest cuts of some sets of offers, and says how each offer would mend each."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from fedrel.engine.bounds.cut_search import CutSearch
from fedrel.engine.errors import LimitError
from fedrel.engine.limits.options import Options
from fedrel.engine.minimal.limits import limit_check
from fedrel.engine.minimal.route_cuts import likeliest_route_cuts
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.probability import IMPOSSIBLE, Probability
from fedrel.engine.model.problem import Problem
from fedrel.studies.plans.offers import Chosen, Offers
from fedrel.studies.subject import Change

_MOST_CUTS, _LEAST_CUTS, _MOST_FACTORS = 1500, 30, 3_000_000
# Cuts are left out if they are this much less likely than all those that were found with them.
_NEGLIGIBLE = 1e-6
# The search ends once the failures that no cut explains are this share of all.
_UNEXPLAINED = 1e-3
_BYTES_A_CUT = 200
# The cases take this much for each cut and part, and for each two cuts.
_BYTES_A_FACTOR, _BYTES_A_PAIR = 100, 200
# A link that never works is in no cut, but must be if an upgrade would revive it.
_ALMOST_IMPOSSIBLE = Probability(1e-9, 1 - 1e-9)
_LEAST_FACTOR = 1e-150


class Cut(NamedTuple):
    """Holds elements whose failure takes the service down, unless an offer mends it."""

    elements: tuple[int, ...]
    factors: tuple[tuple[int, float], ...]
    """For each part that can mend it, the logarithm of the probability that it does not."""


class CutPool:
    """Keeps cuts for each problem of a service. Their elements are numbered as in `graph`.

    That graph has the links of all offers, but no cut lists those. A *part* is one new link or one
    upgrade, and `owners` has the offer of each.
    """

    def __init__(self, offers: Offers, most_bytes: int) -> None:
        self._offers, self._first_link = offers, offers.subject.graph.link_count
        self.owners = [i for i, change in enumerate(offers.changes) for _ in change.added]
        self._added = tuple(link for change in offers.changes for link in change.added)
        problems = self._problems(Change(self._added))
        self.graph, self.weights = problems[0][0].graph, [weight for _, weight in problems]
        factors = min(_MOST_FACTORS, most_bytes // _BYTES_A_FACTOR)
        most = min(_MOST_CUTS, factors // sum(map(len, offers.parts))) // len(problems)
        self._most = max(min(most, math.isqrt(most_bytes // _BYTES_A_PAIR)), _LEAST_CUTS)
        self._shares: list[dict[Cut, float]] = [{} for _ in problems]
        self._offered_at: dict[int, list[int]] = {}
        for link in range(self._first_link, self._first_link + len(self._added)):
            for end in (self.graph.sources[link], self.graph.targets[link]):
                self._offered_at.setdefault(end, []).append(link)
        self._upgrades: dict[int, list[tuple[int, float]]] = {}
        for offer, change in enumerate(offers.changes):
            for link, chance in change.altered:
                if chance.down < (old := self.graph.down[link]):
                    self._upgrades.setdefault(link, []).append(
                        (len(self.owners), chance.down / old)
                    )
                    self.owners.append(offer)

    @property
    def cuts(self) -> list[list[Cut]]:
        """Lists the cuts of each problem."""
        return [list(shares) for shares in self._shares]

    def learn(self, chosen: Chosen, options: Options) -> None:
        """Adds the likeliest cuts of the network with these offers, until the deadline."""
        added = tuple(
            link if owner in chosen else link._replace(probability=IMPOSSIBLE)
            for link, owner in zip(self._added, self.owners, strict=False)
        )
        upgraded = dict(self._offers.change(chosen).altered)
        dead = [x for x in self._upgrades if not upgraded.get(x, self.graph.probability(x)).up]
        upgraded |= dict.fromkeys(dead, _ALMOST_IMPOSSIBLE)
        problems = self._problems(Change(added, (*upgraded.items(),)))
        for done, (problem, _) in enumerate(problems):
            own = options.divided(len(problems) - done)
            found = list(islice(_likeliest_cuts(problem, own), self._most))
            chances = [math.prod(problem.graph.probability(x).down for x in e) for e, _ in found]
            shares, total = self._shares[done], math.fsum(chances)
            for (elements, side), chance in zip(found, chances, strict=True):
                cut = self._cut(elements, set(side)) if chance > _NEGLIGIBLE * total else None
                # An offer that makes a link worse can give a cut that the network itself lacks.
                if cut and all(self.graph.probability(x).down for x in cut.elements):
                    shares[cut] = max(shares.get(cut, 0), chance / total)
            self._shares[done] = dict(sorted(shares.items(), key=lambda x: -x[1])[: self._most])

    def _problems(self, change: Change) -> list[tuple[Problem, float]]:
        changed = self._offers.subject.changed(change)
        assert changed
        return changed.problems()

    def _cut(self, elements: Sequence[int], side: set[int]) -> Cut:
        graph, offered = self.graph, range(self._first_link, self._first_link + len(self._added))
        own = {element for element in elements if element not in offered}
        factors = [factor for element in own for factor in self._upgrades.get(element, ())]
        for node in side & self._offered_at.keys():
            for link in self._offered_at[node]:
                if (graph.sources[link] in side) != (graph.targets[link] in side) and (
                    own.isdisjoint(_needs(graph, link))
                ):
                    factors.append((link - offered.start, graph.down[link]))
        logarithms = sorted((part, math.log(max(x, _LEAST_FACTOR))) for part, x in factors)
        return Cut(tuple(sorted(own)), tuple(logarithms))


def _needs(graph: Graph, link: int) -> Iterator[int]:
    """Yields the nodes and the risks that would take a link down."""
    yield from (graph.first_node + end for end in (graph.sources[link], graph.targets[link]))
    yield from (graph.first_risk + risk for risk in graph.risks_of.get(link, ()))


def _likeliest_cuts(
    problem: Problem, options: Options
) -> Iterator[tuple[Sequence[int], Sequence[int]]]:
    """Yields cuts, each with the nodes on one side if a new link could cross it."""
    graph, terminals = problem
    if graph.routes:
        with suppress(LimitError):
            cuts = likeliest_route_cuts(graph, limit_check(options, _BYTES_A_CUT), 0, math.inf)
            yield from ((elements, ()) for _, elements in cuts)
        return
    yield from (([graph.first_node + x], ()) for x in terminals if x in graph.failing_nodes)
    search = None
    with suppress(LimitError):
        if len(terminals) > 1:
            given = Problem(graph.given_nodes_work(terminals)[1], terminals)
            search = CutSearch(given, options, rankings=True)
            search.first_bounds(options)
            for _ in search.cover(options):
                if search.uncovered <= _UNEXPLAINED * search.bounds.upper.down:
                    break
    yield from search.cuts.parting_terminals() if search else ()
