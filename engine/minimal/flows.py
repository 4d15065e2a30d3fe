"""Finds the likeliest cut between a terminal and those before it, by a maximum flow.

Each augmenting path is searched for from both ends, so a flow touches little of a large network.
"""

import math
from collections.abc import Callable, Collection, Container
from itertools import chain

from fedrel.engine.minimal.arcs import ArcGraph

# Capacities are integers, so that rounding cannot leave a little capacity on a full arc.
_UNIT = 1 << 40
UNCUTTABLE = 1 << 100
# With more earlier terminals than this, the search runs from the sinks' side alone.
_MOST_SOURCES_SEARCHED = 16

_Step = tuple[int, int, int]
"""The vertex that a search came from, the arc, and whether its flow rises (1) or falls (-1)."""


def weight_of(down: float) -> int:
    """Returns -log of an unavailability as an integer, so the lightest cut is the likeliest."""
    return round(-math.log(down) * _UNIT) + 1 if down else UNCUTTABLE


class CutFinder:
    """Finds minimum cuts in one graph, with each arc's weight as its capacity."""

    def __init__(self, arcs: ArcGraph, check: Callable[[], None]) -> None:
        self.arcs, self._check = arcs, check
        self.weights = [weight_of(x.down) for x in map(arcs.graph.probability, arcs.elements)]
        self._ranks = {node: rank for rank, node in enumerate(arcs.terminals)}

    def minimum_cut(
        self,
        rank: int,
        forced: Collection[int] = (),
        forbidden: Container[int] = (),
        down: Container[int] = (),
    ) -> list[int] | None:
        """Returns the lightest set of arcs that cuts a terminal off from all earlier ones.

        `rank` is the terminal's position. The `forced` arcs are in the cut already, and are not
        returned. `forbidden` arcs may not be cut, and elements that are `down` need not be. Returns
        None if there is no such cut.
        """
        arcs, flow = self.arcs, dict[int, int]()
        sources = {arcs.tails[arc] for arc in forced}
        sinks = {arcs.terminals[rank], *(arcs.heads[arc] for arc in forced)}
        if rank <= _MOST_SOURCES_SEARCHED:
            sources.update(arcs.terminals[:rank])
        if any(sink in sources or self._ranks.get(sink, rank) < rank for sink in sinks):
            return None

        def residual(arc: int, change: int) -> int:
            if change < 0:
                return flow.get(arc, 0)
            if arc in forced or arcs.elements[arc] in down:
                return 0
            return UNCUTTABLE if arc in forbidden else self.weights[arc] - flow.get(arc, 0)

        while True:
            trees: list[dict[int, _Step | None]] = [dict.fromkeys(sources), dict.fromkeys(sinks)]
            layers, meeting = [list(sources), list(sinks)], None
            while meeting is None:
                self._check()
                side = int(rank > _MOST_SOURCES_SEARCHED or len(layers[1]) < len(layers[0]))
                tree, next_layer = trees[side], []
                if not layers[side]:
                    arcs_at, far = (arcs.into, arcs.tails) if side else (arcs.out, arcs.heads)
                    own = (arc for vertex in tree for arc in arcs_at[vertex])
                    return [arc for arc in own if far[arc] not in tree and flow.get(arc)]
                for vertex in layers[side]:
                    for arc, other, sign in chain(
                        ((arc, arcs.heads[arc], 1) for arc in arcs.out[vertex]),
                        ((arc, arcs.tails[arc], -1) for arc in arcs.into[vertex]),
                    ):
                        change = -sign if side else sign
                        if other not in tree and residual(arc, change):
                            tree[other] = (vertex, arc, change)
                            next_layer.append(other)
                            if other in trees[not side] or self._ranks.get(other, rank) < rank:
                                meeting = other
                                break
                    if meeting is not None:
                        break
                layers[side] = next_layer
            path = [*_path_to_root(trees[0], meeting), *_path_to_root(trees[1], meeting)]
            amount = min(residual(*step) for step in path)
            if amount > UNCUTTABLE // 2:
                return None
            for arc, change in path:
                flow[arc] = flow.get(arc, 0) + change * amount


def _path_to_root(tree: dict[int, _Step | None], vertex: int) -> list[tuple[int, int]]:
    """Returns the arcs from a vertex back to where its search began, each with its sign."""
    steps = []
    while step := tree.get(vertex):
        vertex = step[0]
        steps.append(step[1:])
    return steps
