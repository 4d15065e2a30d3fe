"""Runs two thousand evaluations with random faults, and checks that no resource leaks."""

import random
import threading
import time
from collections import Counter
from typing import NamedTuple

import psutil

from benchmarks.measure import header, row
from fedrel.harness import Client, DaemonProcess, EvaluationError, Federation
from fedrel.harness.demo import demo_scenario
from fedrel.protocol.methods import METHODS

_EVALUATIONS, _BATCH = 2000, 200
# After this evaluation the service provider is not killed, so that its own use can be compared.
_LAST_PROVIDER_KILL = 1000
_FAULTS = {"none": 82, "short deadline": 8, "freeze": 8, "kill": 2}
# A restart would hide a leak, so these domains are killed, and the others are measured.
_KILLED = ("dfn", "switch")
_SECONDS_TO_SETTLE = 1


class _Usage(NamedTuple):
    files: int
    threads: int
    megabytes: float

    @staticmethod
    def of(daemon: DaemonProcess) -> "_Usage":
        process = psutil.Process(daemon.pid)
        return _Usage(process.num_fds(), process.num_threads(), process.memory_info().rss / 1e6)


def soak() -> None:
    """Prints the daemons' files, threads and memory as the run goes on, and exits if they grow."""
    rng, outcomes, usages = random.Random(0), Counter[str](), []
    columns = ("open files", "threads", "memory")
    header("evaluations", *(f"{whose} {what}" for whose in ("SP's", "a DP's") for what in columns))
    with Federation(demo_scenario()) as federation:
        provider, *domains = (d for name, d in federation.daemons.items() if name not in _KILLED)
        with Client(provider.config) as client:
            right = {
                method.name: client.evaluate(method.name).unreliability
                for method in METHODS
                if not method.follows_routes
            }
            for done in range(1, _EVALUATIONS + 1):
                method = rng.choice(sorted(right))
                (fault,) = rng.choices(list(_FAULTS), list(_FAULTS.values()))
                try:
                    killed = (*_KILLED, "sp") if done <= _LAST_PROVIDER_KILL else _KILLED
                    found = _evaluate(federation, client, method, fault, killed, rng)
                except EvaluationError as error:
                    if fault == "none":
                        raise
                    outcomes[f"{fault}: {error.kind}"] += 1
                else:
                    outcomes[f"{fault}: done"] += 1
                    if found != right[method]:
                        raise SystemExit(f"{method} gave {found}, and before {right[method]}")
                if done % _BATCH == 0:
                    client.evaluate()  # This waits for the connections that faults have closed.
                    time.sleep(_SECONDS_TO_SETTLE)
                    largest = _Usage(*map(max, zip(*map(_Usage.of, domains), strict=True)))
                    usages.append((_Usage.of(provider), largest))
                    row(done, *(c for u in usages[-1] for c in (*u[:2], f"{u.megabytes:.1f} MB")))
    print("\nBy fault and outcome: " + "; ".join(f"{k} {n}" for k, n in sorted(outcomes.items())))
    baseline = usages[_LAST_PROVIDER_KILL // _BATCH][0], usages[0][1]
    for first, last in zip(baseline, usages[-1], strict=True):
        if last.files > first.files + 2 or last.threads > first.threads + 2:
            raise SystemExit(f"the use of resources grew from {first} to {last}")
        if last.megabytes > 1.05 * first.megabytes:
            raise SystemExit(f"the use of memory grew from {first} to {last}")


def _evaluate(
    federation: Federation,
    client: Client,
    method: str,
    fault: str,
    killed: tuple[str, ...],
    rng: random.Random,
) -> tuple[float, float]:
    """Evaluates with the fault at a random moment, and then repairs it."""
    if fault in ("none", "short deadline"):
        deadline = 10 if fault == "none" else rng.uniform(0.005, 0.05)
        return client.evaluate(method, deadline=deadline).unreliability
    daemon = federation.daemons[rng.choice(killed if fault == "kill" else list(federation.daemons))]
    fault_timer = threading.Timer(rng.uniform(0, 0.03), getattr(daemon, fault))
    fault_timer.start()
    try:
        return client.evaluate(method, deadline=0.4).unreliability
    finally:
        fault_timer.join()
        if fault == "kill":
            daemon.start()
        else:
            daemon.thaw()
