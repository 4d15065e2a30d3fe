"""Computes the bounds of Brecht and Colbourn, "Improving Reliability Bounds in Computer Networks".

Each pair of nodes gets a bound on the probability that it is not connected. These events are not
independent, but the terminals are connected if all pairs along a tree are, so the sum over any tree
bounds the unreliability (their Theorem 2.1). Shortest paths between pairs give their triangle
closure (Lemma 3.1).
"""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import chain, combinations
from operator import itemgetter

from fedrel.engine.bounds.disjoint_paths import failure_of_disjoint_paths
from fedrel.engine.bounds.interval import Bounds, Refiner
from fedrel.engine.bounds.scheduler import interleave
from fedrel.engine.errors import InputError
from fedrel.engine.graphs.shortest_paths import ShortestPaths, adjacency, shortest_paths
from fedrel.engine.graphs.union_find import spanning_forest
from fedrel.engine.limits.options import Options
from fedrel.engine.minimal.arcs import ArcGraph
from fedrel.engine.minimal.flows import CutFinder
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.probability import CERTAIN, IMPOSSIBLE, Probability, length_of
from fedrel.engine.model.problem import Problem
from fedrel.engine.notices import Remedy

_MOST_NODES_FOR_ALL_PAIRS = 300
_NODES_BETWEEN_CHECKS = 32

PairBounds = list[dict[int, float]]
"""`[a][b]` is an upper bound on the probability that nodes a and b are not connected."""


def brecht_colbourn(problem: Problem, options: Options, neighbours_only: bool = False) -> Refiner:
    """Returns a refiner that takes lower bounds from trees, and upper bounds from disjoint cuts.

    With `neighbours_only`, only pairs that share a link get a bound of their own.
    """
    graph = problem.graph
    if graph.directed or graph.failing_nodes or graph.risks:
        unmodelled = "direction" if graph.directed else "failing nodes or shared risks"
        raise InputError(
            f"the method brecht-colbourn cannot take {unmodelled} into account, and this network "
            + ("is directed" if graph.directed else "has some"),
            Remedy("use {}", "method", "sandwich"),
        )
    sides = [_lower_bounds(*problem, options, neighbours_only), _upper_bounds(*problem, options)]
    return interleave(sides, options)


def _lower_bounds(
    graph: Graph, terminals: Sequence[int], options: Options, neighbours_only: bool
) -> Refiner:
    """Bounds one pair after another, and yields the bound of the lightest tree now and then."""
    neighbours, _ = adjacency(graph)
    lengths = [length_of(graph.probability(link)) for link in range(graph.link_count)]
    pair_bounds: PairBounds = [{} for _ in neighbours]
    for node, own in enumerate(neighbours):
        for link, far in own:
            pair_bounds[node][far] = pair_bounds[node].get(far, 1.0) * graph.down[link]
    # Pairs near the terminals matter most, so they go first.
    nearest_first = list(_paths_from(terminals, pair_bounds, options).distances)
    rank = {node: i for i, node in enumerate(nearest_first)}
    pairs: Iterable[tuple[int, int]]
    pairs = [(a, b) for a in nearest_first for b in pair_bounds[a] if rank[b] > rank[a]]
    if not neighbours_only:
        is_small = len(rank) <= _MOST_NODES_FOR_ALL_PAIRS
        paired = nearest_first if is_small else terminals[:_MOST_NODES_FOR_ALL_PAIRS]
        distant = ((a, b) for a, b in combinations(paired, 2) if b not in pair_bounds[a])
        pairs = chain(pairs, distant)

    next_report = 0.0
    for a, b in pairs:
        if (started := options.clock()) > next_report:
            yield _bound_from_weight(_tree_weight(pair_bounds, terminals, options))
            next_report = options.clock() + 5 * (options.clock() - started)
        found = failure_of_disjoint_paths(neighbours, lengths, a, b, options)
        pair_bounds[a][b] = pair_bounds[b][a] = min(found, pair_bounds[a].get(b, 1.0))
    for weight in _steiner_weights(pair_bounds, terminals, options):
        yield _bound_from_weight(weight)


