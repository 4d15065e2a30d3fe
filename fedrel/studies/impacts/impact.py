"""Finds who is cut off or left unprotected while elements are down, and how the rest fare."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from fedrel.engine.errors import InputError
from fedrel.engine.geography.places import Place
from fedrel.engine.limits.budget import Budget, TimeLimit
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.model.circuit import Circuit
from fedrel.engine.model.element import Element
from fedrel.engine.model.named_elements import LinkName, elements_named
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability, ProbabilityLike, parse_probability
from fedrel.engine.model.problem import NetworkLike, Nodes
from fedrel.engine.model.routing import Routes
from fedrel.engine.results.estimated import best_guess
from fedrel.engine.results.result import Result, Shown, Verdict
from fedrel.studies.impacts.services import STATES, Service, Services, State
from fedrel.studies.plain_data import exact_columns, result_as_dict


@dataclass(frozen=True, slots=True)
class ServiceImpact:
    """Holds what one client or circuit suffers.

    - `name`: a client's node id, or a circuit's name.
    - `state`, `usual_state`: `"protected"`, `"unprotected"` or `"cut off"`, now and with nothing
      down.
    - `result`, `usual_result`: its `Result` at those two times.
    - `single_point`: if it is unprotected, the likeliest `Element` whose failure would cut it off.
    - `target`: the availability that it must reach, or `None`.

    >>> pair = Network([("a", "b", 0.9), ("a", "b", 0.99)], link_ids=["K1", "K2"])
    >>> (found,) = impact(pair, servers=["a"], links=["K2"]).each
    >>> found.state, found.single_point.id, found.result.reliability.lower
    ('unprotected', 'K1', 0.9)
    """

    name: str
    state: State
    usual_state: State
    result: Result
    usual_result: Result
    single_point: Element | None
    target: Probability | None
    service: Service = field(repr=False)

    @property
    def verdict(self) -> Verdict | None:
        """Returns whether the target is met while the elements are down, or `None` without one."""
        return self.target and self.result.verdict(self.target)


@dataclass(frozen=True, slots=True)
class Impact(Shown):
    """Holds what `impact` found.

    - `down`: an `Element` for each link, node and risk that is down.
    - `each`: a `ServiceImpact` for each service. Those that suffer most come first.
    - `disc`: the centre and the radius in km of a disaster, or `None`.

    >>> chain = Network([("a", "b", 0.9), ("b", "c", 0.9)])
    >>> impact(chain, servers=["a"], nodes=["b"]).cut_off
    ['b', 'c']
    """

    down: tuple[Element, ...]
    each: tuple[ServiceImpact, ...] = field(repr=False)
    disc: tuple[Place, float] | None
    network: Network = field(repr=False, compare=False)

    @property
    def cut_off(self) -> list[str]:
        """Returns the names of the services that cannot work. A client that is down is one."""
        return [x.name for x in self.each if x.state == "cut off"]

    @property
    def left_unprotected(self) -> list[str]:
        """Returns those that are usually protected, and that one more failure would now cut off."""
        return [x.name for x in self.each if (x.usual_state, x.state) == STATES[:2]]

    def rows(self, top: int | None = None) -> Iterator[dict[str, Any]]:
        """Yields the rows of `fedrel impact --csv`. Bounds are given by their worse end."""
        for x in self.each[:top]:
            yield {
                "service": x.name,
                "label": x.service.title,
                "state": x.state,
                "usual_state": x.usual_state,
                **exact_columns(x.result),
                "exact": x.result.exact,
                "usual_unreliability": x.usual_result.unreliability.upper,
                "single_point": str(x.single_point or ""),
                "target": x.target and x.target.up,
                "verdict": x.verdict,
            }

    def as_dict(self, top: int | None = None) -> dict[str, Any]:
        """Returns what `fedrel impact --json` prints. `top` shortens only `services`."""
        services = [
            {"name": x.name, "label": x.service.title, "state": x.state}
            | result_as_dict(x.result, x.target)
            | {"single_point": x.single_point and element_as_dict(x.single_point)}
            | {"usual": {"state": x.usual_state, **x.usual_result.as_dict()}}
            for x in self.each[:top]
        ]
        return {
            "down": list(map(element_as_dict, self.down)),
            "cut_off": self.cut_off,
            "unprotected": [x.name for x in self.each if x.state == "unprotected"],
            "left_unprotected": self.left_unprotected,
            "services": services,
        }


def element_as_dict(element: Element) -> dict[str, Any]:
    """Returns an element's kind and names."""
    return {"kind": element.kind, "index": element.index, "id": element.id, "name": element.name}


def impact(
    network: NetworkLike,
    *,
    servers: Nodes | None = None,
    terminals: Nodes | None = None,
    any_target: bool = False,
    routes: Routes | None = None,
    circuits: Iterable[Circuit] | None = None,
    links: Iterable[LinkName] = (),
    nodes: Nodes = (),
    risks: Iterable[str] = (),
    near: Hashable | tuple[float, float] | None = None,
    radius: float | None = None,
    target: ProbabilityLike | None = None,
    time_limit: TimeLimit = "auto",
    options: Options = DEFAULT_OPTIONS,
) -> Impact:
    """Finds who is cut off or left unprotected while elements are down, and how the rest fare.

    - `servers`: makes every other node a service, which must reach any one of these.
    - `circuits`: makes each `Circuit` a service.
    - `terminals`, `any_target`, `routes`: give one service, as for `reliability`.
    - `links`, `nodes`, `risks`: what is down, as for `maintenance`.
    - `near`, `radius`: a node or a longitude and latitude, and a distance in km. Every node and
      link that comes so near is down too.
    - `target`: for the services that have none of their own.
    - `network`, `time_limit`, `options`: as for `link_importance`.

    A service is *unprotected* if the failure of one more element would cut it off. Its own ends do
    not count, and nor does an element that never fails.

    >>> ring = Network([("a", "b", 0.9), ("b", "c", 0.9), ("c", "a", 0.9)])
    >>> found = impact(ring, servers=["a"], links=[("a", "b")])
    >>> found.cut_off, found.left_unprotected
    ([], ['b', 'c'])
    """
    budget = Budget.of(time_limit, options)
    services = Services.of(network, servers, terminals, any_target, routes, circuits)
    network, default = services.network, None if target is None else parse_probability(target)
    down, disc = elements_named(network, links, nodes, risks), None
    if (near is None) != (radius is None):
        raise InputError("a disaster needs both a place and a radius")
    if radius is not None:
        from fedrel.engine.geography.discs import Discs, place_named

        disc = place_named(network, near), radius
        down |= Discs(network, radius).elements_near(disc[0])
    points, usually = services.single_points(down), services.states(set())
    states = services.states_from(services.cut_off(down), points)
    now = services.results(down, budget.part(0.5 if down else 1))
    usual = services.results(set(), budget) if down else now
    each = [
        ServiceImpact(
            service.name,
            states[i],
            usually[i],
            now[i],
            usual[i],
            network.element(points[i]) if states[i] == "unprotected" else None,
            service.target or default,
            service,
        )
        for i, service in enumerate(services.each)
    ]
    each.sort(
        key=lambda x: (-STATES.index(x.state), x.state == x.usual_state, -best_guess(x.result).down)
    )
    return Impact(tuple(map(network.element, sorted(down))), tuple(each), disc, network)
