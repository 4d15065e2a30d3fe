"""Bounds a reliability by minimal paths and cuts, on binary decision diagrams (Beccuti et al.).

The probability that some listed path works is a lower bound, and the probability that no listed cut
is down is an upper bound. Either is exact once its list is complete. With more than two terminals,
each must have a path to an earlier one.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from itertools import count, takewhile
from operator import and_, or_
from typing import TYPE_CHECKING

from fedrel.engine.bounds.interval import Bounds, Refiner
from fedrel.engine.bounds.scheduler import interleave
from fedrel.engine.errors import MemoryLimitError
from fedrel.engine.limits.options import Options
from fedrel.engine.minimal.arcs import ArcGraph
from fedrel.engine.minimal.cuts import likeliest_cuts
from fedrel.engine.minimal.limits import BYTES_PER_CUT, BYTES_PER_PATH, limit_check
from fedrel.engine.minimal.paths import ElementSet, likeliest_paths
from fedrel.engine.model.probability import CERTAIN, IMPOSSIBLE, Probability
from fedrel.engine.model.problem import Problem

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction

# An operation of OxiDD cannot be interrupted, so a cap on the diagram's nodes limits its time.
_NODES_PER_SECOND = 100_000
_BYTES_PER_NODE = 400
# OxiDD recurses once for each variable, so more could overflow the stack.
_MOST_VARIABLES = 5000
_WIDEST_LAYER = 16
_LIST_GROWTH = 1.3


class _Diagram:
    """Builds Boolean functions of which links, nodes and risks work, and gives their probability.

    The variables are in breadth-first order from the first terminal, if the layers of that search
    are narrow. Otherwise they are in the order in which the lists first have them.
    """

    def __init__(self, arcs: ArcGraph, options: Options) -> None:
        from oxidd.bdd import BDDManager

        by_memory = (options.memory_limit or 0) // _BYTES_PER_NODE
        capacity = int(max(min(by_memory, options.seconds_left * _NODES_PER_SECOND, 1 << 30), 1000))
        self.manager = BDDManager(capacity, capacity // 4, 1)
        self._arcs, self._options = arcs, options
        self._variables: dict[int, BDDFunction] = {}
        self._chances: list[Probability] = []
        for element in _breadth_first_order(arcs):
            self.works(element)

    def works(self, element: int) -> "BDDFunction":
        """Returns the variable that is true when the element works, and creates it if need be."""
        if element not in self._variables:
            if len(self._variables) == _MOST_VARIABLES:
                raise MemoryError
            self._variables[element] = self.manager.var(self.manager.add_vars(1)[0])
            self._chances.append(self._arcs.graph.probability(element))
        return self._variables[element]

    def all_work(self, elements: Iterable[int]) -> "BDDFunction":
        """Returns the function that is true when all the elements work."""
        return reduce(and_, list(map(self.works, elements))[::-1], self.manager.true())

    def any_works(self, elements: Iterable[int]) -> "BDDFunction":
        """Returns the function that is true when at least one of the elements works."""
        return reduce(or_, list(map(self.works, elements))[::-1], self.manager.false())

    def probability(self, function: "BDDFunction") -> Probability:
        """Returns the probability that the function is true, by one pass up its diagram."""
        known = {self.manager.true(): tuple(CERTAIN), self.manager.false(): tuple(IMPOSSIBLE)}
        stack = [function]
        while stack:
            self._options.check()
            node = stack[-1]
            if node in known:
                stack.pop()
                continue
            if_up, if_down = node.cofactors() or (node, node)
            high, low = known.get(if_up), known.get(if_down)
            if high is None or low is None:
                stack += (if_up, if_down)
                continue
            up, down = self._chances[node.node_var() or 0]
            known[stack.pop()] = (up * high[0] + down * low[0], up * high[1] + down * low[1])
        return Probability(*(min(part, 1.0) for part in known[function]))


def _breadth_first_order(arcs: ArcGraph) -> list[int]:
    """Returns the elements in breadth-first order, or no elements if a layer is too wide."""
    layer, seen, order = list(arcs.terminals[:1]), set(arcs.terminals[:1]), dict[int, None]()
    while layer:
        leaving = [arc for vertex in layer for arc in arcs.out[vertex]]
        order |= dict.fromkeys(arcs.elements[arc] for arc in leaving)
        heads = dict.fromkeys(arcs.heads[arc] for arc in leaving)
        layer = [head for head in heads if head not in seen]
        seen.update(layer)
        if len(layer) > _WIDEST_LAYER or len(order) > _MOST_VARIABLES // 2:
            return []
    return list(order)


def paths_cuts(
    problem: Problem,
    options: Options,
    least_probability: float = 0.0,
    most_links: int | None = None,
) -> Refiner:
    """Yields lower bounds from ever more paths, and upper bounds from ever more cuts.

    It leaves out those that are less likely than `least_probability` or larger than `most_links`.
    """
    terminals_work, graph = problem.graph.given_nodes_work(problem.terminals)
    arcs = ArcGraph(graph, problem.terminals)
    # Two searches and two diagrams share the memory.
    options = replace(options, memory_limit=max(options.bytes_allowed // 4, 1))
    link_limit = math.inf if most_links is None else most_links
    sides = [
        _until_out_of_memory(side(arcs, options, least_probability, link_limit))
        for side in (_lower_bounds, _upper_bounds)
    ]
    for bounds in interleave(sides, options):
        yield bounds.in_series(terminals_work, len(problem.terminals))


def _until_out_of_memory(refiner: Refiner) -> Refiner:
    """Ends the refiner quietly when its memory is full, so that the other one can go on."""
    with suppress(MemoryError, MemoryLimitError):
        yield from refiner


def _evaluation_schedule() -> Iterator[bool]:
    """Yields, for each step, whether the lists have grown enough to be worth evaluating again."""
    due = 1.0
    for steps in count(1):
        yield steps >= due
        if steps >= due:
            due = steps * _LIST_GROWTH


def _lower_bounds(
    arcs: ArcGraph, options: Options, least_probability: float, most_links: float
) -> Refiner:
    """Yields the probability that each terminal has a listed path that works, as the lists grow."""
    diagram, terminals = _Diagram(arcs, options), arcs.terminals
    pairs = len(terminals) - 1
    check = limit_check(options, BYTES_PER_PATH * max(pairs, 1))
    lists: dict[int, Iterator[ElementSet]] = {}
    for number in range(pairs):
        # Each search holds a distance for every vertex.
        check(len(arcs.out))
        source, targets = terminals[number + 1], terminals[: number + 1]
        if arcs.graph.directed:
            source, targets = terminals[0], terminals[1:]
        paths = likeliest_paths(arcs, source, targets, check, most_links)
        lists[number] = takewhile(lambda path: path[0] >= least_probability, paths)
    reaches, schedule = [diagram.manager.false()] * pairs, _evaluation_schedule()
    while True:
        for number in list(lists):
            options.check()
            if path := next(lists[number], None):
                reaches[number] |= diagram.all_work(path[1])
            else:
                del lists[number]
            yield Bounds()
        if next(schedule) or not lists:
            value = diagram.probability(reduce(and_, reaches[::-1], diagram.manager.true()))
            is_complete = not lists and not least_probability and most_links == math.inf
            yield Bounds.exactly(value) if is_complete else Bounds(lower=value)
            diagram.manager.gc()
        if not lists:
            return


def _upper_bounds(
    arcs: ArcGraph, options: Options, least_probability: float, most_links: float
) -> Refiner:
    """Yields the probability that no listed cut is down, as the list grows."""
    diagram, schedule = _Diagram(arcs, options), _evaluation_schedule()
    survives, check = diagram.manager.true(), limit_check(options, BYTES_PER_CUT)
    for _, cut in likeliest_cuts(arcs, check, least_probability, most_links):
        survives &= diagram.any_works(cut)
        if next(schedule):
            yield Bounds(upper=diagram.probability(survives))
            diagram.manager.gc()
        yield Bounds()
    value = diagram.probability(survives)
    is_complete = not least_probability and most_links == math.inf
    yield Bounds.exactly(value) if is_complete else Bounds(upper=value)
