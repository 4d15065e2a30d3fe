"""Nodes that fail, against pyrbd3's default algorithm on one core."""

import multiprocessing
import random
import statistics
from multiprocessing.connection import Connection

import networkx

import fedrel
from benchmarks.measure import check, header, row, seconds, timed

_CUT_OFF_SECONDS = 20
_MAPS = (
    "sndlib/polska",
    "sndlib/nobel-germany",
    "sndlib/geant",
    "sndlib/janos-us",
    "sndlib/nobel-eu",
    "sndlib/cost266",
    "sndlib/germany50",
)


def _time_peer(pipe: Connection, graph: networkx.Graph, ends: list[int], links_fail: bool) -> None:
    import pyrbd3

    nodes, links = (
        dict(graph.nodes(data="availability")),
        networkx.get_edge_attributes(graph, "availability"),
    )
    pipe.send("ready")
    pipe.send(
        timed(
            lambda: pyrbd3.evaluate_availability(
                graph, nodes, *ends, count_link=links_fail, edge_prob=links
            )[-1],
            budget=0.3,
        )
    )


def _peer(graph: networkx.Graph, ends: list[int], links_fail: bool) -> tuple[float, float | None]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_time_peer, args=(theirs, graph, ends, links_fail))
    process.start()
    theirs.close()
    try:
        ours.recv()
        return ours.recv() if ours.poll(_CUT_OFF_SECONDS) else (_CUT_OFF_SECONDS, None)
    finally:
        process.kill()
        process.join()


def failing_nodes() -> None:
    header("map", "nodes, links", "what fails", "fedrel", "pyrbd3", "ratio")
    ratios = []
    for name in _MAPS:
        for links_fail in (False, True):
            rng, graph = random.Random(name), networkx.Graph()
            for a, b, _ in fedrel.read_network(f"topohub:{name}", 1).links:
                graph.add_edge(
                    int(a), int(b), availability=rng.uniform(0.9, 0.99) if links_fail else 1.0
                )
            networkx.set_node_attributes(
                graph, {v: rng.uniform(0.9, 0.99) for v in graph}, "availability"
            )
            first = networkx.periphery(graph)[0]
            ends = [first, list(networkx.single_source_shortest_path_length(graph, first))[-1]]
            one = fedrel.Options(threads=1)
            ours, result = timed(
                lambda g=graph, e=ends, one=one: fedrel.reliability(g, e, options=one), budget=0.3
            )
            theirs, value = _peer(graph, ends, links_fail)
            over = "over " if value is None else ""
            if value is not None:
                check(result.reliability.lower, value, name)
                ratios.append(theirs / ours)
            size = f"{len(graph)}, {graph.number_of_edges()}"
            row(
                name.split("/")[1],
                size,
                "both" if links_fail else "nodes",
                seconds(ours),
                over + seconds(theirs),
                f"{over}{theirs / ours:,.1f}x",
            )
    print(f"\nGeometric mean where pyrbd3 finished: {statistics.geometric_mean(ratios):.1f}x")
