"""Answers what a service provider asks outside an evaluation: checks, dry runs and charges."""

import json
import sqlite3
import time

from fedrel.daemon.exchange import wire
from fedrel.daemon.exchange.effects import Abandoned, Steps, transact
from fedrel.daemon.exchange.proofs import proof_of
from fedrel.dp_node.exchange import Provider
from fedrel.dp_node.network.domain import DomainSetup
from fedrel.dp_node.network.renewal import renewal_days, with_renewed_estimates
from fedrel.dp_node.policy.budget import least_budget_left
from fedrel.dp_node.policy.consents import Consents
from fedrel.dp_node.policy.refusals import roster_refusals
from fedrel.dp_node.precheck import Precheck
from fedrel.dp_node.records.audit import Request, insert_entry
from fedrel.dp_node.records.audit_log import charge_all_alike
from fedrel.dp_node.side import Domain
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.methods import method_named
from fedrel.protocol.private_domain import locator_of
from fedrel.v1 import domain_pb2

INQUIRIES = ("inquiry", "precheck", "challenge", "charge")
"""The bodies of the messages that `answer_inquiry` takes."""


def answer_inquiry(domain: Domain, caller: str, message: domain_pb2.AttendResponse) -> Steps[None]:
    """Sends the answer to one message, or a failure. The audit log has it first."""
    setup, provider = domain.setup, Provider(caller)
    try:
        services = message.inquiry.rosters or message.precheck.invitations
        if len(services) > wire.MAX_PRECHECKS:
            raise EvaluationError(f"it checks at most {wire.MAX_PRECHECKS} services at a time")
        if message.HasField("charge"):
            yield from transact(lambda db: charge_all_alike(db, caller, message.id))
            yield provider.send(charge=message.charge)
        elif message.HasField("inquiry"):
            profile = yield from transact(lambda db: _profile(db, setup, caller, message.inquiry))
            yield provider.send(profile=profile)
        elif message.HasField("challenge"):
            proof = yield from transact(lambda db: _proof(db, setup, caller, message.challenge))
            yield provider.send(proof=proof)
        else:
            if caller in setup.config.policy.service_providers:
                setup = yield from with_renewed_estimates(setup, domain.folder)
            found = yield from transact(
                lambda db: Precheck(db, setup, caller).answers(message.precheck)
            )
            yield provider.send(precheck_answers=found)
    except EvaluationError as error:
        yield provider.send(failure=wire.failure_message(error))
    except Abandoned:
        return


def _profile(
    db: sqlite3.Connection, domain: DomainSetup, caller: str, inquiry: domain_pb2.Inquiry
) -> domain_pb2.Profile:
    """Returns the sites, methods and neighbours that the caller may know."""
    policy, entry = domain.config.policy, Request(caller, "", {})
    fingerprints = [item.fingerprint for item in domain.trust.pins[caller].certificates]
    profile = domain_pb2.Profile(fingerprints=fingerprints, time=time.time())
    if caller not in policy.service_providers:
        insert_entry(db, entry, "check")
        return profile
    profile.may_ask, profile.budget_left = True, least_budget_left(db, caller, domain.config)
    profile.sites.extend(sorted(domain.sites))
    profile.methods.extend(wire.method_number(method_named(name)) for name in policy.methods)
    profile.opt_ins.extend(policy.opt_ins)
    profile.budget.evaluations, profile.budget.days = min(policy.budget, 10**9), policy.budget_days
    profile.budget.free_repeats = policy.free_repeats
    profile.budget.renew_days = renewal_days(domain.config)
    consents, named, joinable = Consents(db), set[str](), set[str]()
    for number, roster in enumerate(inquiry.rosters):
        names = set(roster.domains)
        if any(roster_refusals(domain, caller, names)):
            continue
        joinable |= names
        if policy.methods and policy.budget and consents.may_report(caller, names, policy):
            private, listed = domain.for_roster(names, ()), profile.neighbours[number].neighbours
            for name in sorted(neighbours := names & domain.structure.neighbours):
                listed.add(name=name, tags=private.tags(inquiry.nonce[:64], name))
            named |= neighbours
    allows_routes = any(method_named(name).follows_routes for name in policy.methods)
    asked = joinable if allows_routes else ()
    found = [*domain.declarable(caller), *(x for x in domain.interconnects if x.neighbour in asked)]
    profile.locators.extend(
        sorted({locator_of(domain.config.name, x.neighbour, x.id) for x in found})
    )
    told = f"told that it allows {', '.join(policy.methods) or 'no method'}"
    if named:
        told += f", and has interconnects to {', '.join(sorted(named))}"
    if found:
        told += ", and given hashes of the ids of interconnects"
    sites = {"report": json.dumps({"sites": sorted(domain.sites)})} if domain.sites else {}
    insert_entry(db, entry, "check", reason=told, **sites)
    return profile


def _proof(
    db: sqlite3.Connection, domain: DomainSetup, caller: str, challenge: domain_pb2.Challenge
) -> domain_pb2.Proof:
    """Returns a proof for another domain. It takes the same work whether or not that is pinned."""
    asker = wire.printable(challenge.asker, 64)
    reason = f"passed on a check of the pin and the interconnects, which only {asker} can read"
    insert_entry(db, Request(caller, "", {}), "check", reason=reason)
    secrets = {
        card.name: domain.trust.pair_secrets(card.name) for card in domain.trust.pins_of_role("dp")
    }
    ids = (item.id for item in domain.interconnects if item.neighbour == asker)
    return proof_of(domain.config.name, secrets.get(asker, ()), challenge.nonce[:64], ids)
