"""Lists the places at which a network's links can fail together, and what each of them costs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from fedrel.engine.geography.ground import Overlap
from fedrel.engine.geography.overlaps import places_together
from fedrel.engine.limits.budget import TimeLimit
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.model.network import Network
from fedrel.engine.model.problem import NetworkLike, Nodes, any_network
from fedrel.engine.model.routing import Routes
from fedrel.engine.rankings import link_importance
from fedrel.engine.results.importance import Importance
from fedrel.engine.results.result import MINUTES_A_YEAR, Result, Shown


@dataclass(frozen=True)
class Diversity(Shown):
    """Holds what `diversity` returns.

    - `overlaps`: each `Overlap`, with the costliest first, and then the longest.
    - `unreliabilities`: for each of those, by how much the unreliability would fall if it never
      failed, or `None` if it has no availability. They are estimates unless `result` is exact.
    - `result`: the reliability, with all of them counted. It is `None` for a network that was read
      without availabilities.
    - `undrawn`: the positions of the links whose routes are not drawn, and so are not compared.

    >>> pair = Network([("a", "b", 0.99)] * 2, risks=[("duct", 0.999, [0, 1])])
    >>> round(diversity(pair).unreliabilities[0], 6)
    0.001
    """

    overlaps: tuple[Overlap, ...]
    unreliabilities: tuple[float | None, ...]
    result: Result | None
    undrawn: tuple[int, ...]
    network: Network = field(repr=False, compare=False)

    @staticmethod
    def of(network: Network, importance: Importance | None) -> "Diversity":
        """Returns a network's overlaps. The stretches of one risk divide its cost by length."""
        overlaps, lengths = list(_overlaps(network)), dict[str, float]()
        for overlap in overlaps:
            lengths[overlap.risk] = lengths.get(overlap.risk, 0.0) + overlap.km
        ranked = importance.ranked() if importance else ()
        saved = {x.element.id: x.unreliability_saved for x in ranked if x.element.kind == "risk"}
        costs = (
            saved[x.risk] * (x.km / lengths[x.risk] if x.km else 1) if x.risk in saved else None
            for x in overlaps
        )
        order = sorted(zip(overlaps, costs, strict=True), key=lambda x: (-(x[1] or 0), -x[0].km))
        courses = network.ground.courses
        undrawn = (
            i for i in range(network.link_count) if not (i in courses and courses[i].is_whole)
        )
        listed = tuple(x for x, _ in order), tuple(cost for _, cost in order)
        return Diversity(*listed, importance.result if importance else None, (*undrawn,), network)

    def rows(self, top: int | None = None) -> Iterator[dict[str, Any]]:
        """Yields the rows of `fedrel diversity --csv`."""
        for item in self._items(top):
            names = {key: "; ".join(item[key]) for key in ("links", "nodes")}
            yield {key: value for key, value in item.items() if key != "indices"} | names

    def as_dict(self, top: int | None = None) -> dict[str, Any]:
        """Returns it as `fedrel diversity --json` prints it."""
        return (self.result.as_dict() if self.result else {}) | {
            "corridor_metres": self.network.ground.corridor,
            "overlaps": list(self._items(top)),
            "undrawn": list(self.undrawn),
        }

    def _items(self, top: int | None) -> Iterator[dict[str, Any]]:
        network = self.network
        for overlap, cost in zip(self.overlaps[:top], self.unreliabilities, strict=False):
            middle = overlap.line[len(overlap.line) // 2] if overlap.line else (None, None)
            yield {
                "kind": overlap.kind,
                "km": overlap.km,
                "links": [network.link_id(x) or network.link_title(x) for x in overlap.links],
                "indices": list(overlap.links),
                "nodes": list(overlap.nodes),
                "risk": overlap.risk,
                "longitude": middle[0],
                "latitude": middle[1],
                "unreliability_saved": cost,
                "minutes_saved_a_year": cost and cost * MINUTES_A_YEAR,
            }

    def __repr__(self) -> str:
        kilometres = sum(overlap.km for overlap in self.overlaps)
        return f"<Diversity of {len(self.overlaps):,} overlaps, {kilometres:,.1f} km in all>"


def diversity(
    network: NetworkLike,
    terminals: Nodes | None = None,
    *,
    routes: Routes | None = None,
    any_target: bool = False,
    time_limit: TimeLimit = "auto",
    options: Options = DEFAULT_OPTIONS,
) -> Diversity:
    """Lists where links share a corridor, cross, or share a building, a span or a named risk.

    `read_network` finds where drawn routes overlap. The arguments are those of `link_importance`,
    and say whose downtime is meant.

    >>> housed = {"risks": [("hotel", 0.999, [])], "risk_nodes": {"hotel": ["b", "c"]}}
    >>> ring = Network([(a, b, 0.99) for a, b in ("ab", "bd", "ac", "cd")], **housed)
    >>> [(found.kind, found.nodes) for found in diversity(ring, ["a", "d"]).overlaps]
    [('building', ('b', 'c'))]
    """
    network = any_network(network)
    asked: dict[str, Any] = {"routes": routes, "any_target": any_target, "time_limit": time_limit}
    return Diversity.of(network, link_importance(network, terminals, **asked, options=options))


def _overlaps(network: Network) -> Iterator[Overlap]:
    """Yields those that were found, the risks that the files name, and nodes that lie together."""
    found, links_at = list(network.ground.overlaps), dict[str, list[int]]()
    known = {overlap.risk for overlap in found}
    for name, _, links in (x for x in network.risks if x.name not in known and len(x.links) > 1):
        nodes = network.risk_nodes.get(name, ())
        found.append(Overlap("building" if nodes else "risk", links, 0.0, name, nodes))
    housed = {node for overlap in found for node in overlap.nodes}
    others = {node: at for node, at in network.places.items() if node not in housed}
    for own in places_together(others, network.ground.corridor / 1000):
        found.append(Overlap("building", (), nodes=tuple(own)))
    for number, link in enumerate(network.links):
        for end in link[:2]:
            links_at.setdefault(end, []).append(number)
    return (_located(x, network, links_at) if x.nodes else x for x in found)


def _located(building: Overlap, network: Network, links_at: Mapping[str, list[int]]) -> Overlap:
    links = {*building.links, *(link for node in building.nodes for link in links_at.get(node, ()))}
    line = [network.places[node] for node in building.nodes if node in network.places]
    return replace(building, links=tuple(sorted(links)), line=line[:1])
