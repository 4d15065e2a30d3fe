"""Checks the engine's shortest paths and spanning forests against networkx."""

import math
import random

import networkx
import pytest

import fedrel
from fedrel.engine.graphs.shortest_paths import adjacency, shortest_paths
from fedrel.engine.graphs.union_find import joined_parts, spanning_forest


def random_links(rng):
    """Returns a node count and links with lengths, among them loops, parallel links and ties."""
    count = rng.randint(1, 25)
    ends = [rng.choices(range(count), k=2) for _ in range(rng.randint(0, 3 * count))]
    return count, [(a, b, rng.choice([0, 1, 1, 2, 5, 8, math.inf])) for a, b in ends]


def as_networkx(count, links, directed=False):
    graph = networkx.MultiDiGraph() if directed else networkx.MultiGraph()
    graph.add_nodes_from(range(count))
    graph.add_weighted_edges_from(links)
    return graph


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("by_function", [False, True])
def test_shortest_paths_agree_with_networkx(directed, by_function):
    rng, targets_reached = random.Random(directed), 0
    for _ in range(300):
        count, links = random_links(rng)
        sources, targets, avoided = (
            set(rng.choices(range(count), k=rng.randint(least, 3))) for least in (1, 0, 0)
        )
        reference = as_networkx(count, [link for link in links if link[2] < math.inf], directed)
        reference.remove_nodes_from(avoided - sources)
        expected = networkx.multi_source_dijkstra_path_length(reference, sources)

        network = fedrel.Network(
            [(a, b, 0.9) for a, b, _ in links], range(count), directed=directed
        )
        out, _ = adjacency(network.numbered)

        def distance_via(distance, node, link, far, links=links):
            assert {node, far} == set(links[link][:2])
            return distance + links[link][2]

        lengths = distance_via if by_function else [length for _, _, length in links]
        found = shortest_paths(out.__getitem__, lengths, sources, avoided=avoided)
        assert (found.distances, found.target) == (expected, None)
        assert list(found.distances.values()) == sorted(expected.values())
        for node, distance in expected.items():
            path = [links[link] for link in found.links_back_from(node)]
            assert sum(length for _, _, length in path) == distance
            for a, b, _ in path:
                assert node == b or (node == a and not directed)
                node = a if node == b else b
            assert node in sources

        stopped = shortest_paths(out.__getitem__, lengths, sources, targets, avoided)
        assert stopped.distances.items() <= expected.items()
        if reachable := targets & expected.keys():
            assert stopped.target in reachable
            assert max(stopped.distances.values()) == min(map(expected.get, reachable))
            targets_reached += 1
        else:
            assert stopped.target is None
    assert targets_reached > 100


def test_spanning_forests_agree_with_networkx():
    rng = random.Random(0)
    for _ in range(300):
        count, links = random_links(rng)
        links = sorted((link for link in links if link[2] < math.inf), key=lambda link: link[2])
        graph, ends = as_networkx(count, links), [link[:2] for link in links]
        parts = sorted(map(sorted, networkx.connected_components(graph)))
        assert joined_parts(count, ends) == parts
        forest = [links[position] for position in spanning_forest(count, ends).links]
        assert len(forest) == count - len(parts)
        assert networkx.is_forest(as_networkx(count, forest))
        least = networkx.minimum_spanning_tree(graph).size("weight")
        assert sum(length for _, _, length in forest) == least
