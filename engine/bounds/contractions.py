"""Bounds a reliability from above by solving narrow contractions, since merging nodes raises it."""

import math
from collections import Counter
from collections.abc import Sequence
from heapq import heapify, heappop, heappush

from fedrel.engine.bounds.interval import Bounds, Refiner
from fedrel.engine.bounds.scheduler import solve_when_scheduled
from fedrel.engine.bounds.subgraphs import product_bounds
from fedrel.engine.bounds.weighted_graph import LocalCut, WeightedGraph
from fedrel.engine.exact.core import MAX_WIDTH
from fedrel.engine.graphs.union_find import spanning_forest
from fedrel.engine.limits.options import Options
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.problem import Problem

_FIRST_NODE_COUNT, _NODE_GROWTH = 4, 1.15
_PROBING_PATHS, _MOST_PROBED_TERMINALS = 8, 12
_SECONDS_FOR_THE_HUB = 0.1


def contraction_bounds(
    weighted: WeightedGraph, terminals: Sequence[int], options: Options
) -> Refiner:
    """Yields upper bounds from contractions that keep ever more of the graph.

    Each keeps the links of the nodes that lie in the likeliest cuts, and contracts all other links.
    """
    graph, whole = weighted.graph, Problem(weighted.graph, list(terminals))
    seeds = [
        weighted.cut_around(node, not (graph.directed and i)) for i, node in enumerate(terminals)
    ]
    if 1 < len(terminals) <= _MOST_PROBED_TERMINALS:
        problem = _contracted(graph, terminals, set(terminals))
        value = yield from solve_when_scheduled(problem, options)
        yield Bounds(upper=value) if value else Bounds()
        seeds += _bottlenecks(weighted, terminals, options)
    nodes, kept = weighted.nodes_by_likeliest_cut(seeds), set[int]()
    while True:
        size = max(_FIRST_NODE_COUNT, math.ceil(len(kept) * _NODE_GROWTH))
        for node in nodes:
            options.check()
            kept.add(node)
            if len(kept) >= size:
                break
        is_whole = len(kept) < size
        problem = whole if is_whole else _contracted(graph, terminals, kept)
        value = yield from solve_when_scheduled(problem, options)
        if value is None:
            return
        yield Bounds.exactly(value) if is_whole else Bounds(upper=value)
        if is_whole:
            return


def _bottlenecks(
    weighted: WeightedGraph, terminals: Sequence[int], options: Options
) -> list[LocalCut]:
    """Returns seeds for the likely cuts that lie far from any terminal.

    Paths that keep away from each other share a link only where the graph leaves them little
    choice.
    """
    graph, weights = weighted.graph, dict[int, float]()
    for i, source in enumerate(terminals[:-1]):
        uses: Counter[int] = Counter()
        for _ in range(_PROBING_PATHS):
            options.check()
            weighted.add_path(source, set(terminals[i + 1 :]), weighted.cut_around(source), uses)
        for link, times_used in uses.items():
            if link >= 0 and times_used > 1:
                weight = weighted.weights[link] * (1 + _PROBING_PATHS / times_used)
                for node in (graph.sources[link], graph.targets[link]):
                    weights[node] = min(weight, weights.get(node, math.inf))
    return [LocalCut(weight, (node,), True) for node, weight in weights.items()]


def _contracted(graph: Graph, terminals: Sequence[int], kept: set[int]) -> Problem:
    """Returns the problem with every link contracted that has neither end in `kept`."""
    links, contracted = [], []
    for link, (a, b) in enumerate(zip(graph.sources, graph.targets, strict=True)):
        if a in kept or b in kept:
            links.append(link)
        else:
            contracted.append((a, b))
    roots = spanning_forest(graph.node_count, contracted).roots
    merged = {node: roots[node] for ends in contracted for node in ends}
    return Problem(*graph.minor(links, terminals, merged))


def centre_bounds(weighted: WeightedGraph, terminals: Sequence[int], options: Options) -> Refiner:
    """Yields bounds for many terminals, by merging the best connected nodes into one centre.

    Merging just enough nodes to reach a given width gives an upper bound. It gives a lower bound
    too: the terminals are connected if they are so with the centre merged, and its nodes are
    connected to each other. By Harris's inequality (1960), both hold with at least the product of
    their probabilities.
    """
    graph = weighted.graph
    for width in range(2, MAX_WIDTH):
        started = options.clock()
        centre = _choose_centre(weighted, set(terminals), width, options)
        merged = dict.fromkeys(centre, centre[0]) if len(centre) > 1 else {}
        problem = Problem(*graph.minor(range(graph.link_count), terminals, merged))
        value = yield from solve_when_scheduled(problem, options)
        if value is None:
            return
        yield Bounds(upper=value) if merged else Bounds.exactly(value)
        if not merged:
            return
        # Bounding the centre's own connectivity gets about as long as the contraction took.
        spent, allowed = 0.0, max(options.clock() - started, _SECONDS_FOR_THE_HUB * width)
        started = options.clock()
        for of_centre in product_bounds(weighted, centre, options):
            spent += options.clock() - started
            yield Bounds(value.in_series(of_centre.lower), value)
            started = options.clock()
            if spent > allowed and of_centre.lower.up > 0:
                break


def _choose_centre(
    weighted: WeightedGraph, terminals: set[int], width: int, options: Options
) -> list[int]:
    """Returns nodes without which the graph has a treewidth of at most `width`.

    It eliminates nodes of least degree while that degree is at most `width`. Whenever none is left,
    the node that is least likely to be cut off goes into the centre.
    """
    links_from = weighted.neighbours[True]
    neighbours = {node: {far for _, far in own} for node, own in enumerate(links_from)}
    weakest = min(weighted.cut_around(node).weight for node in terminals)

    def merge_cost(node: int) -> float:
        weight = weighted.cut_around(node).weight + (0 if node in terminals else weakest)
        return -weight - 2 * math.log(len(neighbours[node]) + 1)

    eliminable = [(len(own), node) for node, own in neighbours.items() if len(own) <= width]
    centre_candidates = [(merge_cost(node), node) for node in neighbours]
    heapify(eliminable)
    heapify(centre_candidates)
    centre = []
    while neighbours:
        options.check()
        is_eliminated = bool(eliminable)
        key, node = heappop(eliminable) if eliminable else heappop(centre_candidates)
        if node not in neighbours:
            continue
        if key != (len(neighbours[node]) if is_eliminated else merge_cost(node)):
            continue
        if not is_eliminated:
            centre.append(node)
        adjacent = neighbours.pop(node)
        for other in adjacent:
            if is_eliminated:
                neighbours[other] |= adjacent
            neighbours[other] -= {node, other}
            heappush(centre_candidates, (merge_cost(other), other))
            if len(neighbours[other]) <= width:
                heappush(eliminable, (len(neighbours[other]), other))
    return centre
