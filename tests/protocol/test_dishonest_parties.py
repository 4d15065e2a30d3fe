"""A service provider that alters what it says or carries, and a domain that breaks the rules."""

import json

import pytest

from fedrel.daemon.exchange.sealing import SealingKey
from fedrel.daemon.identity.keys import create_key
from fedrel.protocol.errors import EvaluationError
from fedrel.sp_node import surveys
from fedrel.v1 import domain_pb2
from support.in_process import EMBEDDED_NAMES, METHOD_NAMES
from support.simulated import at_once, stage_of


def altering(world, stage, change, *, to=None, by="sp"):
    """Applies `change` to one party's messages of a stage, or to those for some domains."""

    def carry(sender, receiver, message):
        if sender == by and stage_of(message) == stage and (to is None or receiver in to):
            change(getattr(message, message.WhichOneof("body")))
        return [(0, message)]

    world.carry = carry


def failure(world, method="product", **asked):
    with pytest.raises(EvaluationError) as caught:
        world.evaluate(method, **asked)
    return caught.value


def parcel(shares, party):
    return next(item for item in shares.parcels if item.party == party)


def sealed(world, sender, receiver, number):
    """Returns the latest parcel that one domain has sealed for another in this round."""
    sent = (x for name, _, x in reversed(world.sent) if name == sender and stage_of(x) == number)
    return parcel(next(sent).shares, 1 + world.names.index(receiver)).data


def flip_a_bit(_world, shares):
    data = parcel(shares, 2).data
    parcel(shares, 2).data = data[:20] + bytes([data[20] ^ 1]) + data[21:]


def swap_the_senders(_world, shares):
    first, second = parcel(shares, 2), parcel(shares, 3)
    first.party, second.party = 3, 2


def give_it_anothers(world, shares):
    parcel(shares, 2).data = sealed(world, "bravo", "charlie", shares.round)


def give_it_its_own_back(world, shares):
    parcel(shares, 2).data = sealed(world, "alpha", "bravo", shares.round)


def repeat_one(_world, shares):
    parcel(shares, 3).CopyFrom(parcel(shares, 2))


def send_it_unsealed(_world, shares):
    parcel(shares, 2).data = bytes(len(parcel(shares, 2).data) - 28)


@pytest.mark.parametrize("method", METHOD_NAMES)
@pytest.mark.parametrize(
    "harm",
    [
        flip_a_bit,
        swap_the_senders,
        give_it_anothers,
        give_it_its_own_back,
        repeat_one,
        send_it_unsealed,
    ],
)
def test_a_parcel_that_is_tampered_with_ends_the_evaluation(world, method, harm):
    altering(world, 0, lambda shares: harm(world, shares), to=["alpha"])
    assert "sp" in failure(world, method).parties
    assert world.stages_sent_by("alpha") == ["report", 0, "failure"]


def test_a_parcel_from_an_earlier_round_does_not_open(world):
    def replay(shares):
        parcel(shares, 2).data = sealed(world, "bravo", "alpha", 3)

    altering(world, 4, replay, to=["alpha"])
    assert "the shares from bravo do not open" in str(failure(world, "refined"))


@pytest.mark.parametrize("is_restored", [False, True])
def test_a_whole_evaluation_cannot_be_played_to_a_domain_again(world, is_restored):
    """Even a domain whose audit log has forgotten the id has a new nonce, or a new key too."""
    world.evaluate()
    recorded, domain = [x for _, to, x in world.sent if to == "alpha"], world.domains["alpha"]

    def replay():
        for message in recorded:
            world.send("sp", "alpha", message)
        world.run()
        return world.failure_of("alpha").reason

    assert "already seen" in replay()
    world.reset()
    if not is_restored:
        world.domains["alpha"] = domain
    assert "did not pass on the sealing key" in replay()
    assert world.stages_sent_by("alpha") == ["report", "failure"]


