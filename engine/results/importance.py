"""Defines a ranking of links, nodes and shared risks by the downtime that they cause."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from fedrel.engine.model.element import Element
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.network import Link, Network
from fedrel.engine.results.estimated import saving_columns, scaled
from fedrel.engine.results.order import Order, order_of
from fedrel.engine.results.result import MINUTES_A_YEAR, Interval, Result, Shown


@dataclass(frozen=True, slots=True)
class LinkImportance:
    """Says how much one link matters to a reliability.

    - `link`: the `Link`.
    - `index`: its position in `Network.links`, which tells parallel links apart.
    - `birnbaum`: its Birnbaum importance, which is the reliability with the link up minus the
      reliability with it down.
    - `birnbaum_bounds`: `None` if the figures are exact. Otherwise they are estimates, and this is
      an `Interval` that is certain to hold the Birnbaum importance.

    >>> import fedrel
    >>> chain = fedrel.Network([("a", "b", 0.99), ("b", "c", 0.9)])
    >>> item = fedrel.link_importance(chain).links[0]
    >>> item.index, round(item.birnbaum, 6), round(item.minutes_saved_a_year)
    (1, 0.99, 52070)
    """

    link: Link
    index: int
    birnbaum: float
    birnbaum_bounds: Interval | None = None

    @property
    def unreliability_saved(self) -> float:
        """Returns by how much the unreliability would fall if the link never failed."""
        return self.birnbaum * self.link.unavailability

    @property
    def minutes_saved_a_year(self) -> float:
        """Returns the minutes of downtime a year that would be saved if the link never failed."""
        return self.unreliability_saved * MINUTES_A_YEAR

    @property
    def saving_bounds(self) -> Interval | None:
        """Returns certain bounds on `unreliability_saved`, or `None` if that is exact."""
        return self.birnbaum_bounds and scaled(self.birnbaum_bounds, self.link.unavailability)


@dataclass(frozen=True, slots=True)
class ElementImportance:
    """Says how much one link, node or shared risk matters to a reliability.

    - `element`: the `Element`.
    - `birnbaum`, `birnbaum_bounds`: as in `LinkImportance`.

    >>> import fedrel
    >>> pair = fedrel.Network([("a", "b", 0.99)] * 2, risks=[("duct", 0.999, [0, 1])])
    >>> worst = fedrel.link_importance(pair).ranked()[0]
    >>> str(worst.element), round(worst.unreliability_saved, 6)
    ('risk duct', 0.001)
    """

    element: Element
    birnbaum: float
    birnbaum_bounds: Interval | None = None

    @property
    def unreliability_saved(self) -> float:
        """Returns by how much the unreliability would fall if the element never failed."""
        return self.birnbaum * self.element.probability.down

    @property
    def saving_bounds(self) -> Interval | None:
        """Returns certain bounds on `unreliability_saved`, or `None` if that is exact."""
        return self.birnbaum_bounds and scaled(self.birnbaum_bounds, self.element.probability.down)

    def as_dict(self) -> dict[str, Any]:
        """Returns the figures in its row of `fedrel importance`, in JSON and CSV."""
        element, (source, target) = self.element, self.element.ends or (None, None)
        row = {
            "index": element.index,
            "source": source,
            "target": target,
            "availability": element.probability.up,
            "birnbaum": self.birnbaum,
            "unreliability_saved": self.unreliability_saved,
            "minutes_saved_a_year": self.unreliability_saved * MINUTES_A_YEAR,
        }
        if self.birnbaum_bounds and (saved := self.saving_bounds):
            row |= saving_columns(saved, birnbaum=self.birnbaum_bounds)
        return row


@dataclass(frozen=True)
class Importance(Shown):
    """Holds what `link_importance` returns.

    - `result`: the reliability of the network as it is: an exact `Result`, or an `EstimatedResult`.
    - `links`: a `LinkImportance` for each link, with the largest `unreliability_saved` first.
    - `order`: `None` if the figures are exact, and otherwise an `Order` that says how much of the
      ranking of `links` is certain.

    `ranked` has the nodes that can fail and the shared risks too, which often matter most.

    >>> import fedrel
    >>> chain = fedrel.Network([("a", "b", 0.99), ("b", "c", 0.9)])
    >>> importance = fedrel.link_importance(chain)
    >>> round(importance.result.reliability.lower, 6), [item.index for item in importance.links]
    (0.891, [1, 0])
    """

    result: Result
    network: Network = field(repr=False, compare=False)
    _birnbaum: Sequence[float] = field(repr=False)
    _bounds: Sequence[Interval] | None = field(default=None, repr=False)

    @cached_property
    def _numbers(self) -> list[int]:
        """Lists the links, the nodes that can fail and the risks, with the costliest first."""
        graph, birnbaum = self.network.numbered, self._birnbaum
        down = dict(enumerate(graph.down))
        others = [graph.first_node + node for node in sorted(graph.failing_nodes)]
        others += range(graph.first_risk, graph.element_count)
        down |= {i: graph.probability(i).down for i in others}
        return sorted(down, key=lambda i: (-birnbaum[i] * down[i], -birnbaum[i]))

    @cached_property
    def links(self) -> tuple[LinkImportance, ...]:
        """Lists a `LinkImportance` for each link, with the costliest first."""
        links, bounds = self.network.links, self._bounds
        return tuple(
            LinkImportance(links[i], i, self._birnbaum[i], bounds[i] if bounds else None)
            for i in self._numbers
            if i < len(links)
        )

    @cached_property
    def order(self) -> Order | None:
        """Says how much of the order of `links` is certain. It is `None` for exact figures."""
        return self._order_of([i for i in self._numbers if i < self.network.link_count])

    @cached_property
    def ranked_order(self) -> Order | None:
        """Says the same of `ranked`."""
        return self._order_of(self._numbers)

    def _order_of(self, numbers: Sequence[int]) -> Order | None:
        if (bounds := self._bounds) is None:
            return None
        chance = self.network.numbered.probability
        return order_of([scaled(bounds[i], chance(i).down) for i in numbers])

    @property
    def has_only_links(self) -> bool:
        """Returns whether no node or risk is ranked, and no link has an id."""
        return not (self.network.node_availability or self.network.risks or self.network.link_ids)

    def ranked(self, top: int | None = None) -> list[ElementImportance]:
        """Returns the `top` links, failing nodes and shared risks, or all, the costliest first."""
        element, bounds = self.network.element, self._bounds
        return [
            ElementImportance(element(i), self._birnbaum[i], bounds[i] if bounds else None)
            for i in self._numbers[:top]
        ]


def rank_elements(
    network: Network,
    graph: Graph,
    birnbaum: Sequence[float],
    result: Result,
    bounds: Sequence[Interval] | None = None,
) -> Importance:
    """Ranks a network's elements, given the importances in a `graph` that may extend it.

    With `bounds` on them, the importances are estimates.
    """
    own = network.numbered.own_part
    return Importance(result, network, own(birnbaum, graph), bounds and own(bounds, graph))
