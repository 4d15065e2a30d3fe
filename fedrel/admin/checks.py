"""Finds what would make an evaluation fail, before anyone asks for one."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from fedrel.admin.party import Party
from fedrel.admin.peers import CALL_SECONDS, identify
from fedrel.daemon import wire
from fedrel.daemon.cards import Card
from fedrel.daemon.channels import blocking_channel, explain, printable
from fedrel.daemon.config import DaemonConfig
from fedrel.daemon.trust import Trust
from fedrel.dp_node.domain import Domain, read_domain
from fedrel.protocol.methods import FIRST_METHODS, METHODS, method_named
from fedrel.sp_node.config import ServiceConfig
from fedrel.v1 import node_pb2


class Finding(NamedTuple):
    level: Literal["ok", "warning", "problem"]
    text: str


def check_party(party: Party, reach_peers: bool) -> list[Finding]:
    """Raises InputError if the party's own files cannot be used at all."""
    trust, config = party.trust(), party.config
    findings = [Finding("ok", f"{party.path} and its key are valid")]
    if config.role == "dp":
        findings += _check_domain(read_domain(party.path))
    elif isinstance(config, ServiceConfig):
        findings += _check_service(config, trust)
    elif sum(card.role == "sp" for card in trust.pins.values()) != 1:
        findings.append(Finding("problem", "a client must pin exactly one service provider"))
    for certificate, warning in trust.expiry_warnings():
        findings.append(Finding("problem" if certificate.is_expired else "warning", warning))
    if not reach_peers:
        return findings

    if isinstance(config, DaemonConfig):
        problem = health_problem(party)
        text = f"your own daemon {problem or f'is serving at {config.local_address}'}"
        findings.append(Finding("warning" if problem else "ok", text))
    peers = trust.daemons
    answers = identify(trust.key, peers)
    for peer, answer in zip(peers, answers, strict=True):
        findings += _check_peer(party, trust, peer, answer)
    if isinstance(config, ServiceConfig) and config.domains:
        terms = {
            peer.name: answer
            for peer, answer in zip(peers, answers, strict=True)
            if not isinstance(answer, grpc.RpcError) and answer.may_ask
        }
        findings += _check_methods(config, terms)
    return findings


def health_problem(party: Party) -> str | None:
    daemon = party.own_daemon()
    try:
        with blocking_channel(party.trust().key, daemon) as channel:
            stub: Any = health_pb2_grpc.HealthStub(channel)
            status = stub.Check(health_pb2.HealthCheckRequest(), timeout=CALL_SECONDS).status
    except grpc.RpcError as error:
        return explain(error, daemon)
    return None if status == health_pb2.HealthCheckResponse.SERVING else "is shutting down"


def _check_domain(domain: Domain) -> Iterator[Finding]:
    policy, trust = domain.config.policy, domain.trust
    nodes, links = len(domain.network.nodes), domain.network.link_count
    yield Finding("ok", f"the network has {nodes} nodes and {links} links")
    if policy.methods:
        yield Finding("ok", f"you allow these methods: {', '.join(policy.methods)}")
    else:
        yield Finding("problem", "no method is allowed: name one in policy.methods")
    if not policy.service_providers:
        yield Finding(
            "problem", "nobody may ask: name a service provider in policy.service_providers"
        )
    for name in policy.service_providers:
        if not trust.pinned(name, "sp"):
            yield Finding("problem", f"{name} may ask, but is not pinned as a service provider")
    named = {item.neighbour for item in domain.interconnects}.union(*policy.rosters or ())
    for name in sorted(named - {domain.config.name}):
        if not trust.pinned(name, "dp"):
            yield Finding(
                "problem", f"{name} is in the config, but is not pinned as a domain provider"
            )
    pinned = sum(card.role == "dp" for card in trust.pins.values())
    if pinned < policy.min_other_domains:
        yield Finding(
            "problem",
            f"policy.min_other_domains is {policy.min_other_domains}, but the number of pinned "
            f"domain providers is {pinned}",
        )
    if not domain.interconnects:
        yield Finding("warning", "there are no interconnects, so no other domain can be reached")
    if not domain.candidates and not domain.sites:
        yield Finding("warning", "without network.terminals or sites, this domain is transit only")


def _check_service(config: ServiceConfig, trust: Trust) -> Iterator[Finding]:
    for name in config.domains:
        if not trust.pinned(name, "dp"):
            yield Finding(
                "problem", f"{name} is in the roster, but is not pinned as a domain provider"
            )
    if sum(item.placement.hosts_terminals for item in config.domains.values()) < 2:
        level: Literal["warning", "problem"] = "problem" if config.domains else "warning"
        yield Finding(level, "[domains] does not place terminals in two or more domains")


def _check_methods(
    config: ServiceConfig, terms: Mapping[str, node_pb2.IdentifyResponse]
) -> Iterator[Finding]:
    """Says which methods the whole roster allows. `terms` has the answers of those we may ask."""
    if silent := [name for name in config.domains if name not in terms]:
        yield Finding("warning", f"the methods that {', '.join(silent)} would allow are unknown")
        return
    outdated = [name for name in config.domains if not terms[name].known_methods]
    allowed = {name: wire.methods_from(terms[name].allowed_methods) for name in config.domains}
    allowed |= {name: list(FIRST_METHODS) for name in outdated}
    refusers = {
        method: [name for name, methods in allowed.items() if method not in methods]
        for method in METHODS
        if len(allowed) <= method.max_domains
    }
    common = ", ".join(method.name for method, names in refusers.items() if not names) or "none"
    yield Finding(
        "ok", f"the whole roster allows {'at most ' * bool(outdated)}these methods: {common}"
    )
    if outdated:
        yield Finding(
            "warning",
            f"the release of fedrel that runs at {', '.join(outdated)} has only "
            f"{' and '.join(method.name for method in FIRST_METHODS)}, and does not say which of "
            "them it allows",
        )
    configured = method_named(config.method)
    if configured not in refusers:
        text = f"your method, {configured.name}, takes at most {configured.max_domains} domains"
        yield Finding("problem", text)
    for method, names in refusers.items():
        if names and method is configured:
            yield Finding(
                "problem", f"your method, {method.name}, is not allowed by {', '.join(names)}"
            )
        elif names:
            yield Finding("ok", f"{method.name} would need the consent of {', '.join(names)}")


def _check_peer(
    party: Party, trust: Trust, peer: Card, answer: node_pb2.IdentifyResponse | grpc.RpcError
) -> Iterator[Finding]:
    if isinstance(answer, grpc.RpcError):
        # A domain provider never calls the service provider in an evaluation.
        is_needed = peer.role == "dp" or party.config.role == "client"
        yield Finding("problem" if is_needed else "warning", f"{peer.name} {explain(answer, peer)}")
        return
    sites = f", and publishes {printable(', '.join(answer.sites))}" if answer.sites else ""
    yield Finding("ok", f"{peer.name} answers at {peer.address} and has pinned you{sites}")
    if any(own.fingerprint not in answer.caller_fingerprints for own in trust.card.certificates):
        yield Finding("warning", f"{peer.name} has not pinned your next certificate yet")
    if isinstance(party.config, ServiceConfig) and peer.name in party.config.domains:
        if not answer.may_ask:
            yield Finding("problem", f"{peer.name} has not put you in its policy.service_providers")
            return
        for site in party.config.domains[peer.name].sites:
            if site not in answer.sites:
                yield Finding("problem", f"{peer.name} publishes no site {site!r}")
