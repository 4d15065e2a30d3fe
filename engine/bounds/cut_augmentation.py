"""Grows a subgraph by adding a path around each of its likeliest cuts.

A cut that the whole graph has too cannot be bypassed, and is skipped. Every link that is added
removes a likely cut, which keeps the width low.
"""

import random
from array import array
from collections import Counter
from collections.abc import Iterator
from typing import TypeAlias

from fedrel.engine.bounds.subgraph_growth import GrowingSubgraphs, diverse_paths
from fedrel.engine.bounds.terminal_order import Connection
from fedrel.engine.bounds.weighted_graph import WeightedGraph
from fedrel.engine.limits.options import Options
from fedrel.engine.minimal.arcs import ArcGraph
from fedrel.engine.minimal.cuts import likeliest_cuts
from fedrel.engine.model.graph import Graph, Risk
from fedrel.engine.model.probability import CERTAIN, in_series

# Each subgraph has about this fraction more bypasses than the one before.
_BYPASS_GROWTH = 0.08
# A list of cuts goes stale as bypasses are added. It is dropped once its cuts are this much less
# likely than the likeliest one that was bypassed.
_STALE_RATIO = 1e-2
_MOST_CUTS, _SAMPLES_PER_CUT = 4000, 3

_Alternatives: TypeAlias = list[tuple[int, ...]]
"""Sets of the graph's links. One member of a cut is down if all links of any one set are."""


def cut_augmentation(
    weighted: WeightedGraph, connection: Connection, options: Options
) -> GrowingSubgraphs:
    """Yields subgraphs that each add paths around the likeliest cuts of the one before."""
    first, is_whole = next(diverse_paths(weighted, connection, options))
    yield first, is_whole
    if is_whole:
        return
    source, targets, _ = connection
    uses, rng, start = Counter(first), random.Random(0), weighted.cut_around(source)
    cuts_of_whole_graph: set[frozenset[int]] = set()
    bypasses = 4.0
    while True:
        added, likeliest = 0, 0.0
        cuts = _subgraph_cuts(weighted, connection, list(uses), options)
        for number, (chance, members) in enumerate(cuts):
            is_stale = chance < _STALE_RATIO * likeliest
            if is_stale or added > _BYPASS_GROWTH * bypasses or number > _MOST_CUTS:
                break
            for _ in range(_SAMPLES_PER_CUT):
                cut = frozenset(link for member in members for link in rng.choice(member))
                if cut not in cuts_of_whole_graph:
                    path = weighted.add_path(source, targets, start, uses, barred=cut)
                    if path is None:
                        cuts_of_whole_graph.add(cut)
                    elif any(uses[link] == 1 for link in path):
                        added, likeliest = added + 1, max(likeliest, chance)
        if not added:
            return
        bypasses += added
        yield [link for link in uses if link >= 0], False  # the others are failure variables


def _subgraph_cuts(
    weighted: WeightedGraph, connection: Connection, links: list[int], options: Options
) -> Iterator[tuple[float, list[_Alternatives]]]:
    """Yields the probability and the members of each minimal cut of a subgraph, likeliest first.

    Links in series count as one member, or else a cut would be listed once for each of them.
    """
    reduced, alternatives = _merge_series(weighted, connection, links)
    for chance, elements in likeliest_cuts(ArcGraph(reduced, [0, 1]), lambda _: options.check()):
        yield chance, [alternatives[element] for element in elements]


def _merge_series(
    weighted: WeightedGraph, connection: Connection, links: list[int]
) -> tuple[Graph, list[_Alternatives]]:
    """Returns the subgraph of these links, with each chain of links in series merged into one.

    Its node 0 is the source, and its node 1 stands for all the targets. The list says what each of
    its elements stands for, in the order in which `ArcGraph` numbers them.
    """
    graph, (source, targets, first_target) = weighted.graph, connection
    ends: dict[int, list[int]] = {}
    touching: dict[int, list[int]] = {source: [], first_target: []}
    for link in links:
        if link < 0:
            continue
        own_ends = graph.sources[link], graph.targets[link]
        pair = [first_target if node in targets else node for node in own_ends]
        if pair[0] != pair[1]:
            ends[link] = pair
            for node in pair:
                touching.setdefault(node, []).append(link)
    chains = {link: [link] for link in ends}
    chances = {link: graph.probability(link) for link in ends}
    for node, own in list(touching.items())[2:]:
        if len(set(own)) != 2 or len(own) != 2:
            continue
        kept, gone = own
        side, other = ends[kept].index(node), 1 - ends[gone].index(node)
        if graph.directed and side != other:
            continue
        far = ends[kept][side] = ends.pop(gone)[other]
        touching[far][touching[far].index(gone)] = kept
        chains[kept] += chains.pop(gone)
        node_works = graph.failing_nodes.get(node, CERTAIN)
        chances[kept] = in_series([chances[kept], node_works, chances[gone]])
        del touching[node]

    numbers, merged = {node: i for i, node in enumerate(touching)}, list(chains.values())
    members: dict[int, dict[int, None]] = {}
    for position, chain in enumerate(merged):
        for risk in (risk for link in chain for risk in graph.risks_of.get(link, ())):
            members.setdefault(risk, {})[position] = None
    inner = list(touching)[2:]
    reduced = Graph(
        len(numbers),
        array("i", (numbers[ends[link][0]] for link in chains)),
        array("i", (numbers[ends[link][1]] for link in chains)),
        array("d", (chances[link].up for link in chains)),
        array("d", (chances[link].down for link in chains)),
        {numbers[node]: graph.failing_nodes[node] for node in inner if node in graph.failing_nodes},
        tuple(Risk(graph.risks[risk].probability, tuple(own)) for risk, own in members.items()),
        graph.directed,
    )
    alternatives: list[_Alternatives] = [[(link,) for link in chain] for chain in merged]
    alternatives += [[tuple(link for link, _ in weighted.neighbours[True][v])] for v in numbers]
    alternatives += [[graph.risks[risk].links] for risk in members]
    return reduced, alternatives
