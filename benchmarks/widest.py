"""Measures the widest exact results beside an earlier release, and the planner's estimates."""

import json
import random
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterable
from functools import partial
from itertools import combinations
from pathlib import Path

import networkx

import fedrel
from benchmarks.measure import check, header, peak_megabytes, row, seconds, timed
from benchmarks.release import RELEASE, installed_release, python_with

Edges = Iterable[tuple[object, object]]
_MEMORY_LIMIT = 4 * 10**9


def _grid(rows: int, columns: int = 0) -> Edges:
    return list(networkx.grid_2d_graph(rows, columns or rows).edges)


def _triangulated(side: int) -> Edges:
    rng, cells = random.Random(side), range(side - 1)
    flips = ((x, y, rng.randrange(2)) for x in cells for y in cells)
    return [*_grid(side), *(((x + flip, y), (x + 1 - flip, y + 1)) for x, y, flip in flips)]


def _with_gaps(side: int) -> Edges:
    rng = random.Random(side)
    graph = networkx.Graph(edge for edge in _grid(side) if rng.random() > 0.1)
    return graph.subgraph(max(networkx.connected_components(graph), key=len)).edges


def _with_crossings(side: int) -> Edges:
    rng = random.Random(side)
    cells = [(rng.randrange(side - 1), rng.randrange(side - 1)) for _ in range(2)]
    return [*_grid(side), *(((x + i, y), (x + 1 - i, y + 1)) for x, y in cells for i in (0, 1))]


def _map(name: str) -> Edges:
    return [link[:2] for link in fedrel.read_network(f"topohub:{name}", 1).links]


def _mesh(nodes: int) -> Edges:
    return combinations(range(nodes), 2)


_KINDS: dict[str, Callable[[int], Edges]] = {
    "grid": _grid,
    "strip": lambda side: _grid(side, 40),
    "triangulated": _triangulated,
    "honeycomb": lambda side: networkx.hexagonal_lattice_graph(side, side).edges,
    "grid with gaps": _with_gaps,
    "grid with crossings": _with_crossings,
    "Gabriel graph": lambda nodes: _map(f"gabriel/{nodes}/4"),
    "4-regular": lambda nodes: networkx.random_regular_graph(4, nodes, seed=nodes).edges,
    "3-regular": lambda nodes: networkx.random_regular_graph(3, nodes, seed=nodes).edges,
    "full mesh": _mesh,
    "AS": lambda number: _map(f"caida/2024-08/{number}"),
}
# A case is a kind, a size, and a number of terminals. That is 0 for all, and 2 for the two ends.
_COMPARED = [
    *(("grid", side, 0) for side in (12, 13, 14, 15)),
    ("grid", 14, 2),
    ("strip", 13, 0),
    ("honeycomb", 13, 0),
    ("grid with gaps", 18, 0),
    ("grid with crossings", 14, 0),
    ("Gabriel graph", 375, 0),
    ("AS", 8151, 0),
    ("full mesh", 16, 0),
]
_LARGEST = [("grid", 17, 0), ("grid", 16, 2), ("grid", 18, 0), ("full mesh", 22, 0)]
_ESTIMATED = [
    *(("grid", side, count) for side in (11, 12, 13, 14) for count in (0, 2, 4)),
    *((kind, side, 0) for kind in ("strip", "triangulated", "honeycomb") for side in (12, 13)),
    *(("grid with gaps", side, 0) for side in (15, 16, 17, 18)),
    *(("grid with crossings", side, 0) for side in (11, 12, 13, 14)),
    *(("Gabriel graph", nodes, 0) for nodes in (225, 275, 325, 375)),
    *(("4-regular", nodes, 0) for nodes in (38, 42, 46)),
    *(("3-regular", nodes, 0) for nodes in (66, 72, 78)),
    *(("full mesh", nodes, 0) for nodes in (16, 18, 20)),
    ("AS", 8151, 0),
]


def _problem(kind: str, size: int, count: int) -> tuple[fedrel.Network, list[str]]:
    rng = random.Random(f"{kind} {size}")
    network = fedrel.Network((a, b, rng.uniform(0.9, 0.999)) for a, b in _KINDS[kind](size))
    nodes = list(network.nodes)
    return network, [nodes[0], nodes[-1]] if count == 2 else rng.sample(nodes, count) or nodes


def _name(kind: str, size: int, count: int) -> str:
    return f"{kind} {size}" + {0: "", 2: ", corners"}.get(count, f", {count} terminals")


def _measured(case: tuple[str, int, int], threads: int, release: Path | None) -> list[float]:
    command = python_with(release, "-m", __name__, json.dumps([*case, threads]))
    return json.loads(subprocess.check_output(command))


def _measure(kind: str, size: int, count: int, threads: int) -> list[float]:
    """Returns the time, the megabytes that solving adds to the process, and the unreliability."""
    network, terminals = _problem(kind, size, count)
    Path("/proc/self/clear_refs").write_text("5")  # This resets the peak.
    options, before = fedrel.Options(threads=threads, memory_limit=_MEMORY_LIMIT), peak_megabytes()
    solve = partial(fedrel.reliability, network, terminals, method="exact", options=options)
    time, result = timed(solve, budget=3)
    return [time, peak_megabytes() - before, result.unreliability.upper]


def widest() -> None:
    """Compares time and memory with the release, on one thread."""
    header("network", "time", "memory", "times as fast", f"memory at {RELEASE}")
    for case in _COMPARED:
        old, new = (_measured(case, 1, release) for release in (installed_release(), None))
        check(new[2], old[2], name := _name(*case))
        row(
            name,
            seconds(new[0]),
            f"{new[1]:,.0f} MB",
            f"{old[0] / new[0]:,.1f}",
            f"{old[1]:,.0f} MB",
        )


def largest() -> None:
    """Solves what the release refuses, on two threads and in 4 GB."""
    header("network", "time", "memory")
    for case in _LARGEST:
        time, memory, _ = _measured(case, 2, None)
        row(_name(*case), seconds(time), f"{memory:,.0f} MB")


def estimates() -> None:
    """Divides the estimate under a limit of twice a solve's time by what its tables took."""
    from fedrel.engine.exact.core import solve  # The release has this elsewhere.

    header("network", "time", "estimate / time")
    ratios, refused, options = [], 0, fedrel.Options(threads=1)
    for case in _ESTIMATED:
        network, terminals = _problem(*case)
        problem = network.numbered, network.numbers_of(terminals)
        time, solution = timed(partial(solve, *problem, options))
        try:
            estimate = solve(*problem, options.within(60), most_seconds=2 * time).estimated_seconds
        except fedrel.TooWideError as error:
            estimate, refused = error.seconds, refused + 1
        ratios.append(estimate / (time - solution.planning_seconds))
        row(_name(*case), seconds(time), f"{ratios[-1]:.2f}")
    close = sum(0.5 <= ratio <= 2 for ratio in ratios)
    spread = f"{min(ratios):.2f} to {max(ratios):.2f}, median {statistics.median(ratios):.2f}"
    print(f"\n{close} of {len(ratios)} are within a factor of two: {spread}.")
    print(f"The limit refused {refused}.")


if __name__ == "__main__":
    print(json.dumps(_measure(*json.loads(sys.argv[1]))))
