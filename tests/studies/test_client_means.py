"""Means over clients that must each reach some server, against brute force."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

import fedrel
from fedrel.engine.limits.budget import Budget
from fedrel.studies.client_means import birnbaums
from fedrel.studies.subject import Subject
from support import failure_cases


def test_the_mean_and_its_derivatives_match_brute_force():
    rng, checked = random.Random(3), 0
    while checked < 40:
        case = failure_cases.random_case(rng, most_links=6)
        if len(case.nodes) < 4 or not case.links:
            continue
        checked += 1
        first, second, *servers = rng.sample(case.nodes, 4)
        clients = {first: 1, second: 3}

        def mean(changed, servers=servers, clients=clients):
            values = (w * changed.unreliability([v, *servers], True) for v, w in clients.items())
            return sum(values, Fraction(0)) / 4

        def with_link(availability, case=case):
            return replace(case, links=[(*case.links[0][:2], availability), *case.links[1:]])

        found = birnbaums(
            Subject.of(case.network, servers, False, clients), Budget(fedrel.Options())
        )
        assert found.result.unreliability.upper == pytest.approx(mean(case), rel=1e-9)
        assert found.values[0] == pytest.approx(mean(with_link(0)) - mean(with_link(1)), abs=1e-12)
        for number in case.network.numbered.failing_nodes:
            node, value = case.network.nodes[number], found.values[len(case.links) + number]
            down, up = (replace(case, failing_nodes=case.failing_nodes | {node: x}) for x in (0, 1))
            assert value == pytest.approx(mean(down) - mean(up), abs=1e-12)
        (outage,) = fedrel.maintenance(case.network, servers, links=[0], clients=clients).each
        assert outage.result.unreliability.upper == pytest.approx(mean(with_link(0)), rel=1e-9)


@pytest.mark.parametrize("clients", [{}, {"a": 1}, {"b": 0}, {"b": float("nan")}])
def test_wrong_clients_are_refused(clients):
    with pytest.raises(fedrel.InputError, match="clients"):
        fedrel.maintenance(fedrel.Network([("a", "b", 0.9)]), ["a"], clients=clients)
