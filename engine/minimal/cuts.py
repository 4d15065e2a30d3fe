"""Lists minimal cuts, likeliest first, by Lawler's method (1972).

Each entry of the heap stands for a family of cuts, and is keyed by the likeliest of them, which a
maximum flow finds. That cut may not be minimal, so it is checked before it is listed. The rest of
its family is then split into smaller families. Sets of shared risks enter the heap likeliest first
too.

A flow first looks only near its terminal. If it has to stop there, what it has found still bounds
the family's cuts, and most such families never reach the top of the heap.
"""

import math
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from fedrel.engine.minimal.arcs import ArcGraph
from fedrel.engine.minimal.flows import EVERYWHERE, UNIT, CutFinder, weight_of
from fedrel.engine.minimal.limits import LimitCheck
from fedrel.engine.minimal.paths import ElementSet

# A flow's searches may meet this many vertices at first, and so many times more on each return.
_FIRST_REACH, _REACH_GROWTH = 128, 16
_ROUNDING = 1 + 1e-6


class _Family(NamedTuple):
    """Stands for the cuts that have these risks, all `forced` arcs and no `forbidden` arc."""

    risks: tuple[int, ...]
    rank: int
    """The position of the earliest terminal that these cuts separate from terminal 0."""
    forced: tuple[int, ...] = ()
    forbidden: frozenset[int] = frozenset()
    rest: tuple[int, ...] | None = None
    """The arcs of the family's likeliest cut, other than the forced ones, once they are known."""
    reach: int = _FIRST_REACH


def likeliest_cuts(
    arcs: ArcGraph, check: LimitCheck, least_probability: float = 0.0, most_links: float = math.inf
) -> Iterator[ElementSet]:
    """Yields the probability and the elements of each minimal cut, likeliest first.

    It leaves out cuts below `least_probability`, and those of more than `most_links` elements.
    """
    if not arcs.connects(()):
        yield 1.0, ()
        return
    # In this order each terminal is near the earlier ones, so that its flow has short paths.
    is_terminal = set(arcs.terminals)
    terminals = [x for x in arcs.reached(arcs.terminals[:1], ()) if x in is_terminal]
    finder = CutFinder(arcs, terminals, lambda: check(0))
    tie, listed = count(), set[tuple[int, ...]]()
    risks = [arcs.first_risk + i for i, risk in enumerate(arcs.graph.risks) if risk[0].down]
    risks.sort(key=lambda risk: -arcs.graph.probability(risk).down)
    # An entry is a family, a failing terminal, or a set of risks (as positions in `risks`)
    # whose families have not been pushed yet.
    heap: list[tuple[int, bool, int, _Family | int | list[int]]] = [(0, False, next(tie), [])]

    def push(
        elements: list[int], entry: _Family | int | list[int], more: int | None = None
    ) -> None:
        """Queues an entry whose cuts have these elements, and `more` weight or else just those."""
        downs = [arcs.graph.probability(element).down for element in elements]
        rest = 1 if more is None else _ROUNDING * math.exp(-more / UNIT)
        if math.prod(downs) * rest >= least_probability:
            weight = sum(map(weight_of, downs)) + (more or 0)
            heappush(heap, (weight, more is not None, next(tie), entry))

    def push_family(family: _Family, down: set[int]) -> None:
        check(len(heap) + len(listed))
        risks, rank, forced, forbidden, _, reach = family
        if len(risks) + len(forced) > most_links:
            return
        if flow := finder.minimum_cut(rank, forced, forbidden, down, reach):
            own = [*(arcs.elements[arc] for arc in (*forced, *(flow.cut or ()))), *risks]
            if flow.cut is None:
                push(own, family, flow.weight)
            else:
                push(own, _Family(risks, rank, forced, forbidden, tuple(flow.cut)))

    for terminal in arcs.failing_terminals():
        push([terminal], terminal)
    while heap:
        entry = heappop(heap)[-1]
        if isinstance(entry, int):
            yield arcs.graph.probability(entry).down, (entry,)
        elif isinstance(entry, list):
            chosen = tuple(risks[position] for position in entry)
            down = arcs.links_of(chosen)
            for rank in range(1, len(terminals)):
                push_family(_Family(chosen, rank), down)
            following = entry[-1] + 1 if entry else 0
            if following < len(risks):
                # A set that is a cut by itself is part of no other minimal cut.
                grows = len(entry) < most_links and arcs.connects(down)
                for start in ([entry] if grows else []) + ([entry[:-1]] if entry else []):
                    push([risks[i] for i in (*start, following)], [*start, following])
        elif entry.rest is None:
            reach = min(_REACH_GROWTH * entry.reach, EVERYWHERE)
            push_family(entry._replace(reach=reach), arcs.links_of(entry.risks))
        else:
            down, cut = arcs.links_of(entry.risks), (*entry.forced, *entry.rest)
            elements = tuple(sorted({*(arcs.elements[arc] for arc in cut), *entry.risks}))
            if _is_minimal(arcs, cut, entry.risks):
                if elements not in listed and len(elements) <= most_links:
                    listed.add(elements)
                    yield math.prod(arcs.graph.probability(own).down for own in elements), elements
            elif not _could_be_minimal(arcs, entry, terminals[entry.rank], down):
                continue
            for i, arc in enumerate(entry.rest):
                forced, forbidden = (*entry.forced, *entry.rest[:i]), entry.forbidden | {arc}
                push_family(_Family(entry.risks, entry.rank, forced, forbidden), down)


def _is_minimal(arcs: ArcGraph, cut: tuple[int, ...], risks: tuple[int, ...]) -> bool:
    """Returns whether repairing any one of the arcs or risks would connect the terminals."""
    elements = {arcs.elements[arc] for arc in cut}
    down, terminals = elements | arcs.links_of(risks), arcs.terminals
    near = arcs.reached(terminals[:1], down)
    if not all(arcs.tails[arc] in near for arc in cut):
        return False
    beyond = [terminal for terminal in terminals if terminal not in near]
    while beyond:
        # Repairing any one arc must reconnect every part that holds a terminal.
        part = arcs.reached(beyond[:1], down, forward=False)
        if not all(arcs.heads[arc] in part for arc in cut):
            return False
        beyond = [terminal for terminal in beyond if terminal not in part]
    return all(arcs.connects(elements | arcs.links_of(set(risks) - {risk})) for risk in risks)


def _could_be_minimal(arcs: ArcGraph, family: _Family, terminal: int, down: set[int]) -> bool:
    """Returns False if the family's forced arcs alone show that none of its cuts is minimal."""
    down = down | {arcs.elements[arc] for arc in family.forced}
    near = arcs.reached(arcs.terminals[:1], down)
    far = arcs.reached([terminal], down, forward=False)
    return all(arcs.tails[arc] in near and arcs.heads[arc] in far for arc in family.forced)
