"""Finds a problem's likeliest cuts, and bounds how much the other cuts can add.

The C core finds the cuts in two ways. Branching on paths suits sparse networks, and takes failing
nodes, shared risks and direction. Listing the cuts by weight suits dense ones. This module sets how
far each goes in a step.
"""

from fedrel.engine.bounds.calls import UNLIMITED_WORK, Connections, CutList
from fedrel.engine.bounds.interval import Bounds, Refiner
from fedrel.engine.bounds.scheduler import interleave, while_memory_lasts
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import CERTAIN, Probability
from fedrel.engine.model.problem import Problem

NEGLIGIBLE = 0.05
"""More cuts are not worth finding once those that are missing are this share of the width."""

_LEAST_WORK, _WORK_PER_LINK = 300_000, 30
# A search gets this share of the time that is left, so that its cuts can still be combined.
_SEARCH_SHARE = 0.85
# The threshold falls by a factor that aims to multiply a step's work by about this much.
_WORK_GROWTH = 3
_LEAST_FACTOR, _FIRST_FACTOR, _MOST_FACTOR = 1.5, 10.0, 1e6
# Listing aims at the first of these fractions of the interval's width that is within reach.
_GOALS = (0.02, 0.5)
_LEAST_PROBABILITY = 1e-280


class CutSearch:
    """Keeps the cuts of a problem whose terminals cannot fail, and the bounds that they give.

    `rankings` keeps the cuts' sides, and `clients` also finds the cuts that part other nodes from
    the terminals.
    """

    def __init__(
        self, problem: Problem, options: Options, *, rankings: bool = False, clients: bool = False
    ) -> None:
        self.cuts = CutList(problem, options, rankings=rankings)
        self._has_clients = clients
        has_pair = len(problem.terminals) > 1
        self._of_terminals = Connections(self.cuts, of_clients=False) if has_pair else None
        self._connections = [self._of_terminals] if self._of_terminals else []
        if clients:
            self._connections.append(Connections(self.cuts, of_clients=True))
        self._first_work = _LEAST_WORK + _WORK_PER_LINK * problem.graph.link_count
        self._unlisted = 1.0
        self.bounds = Bounds()

    @property
    def uncovered(self) -> float:
        """Returns at least the probability of a failure, or of a client's, with no listed cut down.

        It holds only for a search that is for rankings.
        """
        return self._unfound + self.cuts.dropped

    @property
    def _unfound(self) -> float:
        return min(sum(connections.unknown for connections in self._connections), self._unlisted)

    def first_bounds(self, options: Options) -> Bounds:
        """Returns the bounds from disjoint paths, and from the links of each terminal."""
        for connections in self._connections:
            connections.branch(0, UNLIMITED_WORK, self._for_search(options))
        return self._combined(self._first_work, options)

    def cover(self, options: Options) -> Refiner:
        """Goes on from the first bounds, and gives its time to whatever lowers `uncovered`.

        Only `next_step_seconds` of what it yields means anything.
        """

        def coverage(steps: Refiner) -> Refiner:
            for step in steps:
                down = min(self.uncovered, 1.0) if step.width < 1 else 1.0
                yield Bounds(Probability(1 - down, down), CERTAIN, False, step.next_step_seconds)

        return interleave(list(map(coverage, self.refiners(options, negligible=0))), options)

    def refiners(self, options: Options, negligible: float = NEGLIGIBLE) -> list[Refiner]:
        """Returns the searches that go on from the first bounds.

        Each ends once what it leaves uncovered is a `negligible` fraction of the interval's width.
        """
        searches = self._branching(options, negligible), self._listing(options, negligible)
        return list(map(while_memory_lasts, searches))

    @staticmethod
    def _for_search(options: Options) -> Options:
        if options.deadline is None:
            return options
        return options.within(_SEARCH_SHARE * options.seconds_left)

    def _combined(self, work: int, options: Options) -> Bounds:
        if self._of_terminals:
            self.bounds = self.bounds.intersection(self._of_terminals.bounds)
        if options.seconds_left > 0:
            self.bounds = self.bounds.intersection(self.cuts.combine(work, options))
        return self.bounds

    def _is_settled(self, negligible: float) -> bool:
        return self._unfound <= max(negligible * self.bounds.width, _LEAST_PROBABILITY)

    def _branching(self, options: Options, negligible: float) -> Refiner:
        """Branches to ever lower thresholds. A step that runs out of work is resumed with more."""
        threshold, factor, last_work = 1.0, _FIRST_FACTOR, self._first_work // _WORK_GROWTH
        while not self._is_settled(negligible) and threshold > _LEAST_PROBABILITY:
            largest = max(connections.largest_unknown for connections in self._connections)
            threshold = min(threshold, largest) / factor
            allowed, spent, is_complete = 3 * _WORK_GROWTH * last_work, 0, False
            while not is_complete:
                options.check()
                started, searching = options.clock(), self._for_search(options)
                outcomes = [c.branch(threshold, allowed, searching) for c in self._connections]
                is_complete = all(finished for finished, _ in outcomes)
                work = sum(work for _, work in outcomes)
                spent, allowed = spent + work, 2 * allowed
                bounds = self._combined(max(work, self._first_work), options)
                yield bounds._replace(next_step_seconds=_WORK_GROWTH * (options.clock() - started))
                if searching.seconds_left <= 0:
                    return
            if spent > 2 * _WORK_GROWTH * last_work:
                factor = max(factor**0.5, _LEAST_FACTOR)
            elif spent < _WORK_GROWTH * last_work / 2:
                factor = min(factor**1.5, _MOST_FACTOR)
            last_work = max(spent, last_work)

    def _listing(self, options: Options, negligible: float) -> Refiner:
        """Lists the cuts down to ever smaller probabilities, while that is within reach."""
        graph = self.cuts.problem.graph
        if graph.directed or graph.failing_nodes or graph.risks:
            return
        allowed = 3 * self._first_work
        while not self._is_settled(negligible):
            started = options.clock()
            for share in _GOALS:
                goal = share * min(self._unfound, 1.0)
                found = self.cuts.enumerate(goal, allowed, self._has_clients, options)
                if found.work:
                    break
            # A search that stopped early for any reason but work would only do so again.
            if not found.is_complete and found.work < allowed:
                return
            bounds = found.bounds
            if found.is_complete:
                self._unlisted = min(self._unlisted, found.unlisted)
                self.bounds = self.bounds.intersection(bounds)
                bounds = self._combined(max(found.work, self._first_work), options)
            allowed = max(allowed, _WORK_GROWTH * found.work)
            yield bounds._replace(next_step_seconds=_WORK_GROWTH * (options.clock() - started))
