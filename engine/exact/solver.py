"""Computes an exact reliability, of a directed network or of an undirected one."""

from fedrel.engine.exact.core import A_DAY, solve
from fedrel.engine.exact.directed import directed_reliability
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.problem import Problem


def solve_exactly(problem: Problem, options: Options, most_seconds: float = A_DAY) -> Probability:
    """Returns the exact reliability of a problem, from the C core.

    Raises a LimitError if that is out of reach, or is estimated to take more than `most_seconds`.
    """
    if problem.graph.directed:
        return directed_reliability(*problem, options, min(most_seconds, options.seconds_left))
    return solve(*problem, options, most_seconds=most_seconds).probability
