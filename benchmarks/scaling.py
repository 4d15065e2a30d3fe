"""Measures the engine alone: its hardest cases, the backward pass, size and threads."""

import random
import statistics
from collections.abc import Callable
from functools import partial

import fedrel
from benchmarks.measure import (
    DATA,
    check,
    expected,
    header,
    in_fresh_process,
    peak_megabytes,
    row,
    seconds,
    timed,
)
from benchmarks.networks import grid, held_out_maps
from fedrel.engine.exact.core import Solution, solve

_HARDEST = ("rocketfuel-3257.csv", "grid-12x12.csv")
# A grid's side, what is asked, and the number of terminals or servers, where 0 means all nodes.
_BACKWARD = (
    (12, "importance", 2),
    (13, "importance", 0),
    (13, "clients", 1),
    (12, "clients", 2),
    (12, "clients", 4),
)


def _reference(file: str) -> tuple[fedrel.Network, list[str], float]:
    case = next(case for case in expected("networks/expected.json") if case["file"] == file)
    return fedrel.read_network(DATA / "networks" / file), case["terminals"], case["unreliability"]


def _solve_hard(file: str) -> tuple[float, float]:
    network, terminals, reference = _reference(file)
    time, result = timed(partial(fedrel.reliability, network, terminals), least=3)
    check(result.unreliability.upper, reference, file)
    return time, peak_megabytes()


def hardest() -> None:
    header("network, two terminals", "time", "peak memory of the process")
    for file in _HARDEST:
        time, memory = in_fresh_process(_solve_hard, file)
        row(file, seconds(time), f"{memory:.0f} MB")


def clients() -> None:
    """Compares the time for every client of five servers with that for the servers alone."""
    header("network", "clients", "all clients", "the servers alone", "ratio")
    ratios, one_thread = [], fedrel.Options(threads=1)
    for name, network, (client, *servers) in held_out_maps():
        every, results = timed(
            partial(fedrel.client_reliability, network, servers, options=one_thread)
        )
        one, _ = timed(partial(fedrel.reliability, network, servers, options=one_thread))
        alone = fedrel.reliability(network, [*servers, client])
        check(results[client].unreliability.upper, alone.unreliability.upper, name)
        ratios.append(every / one)
        row(name, len(results), seconds(every), seconds(one), f"{ratios[-1]:.1f}")
    print(f"\nGeometric mean {statistics.geometric_mean(ratios):.1f}; most {max(ratios):.1f}.")


def three_tree(size: int) -> fedrel.Network:
    """Each new node is linked to the corners of a random triangle, which keeps treewidth 3."""
    rng, triangles, edges = random.Random(size), [(0, 1, 2)], [(0, 1), (1, 2), (0, 2)]
    for node in range(3, size):
        a, b, c = rng.choice(triangles)
        edges += [(node, a), (node, b), (node, c)]
        triangles += [(node, a, b), (node, b, c), (node, a, c)]
    return fedrel.Network((a, b, rng.uniform(0.9, 0.95)) for a, b in edges)


def _tree_problem(size: int) -> Callable[[], Solution]:
    return partial(solve, three_tree(size).numbered, [size // 2, size - 1], fedrel.Options())


def _tree_memory(size: int) -> tuple[float, float]:
    return _tree_problem(size)().peak_bytes / 1e6, peak_megabytes()


def treewidth() -> None:
    header("nodes", "time", "memory of the engine", "peak memory of the process")
    sizes = (10_000, 100_000)
    problems = [_tree_problem(size) for size in sizes]
    # The sizes take turns, so that a drift in the machine's speed does not go into the ratio.
    turns = [[timed(problem, 0.5)[0] for problem in problems] for _ in range(9)]
    small, large = (
        (statistics.median(times), *in_fresh_process(_tree_memory, size))
        for size, times in zip(sizes, zip(*turns, strict=True), strict=True)
    )
    for size, (time, engine, process) in zip(sizes, (small, large), strict=True):
        row(f"{size:,}", seconds(time), f"{engine:.1f} MB", f"{process:.0f} MB")
    row("ratio", *(f"{b / a:.1f}" for a, b in zip(small, large, strict=True)))


def threads() -> None:
    """Compares two threads with one, for a reliability and then for the backward pass."""
    header("network", "one thread", "two threads", "ratio", "ratio on the tables alone")
    for file in _HARDEST:
        network, terminals, _ = _reference(file)
        _compare_threads(file, partial(solve, network.numbered, network.numbers_of(terminals)), 5)
    print()
    header("backward pass", "one thread", "two threads", "ratio", "ratio on the tables alone")
    for side, question, count in _BACKWARD:
        graph = grid(side, side).numbered
        nodes = range(graph.node_count)
        # Two terminals are opposite corners, and one server is a corner too.
        chosen = random.Random(side).sample(nodes, count) if count > 2 else [0, nodes[-1]][:count]
        work = partial(
            solve,
            graph,
            chosen or nodes,
            clients=question == "clients",
            importance=question == "importance",
        )
        kind = "servers" if question == "clients" else "terminals"
        _compare_threads(f"grid-{side}x{side}, {question}, {kind}: {count or 'all'}", work, 3)


def _compare_threads(name: str, work: Callable[[fedrel.Options], Solution], turns: int) -> None:
    """Prints the times on one thread and on two, which take turns and must give the same bits."""
    runs: dict[int, list[tuple[float, float]]] = {1: [], 2: []}
    results = set()
    for _ in range(turns):
        for count, times in runs.items():
            time, solution = timed(partial(work, fedrel.Options(threads=count)), budget=0)
            times.append((time, time - solution.planning_seconds))
            results.add((solution.probability, *solution.clients, *solution.importance))
    if len(results) > 1:
        raise SystemExit(f"{name}: the result depends on the number of threads")
    one, two = (
        [statistics.median(column) for column in zip(*times, strict=True)]
        for times in runs.values()
    )
    row(name, seconds(one[0]), seconds(two[0]), f"{one[0] / two[0]:.2f}", f"{one[1] / two[1]:.2f}")
