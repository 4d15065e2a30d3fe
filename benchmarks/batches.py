"""All pairs, sweeps, reading and start-up, each against the plain way to do the same."""

import random
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import networkx

import fedrel
from benchmarks.measure import DATA, check, header, row, seconds, timed


def pairs() -> None:
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
    from support.cluster import cluster

    network, one = fedrel.read_network(DATA / "networks/kdl.csv"), fedrel.Options(threads=1)
    reference = fedrel.all_pairs(network)
    sample = random.Random(1).sample(list(reference), 200)
    each, results = timed(
        lambda: [fedrel.reliability(network, pair[:2], options=one) for pair in sample]
    )
    for pair, result in zip(sample, results, strict=True):
        check(result.unreliability.upper, pair[2], "a pair")
    header(f"all {len(reference):,} pairs of kdl", "time", "against one thread")
    times = {
        "a solve for each pair, from a sample of 200": each * len(reference) / len(sample),
    }
    with cluster(1) as (single, _), cluster(2) as (double, _):
        ways = {
            "one thread": lambda: fedrel.all_pairs(network, options=one),
            "local cores": lambda: fedrel.all_pairs(network),
            "one dask worker": lambda: fedrel.all_pairs(network, scheduler=single),
            "two dask workers": lambda: fedrel.all_pairs(network, scheduler=double),
        }
        if any(list(way()) != list(reference) for way in ways.values()):
            raise SystemExit("the results depend on the workers")
        # In turns, since the machine's speed drifts.
        rounds = [{title: timed(way)[0] for title, way in ways.items()} for _ in range(7)]
    times |= {title: statistics.median(own[title] for own in rounds) for title in ways}
    alone = times["one thread"]
    for title, elapsed in times.items():
        row(title, seconds(elapsed), f"{alone / elapsed:.3g}x")
    print(f"\nTwo workers against one: {times['one dask worker'] / times['two dask workers']:.2f}x")


def sweeps() -> None:
    header("100 points", "sweep", "a solve for each", "ratio")
    points, one = [1 - 0.1 * 0.93**k for k in range(100)], fedrel.Options(threads=1)
    for name in ("kdl", "rocketfuel-6461"):
        network = fedrel.read_network(DATA / f"networks/{name}.csv")
        ends = [network.nodes[0], network.nodes[-1]]
        variants = [network.with_links((a, b, p) for a, b, _ in network.links) for p in points]
        ours, found = timed(
            lambda n=network, e=ends: fedrel.sweep(n, e, availabilities=points, options=one)
        )
        plain, results = timed(
            lambda vs=variants, e=ends: [fedrel.reliability(v, e, options=one) for v in vs]
        )
        for a, b in zip(found, results, strict=True):
            check(a.unreliability.upper, b.unreliability.upper, name)
        row(name, seconds(ours), seconds(plain), f"{plain / ours:.2f}x")


def reading() -> None:
    import openpyxl

    def write_xlsx(graph: networkx.Graph, path: Path) -> None:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for cells in (("source", "target", "availability"), *graph.edges(data="availability")):
            sheet.append(cells)
        book.save(path)

    def write_csv(graph: networkx.Graph, path: Path) -> None:
        lines = networkx.generate_edgelist(graph, ",", ["availability"])
        path.write_text("\n".join(["source,target,availability", *lines]))

    formats = {
        "csv": (
            write_csv,
            lambda path: networkx.read_edgelist(path, "source", ",", data=[("p", float)]),
        ),
        "gml": (networkx.write_gml, networkx.read_gml),
        "graphml": (networkx.write_graphml, networkx.read_graphml),
        "xlsx": (
            write_xlsx,
            lambda path: list(openpyxl.load_workbook(path, read_only=True).active.values),
        ),
    }
    header("format", "100,000 links", "against 10,000", "against networkx or openpyxl")
    with tempfile.TemporaryDirectory() as folder:
        for suffix, (write, peer) in formats.items():
            path, times = Path(folder) / f"n.{suffix}", []
            for links in (10_000, 100_000):
                graph = networkx.gnm_random_graph(links // 2, links, 1)
                networkx.set_edge_attributes(graph, 0.999, "availability")
                write(graph, path)
                times.append(timed(lambda path=path: fedrel.read_network(path))[0])
            theirs, _ = timed(lambda path=path, peer=peer: peer(path))
            row(
                suffix,
                seconds(times[1]),
                f"{times[1] / times[0]:.1f}x the time",
                f"{times[1] / theirs:.2f}x the time",
            )


def start() -> None:
    header("command", "time")
    for title, arguments in (
        ("`fedrel --help`", ["-m", "fedrel", "--help"]),
        ("importing click", ["-c", "import click"]),
    ):
        command = [sys.executable, "-P", *arguments]
        row(
            title,
            seconds(
                timed(
                    lambda c=command: subprocess.run(c, capture_output=True, check=True), budget=5
                )[0]
            ),
        )
