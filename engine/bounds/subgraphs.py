"""Bounds a reliability from below by solving narrow subgraphs, since deleting links only lowers it.

The terminals are all connected exactly when each is connected to an earlier one. A link that works
never harms any of these events, so by Harris's inequality (1960) they all hold with at least the
product of their probabilities. Each factor is a problem of two terminals, with a subgraph of its
own. The product is loose only by the chance that several of these connections fail together.
"""

import math
from collections.abc import Sequence
from heapq import heappop, heappush

from fedrel.engine.bounds.cut_augmentation import cut_augmentation
from fedrel.engine.bounds.interval import Bounds, Refiner
from fedrel.engine.bounds.scheduler import solve_when_scheduled
from fedrel.engine.bounds.subgraph_growth import GrowthHeuristic, diverse_paths, path_neighbourhoods
from fedrel.engine.bounds.terminal_order import Connection, connections_between
from fedrel.engine.bounds.weighted_graph import WeightedGraph
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import IMPOSSIBLE, in_series
from fedrel.engine.model.problem import Problem

_SHORTEST_STEP, _SECONDS_BETWEEN_REPORTS = 1e-3, 0.1
_BYTES_PER_FACTOR, _BYTES_PER_LINK = 6000, 350
_TOO_WIDE_TOLERATED = 1


class _Factor:
    """Bounds the probability of one connection, which is one factor of the product.

    The three heuristics get equal time, since it only shows late which of them suits a network.
    """

    def __init__(self, weighted: WeightedGraph, connection: Connection, options: Options) -> None:
        self._weighted, self._connection, self._options = weighted, connection, options
        graph, direct = weighted.graph, IMPOSSIBLE
        for link, far in weighted.neighbours[True][connection.source]:
            if far in connection.targets and link not in graph.risks_of:
                direct = direct.in_parallel(graph.probability(link))
        self.bounds = Bounds(direct)
        # No subgraph can do better than the cut around the source allows.
        self._least_unreliability = math.exp(-weighted.cut_around(connection.source).weight)
        self._gain = abs(direct.down - self._least_unreliability)
        self._spent: dict[Refiner, float] = {}
        self._sizes: dict[GrowthHeuristic, int] = {}
        self.gain_per_second = self._gain / _SHORTEST_STEP
        """How fast another step is expected to lower the unreliability's upper bound."""

    @property
    def bytes_held(self) -> int:
        """Estimates the memory that the heuristics hold between steps."""
        own = _BYTES_PER_FACTOR if self._spent else 0
        return own + _BYTES_PER_LINK * sum(self._sizes.values())

    def step(self) -> bool:
        """Advances the heuristic that has had the least time. Returns whether steps remain."""
        if not self._spent:
            for i, heuristic in enumerate((diverse_paths, path_neighbourhoods, cut_augmentation)):
                self._spent[self._bounds_from(heuristic)] = 3 * i * _SHORTEST_STEP
        refiner = min(self._spent, key=self._spent.__getitem__)
        started, before = self._options.clock(), self.bounds.lower.down
        found = next(refiner, None)
        seconds = self._options.clock() - started
        if found is None:
            del self._spent[refiner]
        else:
            self.bounds = self.bounds.intersection(found)
            self._spent[refiner] += seconds + found.next_step_seconds
        down = self.bounds.lower.down
        self._gain = min(max(before - down, self._gain / 2), abs(down - self._least_unreliability))
        next_seconds = min(self._spent.values(), default=0) + seconds + _SHORTEST_STEP
        self.gain_per_second = self._gain / next_seconds
        return bool(self._spent) and not self.bounds.exact

    def release(self) -> None:
        """Frees the heuristics' memory. The bounds so far remain."""
        self._spent.clear()
        self._sizes.clear()

    def _bounds_from(self, heuristic: GrowthHeuristic) -> Refiner:
        """Solves the heuristic's subgraphs one by one, until they become too wide."""
        too_wide = 0
        for links, is_whole in heuristic(self._weighted, self._connection, self._options):
            self._sizes[heuristic] = len(links)
            value = yield from solve_when_scheduled(self._subproblem(links), self._options)
            if value is not None:
                yield Bounds.exactly(value) if is_whole else Bounds(value)
            elif (too_wide := too_wide + 1) > _TOO_WIDE_TOLERATED:
                break
        self._sizes.pop(heuristic, None)

    def _subproblem(self, links: Sequence[int]) -> Problem:
        """Returns the problem of these links alone, with the targets merged into one terminal."""
        graph, (source, targets, first) = self._weighted.graph, self._connection
        ends = {end for link in links for end in (graph.sources[link], graph.targets[link])}
        merged = {node: first for node in ends if node in targets} | {first: first, source: source}
        return Problem(*graph.minor(links, [source, first], merged))


def product_bounds(weighted: WeightedGraph, terminals: Sequence[int], options: Options) -> Refiner:
    """Yields lower bounds that are products of one factor for each connection.

    Each step goes to the factor that is expected to gain fastest. A factor that would overrun the
    memory stops where it is.
    """
    all_work, _ = weighted.graph.given_nodes_work(terminals)
    connections = connections_between(weighted, terminals)
    factors = [_Factor(weighted, connection, options) for connection in connections]
    queue = sorted((-factor.gain_per_second, number) for number, factor in enumerate(factors))
    reported, bytes_left = options.clock(), (options.memory_limit or math.inf) / 3
    while queue:
        _, number = heappop(queue)
        factor = factors[number]
        bytes_left += factor.bytes_held
        if factor.step() and (factor.bytes_held < bytes_left or len(factors) == 1):
            heappush(queue, (-factor.gain_per_second, number))
            bytes_left -= factor.bytes_held
        else:
            factor.release()
        if len(factors) == 1:
            yield factor.bounds.in_series(all_work)
        elif not queue or options.clock() > reported + _SECONDS_BETWEEN_REPORTS:
            yield Bounds(in_series([all_work, *(factor.bounds.lower for factor in factors)]))
            reported = options.clock()


def joint_subgraph_bounds(
    weighted: WeightedGraph, terminals: Sequence[int], options: Options, heuristic: GrowthHeuristic
) -> Refiner:
    """Yields lower bounds from the union of all connections' subgraphs, solved as one problem.

    The union is wider than any factor, but it avoids the product's error, which is large where
    links are poor.
    """
    graph, connections = weighted.graph, connections_between(weighted, terminals)
    sequences = [heuristic(weighted, connection, options) for connection in connections]
    links: dict[int, None] = {}
    while sequences:
        before = len(links)
        for subgraphs in list(sequences):
            found = next(subgraphs, None)
            if found is None:
                sequences.remove(subgraphs)
            else:
                links |= dict.fromkeys(found[0])
            yield Bounds()
        if len(links) > before:
            problem = Problem(*graph.minor(links, terminals, {}))
            value = yield from solve_when_scheduled(problem, options)
            if value is None:
                return
            yield Bounds.exactly(value) if len(links) == graph.link_count else Bounds(value)
