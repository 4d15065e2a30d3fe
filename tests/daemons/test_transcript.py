"""Records every message that each party receives, and looks for secrets in them."""

import math
import struct
from contextlib import suppress
from itertools import combinations, product

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from fedrel.admin.party import Party
from fedrel.daemon.exchange import wire
from fedrel.daemon.exchange.invitation import Invitation
from fedrel.daemon.exchange.sealing import SEAL_BYTES, SealingKey, Seals
from fedrel.engine.exact.borders import border_states
from fedrel.harness import EvaluationError, Federation
from fedrel.protocol.flags import FLAG_COUNT
from fedrel.protocol.sharing import _thresha
from fedrel.v1 import domain_pb2
from support import circuits, instrumented
from support.in_process import METHOD_NAMES

# All that may cross the wire. A new field must be added here, and to docs/disclosure.md.
SHARES = {"id", "shares.digest", "shares.round", "shares.parcels.party", "shares.parcels.data"}
OFFER = ("key", "signature", "nonce")
INVITATION = ("evaluation_id", "service_provider", "method", "service", "kinds", "seconds")
TO_A_DOMAIN = SHARES | {
    *(f"invitation.{name}" for name in INVITATION),
    *("invitation.members.name", "invitation.members.hosts_terminals"),
    "invitation.placement.terminal_count",
    *(f"start.sealing.{name}" for name in OFFER),
    "start.sp_inputs",
    "start.isolation",
}
INTERVAL = ("lower.up", "lower.down", "upper.up", "upper.down")
TO_THE_PROVIDER = (
    SHARES
    | {"report.loses_sites", "report.splits_borders", *(f"report.sealing.{x}" for x in OFFER)}
    | {f"report.connections.{name}" for name in ("neighbour", *INTERVAL)}
)
BORDERS = {"report.listed_borders", "report.connections.border"}
BACKBONE = {
    "report.connections.label",
    *(f"start.parameters.links.{end}.{name}" for end in "ab" for name in ("member", *INTERVAL)),
}
BY_METHOD = {
    "product": {"start.parameters.listed_borders", "report.connections.tags"},
    "refined": {
        *BORDERS,
        "report.connections.label",
        "start.parameters.listed_borders",
        "start.parameters.paired_components",
    },
    "embedded": BACKBONE,
    "embedded-thorough": {
        *BORDERS,
        *BACKBONE,
        "start.parameters.links.a.border",
        "start.parameters.links.b.border",
    },
}
# The degree of each batch of secrets that a domain deals in the first round, with four parties.
# The flags, which it deals first, travel last.
DEGREES = {
    "product": [3, 3],
    "refined": [3, 1, 3],
    "embedded": [3, 3],
    "embedded-thorough": [3, 1, 3],
}


class Run:
    def __init__(self, federation, method):
        for daemon in federation.daemons.values():
            daemon.config.with_name("transcript.jsonl").unlink(missing_ok=True)
        self.result = federation.evaluate(method)
        self.entries = {name: instrumented.transcript(d) for name, d in federation.daemons.items()}
        told = [x for x in self.messages(list(self.entries)[1]) if x.id == self.result.id]
        invitation, start = [x for x in told if not x.HasField("inquiry")][:2]
        invited = Invitation.from_message(invitation.invitation)
        self.roster, self.method = invited.question.roster, invited.method
        parameters = wire.parameters_from(start.start.parameters)
        self.circuit = self.method.circuit(invited.question, parameters)

    def raw(self, name):
        return [(e["type"], bytes.fromhex(e["data"])) for e in self.entries[name] if "type" in e]

    def messages(self, name):
        return [getattr(domain_pb2, kind).FromString(data) for kind, data in self.raw(name)]

    def rows(self, name):
        """By sender and round."""
        field = self.circuit.field
        return {
            (self.roster.parties[e["sender"]], e["round"]): field.decode(
                bytes.fromhex(e["row"]), len(e["row"]) // 2 // field.element_bytes
            )
            for e in self.entries[name]
            if "row" in e
        }

    def dealt(self, name):
        return [entry for entry in self.entries[name] if entry.get("secrets")]

    def interpolate(self, rows_by_party):
        field = self.circuit.field
        points = [(self.roster.parties.index(name) + 1, row) for name, row in rows_by_party.items()]
        return [value % field.modulus for value in _thresha.recombine(field._field, points)]


@pytest.fixture(scope="module", params=METHOD_NAMES)
def runs(request, triangle):
    return [Run(triangle, request.param) for _ in range(2)]


