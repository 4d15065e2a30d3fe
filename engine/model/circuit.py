"""Describes a circuit: one service that a network carries between two sites."""

from collections.abc import Sequence
from dataclasses import dataclass

from fedrel.engine.errors import InputError
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import ProbabilityLike
from fedrel.engine.model.route import Route
from fedrel.engine.model.routing import checked_ends, routes_of


@dataclass(frozen=True)
class Circuit:
    """Describes a service between two sites, for `circuits` to judge.

    - `name`: what to call it in results.
    - `routes`: its working route and any protection routes, as for `reliability`.
    - `ends`: its two nodes, which are needed only without `routes`. Its traffic then reroutes
      freely, unless the network's file marks routes.
    - `target`: the availability that it must reach, such as `"99.99%"`.

    >>> import fedrel
    >>> chain = fedrel.Network([("a", "b", 0.99), ("b", "c", 0.9)])
    >>> fedrel.Circuit("K7", [["c", "b", "a"]]).resolved(chain)[0]
    ['c', 'a']
    """

    name: str
    routes: Sequence[Sequence[str]] = ()
    ends: tuple[str, str] | None = None
    target: ProbabilityLike | None = None

    def resolved(self, network: Network) -> tuple[list[str], tuple[Route, ...]]:
        """Returns the ids of its ends, and its routes. Raises `InputError` if they do not fit."""
        ends = dict.fromkeys(network.numbers_of(self.ends or ()))
        if not self.routes and len(ends) != 2:
            raise InputError("the circuit needs a route, or two different ends")
        if routes := routes_of(network, self.routes) if self.routes else network.routes:
            return checked_ends(network, routes, self.ends), routes
        return [network.nodes[end] for end in ends], ()
