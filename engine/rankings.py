"""Ranks clients and links: exactly if that is affordable, and otherwise by bounds and estimates."""

from collections import Counter
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from fedrel.engine.bounds.cut_model import CutModel
from fedrel.engine.bounds.rankings import bound_clients, bound_importances
from fedrel.engine.errors import LimitError
from fedrel.engine.exact.core import Solution, solve
from fedrel.engine.limits.budget import Budget, TimeLimit
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.model.network import Network
from fedrel.engine.model.problem import (
    NetworkLike,
    Nodes,
    Problem,
    as_network,
    numbered_problem,
    require_undirected,
)
from fedrel.engine.model.routing import Routes, routed
from fedrel.engine.results.estimated import EstimatedResult, estimated_result, with_estimate
from fedrel.engine.results.importance import Importance, rank_elements
from fedrel.engine.results.result import Interval, Result

# Turning the bounds into results, and sorting them, takes about this long.
_SECONDS_A_ROW = 1e-5


def client_reliability(
    network: NetworkLike,
    servers: Nodes,
    *,
    any_target: bool = False,
    time_limit: TimeLimit = None,
    options: Options = DEFAULT_OPTIONS,
) -> dict[str, Result]:
    """Returns, for each client, the probability that it is connected to all the servers.

    Every node that is not a server is a client, and the result maps its id to a `Result`. One
    forward and one backward pass serve all clients (Nakamura et al.). The results are exact, or
    else each is an `EstimatedResult`.

    `servers` has the ids or labels of one or more nodes. With `any_target`, a client need only
    reach one of them. The other arguments, and the errors, are those of `link_importance`.

    >>> import fedrel
    >>> chain = fedrel.Network([("a", "b", 0.99), ("b", "c", 0.9)])
    >>> results = fedrel.client_reliability(chain, ["a"])
    >>> {client: round(result.reliability.lower, 6) for client, result in results.items()}
    {'b': 0.99, 'c': 0.891}
    """
    budget = Budget.of(time_limit, options)
    return Rankings.of_servers(as_network(network), servers, any_target).client_reliability(budget)


def link_importance(
    network: NetworkLike,
    terminals: Nodes | None = None,
    *,
    routes: Routes | None = None,
    any_target: bool = False,
    time_limit: TimeLimit = None,
    options: Options = DEFAULT_OPTIONS,
) -> Importance:
    """Returns the reliability, and every link, node and risk ranked by the downtime it causes.

    - `network`: a `Network`, or a networkx graph whose edges have an `availability`.
    - `terminals`: the ids or labels of the nodes that must stay connected. The default is all
      nodes.
    - `routes`: as for `reliability`.
    - `any_target`: asks instead whether the first terminal reaches at least one of the others.
    - `time_limit`: the most seconds to take. If exact figures do not fit in that time or in memory,
      it returns certain bounds and estimates. `"auto"` does so, in 10 seconds, only where it would
      otherwise raise `LimitError`.
    - `options`: limits on memory, threads and time. See `Options`.

    Raises `InputError` if the network is directed, and `LimitError` if it is too wide and there is
    no `time_limit`.

    >>> import fedrel
    >>> chain = fedrel.Network([("a", "b", 0.99), ("b", "c", 0.9)])
    >>> worst = fedrel.link_importance(chain, ["a", "c"]).links[0]
    >>> worst.link.source, worst.link.target, round(worst.unreliability_saved, 6)
    ('b', 'c', 0.099)
    """
    budget = Budget.of(time_limit, options)
    network, terminals = routed(network, terminals, routes, any_target)
    return Rankings(network, terminals, any_target).link_importance(budget)


