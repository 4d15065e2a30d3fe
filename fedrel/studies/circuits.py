"""Judges many circuits of one network, each against its own target."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from fedrel.engine.errors import InputError, located
from fedrel.engine.exact.routes import RouteStates
from fedrel.engine.limits.budget import Budget
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.methods import reliability
from fedrel.engine.model.circuit import Circuit
from fedrel.engine.model.element import Element
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability, ProbabilityLike, parse_probability
from fedrel.engine.model.problem import NetworkLike, any_network
from fedrel.engine.model.route import Route
from fedrel.engine.model.routing import shared_elements
from fedrel.engine.results.result import Result, Shown, Verdict
from fedrel.studies.plain_data import exact_columns, result_as_dict, routes_as_dict


@dataclass(frozen=True, slots=True)
class CircuitResult:
    """Holds the reliability of one circuit.

    - `name`, `ends`: the circuit's name, and the ids of its two nodes.
    - `result`: its `Result`, which is exact if it has routes.
    - `target`: the availability that it must reach, or `None`.
    - `routes`: its routes, as in `Network.routes`. There are none if it reroutes freely.
    - `shared`: an `Element` for each link, node and risk that all its routes need, but its ends.

    >>> pair = Network([("a", "b", 0.9), ("a", "b", 0.9)], risks=[("duct", 0.99, [0, 1])])
    >>> (found,) = circuits(pair, [Circuit("K7", [["#0"], ["#1"]], target="99%")]).each
    >>> found.verdict, [str(element) for element in found.shared]
    ('missed', ['risk duct'])
    """

    name: str
    ends: tuple[str, ...]
    result: Result
    target: Probability | None
    routes: tuple[Route, ...] = field(repr=False)
    shared: tuple[Element, ...] = field(repr=False)

    @property
    def verdict(self) -> Verdict | None:
        """Returns whether the target is met, or `None` if there is none."""
        return self.target and self.result.verdict(self.target)


@dataclass(frozen=True, slots=True)
class Circuits(Shown):
    """Holds what `circuits` found.

    `each` has a `CircuitResult` for every circuit, the least reliable first.

    >>> chain = Network([("a", "b", 0.9), ("b", "c", 0.9)])
    >>> sold = [Circuit("short", ends=("a", "b")), Circuit("long", ends=("a", "c"))]
    >>> [found.name for found in circuits(chain, sold).each]
    ['long', 'short']
    """

    each: tuple[CircuitResult, ...] = field(repr=False)
    network: Network = field(repr=False, compare=False)

    def rows(self, top: int | None = None) -> Iterator[dict[str, Any]]:
        """Yields the rows of `fedrel circuits --csv`. Bounds are given by their worse end."""
        for x in self.each[:top]:
            yield {
                "circuit": x.name,
                "from": x.ends[0],
                "to": x.ends[1],
                "routes": len(x.routes),
                **exact_columns(x.result),
                "exact": x.result.exact,
                "target": x.target and x.target.up,
                "verdict": x.verdict,
                "shared": "; ".join(map(str, x.shared)),
            }

    def as_dict(self, top: int | None = None) -> dict[str, Any]:
        """Returns what `fedrel circuits --json` prints. `top` lists only that many circuits."""
        listed = [
            {"name": x.name, "ends": list(x.ends)}
            | result_as_dict(x.result, x.target)
            | routes_as_dict(self.network, x.routes)
            for x in self.each[:top]
        ]
        verdicts = [x.verdict for x in self.each]
        counts = {verdict: verdicts.count(verdict) for verdict in ("met", "missed", "undecided")}
        return {"count": len(self.each), **counts, "circuits": listed}


def circuits(
    network: NetworkLike,
    circuits: Iterable[Circuit],
    *,
    target: ProbabilityLike | None = None,
    time_limit: float | None = None,
    options: Options = DEFAULT_OPTIONS,
) -> Circuits:
    """Computes the reliability of each circuit, and judges it by its target.

    - `network`, `options`: as for `reliability`.
    - `circuits`: each a `Circuit`, such as `read_circuits` returns.
    - `target`: for the circuits that have none of their own.
    - `time_limit`: the seconds for the circuits that reroute freely, which may then get bounds.

    Returns `Circuits`. Those with routes are exact on a network of any size.

    >>> ring = Network([("a", "b", 0.9), ("b", "c", 0.9), ("c", "a", 0.9)])
    >>> found = circuits(ring, [Circuit("K7", [["a", "b"], ["a", "c", "b"]])], target="98%")
    >>> round(found.each[0].result.reliability.lower, 6), found.each[0].verdict
    (0.981, 'met')
    """
    options, network = Budget.of(time_limit, options).options, any_network(network)
    default, checked = None if target is None else parse_probability(target), []
    for circuit in circuits:
        with located(f"circuit {circuit.name}"):
            goal = default if circuit.target is None else parse_probability(circuit.target)
            ends, routes = circuit.resolved(network)
        checked.append((circuit.name, tuple(ends), goal, routes))
    if not checked:
        raise InputError("there are no circuits")
    free = dict.fromkeys(ends for _, ends, _, routes in checked if not routes)
    of_ends = {
        ends: reliability(network, ends, options=options.divided(len(free) - done))
        for done, ends in enumerate(free)
    }
    found = []
    for name, own, goal, routes in checked:
        result = route_result(network, routes) if routes else of_ends[own]
        found.append(
            CircuitResult(name, own, result, goal, routes, shared_elements(network, routes))
        )
    found.sort(key=lambda x: (-x.result.unreliability.upper, x.result.reliability.lower))
    return Circuits(tuple(found), network)


def route_result(network: Network, routes: Sequence[Route]) -> Result:
    """Returns the probability that at least one of these routes works."""
    return Result.exactly(*RouteStates(network.numbered, routes).probability)
