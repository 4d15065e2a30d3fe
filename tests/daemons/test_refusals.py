"""Callers whose certificates are unpinned, of the wrong role, or not valid now."""

import re
import time
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import grpc
import pytest

from fedrel.admin import peers
from fedrel.admin.checks import check_party
from fedrel.admin.party import Party
from fedrel.daemon.identity import certificates, keys
from fedrel.daemon.transport import channels
from fedrel.harness import EvaluationError
from fedrel.v1 import (
    domain_pb2,
    domain_pb2_grpc,
    evaluation_pb2,
    evaluation_pb2_grpc,
    node_pb2,
    node_pb2_grpc,
)
from support import commands

Code = grpc.StatusCode


@pytest.fixture
def parties(triangle, assert_healthy):
    """After every test, the daemons must still serve."""
    yield {name: Party.read(daemon.config) for name, daemon in triangle.daemons.items()}
    assert_healthy()


@pytest.mark.parametrize("callee", ["alpha", "sp"])
def test_an_unpinned_certificate_even_with_a_pinned_name(parties, tmp_path, callee):
    daemon = parties[callee].own_daemon()
    assert peers.identify(parties["bravo"].trust().key, daemon).caller == "bravo"
    assert (
        peers.identify(keys.create_key(tmp_path / "key", "bravo"), daemon).code()
        == Code.UNAVAILABLE
    )


def test_no_client_certificate_and_no_tls(parties):
    card = parties["sp"].card()
    anonymous = grpc.ssl_channel_credentials(card.certificates[0].pem.encode())
    for channel in (
        grpc.secure_channel(card.address, anonymous, channels.CLIENT_OPTIONS),
        grpc.insecure_channel(card.address, [("grpc.enable_http_proxy", 0)]),
    ):
        stub = evaluation_pb2_grpc.EvaluationServiceStub(channel)
        with channel, pytest.raises(grpc.RpcError) as caught:
            stub.Evaluate(evaluation_pb2.EvaluateRequest(), timeout=20)
        assert caught.value.code() == Code.UNAVAILABLE


@pytest.mark.parametrize(
    ("caller", "callee", "stub", "name", "request_"),
    [
        (
            "alpha",
            "sp",
            evaluation_pb2_grpc.EvaluationServiceStub,
            "Evaluate",
            evaluation_pb2.EvaluateRequest(),
        ),
        ("alpha", "sp", domain_pb2_grpc.DomainServiceStub, "Survey", domain_pb2.SurveyRequest()),
        ("sp", "sp", domain_pb2_grpc.DomainServiceStub, "Compare", domain_pb2.CompareRequest()),
        ("sp", "alpha", node_pb2_grpc.NodeServiceStub, "Reload", node_pb2.ReloadRequest()),
    ],
)
def test_a_pinned_party_cannot_take_another_role(parties, caller, callee, stub, name, request_):
    key, daemon = parties[caller].trust().key, parties[callee].own_daemon()
    assert peers.call(key, daemon, stub, name, request_, 20).code() == Code.PERMISSION_DENIED


@pytest.mark.parametrize("data", [b"\xff" * 9, bytes(channels.MAX_MESSAGE_BYTES + 1)], ids=len)
def test_bytes_that_are_no_message_or_too_many_end_only_their_own_stream(parties, data):
    with channels.blocking_channel(parties["bravo"].trust().key, parties["sp"].card()) as channel:
        call = channel.stream_stream("/fedrel.v1.DomainService/Attend")(iter([data]), timeout=20)
        with pytest.raises(grpc.RpcError) as caught:
            list(call)
    assert caught.value.code() != Code.DEADLINE_EXCEEDED


def test_a_certificate_that_expires_is_refused_on_old_connections_and_new(
    parties, reconfigure, tmp_path
):
    brief = keys.create_key(tmp_path / "key", "bravo", timedelta(seconds=4))
    lasting, daemon = parties["bravo"].card().certificates[0], parties["sp"].card()
    reconfigure("sp", {"certificates": [lasting.pem, brief.certificate.pem]}, "pins/bravo.card")
    with channels.blocking_channel(brief, daemon) as channel:
        stub = node_pb2_grpc.NodeServiceStub(channel)
        assert stub.Identify(node_pb2.IdentifyRequest(), timeout=20).caller == "bravo"
        commands.eventually(lambda: brief.certificate.is_expired)
        with pytest.raises(grpc.RpcError, match="expired") as caught:
            stub.Identify(node_pb2.IdentifyRequest(), timeout=20)
    assert caught.value.code() == Code.UNAUTHENTICATED
    assert isinstance(peers.identify(brief, daemon), grpc.RpcError)


def certificate_from(path, name, days):
    """Returns one that was made by a clock which is so many days ahead of ours."""

    class Shifted(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(UTC) + timedelta(days)

    with patch.object(certificates, "datetime", Shifted):
        return keys.create_key(path, name).certificate


@pytest.mark.parametrize(("days", "cause"), [(-400, "expired on"), (2, "some clock is wrong")])
@pytest.mark.parametrize(("name", "pinned"), [("sp", "bravo"), ("alpha", "bravo"), ("alpha", "sp")])
def test_an_expired_certificate_and_a_wrong_clock_are_named(
    triangle, parties, reconfigure, tmp_path, days, cause, name, pinned
):
    pem = certificate_from(tmp_path / "key", pinned, days).pem
    reconfigure(name, {"certificates": [pem]}, f"pins/{pinned}.card")
    named = rf"the certificate of {pinned} .*{cause}"
    if pinned == "sp":
        commands.eventually(lambda: re.search(named, triangle.daemons[name].log()))
    else:
        with pytest.raises(EvaluationError, match=named) as caught:
            triangle.evaluate()
        assert caught.value.parties == ("bravo" if name == "sp" else name,)
    checked = commands.fedrel("check", "--offline", "--config", parties[name].path, status=1)
    assert re.search(named, checked.stdout)


def test_check_says_whose_clock_differs(parties):
    with patch("fedrel.admin.peer_checks.time.time", return_value=time.time() + 3600):
        texts = [x.text for name in ("sp", "alpha") for x in check_party(parties[name], True)]
    for peer in ("bravo", "sp"):
        assert f"the clock of {peer} is 60 minutes behind yours, so one is wrong" in texts


def test_check_finds_a_peer_that_has_not_pinned_us_or_is_not_who_we_pinned(
    parties, reconfigure, tmp_path
):
    def problems(name):
        return [x.text for x in check_party(parties[name], True) if x.level == "problem"]

    reconfigure("bravo", None, "pins/alpha.card")
    (problem,) = problems("alpha")
    assert problem.startswith("bravo has not pinned your current certificate")
    impostor = keys.create_key(tmp_path / "key", "alpha").certificate
    reconfigure("charlie", {"certificates": [impostor.pem]}, "pins/alpha.card")
    (problem,) = problems("charlie")
    assert problem.endswith("or with another card")
