"""The likeliest cut between a terminal and those before it, by a maximum flow.

The paths are searched for from both ends, so in a large network a flow touches little of it.
"""

import math
from collections.abc import Callable, Collection, Container
from itertools import chain

from fedrel.engine.minimal.arcs import Arcs

# Integers, so that no rounding leaves a trace of capacity on a full arc.
_UNIT = 1 << 40
UNCUTTABLE = 1 << 100
_MOST_SOURCES_SEARCHED = 16

_Step = tuple[int, int, int]
"""The vertex that a search came from, the arc, and whether its flow rises (1) or falls (-1)."""


def weight_of(down: float) -> int:
    """Weights add up over a cut, and the lightest cut is the likeliest."""
    return round(-math.log(down) * _UNIT) + 1 if down else UNCUTTABLE


class Flows:
    def __init__(self, arcs: Arcs, check: Callable[[], None]) -> None:
        self.arcs, self._check = arcs, check
        self.weights = [weight_of(arcs.probability(element).down) for element in arcs.elements]
        self._ranks = {node: rank for rank, node in enumerate(arcs.terminals)}

    def lightest_cut(
        self,
        rank: int,
        forced: Collection[int] = (),
        forbidden: Container[int] = (),
        down: Container[int] = (),
    ) -> list[int] | None:
        """The arcs that, with the `forced` ones, cut the terminal of this rank from earlier ones.

        `forbidden` arcs may not be cut, and elements that are `down` need not be.
        """
        arcs, flow = self.arcs, dict[int, int]()
        sources = {arcs.tails[arc] for arc in forced}
        sinks = {arcs.terminals[rank], *(arcs.heads[arc] for arc in forced)}
        if rank <= _MOST_SOURCES_SEARCHED:
            sources.update(arcs.terminals[:rank])
        if any(sink in sources or self._ranks.get(sink, rank) < rank for sink in sinks):
            return None

        def room(arc: int, change: int) -> int:
            if change < 0:
                return flow.get(arc, 0)
            if arc in forced or arcs.elements[arc] in down:
                return 0
            return UNCUTTABLE if arc in forbidden else self.weights[arc] - flow.get(arc, 0)

        while True:
            trees: list[dict[int, _Step | None]] = [dict.fromkeys(sources), dict.fromkeys(sinks)]
            frontiers, meeting = [list(sources), list(sinks)], None
            while meeting is None:
                self._check()
                side = int(rank > _MOST_SOURCES_SEARCHED or len(frontiers[1]) < len(frontiers[0]))
                tree, fresh = trees[side], []
                if not frontiers[side]:
                    ahead, far = (arcs.into, arcs.tails) if side else (arcs.out, arcs.heads)
                    leaving = (
                        arc for vertex in tree for arc in ahead[vertex] if far[arc] not in tree
                    )
                    return [arc for arc in leaving if flow.get(arc)]
                for vertex in frontiers[side]:
                    for arc, other, sign in chain(
                        ((arc, arcs.heads[arc], 1) for arc in arcs.out[vertex]),
                        ((arc, arcs.tails[arc], -1) for arc in arcs.into[vertex]),
                    ):
                        change = -sign if side else sign
                        if other not in tree and room(arc, change):
                            tree[other] = (vertex, arc, change)
                            fresh.append(other)
                            if other in trees[not side] or self._ranks.get(other, rank) < rank:
                                meeting = other
                                break
                    if meeting is not None:
                        break
                frontiers[side] = fresh
            path = [*_steps_back(trees[0], meeting), *_steps_back(trees[1], meeting)]
            amount = min(room(*step) for step in path)
            if amount > UNCUTTABLE // 2:
                return None
            for arc, change in path:
                flow[arc] = flow.get(arc, 0) + change * amount


def _steps_back(tree: dict[int, _Step | None], vertex: int) -> list[tuple[int, int]]:
    steps = []
    while step := tree.get(vertex):
        vertex = step[0]
        steps.append(step[1:])
    return steps