@pytest.mark.parametrize("signer", ["itself", "an impostor", "charlie", "nobody"])
def test_a_sealing_key_that_its_owner_did_not_sign_gets_no_share(world, tmp_path, signer):
    keys = {
        "itself": world.provider.trust.key,
        "an impostor": create_key(tmp_path / "key", "bravo"),
        "charlie": world.setups["charlie"].trust.key,
    }

    def swap(start):
        if signer in keys:
            start.sealing[1].CopyFrom(SealingKey(keys[signer]).offer())
        else:
            start.sealing[1].key = start.sealing[2].key

    # The first evaluation leaves a cipher for bravo's true key, which must not vouch for another.
    world.evaluate()
    world.sent.clear()
    altering(world, "start", swap, to=["alpha"])
    assert "the sealing key of bravo is not signed" in str(failure(world))
    assert world.stages_sent_by("alpha") == ["report", "failure"]


def halve(*ends):
    def change(links):
        for end in ends:
            for bound in (getattr(links[0], end).lower, getattr(links[0], end).upper):
                bound.up = bound.down = 0.5

    return change


def add_an_outsider(links):
    links.append(links[2])
    links[3].b.member = 7


@pytest.mark.parametrize("method", EMBEDDED_NAMES)
@pytest.mark.parametrize(
    ("change", "refusers"),
    [
        (halve("a", "b"), ["alpha", "bravo"]),
        (halve("b"), ["bravo"]),
        (lambda links: links.insert(0, links[0]), ["alpha", "bravo"]),
        (lambda links: links.pop(0), ["alpha", "bravo"]),
        (lambda links: links.reverse(), ["alpha", "bravo", "charlie"]),
        (add_an_outsider, ["alpha", "bravo", "charlie"]),
    ],
    ids=["altered", "one-end-altered", "added", "dropped", "unsorted", "unknown-domain"],
)
def test_a_false_link_is_refused_by_its_ends_before_they_share(world, method, change, refusers):
    def carry(sender, receiver, message):
        if stage_of(message) == "start":
            change(message.start.parameters.links)
        return [] if stage_of(message) == "cancel" else at_once(sender, receiver, message)

    world.carry = carry
    failure(world, method)
    for name in refusers:
        assert world.failure_of(name).suspects == ["sp"]
        assert world.failure_of(name).reason.startswith("sp sent a backbone")
        assert world.entries(name, "charged, shared") == [(None, None)]


def test_two_border_nodes_that_are_shown_as_one_are_refused(world):
    altering(world, "start", lambda x: setattr(x.parameters.links[1].a, "border", 0), to=["alpha"])
    error = failure(world, "embedded-thorough")
    assert "from alpha to charlie are not those that alpha reported" in str(error)


@pytest.mark.parametrize(
    ("stage", "change"),
    [
        # Charlie is no end of the altered link, so only the digest can give the change away.
        ("start", lambda start: halve("a", "b")(start.parameters.links)),
        ("start", lambda start: setattr(start, "sp_inputs", b"other")),
        ("start", lambda start: setattr(start.sealing[0], "nonce", b"other")),
        ("invitation", lambda x: setattr(x.members[0], "hosts_terminals", False)),
    ],
)
def test_a_domain_that_is_told_other_facts_cannot_open_its_parcels(world, stage, change):
    """The service provider covers up, so each party sees the digest that it expects."""
    digests = {}

    def carry(sender, receiver, message):
        if receiver == "charlie" and stage_of(message) == stage:
            change(getattr(message, stage))
        if message.HasField("shares"):
            digests.setdefault(sender, message.shares.digest)
            true = next((x for name, x in digests.items() if name != "charlie"), b"")
            message.shares.digest = digests["charlie"] if receiver == "charlie" else true
        return [(sender == "charlie", message)] if stage_of(message) != "cancel" else []

    world.carry, world.duration = carry, lambda party, _: 0.01 * (party == "charlie")
    failure(world, "embedded")
    for name in world.names:
        assert world.stages_sent_by(name) == ["report", 0, "failure"]
        assert "do not open" in world.failure_of(name).reason


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"service_provider": "someone-else"}, "in the name of someone-else, not sp"),
        ({"placement": {}}, "misstates whether it hosts terminals"),
        ({"evaluation_id": "f" * 32}, "for another evaluation"),
        ({"evaluation_id": "\x1b[2J"}, "32 hexadecimal digits"),
        ({"method": 9}, "method number 9 is unknown"),
        ({"kinds": "[" * 100_000}, "not a JSON object"),
        ({"kinds": json.dumps({"members": {"$document": "0" * 64}})}, "canonical form"),
        ({"kinds": json.dumps({"hubs": 7})}, "hubs"),
        ({"kinds": json.dumps({"outages": {"period": []}})}, "period"),
        ({"kinds": json.dumps({"hubs": ["bravo"], "site_counts": [1]})}, "do not fit the roster"),
        ({"kinds": json.dumps({"hubs": ["bravo"], "site_counts": [2, 0, 1]})}, "number of sites"),
        ({"service": "x" * 1_100_000}, "bytes at most"),
    ],
)
def test_a_false_invitation_gets_no_report(world, change, reason):
    def alter(invitation):
        for name in change:
            invitation.ClearField(name)
        invitation.MergeFrom(domain_pb2.Invitation(**change))

    altering(world, "invitation", alter, to=["alpha"])
    assert reason in str(failure(world, "embedded"))
    assert world.stages_sent_by("alpha") == ["failure"]
    assert "$document" not in str(world.entries("alpha", "request"))


