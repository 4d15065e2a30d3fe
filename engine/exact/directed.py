"""Computes the exact reliability of a directed network, by simplifying it and calling the core."""

from collections.abc import Sequence

from fedrel.engine.exact.core import solve_directed
from fedrel.engine.graphs.simplify import simplified
from fedrel.engine.limits.options import Options
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.probability import Probability

# A directed plan's estimated time is rough, so it is refused only beyond this factor.
_ESTIMATE_TOLERANCE = 2


def directed_reliability(
    graph: Graph, terminals: Sequence[int], options: Options, most_seconds: float
) -> Probability:
    """Returns the probability that the first terminal reaches the second.

    Raises a LimitError if that is out of reach, or is estimated to take far more than
    `most_seconds`. The limits decide only whether there is a result, and never change its bits.
    """
    terminals_work, graph = graph.given_nodes_work(terminals)
    graph, ends = simplified(graph, terminals)
    if len(ends) == 1:
        return terminals_work
    source, target = ends
    reached = solve_directed(graph, source, target, options, _ESTIMATE_TOLERANCE * most_seconds)
    return terminals_work.in_series(reached)
