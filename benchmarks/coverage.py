"""Measures how often an interval from a simulated log misses the truth, and how wide it is."""

import math
import random
import statistics
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product

from benchmarks.measure import header, row
from fedrel.engine.outages.observations import from_outages
from fedrel.formats.logs.probes import estimate
from fedrel.formats.logs.settings import LogSettings

# Each distribution of outage lengths has a mean of 1, which for probes is an hour.
_LENGTHS: dict[str, Callable[[random.Random], float]] = {
    "exponential": lambda rng: rng.expovariate(1),
    "lognormal, sigma 2": lambda rng: rng.lognormvariate(-2, 2),
    "Pareto, shape 1.5": lambda rng: rng.paretovariate(1.5) / 3,
    "Pareto, shape 1.2": lambda rng: rng.paretovariate(1.2) / 6,
}
_MEAN_UPTIME, _EXPECTED_OUTAGES, _PROBE_GAP = 100, (1, 3, 10, 30, 100), 0.5
_HOUR = 3600
_LOGS = ("events", "events, with `repair_minutes`", "probes", "probes, with `repair_minutes`")
_HISTORIES = {"events": 5_000, "probes": 1_000}


def coverage() -> None:
    header("log", "outage lengths", *(f"{count} expected" for count in _EXPECTED_OUTAGES))
    with ProcessPoolExecutor() as pool:
        cells = pool.map(_cell, product(_LOGS, _LENGTHS, _EXPECTED_OUTAGES))
        for log, lengths in product(_LOGS, _LENGTHS):
            row(log, lengths, *(next(cells) for _ in _EXPECTED_OUTAGES))


def _cell(case: tuple[str, str, int]) -> str:
    log, name, expected = case
    rng, truth, settings = random.Random(repr(case)), 1 / (_MEAN_UPTIME + 1), LogSettings()
    span, repair = expected * (_MEAN_UPTIME + 1), 1.0 if "repair" in log else None
    intervals = []
    for _ in range(_HISTORIES[log.split(",")[0]]):
        outages = list(_outages(rng, _LENGTHS[name], span))
        lengths = [end - start for start, end in outages]
        if log.startswith("probes"):
            states = [True] * int(span / _PROBE_GAP)
            for start, end in outages:
                first, last = (math.ceil(time / _PROBE_GAP) for time in (start, end))
                states[first:last] = [False] * len(states[first:last])
            gaps = [_PROBE_GAP * _HOUR] * (len(states) - 1)
            intervals.append(estimate(states, gaps, settings, repair and repair * _HOUR))
        elif lengths or repair:
            intervals.append(
                from_outages(span - sum(lengths), lengths, settings.confidence, repair)
            )
    misses = statistics.mean(not upper.down <= truth <= lower.down for lower, upper in intervals)
    factor = statistics.median(lower.down / lower.up * _MEAN_UPTIME for lower, _ in intervals)
    return f"{misses:.2%}, {factor:,.{int(factor < 10)}f}x"


def _outages(
    rng: random.Random, length: Callable[[random.Random], float], span: float
) -> Iterator[tuple[float, float]]:
    now = 0.0
    while (start := now + rng.expovariate(1 / _MEAN_UPTIME)) < span:
        now = min(start + length(rng), span)
        yield start, now
