"""Times circuits on routes against `product`, and a large managed WAN against a small one."""

import statistics
from collections.abc import Callable, Sequence
from functools import partial

from benchmarks.federation import invalidate_contributions
from benchmarks.measure import DATA, header, row, seconds, timed
from fedrel.harness import Client, Federation

_TURNS = 15


def routes() -> None:
    """Prints median times. The two of each pair take turns, with their daemons running at once."""
    header("case", "evaluation", "time", "the peer", "its time", "ratio")
    with Federation(DATA / "services/routes-three-carriers-pinned.json") as circuit:
        asked = [(circuit, {"method": method}) for method in ("routes", "product")]
        _compare("three routes over five domains", "`product`", asked)
    with (
        Federation(DATA / "services/wan-200.json") as large,
        Federation(DATA / "services/wan-12.json") as small,
    ):
        _compare(
            "200 dual-homed sites", "12 sites", [(x, {"hubs": ["dc"]}) for x in (large, small)]
        )


def _compare(case: str, peer: str, asked: Sequence[tuple[Federation, dict]]) -> None:
    clients = [Client(federation.service_provider.config) for federation, _ in asked]
    calls: list[Callable[[], object]] = [
        partial(x.evaluate, **own) for x, (_, own) in zip(clients, asked, strict=True)
    ]
    samples = {kind: [[] for _ in calls] for kind in ("first", "repeated")}
    for call in calls:
        call()  # This opens the connections.
    for _ in range(_TURNS):
        for federation in dict.fromkeys(federation for federation, _ in asked):
            invalidate_contributions(federation)
        for pair in samples.values():
            for own, call in zip(pair, calls, strict=True):
                own.append(timed(call, 0)[0])
    for client in clients:
        client.close()
    for kind, pair in samples.items():
        own, other = map(statistics.median, pair)
        row(case, kind, seconds(own), peer, seconds(other), f"{own / other:.2f}")
