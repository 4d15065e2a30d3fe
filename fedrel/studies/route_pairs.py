"""Proposes a working route and a protection route, and compares them with the alternatives."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from fedrel.engine.bounds.search import with_deadline
from fedrel.engine.errors import InputError
from fedrel.engine.graphs.diverse_routes import PairSearch
from fedrel.engine.limits.budget import Budget
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.methods import reliability
from fedrel.engine.model.element import Element
from fedrel.engine.model.network import Network
from fedrel.engine.model.problem import NetworkLike, Nodes, any_network, require_undirected
from fedrel.engine.model.route import names_of
from fedrel.engine.model.routing import shared_elements
from fedrel.engine.results.result import Result, Shown
from fedrel.studies.circuits import route_result
from fedrel.studies.plain_data import exact_columns, routes_as_dict


@dataclass(frozen=True, slots=True)
class RoutePair(Shown):
    """Holds what `find_routes` found.

    - `unprotected`: the `Result` on the most available single route, which may not be in the pair.
    - `protected`: the `Result` on the pair.
    - `rerouted`: the `Result` if traffic reroutes freely, which is bounds on a wide network.
    - `optimal`: whether the search ended in time, so that no pair is better.

    >>> ring = Network([("a", "b", 0.9), ("b", "c", 0.9), ("c", "a", 0.9)])
    >>> found = find_routes(ring, ["a", "b"])
    >>> found.routes, found.shared, found.optimal
    ([['a', 'b'], ['a', 'c', 'b']], (), True)
    """

    unprotected: Result
    protected: Result
    rerouted: Result
    optimal: bool
    network: Network = field(repr=False, compare=False)

    @property
    def routes(self) -> list[list[str]]:
        """Returns the working route and any protection route, as `reliability` takes them."""
        return [names_of(self.network, route) for route in self.network.routes]

    @property
    def shared(self) -> tuple[Element, ...]:
        """Returns the links, nodes and risks that both routes need, apart from their ends."""
        return shared_elements(self.network, self.network.routes)

    def results(self) -> dict[str, Result]:
        """Returns the three results by their names."""
        return {name: getattr(self, name) for name in ("unprotected", "protected", "rerouted")}

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yields the rows of `fedrel routes --csv`. Bounds are given by their worse end."""
        for name, result in self.results().items():
            yield {"service": name, **exact_columns(result), "exact": result.exact}

    def as_dict(self) -> dict[str, Any]:
        """Returns what `fedrel routes --json` prints."""
        results = {name: result.as_dict() for name, result in self.results().items()}
        routes = routes_as_dict(self.network, self.network.routes)
        return routes | {"optimal": self.optimal} | results


def find_routes(
    network: NetworkLike,
    terminals: Nodes,
    *,
    time_limit: float | None = None,
    options: Options = DEFAULT_OPTIONS,
) -> RoutePair:
    """Proposes the most available pair of routes that shares no link, node or risk.

    If every pair shares something, it takes one whose shared elements are the least often down, and
    then the fewest. If there is only one route, it gives that. Returns a `RoutePair`.

    - `network`, `options`: as for `link_importance`. Any routes that its file marks do not count.
    - `terminals`: the two ends.
    - `time_limit`: the most seconds to take, by default 10. The search gets up to half of them.

    >>> pair = Network([("a", "b", 0.9), ("a", "b", 0.99)], link_ids=["old", "new"])
    >>> find_routes(pair, ["a", "b"]).routes
    [['new'], ['old']]
    """
    options = with_deadline(Budget.of(time_limit, options).options)
    network = any_network(network).keeping_to(())
    require_undirected(network, "the search for routes")
    numbers = list(dict.fromkeys(network.numbers_of(terminals)))
    if len(numbers) != 2:
        raise InputError("must name two different nodes", setting="terminals")
    ends = [network.nodes[number] for number in numbers]
    search = PairSearch(network.numbered, numbers[0], numbers[1], options.halved())
    if (best := search.best_route()) is None:
        raise InputError("no route can work from {} to {}".format(*map(network.title, ends)))
    working, protection, optimal = search.best_pair(best)
    pair = list(dict.fromkeys((working, protection)))
    results = route_result(network, [best]), route_result(network, pair)
    rerouted = reliability(network, ends, options=options)
    return RoutePair(*results, rerouted, optimal, network.keeping_to(pair))
