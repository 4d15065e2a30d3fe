"""Two ways to choose ever larger subgraphs between a node and its goal."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple, TypeAlias

from fedrel.engine.bounds.terrain import Region, Terrain
from fedrel.engine.options import Options

_FIRST_ROUTES, _MORE_ROUTES, _MORE_NODES = 4, 1.12, 1.25


@dataclass(frozen=True)
class Earlier:
    """The terminals before one, without a list for each."""

    ranks: dict[int, int]
    count: int

    def __contains__(self, node: object) -> bool:
        return node in self.ranks and self.ranks[node] < self.count


class Errand(NamedTuple):
    """To connect `origin` to some node of `goal`, such as `first`."""

    origin: int
    goal: Earlier
    first: int


Subgraphs: TypeAlias = Iterator[tuple[list[int], bool]]
"""The links of each, and whether it has all that matter."""
Chooser: TypeAlias = Callable[[Terrain, Errand, Options], Subgraphs]


def routes(terrain: Terrain, errand: Errand, options: Options) -> Subgraphs:
    """For tangled networks, where paths are short and any further link costs width.

    It takes the link that mends the likeliest cut near either end, and routes it to the other end.
    """
    links: dict[int, None] = {}
    loads: Counter[int] = Counter()
    goals = {True: errand.goal, False: Earlier({errand.origin: 0}, 1)}
    entered: set[tuple[bool, int]] = set()
    wanted: list[tuple[float, int, Region, int, int]] = []
    tie = count()

    def enter(weight: float, region: Region) -> None:
        """The cut around the region has this weight, and gains with each link that leaves it."""
        entered.add((region.forward, region.chain[-1]))
        ahead = terrain.ahead[region.forward][region.chain[-1]]
        for link, far in sorted(ahead, key=lambda item: item[0] not in links):
            heappush(wanted, (weight, next(tie), region, link, far))
            if far not in region.chain:
                weight += terrain.weights[link]

    enter(0, terrain.around(errand.origin))
    if errand.goal.count == 1:
        enter(0, terrain.around(errand.first, forward=False))
    added, enough = 0, float(_FIRST_ROUTES)
    while wanted:
        options.check()
        _, _, region, link, far = heappop(wanted)
        is_open = far not in goals[region.forward] and (region.forward, far) not in entered
        if link not in links:
            links[link] = None
            loads[link] += 1
            added += 1
            if is_open:
                path = terrain.route(far, goals[region.forward], region, loads)
                links |= dict.fromkeys(path or ())
        if is_open:
            enter(*terrain.grown(region, far))
        if added >= enough and wanted:
            enough = added * _MORE_ROUTES + 1
            yield list(links), False
    yield list(links), True


def tube(terrain: Terrain, errand: Errand, options: Options) -> Subgraphs:
    """For networks on a map, where paths are long and need their rungs: all links among the nodes
    nearest to a few routes."""
    graph, loads, start = terrain.graph, Counter[int](), terrain.around(errand.origin)
    order = dict.fromkeys([errand.origin])
    for _ in range(2):
        for link in terrain.route(errand.origin, errand.goal, start, loads) or ():
            order |= dict.fromkeys((graph.sources[link], graph.targets[link]))
    nodes, inside, links = list(order), set[int](), dict[int, None]()
    enough = len(nodes) * _MORE_NODES
    for node in nodes:
        options.check()
        inside.add(node)
        for link, far in {*terrain.ahead[True][node], *terrain.ahead[False][node]}:
            if far in inside:
                links[link] = None
            elif far not in order and (node not in errand.goal or errand.goal.count == 1):
                order[far] = None
                nodes.append(far)
        if enough <= len(inside) < len(nodes):
            enough = len(inside) * _MORE_NODES
            yield list(links), False
    yield list(links), True
