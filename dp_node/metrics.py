"""Tells Prometheus how much of each budget is left, and how many questions wait for approval."""

from collections.abc import Callable, Iterator
from pathlib import Path

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from fedrel.dp_node.config import Policy
from fedrel.dp_node.records.audit import read_budgets, read_known_questions


class PolicyMetrics(Collector):
    """Reads the audit log at each scrape, so it also sees what the operator has just approved."""

    def __init__(self, records: Path, policy: Callable[[], Policy]) -> None:
        self._records, self._policy = records, policy

    def collect(self) -> Iterator[GaugeMetricFamily]:
        """Yields three gauges, each with a series for every service provider that may ask."""
        limit, left, pending = gauges = [
            GaugeMetricFamily(name, text, labels=["service_provider"])
            for name, text in (
                ("fedrel_budget_limit", "Evaluations allowed in policy.budget_days"),
                ("fedrel_budget_left", "Evaluations that are left"),
                ("fedrel_pending_questions", "Questions that wait for approval"),
            )
        ]
        questions = read_known_questions(self._records)
        waiting = [known.consent.caller for known in questions if known.state == "pending"]
        for budget in read_budgets(self._records, self._policy()):
            limit.add_metric([budget.caller], budget.limit)
            left.add_metric([budget.caller], budget.left)
            pending.add_metric([budget.caller], waiting.count(budget.caller))
        yield from gauges
