"""Computes a service's reliability while some links, nodes or shared risks are down."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

from fedrel.engine.limits.budget import Budget, TimeLimit
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.model.named_elements import LinkName, link_positions, risk_position
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import IMPOSSIBLE
from fedrel.engine.model.problem import NetworkLike, Nodes
from fedrel.engine.model.routing import Routes, routed
from fedrel.engine.results.estimated import best_guess
from fedrel.engine.results.order import Order, order_of
from fedrel.engine.results.result import Result, Shown
from fedrel.studies.bounded_changes import BoundedWhatIf
from fedrel.studies.changes import what_if
from fedrel.studies.removals import derived_results
from fedrel.studies.subject import Change, Clients, Subject

# Turning the bounds into results, and sorting them, takes about this long.
_SECONDS_A_ROW = 4e-5


@dataclass(frozen=True, slots=True)
class Outage:
    """Holds a service's reliability while some links, nodes and shared risks are down.

    - `links`: the links that are down, as positions in `Network.links`.
    - `nodes`: the names of the nodes that are down.
    - `result`: the `Result` during that time, which is exact or an `EstimatedResult`.
    - `risks`: the names of the shared risks that are down.

    >>> pair = Network([("a", "b", 0.9), ("a", "b", 0.5)])
    >>> outage = maintenance(pair, links=[0]).each[0]
    >>> outage.links, outage.result.reliability.lower
    ((0,), 0.5)
    """

    links: tuple[int, ...]
    nodes: tuple[str, ...]
    result: Result
    risks: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        """Returns what is down and the result, as `fedrel plan --json` prints them."""
        down = {"links": list(self.links), "nodes": list(self.nodes), "risks": list(self.risks)}
        return down | self.result.as_dict()


@dataclass(frozen=True, slots=True)
class Maintenance(Shown):
    """Holds what `maintenance` found.

    - `before`: the `Result` with nothing taken down.
    - `each`: an `Outage` for each link, node or risk taken down alone, the most harmful first.
    - `together`: the `Outage` with all of them down at once. It is `None` unless several were
      named.
    - `order`: `None` if the figures are exact. Otherwise `each` is sorted by estimates, and this
      `Order` says how much of that is certain.

    >>> pair = Network([("a", "b", 0.5), ("a", "b", 0.9)])
    >>> found = maintenance(pair, links=[0, 1])
    >>> [outage.links for outage in found.each], found.together.result.reliability.upper
    ([(1,), (0,)], 0.0)
    """

    before: Result
    each: tuple[Outage, ...] = field(repr=False)
    together: Outage | None
    order: Order | None
    network: Network = field(repr=False, compare=False)

    def as_dict(self, top: int | None = None) -> dict[str, Any]:
        """Returns what `fedrel plan --json` prints without candidates. `top` shortens `each`."""
        order, rows = self.order, [outage.as_dict() for outage in self.each[:top]]
        return {
            "before": self.before.as_dict(),
            "down": [row | order.columns(i) for i, row in enumerate(rows)] if order else rows,
            "together": self.together.as_dict() if self.together else None,
            **({"exact": False, "order": order.as_dict()} if order else {}),
        }


def maintenance(
    network: NetworkLike,
    terminals: Nodes | None = None,
    *,
    routes: Routes | None = None,
    links: Iterable[LinkName] | None = None,
    nodes: Nodes | None = None,
    risks: Iterable[str] | None = None,
    any_target: bool = False,
    clients: Clients | None = None,
    scheduler: str | None = None,
    time_limit: TimeLimit = None,
    options: Options = DEFAULT_OPTIONS,
) -> Maintenance:
    """Computes a service's reliability while links, nodes or shared risks are taken down.

    - `terminals`: the nodes that must stay connected. By default, all that are not taken down.
    - `links`: the links to take down. Each is a position in `Network.links`, an id, or a tuple of
      its two ends if no other link runs between them. An id takes down all links that have it.
    - `nodes`: the nodes to take down.
    - `risks`: the names of the shared risks to take down.
    - `network`, `routes`, `any_target`, `clients`, `scheduler`, `time_limit`, `options`: as for
      `plan`.

    If none of these is named, it takes down every link, node and risk in turn, except for named
    terminals that the service cannot do without. With routes, it takes only what lies on them.
    Returns a `Maintenance`. Raises a `LimitError` if the network is too wide to solve exactly and
    there is no `time_limit`.

    >>> ring = Network([("a", "b", 0.9), ("b", "c", 0.9), ("c", "a", 0.9)])
    >>> found = maintenance(ring, ["a", "b"], links=[("a", "b")])
    >>> round(found.before.reliability.lower, 6), round(found.each[0].result.reliability.lower, 6)
    (0.981, 0.81)
    """
    budget = Budget.of(time_limit, options)
    network, terminals = routed(network, terminals, routes, any_target)
    if is_all := links is None and nodes is None and risks is None:
        links, nodes, risks = _everything(network)
    positions = dict.fromkeys(link_positions(network, link) for link in links or ())
    members = {x: network.risks[risk_position(network, x)].links for x in risks or ()}
    risks = list(members)
    numbers = list(dict.fromkeys(network.numbers_of(nodes or ())))
    if terminals is not None and is_all and clients is None:
        # Leave out the terminals whose loss always takes the service down.
        needed = network.numbers_of(terminals)
        terminals = [network.nodes[number] for number in needed]
        numbers = sorted(set(numbers).difference(needed[:1] if any_target else needed))
    outages = [
        *(_Down(links=own) for own in positions),
        *(_Down(nodes=(node,)) for node in numbers),
        *(_Down(risks=(name,)) for name in risks),
    ]
    if has_together := not is_all and len(outages) > 1:
        outages.append(_Down(tuple(dict.fromkeys(chain(*positions))), tuple(numbers), tuple(risks)))
    changes = [down.change(members) for down in outages]
    service = Subject.of(network, terminals, any_target, clients)

    def exact_results(options: Options, most_seconds: float) -> list[Result]:
        derived = derived_results(service, changes, options, most_seconds)
        known = {change: Result.exactly(*value) for change, value in derived.items()}
        if others := [change for change in (Change(), *changes) if change not in known]:
            with what_if(service, scheduler, options, most_seconds) as study:
                known.update(zip(others, study.results(others), strict=True))
        return [known[change] for change in (Change(), *changes)]

    exact = (
        exact_results(budget.options, math.inf) if network.routes else budget.exactly(exact_results)
    )
    before, *results = exact or _bounded_results(service, changes, budget)
    found = [
        Outage(down.links, tuple(network.nodes[node] for node in down.nodes), result, down.risks)
        for down, result in zip(outages, results, strict=True)
    ]
    together = found.pop() if has_together else None
    found.sort(key=lambda outage: -best_guess(outage.result).down)
    order = None if before.exact else order_of([x.result.unreliability for x in found])
    return Maintenance(before, tuple(found), together, order, network)


def _everything(network: Network) -> tuple[Iterable[int], Nodes, list[str]]:
    """Returns the links, nodes and risks that the service may use."""
    links: Collection[int] = range(network.link_count)
    if not network.routes:
        return links, network.nodes, [risk.name for risk in network.risks]
    links = dict.fromkeys(link for route in network.routes for link in route.links)
    nodes = [network.nodes[node] for route in network.routes for node in route.nodes]
    return links, nodes, [x.name for x in network.risks if any(i in links for i in x.links)]


class _Down(NamedTuple):
    links: tuple[int, ...] = ()
    nodes: tuple[int, ...] = ()
    risks: tuple[str, ...] = ()

    def change(self, links_of_risks: Mapping[str, Iterable[int]]) -> Change:
        """Returns the change to the network. A risk that is down takes its links down."""
        links = dict.fromkeys(chain(self.links, *(links_of_risks[name] for name in self.risks)))
        return Change((), tuple((link, IMPOSSIBLE) for link in links), self.nodes)


def _bounded_results(service: Subject, changes: list[Change], budget: Budget) -> list[Result]:
    """Returns bounds and estimates with nothing down, and then after each change."""
    budget = budget.started().less(_SECONDS_A_ROW * len(changes))
    study = BoundedWhatIf(service, budget.part(0.55))
    study.estimate(sorted(changes, key=study.saving_guess), budget.part(0.4).options)
    worst_first = sorted(changes, key=study.saving_guess)
    study.bound_nodes_down(worst_first, budget.part(0.4).options)
    study.narrow(worst_first, budget.options)
    return [study.result(change) for change in (Change(), *changes)]
