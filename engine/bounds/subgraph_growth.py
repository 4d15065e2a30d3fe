"""Chooses ever larger subgraphs around the likely paths of one connection.

`cut_augmentation.py` has a third heuristic of the same form.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count
from typing import TypeAlias

from fedrel.engine.bounds.terminal_order import Connection, FirstTerminals
from fedrel.engine.bounds.weighted_graph import LocalCut, WeightedGraph
from fedrel.engine.limits.options import Options

_FIRST_PATH_COUNT, _PATH_GROWTH, _NODE_GROWTH = 4, 1.12, 1.25


GrowingSubgraphs: TypeAlias = Iterator[tuple[list[int], bool]]
"""Yields each subgraph's links, and whether they are all the links that the connection can use."""
GrowthHeuristic: TypeAlias = Callable[[WeightedGraph, Connection, Options], GrowingSubgraphs]


def diverse_paths(
    weighted: WeightedGraph, connection: Connection, options: Options
) -> GrowingSubgraphs:
    """Yields unions of more and more paths, which share as few links as they can.

    Each step takes a link of the likeliest cut near either end, and adds a path from it to the
    other end. This suits networks far from planar, where paths are short and every further link
    adds width.
    """
    links: dict[int, None] = {}
    uses: Counter[int] = Counter()
    targets = {True: connection.targets, False: FirstTerminals({connection.source: 0}, 1)}
    extended: set[tuple[bool, int]] = set()
    candidates: list[tuple[float, int, LocalCut, int, int]] = []
    tie = count()

    def offer_links(weight: float, cut: LocalCut) -> None:
        """Queues the links that leave the cut's newest node, each under the cut's weight so far.

        `weight` is what the cut weighs in the subgraph without those links.
        """
        extended.add((cut.forward, cut.nodes[-1]))
        leaving = weighted.neighbours[cut.forward][cut.nodes[-1]]
        for link, far in sorted(leaving, key=lambda item: item[0] not in links):
            heappush(candidates, (weight, next(tie), cut, link, far))
            if far not in cut.nodes:
                weight += weighted.weights[link]

    offer_links(0, weighted.cut_around(connection.source))
    if connection.targets.count == 1:
        offer_links(0, weighted.cut_around(connection.first_target, forward=False))
    added, next_size = 0, float(_FIRST_PATH_COUNT)
    while candidates:
        options.check()
        _, _, cut, link, far = heappop(candidates)
        is_new_node = far not in targets[cut.forward] and (cut.forward, far) not in extended
        if link not in links:
            links[link] = None
            uses[link] += 1
            added += 1
            if is_new_node:
                path = weighted.add_path(far, targets[cut.forward], cut, uses)
                links |= dict.fromkeys(path or ())
        if is_new_node:
            offer_links(*weighted.extend_cut(cut, far))
        if added >= next_size and candidates:
            next_size = added * _PATH_GROWTH + 1
            yield list(links), False
    yield list(links), True


def path_neighbourhoods(
    weighted: WeightedGraph, connection: Connection, options: Options
) -> GrowingSubgraphs:
    """Yields all links among ever more of the nodes that are nearest to two likely paths.

    This suits nearly planar networks, where paths are long and need the links between them.
    """
    source, targets, _ = connection
    graph, uses, start = weighted.graph, Counter[int](), weighted.cut_around(source)
    order = dict.fromkeys([source])
    for _ in range(2):
        for link in weighted.add_path(source, targets, start, uses) or ():
            order |= dict.fromkeys((graph.sources[link], graph.targets[link]))
    nodes, inside, links = list(order), set[int](), dict[int, None]()
    next_size = len(nodes) * _NODE_GROWTH
    for node in nodes:
        options.check()
        inside.add(node)
        for link, far in {*weighted.neighbours[True][node], *weighted.neighbours[False][node]}:
            if far in inside:
                links[link] = None
            elif far not in order and (node not in targets or targets.count == 1):
                order[far] = None
                nodes.append(far)
        if next_size <= len(inside) < len(nodes):
            next_size = len(inside) * _NODE_GROWTH
            yield list(links), False
    yield list(links), True
