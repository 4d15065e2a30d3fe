"""Finds each client's unreliability exactly if that is affordable, and otherwise bounds it."""

from collections.abc import Sequence
from contextlib import suppress

from fedrel.engine.bounds.search import exact_or_bounds
from fedrel.engine.errors import LimitError
from fedrel.engine.exact.core import A_DAY, solve
from fedrel.engine.limits.options import Options
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.problem import Problem
from fedrel.engine.results.result import Interval


def client_bounds(
    graph: Graph, server: int, clients: Sequence[int], options: Options
) -> list[Interval]:
    """Returns, for each client, bounds on the probability that it does not reach the server.

    One backward pass serves all clients. If that does not fit in half of the time, the clients
    share the rest, and each is bounded on its own.
    """
    with suppress(LimitError):
        half = options.halved()
        seconds = min(half.seconds_left, A_DAY)
        failures = solve(graph, [server], half, clients=True, most_seconds=seconds).clients
        return [Interval(failures[client], failures[client]) for client in clients]
    distinct, found = list(dict.fromkeys(clients)), {}
    for done, client in enumerate(distinct):
        share = options.divided(len(distinct) - done)
        bounds = exact_or_bounds(Problem(graph, [client, server]), share)
        found[client] = Interval(bounds.upper.down, bounds.lower.down)
    return [found[client] for client in clients]
