"""Times a repeated evaluation of many domains, against an earlier release.

Both federations run at once, and take turns, so that they meet the same disturbances.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import networkx
import psutil

from benchmarks.measure import DATA, check, header, row, seconds
from benchmarks.release import RELEASE, installed_release, python_with
from fedrel.harness import Client, Federation

_TURNS = 31
# Whatever one federation does after it has answered must not be counted against the other.
_SECONDS_TO_SETTLE = 0.2


def _first_domains(count: int) -> dict[str, Any]:
    """Returns so many domains of the largest reference scenario, which its interconnects join."""
    scenario = json.loads((DATA / "scenarios/zoo-40-0.9999.json").read_text(encoding="utf-8"))
    backbone = networkx.Graph((x["a"][0], x["b"][0]) for x in scenario["interconnects"])
    kept = list(networkx.bfs_tree(backbone, min(backbone)))[:count]
    return {
        "domains": {name: scenario["domains"][name] for name in kept},
        "interconnects": [
            x for x in scenario["interconnects"] if {x["a"][0], x["b"][0]} <= {*kept}
        ],
    }


@contextmanager
def _worker(scenario: Path, release: Path | None) -> Iterator["subprocess.Popen[str]"]:
    command = python_with(release, "-m", __name__, scenario)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        _ask(run)
        yield run


def _ask(worker: "subprocess.Popen[str]") -> list[float]:
    time.sleep(_SECONDS_TO_SETTLE)
    print(file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def large_rosters() -> None:
    """Prints both times and their ratio, and the most sockets of any domain."""
    sockets = (f"a DP's sockets at {RELEASE}", "now")
    header("domains", f"at {RELEASE}", "now", "times as fast", *sockets)
    for count in (10, 30, 40):
        with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
            json.dump(_first_domains(count), file)
            file.flush()
            path = Path(file.name)
            with _worker(path, installed_release()) as old, _worker(path, None) as new:
                before, now = zip(*((_ask(old), _ask(new)) for _ in range(_TURNS)), strict=True)
        check(now[-1][1], before[-1][1], f"the upper bound of {count} domains")
        old_time, new_time = (statistics.median(x[0] for x in own) for own in (before, now))
        ratio = f"{old_time / new_time:.1f}"
        row(count, seconds(old_time), seconds(new_time), ratio, before[-1][2], now[-1][2])


def _serve(scenario: str) -> None:
    """Evaluates once for each line on stdin, with whichever fedrel this process has imported."""
    with Federation(scenario) as federation, Client(federation.service_provider.config) as client:
        _, *domains = (psutil.Process(daemon.pid) for daemon in federation.daemons.values())
        sockets = 0
        for _ in sys.stdin:
            started = time.perf_counter()
            result = client.evaluate("embedded", deadline=60)
            elapsed = time.perf_counter() - started
            sockets = sockets or max(len(domain.net_connections("all")) for domain in domains)
            print(json.dumps([elapsed, result.unreliability.upper, sockets]), flush=True)


if __name__ == "__main__":
    _serve(sys.argv[1])