def leaves(message, prefix=""):
    for field, value in message.ListFields():
        for item in value if field.is_repeated else [value]:
            if field.message_type:
                yield from leaves(item, f"{prefix}{field.name}.")
            else:
                yield prefix + field.name, item


def secrets_of(name, domain):
    figures = border_states(
        domain.network, domain.terminals, [f"{name}-secret-east", f"{name}-secret-west"]
    )
    numbers = [x for link in domain.network.links for x in link.probability]
    numbers += [*figures.unsplit, *figures.reachable, *figures.splits.values()]
    numbers += [
        sign * math.log(p.up) for p in (figures.unsplit, figures.reachable) for sign in (1, -1)
    ]
    # The top six bytes of a double, and eight digits, would be found even after some rounding.
    patterns = [struct.pack("<d", x)[2:] for x in numbers] + [
        repr(x)[:10].encode() for x in numbers if len(repr(x)) >= 10
    ]
    return [node.encode() for node in domain.network.nodes] + patterns


def test_no_message_holds_a_domains_nodes_links_or_figures(triangle, runs):
    secrets = [
        s for name, domain in triangle.scenario.domains.items() for s in secrets_of(name, domain)
    ]
    for run in runs:
        for name in run.roster.parties:
            received = b"".join(data for _, data in run.raw(name))
            assert [secret for secret in secrets if secret in received] == []
    # The same search does find what is sent in the open.
    to_provider = b"".join(data for _, data in runs[0].raw("sp"))
    assert struct.pack("<d", 0.991)[2:] in to_provider


def test_messages_have_the_documented_fields_and_no_others(runs):
    run = runs[0]
    extra = BY_METHOD[run.method.name]
    for name in run.roster.parties:
        seen = {path for message in run.messages(name) for path, _ in leaves(message)}
        allowed = TO_THE_PROVIDER if name == "sp" else TO_A_DOMAIN
        allowed = allowed | {path for path in extra if path.startswith("report") == (name == "sp")}
        assert allowed - {"shares.round", "start.isolation"} <= seen - {"hello.protocol"} <= allowed


def test_every_domain_gets_every_partys_shares_and_the_result_to_the_provider_alone(runs):
    run = runs[0]
    rounds = run.circuit.rounds
    for name in run.roster.domains:
        others = set(run.roster.parties) - {name}
        assert set(run.rows(name)) == {(sender, r) for sender in others for r in range(rounds)}
    assert set(run.rows("sp")) == {(d, r) for d in run.roster.domains for r in range(rounds + 1)}


def test_the_provider_carries_every_share_between_domains_and_can_read_none(triangle, runs):
    """It is even given every party's key file, as if those were stolen after the evaluation."""
    run = runs[0]
    width = run.circuit.field.element_bytes
    carried = [
        (x.shares, parcel)
        for x in run.messages("sp")
        for parcel in x.shares.parcels
        if parcel.party
    ]
    opened = {
        (sender, name, number): run.circuit.field.encode(row)
        for name in run.roster.domains
        for (sender, number), row in run.rows(name).items()
    }
    between = [row for (sender, _, _), row in opened.items() if sender != "sp"]
    assert sorted(len(x.data) for _, x in carried) == sorted(len(x) + SEAL_BYTES for x in between)

    def is_seen(row, name):
        received = b"".join(data for _, data in run.raw(name))
        return any(row[k : k + 8] in received for k in range(0, len(row), width))

    assert not any(is_seen(row, "sp") for row in between)
    # The same search does find the service provider's own shares, which TLS alone protects.
    assert is_seen(opened["sp", "alpha", 0], "alpha")

    offers = {
        x.report.sealing.key: x.report.sealing for x in run.messages("sp") if x.report.sealing.key
    }
    trusts = [Party.read(daemon.config).trust() for daemon in triangle.daemons.values()]
    ciphers = [AESGCM(x) for own in trusts for name in own.pins for x in own.pair_secrets(name)]
    for trust, name, offer in product(trusts, run.roster.domains, offers.values()):
        with suppress(EvaluationError):
            ciphers.append(SealingKey(trust.key).cipher_with(trusts[0].pins[name], offer, "sp"))
    assert len(ciphers) == 12 + 12
    for (shares, parcel), cipher, sender in product(carried, ciphers, (1, 2, 3)):
        seals = Seals(parcel.party, [cipher] * 4, shares.digest)
        assert seals.open(parcel.data, shares.round, sender) is None


