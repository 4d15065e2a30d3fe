"""Finds the likeliest cut between a terminal and those before it, by a maximum flow in the core."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from fedrel.engine._native import ffi, lib
from fedrel.engine.minimal.arcs import ArcGraph

# Capacities are integers, so that rounding cannot leave a little capacity on a full arc.
UNIT = 1 << 40
UNCUTTABLE = 1 << 100
EVERYWHERE = (1 << 31) - 1
_UNCUTTABLE_IN_THE_CORE = -1


def weight_of(down: float) -> int:
    """Returns -log of an unavailability as an integer, so the lightest cut is the likeliest."""
    return round(-math.log(down) * UNIT) + 1 if down else UNCUTTABLE


class Flow(NamedTuple):
    """Holds a weight that no cut is below, and the arcs of such a cut if one was found."""

    weight: int
    cut: list[int] | None


class CutFinder:
    """Finds minimum cuts in one graph, with each arc's weight as its capacity."""

    def __init__(self, arcs: ArcGraph, terminals: Sequence[int], check: Callable[[], None]) -> None:
        self._arcs, self._check = arcs, check
        graph = arcs.graph
        downs = (graph.probability(element).down for element in range(graph.first_risk))
        weights = [weight_of(down) if down else _UNCUTTABLE_IN_THE_CORE for down in downs]
        fields = {
            "vertex_count": len(arcs.out),
            "arc_count": len(arcs.tails),
            "terminal_count": len(terminals),
            "tails": ffi.new("int32_t[]", arcs.tails),
            "heads": ffi.new("int32_t[]", arcs.heads),
            "weights": ffi.new("int64_t[]", [weights[element] for element in arcs.elements]),
            "terminals": ffi.new("int32_t[]", list(terminals)),
        }
        if not (flow := lib.fr_new_flow(ffi.new("fr_arcs *", fields))):
            raise MemoryError
        self._flow, self._result = ffi.gc(flow, lib.fr_free_flow), ffi.new("fr_flow_result *")

    @cached_property
    def _arcs_of(self) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {}
        for arc, element in enumerate(self._arcs.elements):
            found.setdefault(element, []).append(arc)
        return found

    def forbid(self, element: int) -> None:
        """Keeps an element out of all later cuts."""
        for arc in self._arcs_of[element]:
            lib.fr_set_weight(self._flow, arc, _UNCUTTABLE_IN_THE_CORE, True)

    def minimum_cut(
        self,
        rank: int,
        forced: Iterable[int] = (),
        forbidden: Iterable[int] = (),
        down: Iterable[int] = (),
        most_vertices: int = EVERYWHERE,
    ) -> Flow | None:
        """Finds the lightest set of arcs that cuts a terminal off from all earlier ones.

        `rank` is the terminal's position. The `forced` arcs are in the cut already, and do not
        count. `forbidden` arcs may not be cut, and elements that are `down` need not be. Returns
        None if there is no such cut, and only a weight if a search meets over `most_vertices`.
        """
        flow, result = self._flow, self._result
        lib.fr_start_flow(flow, rank)
        for arc in forbidden:
            lib.fr_set_weight(flow, arc, _UNCUTTABLE_IN_THE_CORE, False)
        for element in down:
            for arc in self._arcs_of.get(element, ()):
                lib.fr_set_weight(flow, arc, 0, False)
        for arc in forced:
            lib.fr_force_arc(flow, arc)
        while (status := lib.fr_raise_flow(flow, most_vertices, result)) == lib.FR_FLOW_GOES_ON:
            self._check()
        if status == lib.FR_FLOW_UNBOUNDED:
            return None
        has_cut = status == lib.FR_FLOW_HAS_CUT
        return Flow(result.weight, ffi.unpack(result.arcs, result.arc_count) if has_cut else None)
