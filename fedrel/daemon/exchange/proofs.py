"""Lets one domain see that another has pinned it, through a service provider that cannot tell.

Two domains that have pinned each other can derive a secret from their certificates. A proof has
hashes under that secret, or random bytes if there is none.
"""

import hashlib
import hmac
import json
import os
from collections.abc import Iterable, Sequence

from fedrel.daemon.identity.cards import Card
from fedrel.v1 import domain_pb2

_HASH_BYTES, _MOST_CERTIFICATES = 16, 2


def labels_of(card: Card, nonce: bytes) -> list[bytes]:
    """Returns hashes by which those who hold a domain's card know it, and no others."""
    return [
        hashlib.sha256(nonce + item.fingerprint.encode()).digest() for item in card.certificates
    ]


def _hashes(secrets: Sequence[bytes], prover: str, nonces: bytes, subject: object) -> list[bytes]:
    text = json.dumps(["fedrel proof", prover, nonces.hex(), subject]).encode()
    return [hmac.digest(secret, text, "sha256")[:_HASH_BYTES] for secret in secrets]


def proof_of(
    prover: str, secrets: Sequence[bytes], nonce: bytes, interconnects: Iterable[str]
) -> domain_pb2.Proof:
    """Returns a proof for an asker, given the secrets and the interconnects' ids shared with it."""
    # Without a new salt, true hashes would repeat when the nonce does, and random bytes would not.
    salt = os.urandom(_HASH_BYTES)
    filled = [*secrets, *(os.urandom(32) for _ in range(_MOST_CERTIFICATES - len(secrets)))]
    return domain_pb2.Proof(
        salt=salt,
        of_pin=_hashes(filled, prover, nonce + salt, None),
        of_interconnects=_hashes(filled, prover, nonce + salt, sorted(interconnects)),
    )


def proves_pin(
    proof: domain_pb2.Proof, prover: str, secrets: Sequence[bytes], nonce: bytes
) -> bool:
    """Returns whether the prover has pinned the certificate that these secrets come from."""
    return not set(proof.of_pin).isdisjoint(_hashes(secrets, prover, nonce + proof.salt, None))


def proves_interconnects(
    proof: domain_pb2.Proof, prover: str, secrets: Sequence[bytes], nonce: bytes, ids: Iterable[str]
) -> bool:
    """Returns whether the prover lists just these interconnects to the asker."""
    expected = _hashes(secrets, prover, nonce + proof.salt, sorted(ids))
    return not set(proof.of_interconnects).isdisjoint(expected)
