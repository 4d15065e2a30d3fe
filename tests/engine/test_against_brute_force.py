"""Checks every exact analysis of an undirected network against brute force."""

import random
from collections import Counter
from fractions import Fraction
from itertools import combinations
from math import comb

import pytest

import fedrel
from fedrel.engine.exact import borders
from fedrel.engine.exact.core import MARKED
from fedrel.engine.model.problem import Problem
from support import brute
from support.brute import close_to

# The hooks make small networks run the code for large ones: spills, threads and checkpoints.
HOOKS = {
    "plain": {},
    "wide-keys": {"force_wide_keys": 1},
    "spilled": {"chunk_states": 3, "segment_bytes": 700},
    "split": {"chunk_states": 1},
    "dense": {"force_dense": 1},
}


@pytest.fixture(
    params=[(plan, path) for plan in ("auto", "frontier", "tree") for path in HOOKS], ids="-".join
)
def options(request):
    plan, path = request.param
    return fedrel.Options(plan=plan, threads=2, _test_hooks=HOOKS[path])


def cases(request, count):
    rng = random.Random(request.node.name)
    for _ in range(count):
        nodes, links = brute.random_network(rng)
        terminals = rng.sample(nodes, rng.randint(1, len(nodes)))
        yield rng, nodes, links, terminals, fedrel.Network(links, nodes)


def test_k_terminal_and_all_terminal(request, options):
    for _, nodes, links, terminals, network in cases(request, 80):
        distribution = brute.outcomes(nodes, links)
        for asked, meant in ((terminals, terminals), (None, nodes)):
            truth = brute.disconnected(distribution, meant)
            result = fedrel.reliability(network, asked, options=options)
            assert result.unreliability.lower == result.unreliability.upper == close_to(truth)
            assert result.reliability.lower == close_to(1 - truth)
            assert result.exact


def test_source_to_any_target(request, options):
    for rng, nodes, links, targets, network in cases(request, 40):
        source = rng.choice(nodes)
        truth = sum(
            mass
            for where, mass in brute.outcomes(nodes, links)
            if all(where[source] != where[target] for target in targets)
        )
        result = fedrel.reliability(network, [source, *targets], any_target=True, options=options)
        assert result.unreliability.upper == close_to(truth)


def test_every_client(request, options):
    for _, nodes, links, terminals, network in cases(request, 60):
        servers, distribution = terminals[:3], brute.outcomes(nodes, links)
        results = fedrel.client_reliability(network, servers, options=options)
        assert {node: result.unreliability.upper for node, result in results.items()} == {
            node: close_to(brute.disconnected(distribution, [node, *servers]))
            for node in nodes
            if node not in servers
        }


def test_every_links_importance(request, options):
    for _, nodes, links, terminals, network in cases(request, 15):
        found = fedrel.link_importance(network, terminals, options=options)
        saved = [item.unreliability_saved for item in found.links]
        assert saved == sorted(saved, reverse=True)
        assert sorted(item.index for item in found.links) == list(range(len(links)))
        for item in found.links:
            a, b, up = links[item.index]
            others = brute.outcomes(nodes, links[: item.index] + links[item.index + 1 :])
            without = brute.disconnected(others, terminals)
            perfect = sum(
                mass
                for where, mass in others
                if len({where[a] if where[t] == where[b] else where[t] for t in terminals}) > 1
            )
            # It is a difference, so its error is relative to the larger of the two terms.
            assert abs(item.birnbaum - (without - perfect)) <= 1e-13 * without
            assert item.unreliability_saved == close_to(item.birnbaum * (1 - up))


def state_of(where, ports, terminals):
    components, marked = [where[port] for port in ports], {where[t] for t in terminals}
    return bytes(components.index(c) | (MARKED if c in marked else 0) for c in components)


def test_border_states(request, options):
    for rng, nodes, links, terminals, network in cases(request, 50):
        ports, terminals = rng.sample(nodes, rng.randint(1, min(4, len(nodes)))), terminals[1:3]
        masses, distribution = Counter(), brute.outcomes(nodes, links)
        for where, mass in distribution:
            if {where[t] for t in terminals} <= {where[port] for port in ports}:
                masses[state_of(where, ports, terminals)] += mass
        reachable = sum(masses.values())
        unsplit = masses.pop(borders.unsplit_state(len(ports), bool(terminals)), 0)

        listed = borders.border_states(network, terminals, ports, options)
        assert listed.splits == {state: close_to(mass) for state, mass in masses.items()}
        assert set(masses) <= set(borders.split_states(len(ports), bool(terminals)))
        for figures in (listed, borders.border_figures(network, terminals, ports, options)):
            assert figures.unsplit == (close_to(unsplit), close_to(1 - unsplit))
            assert figures.reachable == (close_to(reachable), close_to(1 - reachable))


def test_unreliability_given_the_outside(request, options):
    for rng, nodes, links, terminals, network in cases(request, 25):
        if len(nodes) < 3:
            continue
        ports, terminals = rng.sample(nodes, 3), terminals[1:3]
        states = rng.sample(borders.split_states(3, True) + borders.split_states(3, False), 3)
        problem = Problem(network.numbered, network.numbers_of(terminals))
        answers = borders.unreliability_given(problem, network.numbers_of(ports), states, options)
        for state, answer in zip(states, answers, strict=True):
            ties = [
                (port, ports[entry & ~MARKED], 1) for port, entry in zip(ports, state, strict=True)
            ]
            marked = [port for port, entry in zip(ports, state, strict=True) if entry & MARKED]
            assert answer == close_to(brute.unreliability(nodes, ties + links, terminals + marked))


def test_the_number_of_states():
    assert [len(borders.split_states(count, True)) for count in range(7)] == [
        0,
        0,
        3,
        16,
        78,
        401,
        2226,
    ]
    assert [len(borders.split_states(count, False)) for count in range(7)] == [
        0,
        0,
        1,
        4,
        14,
        51,
        202,
    ]


@pytest.mark.parametrize("size", [4, 5, 8])
def test_cliques_keep_their_digits_far_below_1e_minus_16(size, options):
    nodes = list("abcdefgh"[:size])
    links = [(a, b, Fraction(999_999, 10**6)) for a, b in combinations(nodes, 2)]
    result = fedrel.reliability(fedrel.Network(links), ["a", "b"], options=options)
    assert 0 < result.unreliability.upper < 2.1e-18
    assert result.unreliability.upper == close_to(clique_cut_off(size, Fraction(1, 10**6)))


def clique_cut_off(size, down):
    """Returns a clique's two-terminal unreliability, by Gilbert's recurrence (1959)."""
    connected = {}
    for n in range(1, size):
        connected[n] = 1 - sum(
            comb(n - 1, k - 1) * connected[k] * down ** (k * (n - k)) for k in range(1, n)
        )
    return sum(
        comb(size - 2, k - 1) * connected[k] * down ** (k * (size - k)) for k in range(1, size)
    )


def test_rounding_stays_well_inside_the_protocols_margin_on_large_tables():
    links = [(a, b, Fraction(9, 10)) for a, b in combinations(range(11), 2)]
    result = fedrel.reliability(fedrel.Network(links), [0, 1])
    assert result.unreliability.upper == close_to(clique_cut_off(11, Fraction(1, 10)), rel=2e-14)
