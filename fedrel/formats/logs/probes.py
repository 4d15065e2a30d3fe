"""Estimates an availability from a log of probes, each of which got through or did not."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median_high

from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import Probability
from fedrel.engine.outages import observations
from fedrel.formats.logs.rows import ALLOWS_LONG_OUTAGES, Estimate, Log, check_one_series, read_log
from fedrel.formats.logs.settings import LogSettings
from fedrel.formats.logs.times import seconds_of
from fedrel.formats.notes import note

# A gap of more than this many usual ones means that the monitor was off.
_LONGEST_GAP = 10
_GAP_WITHOUT_TIMES, _DAY = 60.0, 86_400


def read_probe_log(path: Path, settings: LogSettings) -> Estimate:
    """Returns the availability that the probes show."""
    log = read_log(path, settings, takes_outages=False)
    if not log.records:
        raise InputError("the log has no probes", place=path)
    states, times = log.states(settings), _times(log, settings)
    if settings.estimate == "interval" and not settings.repair_minutes:
        note(ALLOWS_LONG_OUTAGES, place=path)
    if times is None:
        interval = estimate(states, [_GAP_WITHOUT_TIMES] * (len(states) - 1), settings, None)
        return Estimate(*interval, path.stat().st_mtime)
    check_one_series(log, times, states, settings)
    start, end = settings.observed_from or -math.inf, settings.observed_until or math.inf
    probes = sorted(probe for probe in zip(times, states, strict=True) if start <= probe[0] <= end)
    if not probes:
        raise InputError("no probe lies between observed_from and observed_until", place=path)
    states = [is_up for _, is_up in probes]
    gaps = [later - earlier for (earlier, _), (later, _) in pairwise(probes)]
    longest = _LONGEST_GAP * _usual_gap(states, gaps)
    if max(gaps, default=0) > longest:
        note("the probes have long gaps, most of which is taken as not observed", place=path)
    repair = settings.repair_minutes and 60 * settings.repair_minutes
    interval = estimate(states, [min(gap, longest) for gap in gaps], settings, repair)
    return Estimate(*interval, probes[-1][0])


def _times(log: Log, settings: LogSettings) -> list[float] | None:
    """Returns the probes' times, or None if the log has none and no setting needs them."""
    if log.headings.keys().isdisjoint(("date", "time")):
        period = settings.observed_from or settings.observed_until
        if period or settings.time_format or settings.repair_minutes:
            remedy = "name it in the setting columns"
            raise InputError("no column has the time", remedy, place=log.path)
        note("no column has the time, so the probes are taken as a minute apart", place=log.path)
        return None
    times = seconds_of(log.stamps(), settings.time_format)
    if 2 * len(set(times)) <= len(times):
        remedy = "give the times in full, or pick one series with the setting filter"
        raise InputError("most probes have the same time as another", remedy, place=log.path)
    return times


def estimate(
    states: Sequence[bool], gaps: Sequence[float], settings: LogSettings, repair: float | None
) -> tuple[Probability, Probability]:
    """Weighs the probes by time. The gaps, and `repair`, an outage's mean length, are seconds."""
    usual = _usual_gap(states, gaps)
    # A change of state lies somewhere in its gap. With even gaps both readings are the same.
    readings = [_spells(states, weights) for weights in ([*gaps, usual], [usual, *gaps])]
    if settings.estimate == "measured":
        uptime = sum(up for up, _ in readings)
        return (
            observations.as_measured(uptime, sum(math.fsum(lengths) for _, lengths in readings)),
        ) * 2
    # Probes miss short outages, so those that they see are longer than the mean of all.
    repair = repair and (math.sqrt(repair) + math.sqrt(usual)) ** 2
    intervals = []
    for up, lengths in readings[: 1 + (readings[0] != readings[1])]:
        down = math.fsum(lengths)
        intervals.append(
            observations.from_probes(up / usual, down / usual, len(lengths), settings.confidence)
        )
        # A few short failures, or none, say nothing against a long outage.
        unseen = max(_DAY, usual * observations.unseen_factor(1)) / (1 + len(lengths)) ** 2
        if up:
            intervals.append(
                observations.from_outages(up, lengths, settings.confidence, repair, unseen)
            )
    return observations.interval_hull(*intervals)


def _usual_gap(states: Sequence[bool], gaps: Sequence[float]) -> float:
    """Returns the gap between good probes. A monitor may probe faster after a failure."""
    between_good = [gap for gap, pair in zip(gaps, pairwise(states), strict=True) if all(pair)]
    return median_high([gap for gap in between_good or gaps if gap] or [1.0])


def _spells(states: Sequence[bool], weights: Sequence[float]) -> tuple[float, list[float]]:
    """Returns the time up, and the length of each run of failed probes."""
    spells: dict[bool, list[float]] = {True: [], False: []}
    for is_up, run in groupby(zip(states, weights, strict=True), lambda probe: probe[0]):
        if length := math.fsum(weight for _, weight in run):
            spells[is_up].append(length)
    return math.fsum(spells[True]), spells[False]
