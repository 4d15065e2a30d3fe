"""Lower bounds: deleting links can only lower a reliability, so solve a narrow subgraph.

Terminals are all connected exactly when each is connected to an earlier one. These events only
gain from a link that works, so by Harris's inequality they all hold with at least the product of
their probabilities. Each factor is a problem of two terminals, with a subgraph of its own. The
product counts every split of the terminals once, so it errs only where several splits coincide.
"""

import math
import random
import time
from collections.abc import Sequence
from heapq import heappop, heappush

from fedrel.engine.bounds.corridors import Chooser, Earlier, Errand, routes, tube
from fedrel.engine.bounds.interval import Bounds, Refiner
from fedrel.engine.bounds.mending import mended
from fedrel.engine.bounds.terrain import Terrain
from fedrel.engine.bounds.turns import solve_in_turns
from fedrel.engine.core import Options
from fedrel.engine.probability import in_series
from fedrel.engine.question import Question

_SECONDS_BETWEEN_REPORTS = 0.05
_REFUSALS_TOLERATED = 1


def _errands(terrain: Terrain, terminals: Sequence[int]) -> list[Errand]:
    order = list(terminals)
    if terrain.graph.directed:
        order.reverse()
    else:
        # The weakest terminals matter most, and so get the nearest goals.
        random.Random(0).shuffle(order)
        order.sort(key=lambda node: -terrain.around(node).weight)
    ranks = {node: rank for rank, node in enumerate(order)}
    return [Errand(node, Earlier(ranks, i), order[0]) for i, node in enumerate(order) if i]


class _Factor:
    """An errand's choosers, which get equal time: which of them suits a network shows late."""

    def __init__(self, terrain: Terrain, errand: Errand, options: Options) -> None:
        self.spent = {
            _solved(terrain, errand, choose, options): 0.0 for choose in (routes, mended, tube)
        }
        self.bounds = Bounds()
        # No subgraph can do better than the origin's own links.
        self._floor = math.exp(-terrain.around(errand.origin).weight)
        self._gain = 1.0

    def step(self) -> float:
        """Returns the gain a second that another step promises."""
        chooser = min(self.spent, key=self.spent.__getitem__)
        started, before = time.monotonic(), self.bounds.least.down
        found = next(chooser, None)
        self.spent[chooser] += time.monotonic() - started
        if found is None:
            del self.spent[chooser]
        else:
            self.bounds = self.bounds.meet(found)
            self.spent[chooser] += found.wants
        down = self.bounds.least.down
        self._gain = min(max(before - down, self._gain / 2), abs(down - self._floor))
        return self._gain / (
            min(self.spent.values(), default=0) + time.monotonic() - started + 1e-4
        )


def lower_bounds(terrain: Terrain, terminals: Sequence[int], options: Options) -> Refiner:
    all_work, _ = terrain.graph.needing(terminals)
    factors = [_Factor(terrain, errand, options) for errand in _errands(terrain, terminals)]
    queue = [(-math.inf, number) for number in range(len(factors))]
    reported = time.monotonic()
    while queue:
        _, number = heappop(queue)
        factor = factors[number]
        promise = factor.step()
        if len(factors) == 1 and factor.bounds.exact:
            yield factor.bounds.in_series(all_work)
            return
        if factor.spent and not factor.bounds.exact:
            heappush(queue, (-promise, number))
        if len(factors) == 1 or not queue or time.monotonic() > reported + _SECONDS_BETWEEN_REPORTS:
            yield Bounds(in_series([all_work, *(factor.bounds.least for factor in factors)]))
            reported = time.monotonic()


def _solved(terrain: Terrain, factor: Errand, choose: Chooser, options: Options) -> Refiner:
    graph, refusals = terrain.graph, 0
    for links, is_whole in choose(terrain, factor, options):
        ends = {end for link in links for end in (graph.sources[link], graph.targets[link])}
        merged = {node: factor.first for node in ends if node in factor.goal}
        merged |= {factor.first: factor.first, factor.origin: factor.origin}
        piece = graph.minor(links, [factor.origin, factor.first], merged)
        value = yield from solve_in_turns(Question(*piece), options)
        if value is not None:
            yield Bounds.exactly(value) if is_whole else Bounds(value)
        elif (refusals := refusals + 1) > _REFUSALS_TOLERATED:
            return


def joint_subgraphs(
    terrain: Terrain, terminals: Sequence[int], options: Options, choose: Chooser
) -> Refiner:
    """One subgraph for all terminals: wider, but free of the product's error, which poor links
    make large."""
    choosers = [choose(terrain, errand, options) for errand in _errands(terrain, terminals)]
    links: dict[int, None] = {}
    while True:
        before = len(links)
        for chooser in list(choosers):
            found = next(chooser, None)
            if found is None:
                choosers.remove(chooser)
            else:
                links |= dict.fromkeys(found[0])
            yield Bounds()
        if len(links) > before:
            value = yield from solve_in_turns(
                Question(*terrain.graph.minor(links, terminals, {})), options
            )
            if value is None:
                return
            yield Bounds.exactly(value) if len(links) == terrain.graph.link_count else Bounds(value)
        if not choosers:
            return
