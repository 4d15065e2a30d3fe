"""Bounds a reliability by the frontier method, keeping only the heaviest states of each table."""

import math

from fedrel.engine.bounds.calls import MAX_PRUNED_WIDTH, PRUNED_ORDERS, prune_tables
from fedrel.engine.bounds.interval import Bounds, Refiner
from fedrel.engine.errors import InputError, MemoryLimitError, TooWideError
from fedrel.engine.graphs.simplify import MOST_LINKS_TO_SIMPLIFY, simplified
from fedrel.engine.limits.options import Options
from fedrel.engine.model.problem import Problem

_TRIAL_STATES, _GROWTH = 64, 3
_TRIAL_SECONDS_PER_NODE = 2e-5
# A run may take this share of the time that is left, since its time is only estimated.
_TIME_SHARE = 0.75


def pruned_tables(problem: Problem, options: Options) -> Refiner:
    """Yields bounds from small tables in several orders, and then from ever larger ones.

    Raises TooWideError if the frontier is wider than MAX_PRUNED_WIDTH in every order.
    """
    if problem.graph.directed:
        raise InputError(
            "the method pruned-tables needs an undirected network, and this one is directed",
            "use the method overlapping-cuts or sandwich",
        )
    terminals_work, graph = problem.graph.given_nodes_work(problem.terminals)
    if len(problem.terminals) == 1:
        yield Bounds.exactly(terminals_work)
        return
    problem = Problem(graph, problem.terminals)
    if len(problem.terminals) < graph.node_count and graph.link_count <= MOST_LINKS_TO_SIMPLIFY:
        problem = Problem(*simplified(*problem))
    try:
        for bounds in _growing_tables(problem, options):
            yield bounds.in_series(terminals_work, len(problem.terminals))
    except MemoryLimitError as error:
        if isinstance(error, TooWideError):
            raise


def _growing_tables(problem: Problem, options: Options) -> Refiner:
    orders, states = list(range(PRUNED_ORDERS)), _TRIAL_STATES
    yield Bounds(next_step_seconds=_TRIAL_SECONDS_PER_NODE * problem.graph.node_count)
    while True:
        # Each order's result: the width of its bounds, and the seconds that it took.
        trials: dict[int, tuple[float, float]] = {}
        for order in orders:
            started = options.clock()
            found = prune_tables(problem, order, states, options)
            seconds = options.clock() - started
            if found.width > MAX_PRUNED_WIDTH:
                yield Bounds()
                continue
            trials[order] = found.bounds.width, seconds
            next_seconds = min(_GROWTH * seconds, _TIME_SHARE * options.seconds_left)
            yield found.bounds._replace(next_step_seconds=next_seconds)
            if not found.dropped or found.most_states < states:
                return
        if not trials:
            raise TooWideError(
                f"the method pruned-tables takes a frontier of up to {MAX_PRUNED_WIDTH} nodes, and "
                "found none so narrow; use the method auto or sampling",
                MAX_PRUNED_WIDTH + 1,
                math.inf,
            )
        # The better half of the orders go on to the next round.
        orders = sorted(trials, key=trials.__getitem__)[: max(len(trials) // 2, 1)]
        seconds = max(trials[orders[0]][1], 1e-4)
        growth = min(_GROWTH, _TIME_SHARE * options.seconds_left / seconds)
        if growth < 1.2:
            return
        states = int(states * growth)
