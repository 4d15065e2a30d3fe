"""Checks the tables of Brecht and Colbourn, "Improving Reliability Bounds in Computer Networks"."""

import math

import pytest

import fedrel
from fedrel.engine.bounds.disjoint_paths import failure_of_disjoint_paths
from fedrel.engine.graphs.shortest_paths import adjacency
from support import brute

AVAILABILITIES = (0.82, 0.86, 0.9, 0.93, 0.95, 0.99)
CORNERS = ["0-0", "4-4", "0-4", "4-0"]
RIM = [f"{x}-{y}" for x in range(5) for y in range(5) if {x, y} & {0, 4}]


def grid(p):
    return fedrel.Network(brute.grid(5, p))


def ladder(p):
    return fedrel.Network((i, j, p) for i in range(25) for j in (i + 1, i + 2) if j < 25)


def lower_bounds(network, terminals, **settings):
    return [
        fedrel.reliability(
            network(p), terminals, method="brecht-colbourn", time_limit=600, **settings
        ).reliability.lower
        for p in AVAILABILITIES
    ]


@pytest.mark.parametrize(
    ("network", "terminals", "neighbours_only", "column"),
    [
        (grid, CORNERS[:2], False, (0.681382, 0.816302, 0.915261, 0.962702, 0.982369, 0.999386)),
        (ladder, [0, 24], False, (0.558991, 0.761945, 0.896659, 0.957259, 0.981207, 0.999524)),
        (ladder, None, False, (0.457070, 0.718239, 0.882580, 0.952978, 0.979793, 0.999515)),
        (grid, None, False, (0.000992, 0.463491, 0.767480, 0.902788, 0.956261, 0.998700)),
        (grid, CORNERS[:2], True, (0.645411, 0.805921, 0.913116, 0.962111, 0.982199, 0.999385)),
    ],
    ids=["I", "II", "III", "IV", "VIII"],
)
def test_the_papers_columns(network, terminals, neighbours_only, column):
    assert lower_bounds(network, terminals, neighbours_only=neighbours_only) == pytest.approx(
        column, abs=2e-6
    )


@pytest.mark.parametrize(
    ("network", "terminals", "column"),
    [
        (grid, CORNERS[:2], (0.367043, 0.508905, 0.675632, 0.806032, 0.886714, 0.994032)),
        (ladder, [0, 24], (0.161200, 0.281396, 0.464826, 0.644934, 0.776313, 0.986085)),
    ],
    ids=["I", "II"],
)
def test_the_columns_of_edge_disjoint_paths(network, terminals, column):
    for p, expected in zip(AVAILABILITIES, column, strict=True):
        neighbours, _ = adjacency(network(p).numbered)
        ends = network(p).numbers_of(terminals)
        found = failure_of_disjoint_paths(neighbours, [-math.log(p)] * 47, *ends, fedrel.Options())
        assert 1 - found == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    ("terminals", "column"),
    [
        (CORNERS, (0.376270, 0.639370, 0.831804, 0.924814, 0.964568, 0.998772)),
        (RIM, (0.031148, 0.453222, 0.759554, 0.903084, 0.956346, 0.998698)),
    ],
    ids=["V", "VI"],
)
def test_the_steiner_columns_are_met_or_beaten(terminals, column):
    # The paper rounds to six places.
    assert all(
        ours > theirs - 5e-7
        for ours, theirs in zip(lower_bounds(grid, terminals), column, strict=True)
    )
