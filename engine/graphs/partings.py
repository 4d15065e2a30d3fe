"""Finds what each of many failures would part from a root, without a search for each.

The failures are halved again and again. Links that none of a half takes down are contracted, so
the work is about the number of links times the logarithm of the number of failures.
"""

from collections.abc import Container, Mapping, Sequence
from typing import TypeAlias

from fedrel.engine.graphs.union_find import spanning_forest

FailingLink: TypeAlias = tuple[int, int, Sequence[int]]
"""Gives a link's two nodes, and the numbers of the failures that take it down."""

_MERGED = -1


class Partings:
    """Tries failures 0 to `failures - 1`, each alone, on the nodes that links join to the root.

    `spared` has nodes that a failure is not counted against. It must take down all their links.
    """

    def __init__(
        self,
        count: int,
        links: Sequence[FailingLink],
        root: int,
        failures: int,
        spared: Mapping[int, Container[int]],
    ) -> None:
        self._spared, self._none = spared, failures
        self.cutting: list[int] = []
        """The failures that part some node from the root."""
        roots = spanning_forest(count, (link[:2] for link in links)).roots
        nodes = [node for node in range(count) if roots[node] == roots[root]]
        at = {node: place for place, node in enumerate(nodes)}
        joined = [(at[a], at[b], own) for a, b, own in links if a in at]
        found = self._search(range(failures), nodes, joined, at[root])
        self.first = {node: x for node, x in zip(nodes, found, strict=True) if x < failures}
        """For each node that some failure parts from the root, the first that does."""

    def _search(
        self, failures: range, names: list[int], links: Sequence[FailingLink], root: int
    ) -> list[int]:
        """Returns the first failure for each node. `names` has the nodes' original numbers."""
        links = [(a, b, [x for x in own if x in failures]) for a, b, own in links]
        roots = spanning_forest(len(names), (link[:2] for link in links if not link[2])).roots
        at: dict[int, int] = {}
        places = [at.setdefault(own, len(at)) for own in roots]
        if len(at) == 1:
            return [self._none] * len(names)
        merged = [names[own] for own in at]
        for node, own in enumerate(roots):
            if node != own:
                merged[places[node]] = _MERGED
        if len(failures) == 1:
            self.cutting.append(failure := failures[0])
            spared = self._spared.get(failure, ())
            found = [self._none if name in spared else failure for name in merged]
            found[places[root]] = self._none
        else:
            links = [(places[a], places[b], own) for a, b, own in links if places[a] != places[b]]
            halves = failures[: len(failures) // 2], failures[len(failures) // 2 :]
            found = list(map(min, *(self._search(x, merged, links, places[root]) for x in halves)))
        return [found[place] for place in places]
