"""Checks that the domains can carry a service: its method, its interconnects and its schedule."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from fedrel.admin.findings import Finding, ok, problem, warning
from fedrel.daemon.exchange import wire
from fedrel.engine.errors import FedrelError
from fedrel.protocol.methods import METHODS
from fedrel.sp_node.interconnect_checks import backbone_errors, joins_in, tags_in
from fedrel.sp_node.services import Service
from fedrel.v1 import domain_pb2

_SECONDS_A_DAY = 86_400


def check_roster(
    caller: str, service: Service, place: int, profiles: Mapping[str, domain_pb2.Profile]
) -> Iterator[Finding]:
    """Compares a service with its domains' profiles, in which its roster has this place."""
    answers = {name: profiles[name] for name in service.placements if name in profiles}
    for name, answer in answers.items():
        if not answer.may_ask:
            yield problem(f"{name} has not put you in its policy.service_providers")
            continue
        for site in service.placements[name].sites:
            if site not in answer.sites:
                yield problem(f"{name} publishes no site {site!r}")
        for kind in service.kinds:
            if kind.opt_in and kind.opt_in not in answer.opt_ins:
                yield problem(f"{name} does not allow {kind.title} (policy.{kind.opt_in})")
    policies = {name: answer for name, answer in answers.items() if answer.may_ask}
    yield from _check_backbone(caller, service, place, policies)
    yield from _check_methods(service, policies)


def _check_methods(
    service: Service, policies: Mapping[str, domain_pb2.Profile]
) -> Iterator[Finding]:
    """Says which methods the whole roster allows.

    `policies` has the answers of the domains that let this service provider ask.
    """
    if silent := [name for name in service.placements if name not in policies]:
        yield warning(f"the methods that {', '.join(silent)} would allow are unknown")
        return
    allowed = {name: wire.methods_from(policies[name].methods) for name in service.placements}
    refusers = {
        method: [name for name, methods in allowed.items() if method not in methods]
        for method in METHODS
        if len(allowed) <= method.max_domains
        and method.follows_routes == service.method.follows_routes
    }
    common = ", ".join(method.name for method, names in refusers.items() if not names) or "none"
    yield ok(f"the whole roster allows these methods: {common}")
    configured = service.method
    if configured not in refusers:
        text = f"your method, {configured.name}, takes at most {configured.max_domains} domains"
        yield problem(text)
    for method, names in refusers.items():
        if names and method is configured:
            yield problem(f"your method, {method.name}, is not allowed by {', '.join(names)}")
        elif names:
            yield ok(f"{method.name} would need the consent of {', '.join(names)}")


def _check_backbone(
    caller: str, service: Service, place: int, policies: Mapping[str, domain_pb2.Profile]
) -> Iterator[Finding]:
    """Compares the two ends of the roster's interconnects, and says whether they join the sites."""
    listed = tags_in(policies, place)
    if silent := [name for name in policies if name not in listed]:
        yield warning(
            f"the interconnects of {', '.join(silent)} cannot be compared: the policy there "
            "does not allow this roster; try `fedrel evaluate --dry-run`"
        )
    errors = list(map(str, backbone_errors(caller, service, place, policies)))
    allowing = [x for x in policies.values() if service.method in wire.methods_from(x.methods)]
    if service.unlocated and len(allowing) == len(service.placements):
        try:
            joins = joins_in(policies, sorted(policies), service.unlocated)
            (service := replace(service, joins=joins)).question(caller)
        except FedrelError as error:
            errors.append(str(error))
    yield from map(problem, errors)
    if not errors and service.method.follows_routes and not service.unlocated:
        yield ok("every route leads from end to end")
    elif not errors and len(listed) == len(service.placements) and service.host_count:
        yield ok("both ends list each interconnect, and these join all the domains")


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
