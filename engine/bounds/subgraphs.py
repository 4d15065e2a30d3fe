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
from heapq import heapify, heappop, heappush
from itertools import count

from fedrel.engine.bounds.corridors import Chooser, Earlier, Errand, routes, tube
from fedrel.engine.bounds.interval import Bounds, Refiner
from fedrel.engine.bounds.mending import mended
from fedrel.engine.bounds.terrain import Terrain
from fedrel.engine.bounds.turns import solve_if_affordable
from fedrel.engine.core import Options
from fedrel.engine.probability import in_series, likelihood
from fedrel.engine.question import Question

_SECONDS_BETWEEN_REPORTS = 0.05
_REFUSALS_TOLERATED = 1


def lower_bounds(terrain: Terrain, terminals: Sequence[int], options: Options) -> Refiner:
    order = list(terminals)
    if terrain.graph.directed:
        order.reverse()
    else:
        # The weakest terminals matter most, and so get the nearest goals.
        random.Random(0).shuffle(order)
        order.sort(key=lambda node: -terrain.around(node).weight)
    ranks = {node: rank for rank, node in enumerate(order)}
    factors = [Errand(node, Earlier(ranks, i), order[0]) for i, node in enumerate(order) if i]
    all_work, _ = terrain.graph.needing(terminals)

    # By the gain a second that a step promises. At first, each factor's routes come before all else.
    tie = count()
    queue = [
        (priority, next(tie), factor, _solved(terrain, factor, choose, options))
        for factor in factors
        for priority, choose in ((-math.inf, routes), (-1e300, tube), (-1e300, mended))
    ]
    heapify(queue)
    reported = time.monotonic()
    while queue:
        priority, _, factor, steps = heappop(queue)
        started, before = time.monotonic(), factor.least
        found = next(steps, None)
        if found is not None:
            if found.exact and len(factors) == 1:
                yield found.in_series(all_work)
                return
            factor.least = max(before, found.least, key=likelihood)
            seconds = time.monotonic() - started + 1e-4
            # No subgraph can do better than the origin's own links.
            room = factor.least.down - math.exp(-terrain.around(factor.origin).weight)
            promise = max((before.down - factor.least.down) / seconds, -priority / 4)
            if not found.exact:
                heappush(queue, (-min(promise, abs(room) / seconds), next(tie), factor, steps))
        if len(factors) == 1 or not queue or time.monotonic() > reported + _SECONDS_BETWEEN_REPORTS:
            yield Bounds(in_series([all_work, *(factor.least for factor in factors)]))
            reported = time.monotonic()


def _solved(terrain: Terrain, factor: Errand, choose: Chooser, options: Options) -> Refiner:
    graph, refusals = terrain.graph, 0
    for links, is_whole in choose(terrain, factor, options):
        ends = {end for link in links for end in (graph.sources[link], graph.targets[link])}
        merged = {node: factor.first for node in ends if node in factor.goal}
        merged |= {factor.first: factor.first, factor.origin: factor.origin}
        piece = graph.minor(links, [factor.origin, factor.first], merged)
        value = solve_if_affordable(Question(*piece), options)
        if value is not None:
            yield Bounds.exactly(value) if is_whole else Bounds(value)
        elif (refusals := refusals + 1) > _REFUSALS_TOLERATED:
            return
