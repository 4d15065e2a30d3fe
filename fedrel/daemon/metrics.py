"""Keeps a daemon's Prometheus metrics. They hold none of a domain's nodes, links or figures."""

from functools import partial
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    Metric,
    ProcessCollector,
    start_http_server,
)
from prometheus_client.registry import Collector

from fedrel.daemon.records.schema import RecordsError
from fedrel.engine.errors import FedrelError
from fedrel.protocol.errors import FailureKind


class _IfReadable(Collector):
    """Leaves out metrics that come from damaged records, so that the scrape can say so."""

    def __init__(self, collector: Collector) -> None:
        self._collector = collector

    def collect(self) -> list[Metric]:
        try:
            return list(self._collector.collect())
        except RecordsError:
            return []


class Metrics:
    """Holds one daemon's metrics, in a registry of its own."""

    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        counter = partial(Counter, registry=self._registry)
        gauge = partial(Gauge, registry=self._registry)
        histogram = partial(Histogram, registry=self._registry)
        self.evaluations = counter("fedrel_evaluations", "Evaluations that ended", ["outcome"])
        self.active = gauge("fedrel_active_evaluations", "Evaluations now open")
        self.seconds = histogram("fedrel_evaluation_seconds", "Time of evaluations that succeeded")
        self.sent = counter("fedrel_sent_bytes", "Bytes of protocol messages")
        self.refused = counter("fedrel_refused_calls", "Calls refused")
        self.reloads = counter("fedrel_reloads", "Reloads", ["outcome"])
        expiry = "fedrel_certificate_expiry_timestamp_seconds"
        self.expiry = gauge(expiry, "When a party's certificate expires", ["party"])
        self.connected = gauge("fedrel_connected", "1 if the stream to a party is open", ["party"])
        self.records_usable = gauge(
            "fedrel_records_usable", "1 if an evaluation could be recorded now"
        )
        # An alert on a series that does not exist yet would never fire.
        for outcome in ("done", "abandoned", *get_args(FailureKind)):
            self.evaluations.labels(outcome)
        for outcome in ("done", "failed"):
            self.reloads.labels(outcome)

    def add(self, collector: Collector) -> None:
        """Adds metrics that are worked out at each scrape, on the thread that serves them."""
        self._registry.register(_IfReadable(collector))

    def serve(self, address: str) -> None:
        """Starts serving the metrics over plain HTTP, on a thread."""
        host, _, port = address.rpartition(":")
        try:
            start_http_server(int(port), host.strip("[]"), self._registry)
        except OSError as error:
            raise FedrelError(f"cannot serve metrics on {address}: {error.strerror}") from None

    def count_evaluation(self, outcome: str, seconds: float, sent_bytes: int) -> None:
        """Counts an evaluation that has ended, and its time if it succeeded."""
        self.evaluations.labels(outcome).inc()
        self.sent.inc(sent_bytes)
        if outcome == "done":
            self.seconds.observe(seconds)
