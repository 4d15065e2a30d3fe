"""Merges links in series and in parallel, for the methods that search a graph in Python."""

from collections.abc import Sequence

from fedrel.engine.model.graph import Graph
from fedrel.engine.model.probability import CERTAIN, Probability

MOST_LINKS_TO_SIMPLIFY = 20_000
"""Methods of the C core skip this step on a larger graph, since it is slow and cannot stop."""


def simplified(graph: Graph, terminals: Sequence[int]) -> tuple[Graph, list[int]]:
    """Returns a smaller graph of the same reliability, and the terminals' numbers in it.

    Links with a shared risk are left as they are.
    """
    out: list[dict[int, Probability]] = [{} for _ in range(graph.node_count)]
    into = [{} for _ in out] if graph.directed else out

    def add(a: int, b: int, chance: Probability) -> None:
        parallel = out[a].get(b)
        out[a][b] = into[b][a] = parallel.in_parallel(chance) if parallel else chance

    with_risks, must_stay = [], set(terminals)
    for link, (a, b) in enumerate(zip(graph.sources, graph.targets, strict=True)):
        if a == b or graph.up[link] == 0:
            continue
        if link in graph.risks_of:
            with_risks.append(link)
            must_stay.update((a, b))
        else:
            add(a, b, graph.probability(link))

    waiting = list(range(graph.node_count))
    while waiting:
        node = waiting.pop()
        if node in must_stay or len(out[node]) > 2 or len(into[node]) > 2:
            continue
        before, after = into[node], out[node]
        neighbours = before.keys() | after.keys()
        if len(neighbours) > 2:
            continue
        out[node] = into[node] = {}
        for neighbour in neighbours:
            out[neighbour].pop(node, None)
            into[neighbour].pop(node, None)
        # A search from one source crosses a chain in one direction at most, so the two directions
        # may each have their own copy of the node.
        for a, first in before.items():
            for b, second in after.items():
                if a < b or (a > b and graph.directed):
                    node_works = graph.failing_nodes.get(node, CERTAIN)
                    add(a, b, first.in_series(node_works).in_series(second))
        waiting.extend(neighbours)

    plain = [
        (a, b, chance)
        for a, links in enumerate(out)
        for b, chance in links.items()
        if a < b or graph.directed
    ]
    added = range(graph.link_count, graph.link_count + len(plain))
    return graph.with_links(plain).minor([*with_risks, *added], terminals, {})
