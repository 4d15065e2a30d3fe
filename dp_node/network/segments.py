"""Reads the paths to which a domain pins its segments of routes."""

from collections.abc import Collection, Sequence
from itertools import combinations

from fedrel.dp_node.config import SegmentConfig
from fedrel.engine.errors import InputError, located
from fedrel.engine.model.network import Network
from fedrel.engine.model.route import route_of
from fedrel.protocol.private_domain import PinnedSegment


def pinned_segments(
    tables: Sequence[SegmentConfig],
    network: Network,
    borders: Collection[tuple[str, str]],
    sites: Collection[str],
) -> tuple[PinnedSegment, ...]:
    """Returns the segments, or raises InputError. `borders` has each interconnect's id and node.

    A table that could match no route is an error, since that route would pass for a rerouted one.
    """
    possible_ends = {*network.numbers_of([*sites, *(node for _, node in borders)])}
    found = []
    for index, table in enumerate(tables):
        paths = []
        for number, names in enumerate(table.paths):
            with located(f"segments[{index}].paths[{number}]"):
                paths.append(path := route_of(network, names))
                if {path.nodes[0], path.nodes[-1]} != PinnedSegment((paths[0],)).ends:
                    raise InputError("it does not join the same two nodes as the first path")
                for end in {path.nodes[0], path.nodes[-1]} - possible_ends:
                    name = network.title(network.nodes[end])
                    raise InputError(f"it ends at {name}, which is no border node and no site")
        found.append(segment := PinnedSegment(tuple(paths), tuple(table.interconnects)))
        at_ends = {own for own, node in borders if segment.ends & {*network.numbers_of([node])}}
        for unknown in sorted(set(table.interconnects) - at_ends):
            cause = f"no interconnect {unknown!r} lies at an end of its paths"
            raise InputError(cause, place=f"segments[{index}]")
    for (i, a), (j, b) in combinations(enumerate(found), 2):
        if a.ends == b.ends and not {*(a.interconnects or [""])}.isdisjoint(
            b.interconnects or [""]
        ):
            raise InputError(
                f"segments[{i}] and segments[{j}] join the same two nodes",
                "put the paths in one table if either may carry the traffic",
                "give each table its `interconnects`",
            )
    return tuple(found)
