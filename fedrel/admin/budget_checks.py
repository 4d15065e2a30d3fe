"""Checks that the domains' budgets can carry a service provider's schedules."""

import math
from collections.abc import Iterator, Mapping, Sequence

from fedrel.admin.findings import Finding, ok, problem, warning
from fedrel.sp_node.services import Service
from fedrel.v1 import domain_pb2

_SECONDS_A_DAY = 86_400


def check_schedules(
    services: Sequence[Service], answers: Mapping[str, domain_pb2.Profile]
) -> Iterator[Finding]:
    """Compares each domain's budget with the evaluations that the schedules will ask of it."""
    budgets = {name: x.budget for name, x in answers.items() if x.HasField("budget")}
    for name, budget in budgets.items():
        asked = charged = 0
        for service in services:
            if service.schedule and name in service.placements:
                runs = math.ceil(budget.days * _SECONDS_A_DAY / service.schedule)
                # Every member is charged when any of them renews a figure from a log.
                periods = {budgets[x].renew_days for x in service.placements if x in budgets} - {0}
                changes = max(sum(math.ceil(budget.days / days) for days in periods), 1)
                asked += runs
                charged += min(runs, changes) if budget.free_repeats else runs
        allowed = f"its budget allows {budget.evaluations:,} in {budget.days:g} days"
        if charged > budget.evaluations:
            yield problem(
                f"your schedules cost {charged:,} evaluations at {name}, and {allowed}; schedule "
                "fewer, or ask for a higher policy.budget or for policy.free_repeats"
            )
        elif asked > budget.evaluations:
            yield warning(
                f"your schedules ask {name} for {asked:,} evaluations, and {allowed}; that is "
                "enough only while most of them are free repeats"
            )
        elif asked:
            yield ok(f"the budget at {name} carries your schedules")
