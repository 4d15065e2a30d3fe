"""Checks that the other parties' daemons answer, have pinned us, and agree with us."""

import time
from collections.abc import Collection, Iterator, Mapping

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from fedrel.admin import peers
from fedrel.admin.findings import Finding, about_service, ok, problem, warning
from fedrel.admin.party import Party
from fedrel.admin.roster_checks import check_roster, check_schedules
from fedrel.daemon.exchange.wire import printable
from fedrel.daemon.identity.cards import Card
from fedrel.daemon.identity.trust import Trust
from fedrel.daemon.transport.call_errors import describe_failure
from fedrel.dp_node.network.domain import DomainSetup
from fedrel.protocol.report import interconnect_mismatch_error
from fedrel.protocol.version import mismatch_error
from fedrel.sp_node.config import ServiceConfig, read_service
from fedrel.v1 import domain_pb2

_CLOCK_SLACK_SECONDS = 300


def why_unhealthy(party: Party) -> str | None:
    """Says why the party's own daemon is not serving, or returns None if it is."""
    key, daemon, request = party.trust().key, party.own_daemon(), health_pb2.HealthCheckRequest()
    health = peers.call(
        key, daemon, health_pb2_grpc.HealthStub, "Check", request, peers.LOCAL_SECONDS
    )
    if isinstance(health, grpc.RpcError):
        return describe_failure(health, daemon)
    if health.status == health_pb2.HealthCheckResponse.SERVING:
        return None
    answer = peers.identify(key, daemon, peers.LOCAL_SECONDS)
    if isinstance(answer, grpc.RpcError) or not answer.records_fault:
        return "is shutting down"
    return f"cannot record an evaluation: {answer.records_fault}"


def check_daemons(party: Party, trust: Trust, domain: DomainSetup | None) -> Iterator[Finding]:
    """Checks the party's own daemon if it has one, and then every party that it works with."""
    config = party.config
    if config.role != "client":
        yield from _check_own_daemon(party, trust, (domain or read_service(party.path)).digest)
    if isinstance(config, ServiceConfig):
        yield from _check_domains(party, trust, config)
        return
    answering = []
    for provider in trust.pins_of_role("sp"):
        findings = list(_check_provider(party, trust, provider))
        answering += [provider] if findings[0].level == "ok" else []
        yield from findings
    if domain and answering:
        yield from _check_other_domains(
            party, domain, peers.peer_proofs(trust, trust.key, answering)
        )


def _check_own_daemon(party: Party, trust: Trust, files_digest: str) -> Iterator[Finding]:
    answer = peers.identify(trust.key, party.own_daemon(), peers.LOCAL_SECONDS)
    if reason := why_unhealthy(party):
        has_fault = not isinstance(answer, grpc.RpcError) and answer.records_fault
        yield Finding("problem" if has_fault else "warning", f"your own daemon {reason}")
        return
    yield ok("your own daemon is serving")
    if not isinstance(answer, grpc.RpcError) and answer.files_digest != files_digest:
        yield warning("your files have changed since your daemon read them; run `fedrel reload`")


def _check_provider(party: Party, trust: Trust, provider: Card) -> Iterator[Finding]:
    answer = peers.identify(trust.key, provider)
    if isinstance(answer, grpc.RpcError):
        yield problem(f"{provider.name} {describe_failure(answer, provider)}")
    elif error := mismatch_error(party.config.name, provider.name, answer.protocol):
        yield problem(str(error))
    else:
        yield ok(f"{provider.name} answers at {provider.address} and has pinned you")
        yield from _check_view(trust, provider.name, answer.caller_fingerprints, answer.time)


def _check_view(
    trust: Trust, peer: str, pinned: Collection[str], clock: float
) -> Iterator[Finding]:
    """Compares the certificates that a peer accepts from us, and its clock, with our own."""
    if any(own.fingerprint not in pinned for own in trust.card.certificates):
        yield warning(f"{peer} has not pinned your next certificate yet")
    if abs(ahead := clock - time.time()) > _CLOCK_SLACK_SECONDS:
        difference = f"{abs(ahead) / 60:,.0f} minutes {'ahead of' if ahead > 0 else 'behind'}"
        yield warning(f"the clock of {peer} is {difference} yours, so one is wrong")


def _check_domains(party: Party, trust: Trust, config: ServiceConfig) -> Iterator[Finding]:
    """Checks a service provider's domains through its daemon, and each service against them."""
    if not (cards := trust.pins_of_role("dp")):
        return
    services, daemon = list(config.all_services.values()), party.own_daemon()
    found = peers.survey(trust.key, daemon, (service.placements for service in services))
    if isinstance(found, grpc.RpcError):
        cause = describe_failure(found, daemon)
        yield problem(f"no domain can be checked, since the daemon that they dial {cause}")
        return
    profiles = dict(found.profiles)
    for card in cards:
        if card.name in profiles:
            yield from _check_profile(trust, card.name, profiles[card.name])
        else:
            unknown = f"your daemon has not read the pin of {card.name}; run `fedrel reload`"
            yield problem(found.failures.get(card.name, unknown))
    for place, service in enumerate(services):
        yield from about_service(service.name, check_roster(config.name, service, place, profiles))
    yield from check_schedules(services, profiles)


def _check_profile(trust: Trust, name: str, profile: domain_pb2.Profile) -> Iterator[Finding]:
    sites = f", and publishes {printable(', '.join(profile.sites))}" if profile.sites else ""
    yield ok(f"{name} is connected and has pinned you{sites}")
    yield from _check_view(trust, name, profile.fingerprints, profile.time)
    if profile.HasField("budget_left"):
        text = f"your budget at {name} has at least {profile.budget_left} evaluations left"
        yield ok(text if profile.budget_left else f"{text}; a repeat may still be free")


def _check_other_domains(
    party: Party, domain: DomainSetup, proofs: Mapping[str, peers.PeerProof]
) -> Iterator[Finding]:
    trust, is_rotating = domain.trust, len(domain.trust.card.certificates) > 1
    for name in (card.name for card in trust.pins_of_role("dp")):
        ids = sorted(item.id for item in domain.interconnects if item.neighbour == name)
        if (said := proofs.get(name)) is None:
            yield Finding("problem" if ids else "warning", f"{name} {peers.UNKNOWN_PEER}")
        elif said.proof is None:
            yield problem(f"{name} {said.silence}")
        elif not said.has_pinned(trust, trust.key):
            yield problem(f"{name} {peers.not_pinned('current')}")
        else:
            yield ok(f"{name} answers through {said.provider} and has pinned you")
            if is_rotating and not said.has_pinned(trust, party.next_key()):
                yield warning(f"{name} has not pinned your next certificate yet")
            if not said.lists(trust, ids):
                error = interconnect_mismatch_error(domain.config.name, name)
                yield problem(f"{error} (yours: {', '.join(ids) or 'none'})")
            elif ids:
                yield ok(f"{name} lists the same interconnects as you do")
