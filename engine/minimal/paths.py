"""Lists simple paths, likeliest first, by Lawler's method (1972).

Each entry of the heap stands for all paths with a given prefix, and is keyed by the shortest way to
complete it. That way seldom runs into the prefix, so a new search that avoids the prefix is seldom
needed.
"""

import math
from collections.abc import Collection, Container, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count

from fedrel.engine.graphs.shortest_paths import ShortestPaths, shortest_paths
from fedrel.engine.minimal.arcs import ArcGraph
from fedrel.engine.minimal.limits import LimitCheck
from fedrel.engine.model.probability import length_of

ElementSet = tuple[float, tuple[int, ...]]
"""The probability that a path works or that a cut is down, and its elements."""


def likeliest_paths(
    arcs: ArcGraph,
    source: int,
    targets: Collection[int],
    check: LimitCheck,
    most_links: float = math.inf,
) -> Iterator[ElementSet]:
    """Yields the probability and the elements of each simple path, likeliest first.

    A path ends at the first target that it meets. Its elements include the risks that it needs.
    """
    lengths = [length_of(arcs.graph.probability(element)) for element in arcs.elements]
    waiting: list[tuple[float, tuple[int, ...]]] = []
    for length, path in _simple_paths(arcs, lengths, source, targets, check, most_links):
        # A risk counts once however many links have it, so it is added after the search. Such a
        # path waits until no shorter one can come.
        while waiting and waiting[0][0] <= length:
            yield _with_probability(*heappop(waiting))
        elements = [arcs.elements[arc] for arc in path]
        risks = sorted(arcs.risks_of(elements)) if arcs.graph.risks else []
        length += sum(length_of(arcs.graph.probability(risk)) for risk in risks)
        if risks:
            heappush(waiting, (length, (*elements, *risks)))
        else:
            yield _with_probability(length, tuple(elements))
    while waiting:
        yield _with_probability(*heappop(waiting))


def _with_probability(length: float, elements: tuple[int, ...]) -> ElementSet:
    return math.exp(-length), elements


def _simple_paths(
    arcs: ArcGraph,
    lengths: Sequence[float],
    source: int,
    targets: Collection[int],
    check: LimitCheck,
    most_links: float,
) -> Iterator[tuple[float, Sequence[int]]]:
    """Yields the length and the arcs of each simple path, shortest first, ignoring risks."""
    tree = _paths_to(targets, arcs, lengths)
    remaining = tree.distances
    links = [float(element < arcs.first_node) for element in arcs.elements]
    hops = _paths_to(targets, arcs, links).distances if most_links < math.inf else {}
    tails, heads, tie = arcs.tails, arcs.heads, count(0, -1)
    # An entry holds a key, a tie-breaker, a listed path, how many of its arcs the prefix shares,
    # the arc by which the prefix deviates, and the rest of the way once that is known.
    heap: list[tuple[float, int, Sequence[int], int, int, list[int] | None]] = []

    def push_deviations(path: Sequence[int], first: int) -> None:
        """Queues each prefix that leaves the path at position `first` or later."""
        visited, length, used = {source}, 0.0, 0.0
        for position, taken in enumerate(path):
            for arc in arcs.out[tails[taken]] if position >= first else ():
                head = heads[arc]
                if arc == taken or head in visited or head not in remaining:
                    continue
                if used + links[arc] + hops.get(head, 0) <= most_links:
                    key = length + lengths[arc] + remaining[head]
                    heappush(heap, (key, next(tie), path, position, arc, None))
            visited.add(heads[taken])
            length, used = length + lengths[taken], used + links[taken]

    if source not in remaining:
        return
    path, first = tree.links_back_from(source), 0
    while True:
        if not hops or sum(links[arc] for arc in path) <= most_links:
            yield sum(map(lengths.__getitem__, path)), path
        push_deviations(path, first)
        while True:
            if not heap:
                return
            check(len(heap))
            _, _, parent, shared, arc, rest = heappop(heap)
            prefix = [*parent[:shared], arc]
            if rest is not None:
                break
            visited = {tails[own] for own in prefix}
            rest = tree.links_back_from(heads[arc])
            if visited.isdisjoint(map(heads.__getitem__, rest)):
                break
            detour = _paths_to(targets, arcs, lengths, [heads[arc]], visited)
            if detour.target is not None:
                key = sum(lengths[own] for own in prefix) + detour.distances[detour.target]
                rest = detour.links_back_from(detour.target)
                heappush(heap, (key, next(tie), parent, shared, arc, rest))
        path, first = prefix + rest, len(prefix)


def _paths_to(
    targets: Collection[int],
    arcs: ArcGraph,
    lengths: Sequence[float],
    until: Container[int] = (),
    avoided: Collection[int] = (),
) -> ShortestPaths:
    """Searches backwards from the targets, so that `links_back_from` gives arcs in their order."""
    return shortest_paths(arcs.backward.__getitem__, lengths, targets, until, avoided)
