"""Asks the other parties whether they know us. Only a service provider can be called directly."""

import secrets
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import grpc

from fedrel.daemon.exchange.proofs import labels_of, proves_interconnects, proves_pin
from fedrel.daemon.identity.cards import Card
from fedrel.daemon.identity.keys import Key
from fedrel.daemon.identity.trust import Trust
from fedrel.daemon.transport.channels import CONNECT_SECONDS, blocking_channel
from fedrel.v1 import domain_pb2, domain_pb2_grpc, node_pb2, node_pb2_grpc

LOCAL_SECONDS = 5
"""How long a party's own daemon gets to answer."""
# The service provider may itself wait for slow domains.
_RELAYED_SECONDS = 2 * CONNECT_SECONDS
UNKNOWN_PEER = "is pinned by none of your service providers that answered, or with another card"


def not_pinned(certificate: str) -> str:
    """Says that a domain's proof does not fit our "current" or "next" key."""
    return f"has not pinned your {certificate} certificate, or has a key that you have not pinned"


def call(key: Key, peer: Card, stub: Any, name: str, request: object, seconds: float) -> Any:
    """Makes one call on a new connection, and returns the answer or else the `grpc.RpcError`."""
    try:
        with blocking_channel(key, peer) as channel:
            return getattr(stub(channel), name)(request, timeout=seconds)
    except grpc.RpcError as error:
        return error


def identify(
    key: Key, peer: Card, seconds: float = CONNECT_SECONDS
) -> node_pb2.IdentifyResponse | grpc.RpcError:
    """Asks a daemon who it is, and what it knows of this key."""
    stub, request = node_pb2_grpc.NodeServiceStub, node_pb2.IdentifyRequest()
    answer: node_pb2.IdentifyResponse = call(key, peer, stub, "Identify", request, seconds)
    return answer


def survey(
    key: Key, own: Card, rosters: Iterable[Iterable[str]] = ()
) -> domain_pb2.SurveyResponse | grpc.RpcError:
    """Has a service provider's own daemon ask every pinned domain what it would allow."""
    listed = (domain_pb2.Roster(domains=sorted(names)) for names in rosters)
    request = domain_pb2.SurveyRequest(rosters=listed)
    stub = domain_pb2_grpc.DomainServiceStub
    answer: domain_pb2.SurveyResponse = call(key, own, stub, "Survey", request, _RELAYED_SECONDS)
    return answer


class PeerProof(NamedTuple):
    """Holds what another domain said through a service provider."""

    peer: str
    provider: str
    nonce: bytes
    proof: domain_pb2.Proof | None
    """None if that domain is not connected, or did not answer."""

    def has_pinned(self, trust: Trust, key: Key) -> bool:
        """Returns whether the peer has pinned this key's certificate."""
        secrets = trust.pair_secrets(self.peer, key)
        return self.proof is not None and proves_pin(self.proof, self.peer, secrets, self.nonce)

    def lists(self, trust: Trust, interconnects: Iterable[str]) -> bool:
        """Returns whether the peer lists just these interconnects to us."""
        facts = (self.peer, trust.pair_secrets(self.peer), self.nonce, interconnects)
        return self.proof is not None and proves_interconnects(self.proof, *facts)

    @property
    def silence(self) -> str:
        """Says that the peer gave no proof, in words that follow its name."""
        return f"is down, or is not connected to {self.provider}"


def peer_proofs(trust: Trust, key: Key, providers: Sequence[Card]) -> dict[str, PeerProof]:
    """Returns a proof from each pinned domain that one of these service providers knows."""
    nonce, stub = secrets.token_bytes(16), domain_pb2_grpc.DomainServiceStub
    request = domain_pb2.CompareRequest(nonce=nonce)
    names = {x: card.name for card in trust.pins_of_role("dp") for x in labels_of(card, nonce)}
    ask = partial(call, key, stub=stub, name="Compare", request=request, seconds=_RELAYED_SECONDS)
    with ThreadPoolExecutor(8) as threads:
        answers = list(threads.map(ask, providers))
    found: dict[str, PeerProof] = {}
    for provider, answer in zip(providers, answers, strict=True):
        for item in () if isinstance(answer, grpc.RpcError) else answer.comparisons:
            proof = item.proof if item.HasField("proof") else None
            for name in {names[label] for label in item.labels if label in names}:
                if proof or name not in found:
                    found[name] = PeerProof(name, provider.name, nonce, proof)
    return found
