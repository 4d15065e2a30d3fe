"""Simple paths, likeliest first.

Each entry of the heap stands for all paths with a given start (Lawler), and is keyed by the
shortest way on from there. That is usually simple, so a search round the start is seldom needed.
"""

import math
from collections.abc import Callable, Collection, Container, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count

from fedrel.engine.minimal.arcs import Arcs
from fedrel.engine.probability import length_of

Found = tuple[float, tuple[int, ...]]
"""A probability, and the elements that it is of."""


def likeliest_paths(
    arcs: Arcs,
    source: int,
    goals: Collection[int],
    check: Callable[[int], None],
    most_links: float = math.inf,
) -> Iterator[Found]:
    """Paths from the source to the first goal that they meet, each with the risks that it needs.

    `check` is called often, with the number of entries held.
    """
    lengths = [length_of(arcs.probability(element)) for element in arcs.elements]
    waiting: list[tuple[float, tuple[int, ...]]] = []
    for length, path in _by_length(arcs, lengths, source, goals, check, most_links):
        # A risk counts once however many links have it, so it cannot be part of their lengths.
        while waiting and waiting[0][0] <= length:
            yield _found(*heappop(waiting))
        elements = [arcs.elements[arc] for arc in path]
        risks = sorted(arcs.risks_of(elements))
        length += sum(length_of(arcs.probability(risk)) for risk in risks)
        if risks:
            heappush(waiting, (length, (*elements, *risks)))
        else:
            yield _found(length, tuple(elements))
    while waiting:
        yield _found(*heappop(waiting))


def _found(length: float, elements: tuple[int, ...]) -> Found:
    return math.exp(-length), elements


def _by_length(
    arcs: Arcs,
    lengths: Sequence[float],
    source: int,
    goals: Collection[int],
    check: Callable[[int], None],
    most_links: float,
) -> Iterator[tuple[float, Sequence[int]]]:
    left, onward = _shortest_tree(arcs, lengths, goals, ())
    links = [float(element < arcs.first_node) for element in arcs.elements]
    hops = _shortest_tree(arcs, links, goals, ())[0] if most_links < math.inf else {}
    tie = count(0, -1)
    # An entry's start is the first `shared` arcs of a path and one more. The rest may follow.
    heap: list[tuple[float, int, Sequence[int], int, int, list[int] | None]] = []

    def branch(path: Sequence[int], first: int) -> None:
        visited, length, used = {source}, 0.0, 0.0
        for position, taken in enumerate(path):
            for arc in arcs.out[arcs.tails[taken]] if position >= first else ():
                head = arcs.heads[arc]
                is_short = used + links[arc] + hops.get(head, 0) <= most_links
                if arc != taken and head in left and head not in visited and is_short:
                    key = length + lengths[arc] + left[head]
                    heappush(heap, (key, next(tie), path, position, arc, None))
            visited.add(arcs.heads[taken])
            length, used = length + lengths[taken], used + links[taken]

    if source not in left:
        return
    path, first = _followed(arcs, onward, source), 0
    while True:
        if sum(links[arc] for arc in path) <= most_links:
            yield sum(lengths[arc] for arc in path), path
        branch(path, first)
        while True:
            if not heap:
                return
            check(len(heap))
            _, _, parent, shared, arc, rest = heappop(heap)
            start = [*parent[:shared], arc]
            if rest is not None:
                break
            visited = {arcs.tails[own] for own in start}
            rest = _followed(arcs, onward, arcs.heads[arc])
            if visited.isdisjoint(arcs.heads[own] for own in rest):
                break
            distances, detours = _shortest_tree(arcs, lengths, goals, visited, arcs.heads[arc])
            if arcs.heads[arc] in distances:
                key = sum(lengths[own] for own in start) + distances[arcs.heads[arc]]
                rest = _followed(arcs, detours, arcs.heads[arc])
                heappush(heap, (key, next(tie), parent, shared, arc, rest))
        path, first = start + rest, len(start)


def _shortest_tree(
    arcs: Arcs,
    lengths: Sequence[float],
    goals: Collection[int],
    avoided: Container[int],
    until: int | None = None,
) -> tuple[dict[int, float], dict[int, int]]:
    """Each vertex's distance to the goals, and its first arc on the way."""
    distances, onward = dict.fromkeys(goals, 0.0), dict[int, int]()
    heap = sorted((0.0, goal) for goal in goals)
    while heap:
        distance, vertex = heappop(heap)
        if vertex == until:
            break
        for arc in arcs.into[vertex] if distance == distances[vertex] else ():
            tail, through = arcs.tails[arc], distance + lengths[arc]
            if through < distances.get(tail, math.inf) and tail not in avoided:
                distances[tail], onward[tail] = through, arc
                heappush(heap, (through, tail))
    return distances, onward


def _followed(arcs: Arcs, onward: dict[int, int], vertex: int) -> list[int]:
    path = []
    while vertex in onward:
        path.append(onward[vertex])
        vertex = arcs.heads[path[-1]]
    return path
