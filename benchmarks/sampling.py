"""Measures sampling against plain Monte Carlo, and how often its intervals hold an exact value."""

import math
import random
import time
from collections.abc import Iterator
from statistics import median

import networkx

import fedrel
from benchmarks.measure import header, row, seconds
from fedrel.engine.model.problem import problem_of
from fedrel.engine.sampling import calls

_GAP, _SECONDS = 0.02, 5
_SECONDS_FOR_A_VARIANCE, _SECONDS_FOR_PLAIN_TRIALS = 1.0, 0.3
_RUNS, _SAMPLES = 100, 20_000
_ONE_THREAD = fedrel.Options(threads=1, clock=time.thread_time)

Question = tuple[fedrel.Network, list[str] | None]


def _question(graph: networkx.Graph, availability: str, *terminals: int) -> Question:
    numbered = networkx.convert_node_labels_to_integers(graph)
    return fedrel.read_network(numbered, availability), list(map(str, terminals)) or None


def sampling() -> None:
    """Prints the time to a gap of 2% on all cores, and the gain in work times variance on one."""
    torus = networkx.grid_2d_graph(20, 20, periodic=True)
    questions = {
        "K30, all, 0.5": _question(networkx.complete_graph(30), "0.5"),
        "dodecahedron, 2, 0.999": _question(networkx.dodecahedral_graph(), "0.999", 0, 15),
        "K30, 2, 0.5": _question(networkx.complete_graph(30), "0.5", 0, 1),
        "7-cube, all, 0.9": _question(networkx.hypercube_graph(7), "0.9"),
        "7-cube, 2, 0.99": _question(networkx.hypercube_graph(7), "0.99", 0, 127),
        "20x20 torus, all, 0.99": _question(torus, "0.99"),
        "20x20 torus, 2, 0.999": _question(torus, "0.999", 0, 210),
        "20x20 grid, all, 0.9": _question(networkx.grid_2d_graph(20, 20), "0.9"),
        "scale-free, 5,000 nodes, all, 0.99": _question(
            networkx.barabasi_albert_graph(5000, 3, 1), "0.99"
        ),
    }
    titles = ("estimator", "unreliability", "gap", "time", "plain's work times variance over ours")
    header("network, terminals, links", *titles)
    for name, question in questions.items():
        started = time.perf_counter()
        result = fedrel.reliability(
            *question, method="sampling", seed=1, gap=_GAP, time_limit=_SECONDS
        )
        taken, down = time.perf_counter() - started, result.estimate
        samples, each = _timed_samples(question, None, _SECONDS_FOR_A_VARIANCE)
        plain = _timed_samples(question, "plain trials", _SECONDS_FOR_PLAIN_TRIALS)[1]
        gain = plain * down * (1 - down) / (each * _variance(samples))
        shown = f"{gain:.2g}" if samples.total >= 10 else f"roughly {gain:.0e}"
        row(name, samples.estimator, f"{down:.3g}", f"{result.gap:.2g}", seconds(taken), shown)
    print("\nPlain Monte Carlo's variance is Q (1 - Q). Its trials run in C and stop early.")


def _timed_samples(
    question: Question, estimator: str | None, duration: float
) -> tuple[calls.Samples, float]:
    """Returns the samples of one thread, and the seconds for each, with the preparation counted."""
    found, started = [], time.thread_time()

    def is_enough(samples: calls.Samples) -> bool:
        found.append(samples)
        return time.thread_time() - started >= duration

    calls.draw(problem_of(*question), 2, _ONE_THREAD, is_enough, estimator)
    return found[-1], (time.thread_time() - started) / found[-1].size


def _variance(samples: calls.Samples) -> float:
    """Returns one sample's variance. It adds three samples of 1, for those not yet seen."""
    mean = samples.total / samples.size
    return samples.ceiling**2 * ((samples.total_of_squares + 3) / samples.size - mean**2)


def sampling_coverage() -> None:
    """Prints the share of 95% intervals that hold the exact value, each on a network of its own."""
    header("networks", "least unreliability", "median gap", "held at the end", "held throughout")
    for kind in ("equal links", "unequal links", "dense", "nodes and risks", "directed", "poor"):
        truths, gaps, at_the_end, throughout = [], [], 0, 0
        for seed, (network, terminals) in zip(range(_RUNS), _random_questions(kind), strict=False):
            truth = fedrel.reliability(network, terminals, method="exact").unreliability.upper
            seen: list[fedrel.Result] = []
            fedrel.reliability(
                network,
                terminals,
                method="sampling",
                seed=seed,
                samples=_SAMPLES,
                on_bounds=seen.append,
            )
            held = [x.unreliability.lower <= truth <= x.unreliability.upper for x in seen]
            at_the_end, throughout = at_the_end + held[-1], throughout + all(held)
            truths.append(truth)
            gaps.append(seen[-1].gap)
        shares = (f"{count / _RUNS:.0%}" for count in (at_the_end, throughout))
        row(kind, f"{min(truths):.0e}", f"{median(gaps):.2g}", *shares)
    print(f"\nEach row has {_RUNS} networks, with {_SAMPLES:,} samples or a round more for each.")


def _random_questions(kind: str) -> Iterator[Question]:
    """Yields connected networks of one kind, which are small enough for an exact result."""
    rng = random.Random(kind)
    while True:
        size = 8 if kind == "dense" else 12 if kind == "directed" else 18
        degree = rng.randint(5, 7) if kind == "dense" else rng.randint(3, 4)
        graph = networkx.random_regular_graph(degree, size, rng.getrandbits(32))
        if not networkx.is_connected(graph):
            continue
        most_nines = rng.uniform(1, 2.5 if kind == "dense" else 6)

        def availability(most_nines: float = most_nines) -> fedrel.Probability:
            nines = most_nines if kind == "equal links" else rng.uniform(0.5, most_nines)
            down = rng.uniform(0.3, 0.9) if kind == "poor" else math.pow(10, -nines)
            return fedrel.Probability(1 - down, down)

        ends = list(graph.to_directed().edges if kind == "directed" else graph.edges)
        count = 2 if kind == "directed" else rng.choice([2, 4, size])
        terminals, more = list(map(str, rng.sample(range(size), count))), {}
        if kind == "nodes and risks":
            others = [str(node) for node in graph if str(node) not in terminals]
            more["node_availability"] = {node: availability() for node in others[:6]}
            more["risks"] = [
                (f"duct {i}", availability(), rng.sample(range(len(ends)), 3)) for i in range(4)
            ]
        links = [(a, b, availability()) for a, b in ends]
        yield fedrel.Network(links, directed=kind == "directed", **more), terminals
