"""Finds what would make an evaluation fail, before anyone asks for one."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from fedrel.admin.findings import Finding, about, about_service, ok, problem, warning
from fedrel.admin.party import Party
from fedrel.admin.peer_checks import check_daemons
from fedrel.admin.upkeep import check_integrity, check_room, records_of
from fedrel.daemon.config import DaemonConfig
from fedrel.daemon.exchange.wire import printable
from fedrel.daemon.identity.trust import Trust
from fedrel.daemon.records.schema import RecordsError
from fedrel.dp_node.network.calendar import read_own_calendar
from fedrel.dp_node.network.domain import DomainSetup, read_domain
from fedrel.dp_node.network.renewal import with_held_estimates
from fedrel.dp_node.policy.refusals import unpinned_members
from fedrel.dp_node.records.audit import read_budgets, read_known_questions, read_latest_roster
from fedrel.engine.errors import InputError
from fedrel.protocol.methods import MAINTENANCE, method_named
from fedrel.sp_node.config import ServiceConfig
from fedrel.sp_node.services import Service
from fedrel.studies.structure import about_parts


def check_party(party: Party, reach_peers: bool) -> list[Finding]:
    """Checks a party's files and, with `reach_peers`, its own daemon and every pinned one.

    Raises InputError if the party's own files cannot be used at all.
    """
    trust = party.trust()
    domain = read_domain(party.path) if party.config.role == "dp" else None
    findings = list(_check_files(party, trust, domain))
    if reach_peers:
        findings += check_daemons(party, trust, domain)
    if own_domain := party.own_domain():
        findings += about(own_domain.config.name, check_party(own_domain, reach_peers))
    return findings


def _check_files(party: Party, trust: Trust, domain: DomainSetup | None) -> Iterator[Finding]:
    yield ok(f"{party.path} and its key are valid")
    if domain:
        yield from _check_domain(domain)
        yield from _check_calendar(domain, party.path.parent)
    elif isinstance(party.config, ServiceConfig):
        for service in party.config.all_services.values():
            yield from about_service(service.name, _check_service(service, trust))
        if not party.config.all_services:
            yield warning("[domains] does not place terminals in two or more domains")
    elif len(trust.pins_of_role("sp")) != 1:
        yield problem("a client must pin exactly one service provider")
    if isinstance(party.config, DaemonConfig):
        yield from _check_records(party, domain)
    for certificate, text in trust.expiry_warnings():
        yield Finding("warning" if certificate.is_valid else "problem", text)


def _check_domain(domain: DomainSetup) -> Iterator[Finding]:
    policy, trust = domain.config.policy, domain.trust
    nodes, links = len(domain.network_as_read.nodes), domain.network_as_read.link_count
    yield ok(f"the network has {nodes} nodes and {links} links")
    yield ok(f"read {', '.join(domain.config.network.files)}: {domain.summary}")
    for text in (*domain.summary.idle_settings(), *about_parts(domain.network.stated)):
        yield warning(text)
    if policy.methods:
        yield ok(f"you allow these methods: {', '.join(policy.methods)}")
    else:
        yield problem("no method is allowed: name one in policy.methods")
    if policy.per_site and not any(
        method_named(name).opens_further_sums for name in policy.methods
    ):
        yield warning("policy.per_site has no effect without embedded or routes in policy.methods")
    if policy.outages:
        yield from _check_repair_times(domain)
    if not policy.service_providers:
        yield problem("nobody may ask for evaluations: name someone in policy.service_providers")
    for name in policy.service_providers:
        if not trust.pinned(name, "sp"):
            yield problem(
                f"{name} is in policy.service_providers, but is not pinned as a service provider"
            )
    named = {x.neighbour for x in domain.config.interconnects if not x.declared_by}
    named = named.union(*policy.rosters or ())
    for name in sorted(named - {domain.config.name}):
        if not trust.pinned(name, "dp"):
            yield problem(f"{name} is in the config, but is not pinned as a domain provider")
    pinned = len(trust.pins_of_role("dp"))
    if pinned < policy.min_other_domains:
        yield problem(
            f"policy.min_other_domains is {policy.min_other_domains}, but the number of pinned "
            f"domain providers is {pinned}"
        )
    if domain.config.listen:
        yield ok(f"no other party needs {domain.config.listen}; without `listen`, no port is open")
    if domain.pinned:
        yield ok(f"the paths of your pinned segments are in the network: {len(domain.pinned)}")
    declarers = {x.declared_by for x in domain.config.interconnects if x.declared_by}
    for name in sorted(declarers.difference(policy.service_providers)):
        yield warning(f"{name} is in declared_by, but not in policy.service_providers")
    if not domain.interconnects:
        yield warning("there are no interconnects, so no other domain can be reached")
    if not domain.terminal_nodes and not domain.sites:
        yield warning("without network.terminals or sites, this domain is transit only")


def _check_calendar(domain: DomainSetup, folder: Path) -> Iterator[Finding]:
    config = domain.config
    if config.calendar:
        try:
            yield ok(f"read the calendar: {read_own_calendar(domain, folder)}")
        except InputError as error:
            yield problem(f"checks of maintenance are refused: {error}")
    elif MAINTENANCE.name in config.policy.methods and not config.owner:
        yield warning("checks of maintenance are refused, since there is no [calendar]")


def _check_repair_times(domain: DomainSetup) -> Iterator[Finding]:
    interconnects = [item for item in domain.interconnects if item.lacks_a_repair_time]
    for missing, remedy in (
        (domain.without_repair_times, "a column mttr, or network.repair_hours"),
        ([f"the interconnect {x.id} to {x.neighbour}" for x in interconnects], "repair_minutes"),
    ):
        if missing:
            named = ", ".join(missing[:5])
            if len(missing) > 5:
                named += f" and {len(missing) - 5:,} more"
            text = f"outages are refused, since there is no repair time for {named}; give {remedy}"
            yield warning(text)


def _check_records(party: Party, domain: DomainSetup | None) -> Iterator[Finding]:
    path, schema = records_of(party)
    try:
        check_integrity(party)
        check_room(party)
    except RecordsError as error:
        yield problem(str(error))
        return
    yield ok(f"the {schema.title} is whole, and has room")
    if domain:
        yield from _check_audit_log(with_held_estimates(domain, party.path.parent), path)


def _check_audit_log(domain: DomainSetup, records: Path) -> Iterator[Finding]:
    policy = domain.config.policy
    for budget in read_budgets(records, policy):
        yield Finding("ok" if budget.left else "warning", str(budget))
    if count := sum(known.state == "pending" for known in read_known_questions(records)):
        text = f"questions that wait for your approval: {count}; `fedrel dp questions` shows them"
        yield warning(text)
    for caller in policy.service_providers:
        if names := unpinned_members(domain, read_latest_roster(records, caller)):
            listed = printable(", ".join(names))
            yield warning(f"you have not pinned {listed}, from {caller}'s latest roster")
    for item in domain.interconnects:
        if item.is_stale and item.observed_until is not None:
            ended = datetime.fromtimestamp(item.observed_until, UTC)
            yield warning(
                f"the log of {item.id} to {item.neighbour} ends on {ended:%Y-%m-%d}, so results "
                "say that its figure is old"
            )


def _check_service(service: Service, trust: Trust) -> Iterator[Finding]:
    for name in service.placements:
        if not trust.pinned(name, "dp"):
            yield problem(f"{name} is in the roster, but is not pinned as a domain provider")
    if service.host_count < 2:
        yield problem("[domains] does not place terminals in two or more domains")
