"""Says how much of a ranking is certain, given certain bounds on each row's figure."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, TypeVar

from fedrel.engine.results.estimated import best_guess
from fedrel.engine.results.result import Interval, Result

Node = TypeVar("Node")
ResultT = TypeVar("ResultT", bound=Result)

TIE = 0.01
"""Figures that are certainly within this fraction of each other count as tied."""


@dataclass(frozen=True, slots=True)
class Order:
    """Says how much of a ranking is certain, when its rows are sorted by estimates.

    - `certain_places`: how many leading rows are each certainly not exceeded by a later row.
    - `certain_places_apart_from_ties`: how many are not exceeded by more than 1%. Bounds can never
      part equal figures, such as those of a symmetric network, so this is the number to read.
    - `top_group`: the fewest leading rows, beyond the `certain_places`, that certainly outrank all
      the rest. It is the number of rows if no fewer do.
    - `ranks`: for each row, the best and the worst rank that it can have, counted from 1.

    >>> import fedrel
    >>> import networkx
    >>> clique = fedrel.read_network(networkx.complete_graph(30), 0.9)
    >>> order = fedrel.link_importance(clique, time_limit=0.2).order
    >>> order.certain_places, order.ranks[0]
    (0, (1, 435))
    """

    certain_places: int
    certain_places_apart_from_ties: int
    top_group: int
    ranks: tuple[tuple[int, int], ...] = field(repr=False)

    def as_dict(self) -> dict[str, Any]:
        """Returns what the commands print under `order` with `--json`."""
        return {
            "rows": len(self.ranks),
            "certain_places": self.certain_places,
            "certain_places_apart_from_ties": self.certain_places_apart_from_ties,
            "top_group": self.top_group,
        }

    def columns(self, row: int) -> dict[str, int]:
        """Returns the ranks of the row at this position, as columns of JSON and CSV."""
        best, worst = self.ranks[row]
        return {"best_rank": best, "worst_rank": worst}


def order_of(bounds: Sequence[Interval]) -> Order:
    """Returns what is certain of a ranking, given its rows' bounds with the greatest row first.

    A row's true rank is one more than the number of rows with a greater figure.
    """
    count = len(bounds)
    lowers, uppers = [x.lower for x in bounds], [x.upper for x in bounds]
    most_after = list(accumulate(reversed(uppers), max, initial=-math.inf))[-2::-1]

    def places(tie: float) -> int:
        doubtful = (i for i, x in enumerate(lowers) if x + tie * abs(x) < most_after[i])
        return next(doubtful, count)

    certain = places(0.0)
    least_so_far = list(accumulate(lowers, min))
    group = next((i + 1 for i in range(certain, count) if least_so_far[i] >= most_after[i]), count)
    rising_lowers, rising_uppers = sorted(lowers), sorted(uppers)
    ranks = tuple(
        (
            1 + count - bisect_right(rising_lowers, upper),
            1 + count - bisect_right(rising_uppers, lower) - (upper > lower),
        )
        for lower, upper in bounds
    )
    return Order(certain, places(TIE), group, ranks)


def worst_clients(clients: Mapping[Node, ResultT], top: int | None = None) -> dict[Node, ResultT]:
    """Returns the `top` clients, or all of them, with the least reliable first."""
    return dict(sorted(clients.items(), key=lambda item: -best_guess(item[1]).down)[:top])


def order_of_clients(clients: Mapping[Node, Result]) -> Order | None:
    """Returns how much of the order of `worst_clients` is certain, or None if all are exact."""
    if all(result.exact for result in clients.values()):
        return None
    return order_of([result.unreliability for result in worst_clients(clients).values()])
