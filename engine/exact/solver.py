"""Computes an exact reliability, of a directed network or of an undirected one."""

from fedrel.engine.exact.core import A_DAY, solve, solve_directed
from fedrel.engine.graphs.simplify import simplified
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.problem import Problem

# A directed plan's estimated time is rough, so it is refused only beyond this factor.
_ESTIMATE_TOLERANCE = 2


def solve_exactly(problem: Problem, options: Options, most_seconds: float = A_DAY) -> Probability:
    """Returns the exact reliability of a problem, from the C core.

    Raises a LimitError if that is out of reach, or is estimated to take more than `most_seconds`.
    The limits decide only whether there is a result, and never change its bits.
    """
    if problem.graph.routes or not problem.graph.directed:
        return solve(*problem, options, most_seconds=most_seconds).probability
    terminals_work, graph = problem.graph.given_nodes_work(problem.terminals)
    graph, ends = simplified(graph, problem.terminals)
    if len(ends) == 1:
        return terminals_work
    seconds = _ESTIMATE_TOLERANCE * min(most_seconds, options.seconds_left)
    return terminals_work.in_series(solve_directed(graph, ends[0], ends[1], options, seconds))
