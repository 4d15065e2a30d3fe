"""Bounds a reliability between those of a subgraph and of a contraction, each solved exactly."""

from dataclasses import replace

from fedrel.engine.bounds.contractions import centre_bounds, contraction_bounds
from fedrel.engine.bounds.cut_augmentation import cut_augmentation
from fedrel.engine.bounds.interval import Bounds, Refiner
from fedrel.engine.bounds.scheduler import interleave
from fedrel.engine.bounds.subgraph_growth import path_neighbourhoods
from fedrel.engine.bounds.subgraphs import joint_subgraph_bounds, product_bounds
from fedrel.engine.bounds.weighted_graph import WeightedGraph
from fedrel.engine.graphs.simplify import simplified
from fedrel.engine.limits.options import Options
from fedrel.engine.model.problem import Problem

_MOST_JOINT_TERMINALS = 30
_BYTES_PER_LINK = 1200


def sandwich(problem: Problem, options: Options) -> Refiner:
    """Yields ever narrower bounds, from larger and larger subgraphs and contractions.

    `subgraphs.py` gives the lower bounds, `contractions.py` the upper ones, and `scheduler.py`
    shares the time among them.
    """
    terminals_work, graph = problem.graph.given_nodes_work(problem.terminals)
    if len(problem.terminals) == 1:
        yield Bounds.exactly(terminals_work)
        return
    graph, terminals = simplified(graph, problem.terminals)
    options.check()
    weighted = WeightedGraph(graph)
    # Of the memory that the weighted graph leaves, half is for tables and half for the heuristics.
    limit = options.bytes_allowed
    spare = max(limit - _BYTES_PER_LINK * graph.link_count, limit // 4)
    options = replace(options, memory_limit=max(spare // 2, 1))
    refiners = [contraction_bounds(weighted, terminals, options)]
    refiners.append(product_bounds(weighted, terminals, options))
    if 2 < len(terminals) <= _MOST_JOINT_TERMINALS:
        for grow in (path_neighbourhoods, cut_augmentation):
            refiners.append(joint_subgraph_bounds(weighted, terminals, options, grow))
    if not graph.directed and 2 * len(terminals) >= graph.node_count:
        refiners.insert(0, centre_bounds(weighted, terminals, options))
    for bounds in interleave(refiners, options):
        yield bounds.in_series(terminals_work, len(problem.terminals))