class Rankings:
    """Ranks the elements and the clients of one problem when first asked, and keeps the answers.

    If the caller `wants_both`, and the clients' servers are the terminals, one pass serves both.
    """

    def __init__(
        self,
        network: Network,
        terminals: Nodes | None,
        any_target: bool = False,
        wants_both: bool = False,
    ) -> None:
        self.network, self.any_target = network, any_target
        self.wants_both = wants_both and not network.routes
        self.named = [] if terminals is None else network.numbers_of(terminals)
        self.problem = numbered_problem(
            network.numbered, None if terminals is None else self.named, any_target
        )
        self._serves_terminals = not any_target and len(self.problem.terminals) < len(network.nodes)
        self._client_solution: Solution | LimitError | None = None
        self._links: Importance | None = None
        self.ranked_clients: dict[int, Result] | None = None

    @staticmethod
    def of_servers(
        network: Network, servers: Nodes, any_target: bool, wants_both: bool = False
    ) -> "Rankings":
        """Returns rankings of the clients of all these servers, or of any one of them.

        In the second case, the elements are ranked for the first client.
        """
        named = [network.nodes[x] for x in network.numbers_of(servers)]
        first = next((node for node in network.nodes if node not in named), None)
        if not any_target or first is None or not named:
            return Rankings(network, named, wants_both=wants_both)
        return Rankings(network, [first, *named], True, wants_both)

    @cached_property
    def servers(self) -> list[int]:
        """Returns the nodes that clients must reach: the terminals, or any one of the targets.

        If every node is a terminal, it is the node with the most links.
        """
        if self.any_target:
            return self.named[1:]
        if self._serves_terminals:
            return self.problem.terminals
        ends = Counter([*self.problem.graph.sources, *self.problem.graph.targets])
        return [max(ends, key=ends.__getitem__, default=0)]

    def link_importance(self, budget: Budget) -> Importance:
        """Returns what the function of this name does."""
        require_undirected(self.network, "the importance of links")
        if self._links is None:
            subject = self.network, self.problem.graph
            if found := budget.exactly(self._link_pass):
                result = Result.exactly(*found.probability)
                self._links = rank_elements(*subject, found.importance, result)
            else:
                guess, estimates, bounds, _ = bounded_pass(self.problem, budget)
                self._links = rank_elements(*subject, estimates, guess, bounds)
        return self._links

    def client_reliability(self, budget: Budget) -> dict[str, Result]:
        """Returns what the function of this name does, with the terminals as the servers."""
        require_undirected(self.network, "the analysis of clients")
        clients = self.clients(budget) if self._serves_terminals or self.any_target else {}
        return {self.network.nodes[v]: result for v, result in clients.items()}

    def clients(self, budget: Budget) -> dict[int, Result]:
        """Returns, for each other node's number, how reliably it reaches the `servers`."""
        if self.ranked_clients is None:
            if found := budget.exactly(self._client_pass):
                results = [Result.exactly(1 - down, down) for down in found.clients]
            else:
                results = bounded_clients(self._client_problem(), budget)
            servers, count = set(self.servers), len(self.network.nodes)
            self.ranked_clients = {v: results[v] for v in range(count) if v not in servers}
        return self.ranked_clients

    def _link_pass(self, options: Options, most_seconds: float) -> Solution:
        if self.wants_both and self._serves_terminals:
            # Clients also need the blocks that lie off the terminals' paths. If one of those is too
            # wide, the links can still be ranked alone.
            with suppress(LimitError):
                return self._client_pass(options, most_seconds)
        return solve(*self.problem, options, importance=True, most_seconds=most_seconds)

    def _client_problem(self) -> Problem:
        if not self.any_target:
            return Problem(self.network.numbered, self.servers)
        graph, common_target = self.network.numbered.with_common_target(self.servers)
        return Problem(graph, [common_target])

    def _client_pass(self, options: Options, most_seconds: float) -> Solution:
        if self._client_solution is None:
            problem, both = self._client_problem(), self.wants_both and self._serves_terminals
            try:
                self._client_solution = solve(
                    *problem, options, clients=True, importance=both, most_seconds=most_seconds
                )
            except LimitError as error:
                self._client_solution = error
        if isinstance(self._client_solution, LimitError):
            raise self._client_solution
        return self._client_solution


def bounded_clients(problem: Problem, budget: Budget) -> list[Result]:
    """Returns each node's bounds and estimate as a client, with the terminals as its servers."""
    options = budget.less(_SECONDS_A_ROW * problem.graph.node_count).for_bounds()
    return [
        estimated_result(Interval(lower, upper), value)
        for lower, value, upper in bound_clients(*problem, options)
    ]


class BoundedPass(NamedTuple):
    """Holds what stands in for a backward pass."""

    result: EstimatedResult
    estimates: list[float]
    """A guess at each element's Birnbaum importance."""
    bounds: list[Interval]
    """Certain bounds on the same."""
    model: CutModel


def bounded_pass(problem: Problem, budget: Budget) -> BoundedPass:
    """Returns bounds and estimates for a reliability, and for each element's importance."""
    options = budget.less(_SECONDS_A_ROW * problem.graph.link_count).for_bounds()
    found = bound_importances(problem, options)
    estimates = [x.value for x in found.birnbaum]
    bounds = [Interval(x.lower, x.upper) for x in found.birnbaum]
    return BoundedPass(with_estimate(found.result, found.guess), estimates, bounds, found.model)
