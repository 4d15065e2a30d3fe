"""The engine beside Graphillion, both on one thread. Our time includes planning."""

import random
from collections.abc import Iterable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import fedrel
from benchmarks import peer
from benchmarks.measure import DATA, check, expected, header, row, seconds, timed

# Larger maps from topohub. None of them was used to tune the engine.
HELD_OUT = [
    "sndlib/germany50",
    "sndlib/ta2",
    "sndlib/zib54",
    "sndlib/cost266",
    "sndlib/pioro40",
    "sndlib/giul39",
    "sndlib/india35",
    "topozoo/Uninett2010",
    "backbone/africa",
    "backbone/north_america",
    "backbone/south_america",
]


class Case(NamedTuple):
    name: str
    network: fedrel.Network
    terminals: list[str] | None
    unreliability: float | None


def real_networks() -> None:
    _compare(case for case in _reference_cases() if not case.name.startswith("grid"))


def grids() -> None:
    _compare(case for case in _reference_cases() if case.name.startswith("grid"))


def held_out() -> None:
    cases = []
    for name in HELD_OUT:
        rng, plain = random.Random(name), fedrel.read_network(f"topohub:{name}", 1)
        network = fedrel.Network((a, b, rng.uniform(0.9, 0.95)) for a, b, _ in plain.links)
        cases.append(Case(name, network, rng.sample(network.nodes, 6), None))
        cases.append(Case(name, network, None, None))
    _compare(cases)


def _reference_cases() -> Iterator[Case]:
    for case in expected("networks/expected.json"):
        network = fedrel.read_network(DATA / "networks" / case["file"])
        terminals = None if case["terminals"] == "all" else case["terminals"]
        yield Case(case["file"].removesuffix(".csv"), network, terminals, case["unreliability"])


def _compare(cases: Iterable[Case]) -> None:
    header("network", "terminals", "fedrel", "Graphillion", "ratio")
    ratios, one_thread = [], fedrel.Options(threads=1)
    for name, network, terminals, reference in cases:
        ours, result = timed(partial(fedrel.reliability, network, terminals, options=one_thread))
        theirs = peer.best_timing(network, terminals or network.nodes)
        if reference is not None:
            check(result.unreliability.upper, reference, name)
        if theirs.reliability is not None:
            check(result.reliability.lower, theirs.reliability, f"{name} against Graphillion")
        ratios.append(theirs.seconds / ours)
        peer_time = seconds(theirs.seconds) if theirs.reliability is not None else "cut off"
        row(
            name,
            len(terminals) if terminals else "all",
            seconds(ours),
            peer_time,
            f"{ratios[-1]:,.0f}",
        )
    print(f"\nGeometric mean {geometric_mean(ratios):.1f}x; least {min(ratios):.1f}x.")