def test_shares_differ_from_run_to_run_and_span_the_field(runs):
    elements = [
        x for run in runs for n in run.roster.parties for row in run.rows(n).values() for x in row
    ]
    modulus = runs[0].circuit.field.modulus
    assert len(set(elements)) == len(elements) > 50
    assert min(elements) > modulus >> 40
    assert 0.3 < sum(elements) / len(elements) / modulus < 0.7
    inputs = {
        x for run in runs for n in run.roster.parties for e in run.dealt(n) for x in e["secrets"]
    }
    assert not inputs & set(elements)


def test_not_even_all_domains_together_can_reconstruct_the_result(runs):
    run = runs[0]
    final = {name: run.rows("sp")[name, run.circuit.rounds] for name in run.roster.domains}
    for size in range(1, len(final) + 1):
        for coalition in combinations(final, size):
            guess = run.interpolate({name: final[name] for name in coalition})
            # A true result is far smaller than a random element of the field.
            assert min(guess) > run.circuit.field.modulus >> 40
    scale = getattr(run.circuit, "scale_bits", 280)
    assert 2**scale < run.circuit.field.modulus >> 40


def test_an_input_needs_more_shares_than_the_threshold(runs):
    run = runs[0]
    degrees = DEGREES[run.method.name]
    others, start = [name for name in run.roster.parties if name != "alpha"], 0
    flags, *batches = run.dealt("alpha")[: len(degrees)]
    for dealt, degree in zip([*batches, flags], degrees, strict=True):
        assert dealt["degree"] == degree
        secrets = [value % run.circuit.field.modulus for value in dealt["secrets"]]
        own = slice(start, start := start + len(secrets))
        for size in range(1, len(others) + 1):
            for coalition in combinations(others, size):
                rows = {name: run.rows(name)["alpha", 0][own] for name in coalition}
                assert (run.interpolate(rows) == secrets) == (size > degree)
    assert start == run.circuit.share_count(0, 1) + FLAG_COUNT


def test_the_length_of_shares_does_not_depend_on_secrets(triangle, runs, reconfigure):
    def lengths(run):
        return {
            name: {key: len(row) for key, row in run.rows(name).items()} for name in run.entries
        }

    dead = "source,target,availability\n" + "".join(
        f"alpha-secret-site,alpha-secret-{end},0\n" for end in ("east", "west")
    )
    triangle.daemons["alpha"].config.with_name("dead.csv").write_text(dead)
    reconfigure("alpha", {"network": {"file": "dead.csv"}})
    run = Run(triangle, runs[0].method.name)
    assert run.result.reliability.lower == 0
    assert lengths(run) == lengths(runs[0])


@pytest.fixture(scope="module")
def on_routes():
    with Federation(circuits.protected(), launcher=instrumented.LAUNCHER) as federation:
        yield federation.scenario, Run(federation, "routes")


def test_on_routes_a_domain_is_told_only_its_own_segments(on_routes):
    scenario, run = on_routes
    nodes = [node for domain in scenario.domains.values() for node in domain.network.nodes]
    for name in run.roster.parties:
        received = b"".join(data for _, data in run.raw(name)).decode(errors="replace")
        told = {own for own in scenario.interconnect_ids.values() if own in received}
        assert told == {own for own in scenario.interconnect_ids.values() if name in own}
        assert [node for node in nodes if node in received] == []
    fields = {path for x in run.messages("north") if x.id for path, _ in leaves(x)}
    inquiry = {"inquiry.nonce", "inquiry.rosters.domains"}
    assert fields - TO_A_DOMAIN == {"invitation.segments", *inquiry}
    told = (x for x in run.messages("sp") if x.id and not x.HasField("profile"))
    fields = {path for message in told for path, _ in leaves(message)}
    assert fields - TO_THE_PROVIDER == {"report.connections.label"}


def test_on_routes_only_the_two_bounds_are_opened(on_routes):
    _, run = on_routes
    rounds, field = run.circuit.rounds, run.circuit.field
    lengths = {len(row) for (_, number), row in run.rows("sp").items() if number == rounds}
    assert lengths == {2 + FLAG_COUNT}
    # Five parties share at degree two, so no two of them can read a domain's inputs.
    _, masks, inputs = run.dealt("north")[:3]
    assert (masks["degree"], inputs["degree"], len(inputs["secrets"])) == (4, 2, 6)
    others = [name for name in run.roster.parties if name != "north"]
    for size in (2, 3):
        for coalition in combinations(others, size):
            rows = {name: run.rows(name)["north", 0][2:8] for name in coalition}
            assert (run.interpolate(rows) == inputs["secrets"]) == (size == 3)
    products = [row for (_, number), row in run.rows("sp").items() if 0 < number < rounds]
    assert min(value for row in products for value in row) > field.modulus >> 40
