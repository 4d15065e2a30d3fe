"""Measures the rankings' estimates and bounds: against exact values, and on wide networks."""

import random
from collections.abc import Sequence
from typing import Any

import networkx

import fedrel
from benchmarks.measure import header, row
from fedrel.engine.limits.budget import Budget
from fedrel.engine.model.problem import problem_of
from fedrel.engine.rankings import bounded_clients, bounded_pass
from fedrel.engine.results.importance import rank_elements
from fedrel.engine.results.order import order_of_clients, worst_clients

_SECONDS, _TOP = 1.5, 10

_Row = tuple[float, fedrel.Interval, float]
"""An estimate, its bounds, and the exact value."""


def wide_rankings() -> None:
    """Gives each ranking 1.5 seconds. Links vary, so that few figures are tied."""
    print(f"The {_TOP} leading rows against exact values: the worst error, and the widest gap.\n")
    header("network", "links, all terminals", "links, 2 terminals", "clients")
    for name, graph, down in (
        ("11x11 grid", networkx.grid_2d_graph(11, 11), 0.01),
        ("11x11 grid", networkx.grid_2d_graph(11, 11), 0.1),
        ("3-regular, 70 nodes", networkx.random_regular_graph(3, 70, 1), 0.01),
        ("scale-free, 60 nodes", networkx.barabasi_albert_graph(60, 2, 1), 0.05),
    ):
        network = _varied(graph, down)
        ends = [network.nodes[0], network.nodes[-1]]
        found = _links(network, None), _links(network, ends), _clients(network, ends[:1])
        row(f"{name}, about {1 - down:g}", *map(_accuracy, found))

    print(
        f"\nThe places that are certain apart from ties, and the widest gap of the first {_TOP}.\n"
    )
    header("network", "links, all terminals", "clients", "gap of the outages a year")
    for name, graph, down in (
        ("20x20 torus", networkx.grid_2d_graph(20, 20, periodic=True), 0.01),
        ("20x20 grid", networkx.grid_2d_graph(20, 20), 0.1),
        ("K30", networkx.complete_graph(30), 0.3),
        ("scale-free, 1,000 nodes", networkx.barabasi_albert_graph(1000, 2, 1), 0.001),
        (
            "small-world, 500 nodes",
            networkx.connected_watts_strogatz_graph(500, 4, 0.2, seed=1),
            0.01,
        ),
    ):
        row(f"{name}, about {1 - down:g}", *_certainty(_varied(graph, down)))


def _varied(graph: "networkx.Graph[Any]", down: float) -> fedrel.Network:
    """Returns a network whose links are down from half to twice this often."""
    rng = random.Random(1)
    edges = networkx.convert_node_labels_to_integers(graph).edges
    return fedrel.Network([(a, b, 1 - down * 2 ** rng.uniform(-1, 1)) for a, b in edges])


def _budget() -> Budget:
    return Budget.of(_SECONDS, fedrel.Options())


def _links(network: fedrel.Network, terminals: list[str] | None) -> list[_Row]:
    exact = {x.index: x.birnbaum for x in fedrel.link_importance(network, terminals).links}
    problem = problem_of(network, terminals)
    result, estimates, bounds, _ = bounded_pass(problem, _budget())
    found = rank_elements(network, problem.graph, estimates, result, bounds)
    return [(x.birnbaum, x.birnbaum_bounds, exact[x.index]) for x in found.links]


def _clients(network: fedrel.Network, servers: list[str]) -> list[_Row]:
    exact = fedrel.client_reliability(network, servers)
    found = zip(
        network.nodes, bounded_clients(problem_of(network, servers), _budget()), strict=True
    )
    rows = [
        (x.estimate.down, x.unreliability, exact[node].unreliability.upper)
        for node, x in found
        if node in exact
    ]
    return sorted(rows, reverse=True)


def _gap(bounds: fedrel.Interval) -> float:
    return 2 * (bounds.upper - bounds.lower) / (bounds.upper + bounds.lower)


def _accuracy(rows: Sequence[_Row]) -> str:
    # An exact importance is a difference, so a tiny one has few digits.
    slack = 1e-11 * max(exact for *_, exact in rows)
    for _, (lower, upper), exact in rows:
        if not lower - slack <= exact <= upper + slack:
            raise SystemExit(f"the bounds {lower!r} to {upper!r} miss the exact value {exact!r}")
    error = max(abs(estimate / exact - 1) for estimate, _, exact in rows[:_TOP])
    return f"{error:.1e} / {max(_gap(bounds) for _, bounds, _ in rows[:_TOP]):.1e}"


def _certainty(network: fedrel.Network) -> list[str]:
    links = fedrel.link_importance(network, time_limit=_SECONDS)
    clients = fedrel.client_reliability(network, network.nodes[:1], time_limit=_SECONDS)
    outages = fedrel.outages(network, repair_hours=4, time_limit=_SECONDS)
    rankings = (
        (links.order, [x.saving_bounds for x in links.links[:_TOP]]),
        (
            order_of_clients(clients),
            [x.unreliability for x in worst_clients(clients, _TOP).values()],
        ),
    )
    cells = [
        f"{order.certain_places_apart_from_ties} of {len(order.ranks)} / {max(map(_gap, top)):.1e}"
        for order, top in rankings
    ]
    return [*cells, f"{_gap(outages.rate_bounds):.1e}"]
