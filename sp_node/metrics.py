"""Tells Prometheus each service's latest bounds, their verdict and their age."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeAlias, get_args

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from fedrel.daemon.records.database import run_transaction
from fedrel.engine.model.probability import Probability
from fedrel.engine.results.result import Result, Verdict
from fedrel.sp_node.config import ServiceConfig
from fedrel.sp_node.history import SCHEMA, last_attempt_failed, latest_result, latest_result_age
from fedrel.sp_node.services import DEFAULT_SERVICE, Service

_GAUGES = {
    "service_reliability": ("The latest bounds on the reliability", ["bound"]),
    "service_unreliability": ("The latest bounds on the unreliability", ["bound"]),
    "service_verdict": (
        "1 for the latest verdict on the target, and 0 for the others",
        ["verdict"],
    ),
    "service_target": ("The target availability", []),
    "service_age_seconds": ("The age of the latest result; +Inf if there is none", []),
    "service_schedule_seconds": ("The time between scheduled evaluations", []),
    "service_failing": ("1 if the latest evaluation gave no result", []),
    "service_stale_figures": ("How many of the latest result's figures come from stale logs", []),
    "service_outages_a_year": ("The latest estimate of the outages a year", []),
    "site_reliability": ("The latest bounds on a site's reliability", ["site", "bound"]),
    "site_unreliability": ("The latest bounds on a site's unreliability", ["site", "bound"]),
    "site_verdict": ("1 for a site's latest verdict, and 0 for the others", ["site", "verdict"]),
}

_Sample: TypeAlias = tuple[str, list[str], float]


class ServiceMetrics(Collector):
    """Reads the history at each scrape, so the figures survive a restart."""

    def __init__(self, records: Path, config: Callable[[], ServiceConfig]) -> None:
        self._records, self._config = records, config

    def collect(self) -> Iterable[GaugeMetricFamily]:
        """Returns the gauges of the named services, and of a default one that is monitored."""
        gauges = {
            name: GaugeMetricFamily(f"fedrel_{name}", text, labels=["service", *labels])
            for name, (text, labels) in _GAUGES.items()
        }
        for service in self._config().all_services.values():
            # The port has no authentication, so an upgrade alone must not put bounds on it.
            if service.name != DEFAULT_SERVICE or service.schedule or service.target:
                samples = run_transaction(self._records, SCHEMA, partial(_samples, service))
                for name, labels, value in samples or ():
                    gauges[name].add_metric([service.name, *labels], value)
        return gauges.values()


def _samples(service: Service, db: sqlite3.Connection) -> list[_Sample]:
    latest = latest_result(db, service)
    samples: list[_Sample] = [
        ("service_age_seconds", [], latest_result_age(db, service)),
        ("service_failing", [], last_attempt_failed(db, service)),
    ]
    if service.target:
        samples.append(("service_target", [], service.target.up))
    if service.schedule:
        samples.append(("service_schedule_seconds", [], service.schedule))
    if latest:
        samples += _of_result("service", [], latest, service.target)
        samples.append(("service_stale_figures", [], len(latest.stale)))
        if outages := latest.outages:
            samples.append(("service_outages_a_year", [], outages.outages_a_year))
        for site, result in latest.sites.items():
            samples += _of_result("site", [site], result, service.target)
    return samples


def _of_result(
    kind: str, labels: list[str], result: Result, target: Probability | None
) -> Iterator[_Sample]:
    for name in ("reliability", "unreliability"):
        for bound, value in getattr(result, name)._asdict().items():
            yield f"{kind}_{name}", [*labels, bound], value
    if target:
        found = result.verdict(target)
        for verdict in get_args(Verdict):
            yield f"{kind}_verdict", [*labels, verdict], verdict == found