def _bound_from_weight(weight: float) -> Bounds:
    """Returns the lower bound that a tree of this weight gives."""
    # 1 - weight has an absolute rounding error, which the usual relative margin misses near 0.
    return Bounds(Probability(max(1 - weight - 1e-13, 0), weight) if weight < 1 else IMPOSSIBLE)


def _paths_from(
    terminals: Collection[int], pair_bounds: PairBounds, options: Options
) -> ShortestPaths:
    """Returns the shortest paths from the nearest terminal, with the pairs' bounds as lengths."""
    options.check()

    def pairs_of(node: int) -> Iterable[tuple[int, int]]:
        if node % _NODES_BETWEEN_CHECKS == 0:
            options.check()
        return enumerate(pair_bounds[node])

    return shortest_paths(
        pairs_of, lambda distance, node, _, far: distance + pair_bounds[node][far], terminals
    )


def _tree_weight(pair_bounds: PairBounds, terminals: Collection[int], options: Options) -> float:
    """Returns the weight of a minimum spanning tree of the terminals in the triangle closure.

    It does not build the closure. It is enough to look at the pairs whose two nodes have different
    nearest terminals (Mehlhorn, 1988).
    """
    distances, predecessors, _ = _paths_from(terminals, pair_bounds, options)
    nearest = list(range(len(pair_bounds)))  # becomes each node's nearest terminal
    for node in distances:
        if node in predecessors:
            nearest[node] = nearest[predecessors[node][1]]
    crossings = sorted(
        (distance + weight + distances[far], nearest[node], nearest[far])
        for node, distance in distances.items()
        for far, weight in pair_bounds[node].items()
        if nearest[node] < nearest[far]
    )
    tree = spanning_forest(len(pair_bounds), map(itemgetter(1, 2), crossings)).links
    if len(tree) < len(terminals) - 1:
        return math.inf
    return math.fsum(crossings[position][0] for position in tree)


def _steiner_weights(
    pair_bounds: PairBounds, terminals: Sequence[int], options: Options
) -> Iterator[float]:
    """Yields the weights of trees that may use other nodes too, as a local search finds them.

    Each round adds or drops the one node that lightens the tree most.
    """
    others = sorted(set(range(len(pair_bounds))) - set(terminals))
    for chosen in (set(terminals), {*terminals, *others}):
        best = _tree_weight(pair_bounds, chosen, options)
        yield best
        if not others or len(terminals) <= 2:
            return
        while True:
            trials = []
            for node in others:
                trials.append((_tree_weight(pair_bounds, chosen ^ {node}, options), node))
                yield trials[-1][0]
            weight, node = min(trials)
            if weight >= best * (1 - 1e-12):
                break
            best, chosen = weight, chosen ^ {node}


def _upper_bounds(graph: Graph, terminals: Sequence[int], options: Options) -> Refiner:
    """Yields upper bounds from cuts that share no link, likeliest cut first.

    Such cuts fail independently, and none may fail. Even one cut gives a better bound than Theorem
    2.1, which is the sum of its links' availabilities.
    """
    arcs = ArcGraph(graph, terminals)
    finder, most = CutFinder(arcs, terminals, options.check), CERTAIN
    heap = [(0, rank) for rank in range(1, len(terminals))]  # sorted, and so a heap
    while heap:
        options.check()
        _, rank = heappop(heap)
        weight, cut = finder.minimum_cut(rank) or (0, None)
        if cut is None:
            continue
        if not heap or weight <= heap[0][0]:
            cut_survives = IMPOSSIBLE
            for arc in cut:
                cut_survives = cut_survives.in_parallel(arcs.graph.probability(arcs.elements[arc]))
                finder.forbid(arcs.elements[arc])
            most = most.in_series(cut_survives)
            yield Bounds(upper=most)
            if not cut:
                return
        heappush(heap, (weight, rank))