def test_steps_out_of_order(world):
    def carry(sender, receiver, message):
        if stage_of(message) == "start":
            message.charge.SetInParent()
        return at_once(sender, receiver, message)

    world.carry = carry
    assert "expected the start message" in str(failure(world))


def test_a_domain_does_not_take_the_providers_word_for_what_it_can_tell_itself(world):
    for name in ("alpha", "bravo"):
        world.reconfigure(name, {"policy": {"ask_if_exposed": True, "min_other_domains": 1}})
    altering(world, "start", lambda start: start.ClearField("isolation"))
    assert "give away its own figures" in str(failure(world, domains={"alpha": 1, "bravo": 1}))


def test_a_domain_without_an_interconnect_sends_no_share_even_if_asked(world):
    world.evaluate()
    start = next(x for _, to, x in world.sent if to == "alpha" and stage_of(x) == "start")
    world.reset()
    world.reconfigure("alpha", {"interconnects": []})
    world.carry = lambda _, __, message: [(0, start if stage_of(message) == "cancel" else message)]
    failure(world)
    assert "no interconnect within the roster" in world.failure_of("alpha").reason


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda x: setattr(parcel(x, 0), "data", b"\1" * 191), "expected 192 bytes, got 191"),
        (lambda x: setattr(parcel(x, 0), "data", b"\xff" * 192), "outside the field"),
        (lambda x: setattr(parcel(x, 1), "data", b"\1" * 9999), "expected 220 bytes"),
        (lambda x: setattr(parcel(x, 1), "party", 3), "not due"),
        (lambda x: setattr(parcel(x, 1), "party", 99), "not due"),
        (lambda x: setattr(x, "digest", bytes(32)), "another evaluation"),
        (lambda x: setattr(x, "round", 1), "for round 1, not 0"),
        (lambda x: x.ClearField("parcels"), "there are none"),
    ],
)
def test_malformed_shares_end_the_evaluation_and_name_their_sender(world, change, reason):
    altering(world, 0, change, by="charlie")
    error = failure(world)
    assert (reason in str(error), error.parties) == (True, ("charlie",))


def test_a_proof_looks_alike_whether_or_not_the_asker_is_pinned(world):
    def proof(asker):
        cards = [world.provider.trust.pins["alpha"]]
        job = world.job()
        side = world.begin(job, steps=surveys.compare(asker, cards, b"the same nonce", 1, 1))
        world.run()
        return side.result().comparisons[0].proof

    proofs = [proof(asker) for asker in ("bravo", "bravo", "outsider", "outsider")]
    hashes = [x for item in proofs for x in (item.salt, *item.of_pin, *item.of_interconnects)]
    assert len({item.ByteSize() for item in proofs}) == 1
    assert len(set(hashes)) == len(hashes) == 20
