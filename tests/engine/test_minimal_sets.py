"""Checks the lists of minimal paths and cuts against brute force and networkx."""

import random
from fractions import Fraction
from itertools import islice, pairwise
from math import prod

import networkx
import pytest

import fedrel
from fedrel.engine.minimal import cuts
from support import brute, failure_cases
from support.networks import ladder


def assert_likeliest_first(found):
    assert all(a.probability >= b.probability * (1 - 1e-10) for a, b in pairwise(found))


@pytest.mark.parametrize("directed", [False, True])
def test_cuts_are_the_minimal_ones_likeliest_first(monkeypatch, directed):
    rng = random.Random(directed)
    for number in range(150):
        # With a short reach, small networks also queue families whose flows are unfinished.
        monkeypatch.setattr(
            cuts._Family.__new__, "__defaults__", ((), frozenset(), None, 3 if number % 2 else 99)
        )
        case, any_target = (
            failure_cases.random_case(rng, directed, most_links=9),
            rng.random() < 0.2,
        )
        terminals = failure_cases.random_terminals(rng, case, any_target)
        most = rng.choice([None, None, 2])
        found = list(
            fedrel.minimal_cuts(case.network, terminals, any_target=any_target, most_links=most)
        )
        keys = [
            frozenset(
                [("link", i) for i in cut.links]
                + [("node", v) for v in cut.nodes]
                + [("risk", r) for r in cut.risks]
            )
            for cut in found
        ]
        truth = [
            cut for cut in case.minimal_cuts(terminals, any_target) if len(cut) <= (most or 99)
        ]
        assert (len(keys), set(keys)) == (len(truth), set(truth))
        for cut, key in zip(found, keys, strict=True):
            assert cut.probability == brute.close_to(
                prod(1 - Fraction(case.elements[k]) for k in key)
            )
        assert_likeliest_first(found)


@pytest.mark.parametrize("directed", [False, True])
def test_paths_are_the_simple_ones_likeliest_first(directed):
    rng = random.Random(directed)
    for _ in range(300):
        case = failure_cases.random_case(rng, directed, most_links=13)
        if len(case.nodes) < 3:
            continue
        source, *targets = rng.sample(case.nodes, rng.randint(2, 3))
        most = rng.choice([None, None, 2])
        graph = networkx.MultiDiGraph() if directed else networkx.MultiGraph()
        graph.add_nodes_from(case.nodes)
        graph.add_edges_from((a, b, i) for i, (a, b, _) in enumerate(case.links))
        truth = {}
        for path in networkx.all_simple_edge_paths(graph, source, targets, most):
            nodes, links = [source, *(edge[1] for edge in path)], tuple(edge[2] for edge in path)
            chance = prod(case.links[i][2] for i in links) * prod(
                case.failing_nodes.get(v, 1) for v in nodes
            )
            chance *= prod(up for _, up, members in case.risks if set(members) & set(links))
            if chance and set(targets).isdisjoint(nodes[:-1]):
                truth[links, tuple(nodes)] = brute.close_to(chance)
        found = list(
            fedrel.minimal_paths(
                case.network, [source, *targets], any_target=len(targets) > 1, most_links=most
            )
        )
        assert {(path.links, path.nodes): path.probability for path in found} == truth
        assert len(found) == len(truth)
        assert_likeliest_first(found)


def test_the_counts_of_a_grid():
    grid = fedrel.Network(brute.grid(4))
    assert sum(1 for _ in fedrel.minimal_paths(grid, ["0-0", "3-3"])) == 184
    assert sum(1 for _ in fedrel.minimal_cuts(grid, ["0-0", "3-3"])) == 348
    assert sum(1 for _ in fedrel.minimal_cuts(grid)) == 627
    likely = list(fedrel.minimal_cuts(grid, least_probability=0.005))
    assert [len(cut.links) for cut in likely] == [2] * 4


def test_many_terminals_are_searched_from_one_side():
    ring = fedrel.Network((i, (i + 1) % 40, 0.9 + i / 1000) for i in range(40))
    cuts = list(fedrel.minimal_cuts(ring))
    assert len({cut.links for cut in cuts}) == len(cuts) == 40 * 39 // 2
    assert cuts[0].links == (0, 1)
    assert_likeliest_first(cuts)


def test_a_dead_end_does_not_hold_up_the_list():
    clique = [(a, b, 0.999) for a, b in networkx.complete_graph(30).edges]
    network = fedrel.Network([("s", 0, 0.9), (0, "t", 0.9), *clique])
    assert len(list(islice(fedrel.minimal_paths(network, ["s", "t"]), 5))) == 1


@pytest.mark.parametrize("terminals", [None, ["a0", "b1999"]])
def test_the_cuts_of_a_long_ladder_are_its_pairs_of_rails_and_its_corners(terminals):
    links = ladder(2000)
    random.Random(1).shuffle(links)
    down = {(a, b): 1 - up for a, b, up in links}
    pairs = [down[f"a{i - 1}", f"a{i}"] * down[f"b{i - 1}", f"b{i}"] for i in range(1, 2000)]
    for rail, end, first in (("a", 0, 0), ("b", 1999, 1998), ("b", 0, 0), ("a", 1999, 1998)):
        if terminals is None or f"{rail}{end}" in terminals:
            pairs.append(down[f"a{end}", f"b{end}"] * down[f"{rail}{first}", f"{rail}{first + 1}"])
    found = islice(fedrel.minimal_cuts(fedrel.Network(links), terminals), 30)
    expected = sorted(pairs, reverse=True)[:30]
    assert [cut.probability for cut in found] == pytest.approx(expected, rel=1e-9, abs=0)
