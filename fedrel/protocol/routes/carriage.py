"""Computes the probability of each set of routes that one party's network loses together.

A set of routes is a number with a bit for each. The formula of the circuit has terms that nearly
cancel, so each party shares one whole distribution, in exact integers. Moving some probability
from "none is lost" to any other set can then only lower the result, which keeps the bounds certain.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from fedrel.engine.bounds.search import exact_or_bounds
from fedrel.engine.errors import LimitError
from fedrel.engine.exact.core import solve
from fedrel.engine.graphs.union_find import spanning_forest
from fedrel.engine.limits.options import Options
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.probability import CERTAIN
from fedrel.engine.model.problem import Problem
from fedrel.protocol.rounding import MARGIN_BITS

MAX_PATHS = 12
"""The most pinned paths of one circuit in one domain. The work doubles with each."""
_BITS = 400
_ONE = 1 << _BITS


class Leg(NamedTuple):
    """Says how a network carries one part of a route."""

    route: int
    paths: tuple[frozenset[int], ...] = ()
    """If it is pinned, the elements of each path. One path must work."""
    ends: tuple[int, int] = (0, 0)
    """Otherwise, the two nodes that must be connected."""


class Losses(NamedTuple):
    """Holds the probability of each set of lost routes. The set `rest` takes what is left."""

    chances: tuple[float, ...]
    rest: int = 0
    exact: bool = True


def with_loss(losses: Losses, routes: int, down: float) -> Losses:
    """Returns the losses if one more thing, which fails independently, takes a set of routes."""
    before = list(losses.chances)
    before[losses.rest] = 0.0
    before[losses.rest] = max(1 - sum(before), 0.0)
    after = [chance * (1 - down) for chance in before]
    for lost, chance in enumerate(before):
        after[lost | routes] += chance * down
    # A small chance of losing nothing would lose its digits as a difference.
    rest = 0 if after[0] > 1e-3 and not losses.rest else len(after) - 1
    return Losses(tuple(after), rest, losses.exact)


class Carriage:
    """Solves circuits in one graph. `hub` is a node that many legs end at, if there is one."""

    def __init__(self, graph: Graph, routes: int, hub: int | None, options: Options) -> None:
        self._graph, self._sets, self._hub, self._options = graph, 1 << routes, hub, options
        self._known: dict[object, Losses] = {}
        self._solved: dict[object, dict[int, float]] = {}
        self._to_hub: Sequence[float] = ()

    def losses(self, legs: Sequence[Leg], optimistic: bool) -> Losses:
        """Returns a circuit's losses, with any doubt on the side that `optimistic` says."""
        lines = [x for x in legs if self._is_apart(x, legs)]
        found = self._together(tuple(x for x in legs if x not in lines), optimistic)
        downs = [self._graph.probability(min(x.paths[0])).down for x in lines]
        if found.rest or sum([*found.chances[1:], *downs]) > 0.5:
            return self._together(tuple(legs), optimistic)
        for leg, down in zip(lines, downs, strict=True):
            found = with_loss(found, 1 << leg.route, down)
        return found

    def _is_apart(self, leg: Leg, legs: Sequence[Leg]) -> bool:
        """Returns whether a leg is one loop that no other uses, and so fails independently."""
        if len(leg.paths) != 1 or len(leg.paths[0]) != 1:
            return False
        graph, (link,) = self._graph, leg.paths[0]
        is_loop = link < graph.link_count and graph.sources[link] == graph.targets[link]
        return is_loop and sum(link in path for other in legs for path in other.paths) == 1

    def _together(self, legs: tuple[Leg, ...], optimistic: bool) -> Losses:
        if (key := (legs, optimistic)) not in self._known:
            pinned, free = [x for x in legs if x.paths], tuple(x for x in legs if not x.paths)
            try:
                self._known[key] = self._exactly(pinned, free, optimistic)
            except LimitError:
                self._known[key] = self._bounded(pinned, free, optimistic)
        return self._known[key]

    def _exactly(self, pinned: Sequence[Leg], free: tuple[Leg, ...], optimistic: bool) -> Losses:
        """Solves the free legs given each set of paths, and inverts that by inclusion-exclusion."""
        paths = list(dict.fromkeys(path for leg in pinned for path in leg.paths))
        rows, errors, shared = [], [], self._within_reach(free, paths) if free else frozenset[int]()
        for given in range(1 << len(paths)):
            needed = frozenset[int]().union(*(x for i, x in enumerate(paths) if given >> i & 1))
            weight, row = self._all_work(needed), [0] * self._sets
            for lost, chance in self._free_losses(free, needed & shared).items() if free else ():
                row[lost] = weight * _fixed(chance) >> _BITS
            # If the free legs are independent of the paths, the inputs' own margin is enough.
            error = [value >> MARGIN_BITS if shared else 0 for value in row]
            rows.append([weight - sum(row), *row[1:]])
            errors.append([sum(error), *error[1:]])
        for bit in (1 << i for i in range(len(paths))):
            for given in (x for x in range(len(rows)) if not x & bit):
                rows[given] = [a - b for a, b in zip(rows[given], rows[given | bit], strict=True)]
                errors[given] = [*map(sum, zip(errors[given], errors[given | bit], strict=True))]
        total, doubt = [0] * self._sets, [0] * self._sets
        own = [(leg.route, sum(1 << paths.index(x) for x in set(leg.paths))) for leg in pinned]
        for working, (row, error) in enumerate(zip(rows, errors, strict=True)):
            of_pinned = _set_of(route for route, its_paths in own if not its_paths & working)
            for lost in range(self._sets if free else 1):
                total[lost | of_pinned] += row[lost]
                doubt[lost | of_pinned] += error[lost]
        least = tuple(max(x - y, 0) / _ONE for x, y in zip(total, doubt, strict=True))
        most = tuple((x + y) / _ONE for x, y in zip(total, doubt, strict=True))
        if optimistic:
            return Losses(least)
        if sum(most[1:]) < 0.999:
            return Losses(tuple(max(x, 0.0) for x in most))
        return Losses(
            (max(1 - sum(most[1:]) * (1 + 2**-MARGIN_BITS), 0.0), *least[1:]), self._sets - 1
        )

    def _within_reach(self, free: Sequence[Leg], paths: Sequence[frozenset[int]]) -> frozenset[int]:
        """Returns the elements of the paths on which a free leg could depend too."""
        graph, parts = self._graph, self._parts
        reached = {parts[end] for leg in free for end in leg.ends}

        def matters(element: int) -> bool:
            kind, i = graph.locate(element)
            if kind == "link":
                return graph.sources[i] != graph.targets[i] and parts[graph.sources[i]] in reached
            return kind == "risk" or parts[i] in reached

        return frozenset(filter(matters, frozenset[int]().union(*paths)))

    @cached_property
    def _parts(self) -> list[int]:
        return spanning_forest(self._graph.node_count, self._graph.ends).roots

    def _all_work(self, elements: Iterable[int]) -> int:
        chance = _ONE
        for up, down in map(self._graph.probability, elements):
            chance = chance * (_ONE - _fixed(down) if down < 0.5 else _fixed(up)) >> _BITS
        return chance

    def _free_losses(self, free: tuple[Leg, ...], given: frozenset[int]) -> dict[int, float]:
        """Returns the chance of each set that the free legs lose, given that some elements work."""
        graph = self._graph
        if (free, given) not in self._solved:
            if given:
                chances = (CERTAIN if i in given else x for i, x in enumerate(graph.chances()))
                graph = graph.with_chances(list(chances))
            self._solved[free, given] = self._solve(graph, free)
        return self._solved[free, given]

    def _solve(self, graph: Graph, free: Sequence[Leg]) -> dict[int, float]:
        nodes = list(dict.fromkeys(x for leg in free for x in leg.ends))
        options = self._options.halved()
        if len(nodes) == 2 and nodes[1] == self._hub and graph is self._graph:
            self._to_hub = self._to_hub or solve(graph, nodes[1:], options, clients=True).clients
            return {_set_of(leg.route for leg in free): self._to_hub[nodes[0]]}
        if len(nodes) == 2:
            return {
                _set_of(leg.route for leg in free): solve(graph, nodes, options).probability.down
            }
        # The boundary must not fail, so each of its nodes hangs on an end by a perfect link.
        ports = range(graph.node_count, graph.node_count + len(nodes))
        graph = graph.with_links([(*pair, CERTAIN) for pair in zip(nodes, ports, strict=True)])
        found: dict[int, float] = {}
        for state, chance in solve(graph, [], options, boundary=ports).states.items():
            part = dict(zip(nodes, state, strict=True))
            if lost := _set_of(x.route for x in free if part[x.ends[0]] != part[x.ends[1]]):
                found[lost] = found.get(lost, 0.0) + chance
        return found

    def _bounded(self, pinned: Sequence[Leg], free: Sequence[Leg], optimistic: bool) -> Losses:
        """Bounds each free leg alone. At worst, the failure of any one loses all their routes."""
        bounds = [
            exact_or_bounds(
                Problem(self._graph, list(leg.ends)), self._options.divided(2 * len(free))
            )
            for leg in free
        ]
        chances, rest, _ = self._exactly(pinned, (), optimistic)
        changed = list(chances)
        if not optimistic:
            changed[_set_of(x.route for x in (*pinned, *free))] += sum(x.lower.down for x in bounds)
            if rest or sum(changed[1:]) > 0.999:
                return Losses((0.0,) * self._sets, self._sets - 1, False)
        elif not pinned:
            down, leg = max((x.upper.down, leg) for x, leg in zip(bounds, free, strict=True))
            changed[1 << leg.route] = down
        return Losses(tuple(changed), 0, False)


def _set_of(routes: Iterable[int]) -> int:
    return sum(1 << route for route in set(routes))


def _fixed(value: float) -> int:
    numerator, denominator = value.as_integer_ratio()
    return (numerator << _BITS) // denominator
