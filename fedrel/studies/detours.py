"""Bounds what taking one node down can cost, from the detours round it."""

from fedrel.engine.errors import LimitError
from fedrel.engine.exact.core import solve
from fedrel.engine.limits.options import Options
from fedrel.studies.subject import Subject

# A part of this size is nearly always narrow enough to solve in a millisecond.
_MOST_NODES, _MOST_LINKS, _MOST_SECONDS = 36, 80, 0.01


def chance_of_no_detour(service: Subject, node: int, options: Options) -> float:
    """Returns an upper bound on the chance that a node's neighbours are apart without it.

    While they are connected, any path through the node has a detour. So the unreliability without
    the node exceeds that with it by at most this, unless the service needs the node itself. Only
    links nearby are used, which can only raise the chance. The graph must be undirected.
    """
    graph, links_at = service.graph, service.links_at

    def other_end(link: int, end: int) -> int:
        return graph.sources[link] + graph.targets[link] - end

    neighbours = sorted({other_end(link, node) for link in links_at[node]} - {node})
    if not 0 < len(neighbours) <= _MOST_NODES // 3:
        return 1.0
    near, links = list(neighbours), set[int]()
    for end in near:
        for link in links_at[end][:_MOST_LINKS]:
            if (other := other_end(link, end)) == node or len(links) == _MOST_LINKS:
                continue
            if other not in near and len(near) < _MOST_NODES:
                near.append(other)
            if other in near:
                links.add(link)
    part = graph.minor(sorted(links), neighbours, {})
    try:
        return solve(*part, options, most_seconds=_MOST_SECONDS).probability.down
    except LimitError:
        return 1.0
