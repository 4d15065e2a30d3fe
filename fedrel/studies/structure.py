"""Finds a network's parts, single points of failure, parallel links and similar names."""

import math
import re
import unicodedata
from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

from fedrel.engine.bounds.search import AFFORDABLE_SECONDS
from fedrel.engine.errors import LimitError, TimeLimitError, TooWideError
from fedrel.engine.exact.core import solve
from fedrel.engine.graphs.partings import FailingLink, Partings
from fedrel.engine.graphs.union_find import joined_parts
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.network import Network

_SECONDS_TO_TRY = 2


@dataclass(frozen=True)
class Structure:
    """What `fedrel inspect` finds. Nodes go by their titles, and links by their ends.

    The direction of links is ignored.
    """

    nodes: int
    links: int
    parts: int
    part_sizes: list[int]
    cut_off: list[str]
    """One node from each part, except the largest part."""
    bridges: list[tuple[str, str]]
    cut_nodes: list[str]
    cut_risks: list[str]
    """The shared risks that split a part of the network all by themselves."""
    bridge_ids: list[str]
    """The id of each of the bridges, which is empty if it has none."""
    parallel_links: list[tuple[str, str]]
    loops: list[str]
    never_fail: list[tuple[str, str]]
    similar_names: list[list[str]]
    exact_in_reach: bool | None
    """Whether the largest part can be solved exactly for all its nodes. None if directed."""

    def as_dict(self) -> dict[str, Any]:
        """Returns the fields as `fedrel inspect --json` prints them."""
        pairs = ("bridges", "parallel_links", "never_fail")
        return asdict(self) | {name: list(map(list, getattr(self, name))) for name in pairs}


def parts_of(network: Network) -> list[list[int]]:
    """Returns the numbers of the nodes that links join, the largest part first."""
    graph = network.numbered
    parts = joined_parts(graph.node_count, graph.ends)
    return sorted(parts, key=len, reverse=True)


def about_parts(network: Network) -> list[str]:
    """Returns a warning if the network is in several parts, and otherwise an empty list."""
    if len(parts := parts_of(network)) < 2:
        return []
    apart, main = (network.title(network.nodes[part[0]]) for part in (parts[-1], parts[0]))
    return [
        f"the network is in {len(parts):,} parts, and no link leads from {apart!r} to {main!r}. "
        "`fedrel inspect` shows more"
    ]


def structure_of(network: Network, options: Options = DEFAULT_OPTIONS) -> Structure:
    """Returns a network's structure. It tries an exact solve for up to two seconds."""
    import networkx

    graph, parts = network.numbered, parts_of(network)
    titles = [network.title(node) for node in network.nodes]
    pairs = [(min(ends), max(ends)) for ends in graph.ends]
    counts = Counter(pair for pair in pairs if pair[0] != pair[1])
    if network.directed:
        # Two opposite arcs are no more redundant than one link.
        arcs = Counter(graph.ends)
        counts = Counter({(a, b): max(arcs[a, b], arcs[b, a]) for a, b in counts})
    simple: networkx.Graph[int] = networkx.Graph(list(counts))
    blocks: Any = map(sorted, networkx.biconnected_components(simple))
    bridges = [(a, b) for a, b, *more in blocks if not more and counts[a, b] == 1]

    ids = {pair: network.link_id(link) for link, pair in enumerate(pairs)}

    def named(links: Any) -> list[tuple[str, str]]:
        return [(titles[a], titles[b]) for a, b in sorted(links)]

    return Structure(
        len(network.nodes),
        network.link_count,
        len(parts),
        [len(part) for part in parts],
        [titles[part[0]] for part in parts[1:]],
        named(bridges),
        [titles[node] for node in sorted(networkx.articulation_points(simple))],
        [network.risks[risk].name for risk in _cut_risks(graph, parts)],
        [ids[pair] for pair in sorted(bridges)],
        named(pair for pair, count in counts.items() if count > 1),
        [titles[a] for a, b in pairs if a == b],
        named(pair for pair, down in zip(pairs, graph.down, strict=True) if not down),
        _similar_names(network),
        None if network.directed else _is_exact_in_reach(network, parts[0], options),
    )


def _cut_risks(graph: Graph, parts: list[list[int]]) -> list[int]:
    """Returns the risks whose links, all down at once, separate two nodes that were connected."""
    if not graph.risks:
        return []
    root, ends = graph.node_count, enumerate(graph.ends)
    links: list[FailingLink] = [(a, b, graph.risks_of.get(link, ())) for link, (a, b) in ends]
    links += [(root, part[0], ()) for part in parts]
    return Partings(root + 1, links, root, len(graph.risks), {}).cutting


def _similar_names(network: Network) -> list[list[str]]:
    """Groups the names that differ only in case, accents, spacing or punctuation."""
    groups: dict[str, list[str]] = {}
    for node in network.nodes:
        name = unicodedata.normalize("NFKD", network.label(node) or node).casefold()
        # Punctuation between digits stays, since 1-11 and 11-1 are not alike.
        key = re.sub(r"(?<!\d)[\W_]+|[\W_]+(?![\W_]*\d)", "", name)
        groups.setdefault(key, []).append(network.title(node))
    return [names for names in groups.values() if len(names) > 1]


def _is_exact_in_reach(network: Network, terminals: list[int], options: Options) -> bool:
    """Returns whether `reliability` would be expected to give an exact result."""
    try:
        solve(network.numbered, terminals, options.within(_SECONDS_TO_TRY))
    except TimeLimitError:
        # The engine had started, which it does only if it expects to finish in about that time.
        return True
    except LimitError as error:
        return (error.seconds if isinstance(error, TooWideError) else math.inf) < AFFORDABLE_SECONDS
    return True
