"""Times the search for the best set of offers, and compares it with buying greedily."""

import random
import time

import fedrel
from benchmarks.measure import header, row, seconds

_MAPS = (
    "topozoo/Geant2012",
    "sndlib/germany50",
    "sndlib/cost266",
    "sndlib/janos-us",
    "topozoo/TataNld",
)


def offers() -> None:
    """Spends the price of about ten offers among 40 random ones, and among 200, on real maps."""
    header(
        "map", "offers", "time", "plain solves", "proven", "bound over found", "greedy over found"
    )
    for name, count in [*((name, 40) for name in _MAPS), ("sndlib/germany50", 200)]:
        network = fedrel.read_network(f"topohub:{name}", cut_rate=3, repair_hours=12)
        rng = random.Random(0)
        pairs = (rng.sample(network.nodes, 2) for _ in range(count))
        listed = [
            fedrel.Candidate(a, b, rng.choice([0.99, 0.999]), rng.randint(3, 9)) for a, b in pairs
        ]
        started = time.perf_counter()
        found = fedrel.plan(network, listed, budget=60)
        taken, started = time.perf_counter() - started, time.perf_counter()
        greedy, solves = _greedily(network, listed, 60)
        each, left = (time.perf_counter() - started) / solves, found.after.unreliability.upper
        ratios = (f"{x / left:.3f}" for x in (found.least_unreliability or 0, greedy))
        row(name, count, seconds(taken), f"{taken / each:,.0f}", found.optimal, *ratios)


def _greedily(
    network: fedrel.Network, listed: list[fedrel.Candidate], money: float
) -> tuple[float, int]:
    """Returns the unreliability after buying the best value for money, and the number of solves."""
    links, down, solves = list(network.links), fedrel.reliability(network).unreliability.upper, 1
    while listed := [x for x in listed if x.cost <= money]:
        changed = ([*links, (x.source, x.target, x.availability)] for x in listed)
        downs = [fedrel.reliability(fedrel.Network(x)).unreliability.upper for x in changed]
        best = max(range(len(listed)), key=lambda i: (down - downs[i]) / listed[i].cost)
        offer, down, solves = listed.pop(best), downs[best], solves + len(downs)
        links.append((offer.source, offer.target, offer.availability))
        money -= offer.cost
    return down, solves
