"""Seals one domain's shares for another, so that the service provider can only pass them on.

Each domain signs an X25519 key that it keeps in memory alone, and only for minutes. So a key file
that is stolen later opens nothing, and a daemon that starts from a backup has a new key. Every
parcel is bound to the digest, which covers a fresh nonce from each domain, so none can be replayed.
"""

import os
import struct
from collections.abc import Sequence

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from fedrel.daemon.identity.cards import Card
from fedrel.daemon.identity.certificates import is_signed_by, signature_of
from fedrel.daemon.identity.keys import Key
from fedrel.protocol.errors import EvaluationError
from fedrel.v1 import domain_pb2

SEALING_KEY_SECONDS = 600
_NONCE_BYTES, _TAG_BYTES = 12, 16
SEAL_BYTES = _NONCE_BYTES + _TAG_BYTES
"""How much longer a sealed row is than a plain one."""

_ROUND_AND_PARTIES = struct.Struct("<3I")


def _statement(name: str, public: bytes) -> bytes:
    return b"\0".join([b"fedrel sealing key", name.encode(), public])


class SealingKey:
    """Holds a domain's short-lived key, and the cipher that it has agreed on with each peer."""

    def __init__(self, key: Key) -> None:
        self._private = X25519PrivateKey.generate()
        self._public = self._private.public_key().public_bytes_raw()
        self._signature = signature_of(key.private, _statement(key.certificate.name, self._public))
        self._ciphers: dict[str, tuple[object, AESGCM]] = {}

    def offer(self) -> domain_pb2.SealingOffer:
        """Returns the signed key, with a new nonce."""
        return domain_pb2.SealingOffer(
            key=self._public, signature=self._signature, nonce=os.urandom(16)
        )

    def cipher_with(self, peer: Card, offer: domain_pb2.SealingOffer, relay: str) -> AESGCM:
        """Returns the cipher for a peer's offer. Raises EvaluationError if it is not signed."""
        if not (certificates := peer.valid_certificates):
            raise EvaluationError(str(peer.validity_fault), [peer.name])
        known, cipher = self._ciphers.get(peer.name, (None, None))
        if cipher is not None and known == (offer.key, certificates):
            return cipher
        statement = _statement(peer.name, offer.key)
        try:
            if not any(is_signed_by(item, statement, offer.signature) for item in certificates):
                raise ValueError
            secret = self._private.exchange(X25519PublicKey.from_public_bytes(offer.key))
        except ValueError:
            raise EvaluationError(
                f"the sealing key of {peer.name} is not signed by its pinned certificate: that pin "
                f"is outdated, or {relay} has swapped the key",
                [peer.name, relay],
            ) from None
        purpose = b"".join([b"fedrel shares", *sorted((self._public, offer.key))])
        cipher = AESGCM(HKDF(hashes.SHA256(), 32, None, purpose).derive(secret))
        self._ciphers[peer.name] = (offer.key, certificates), cipher
        return cipher


class Seals:
    """Seals and opens one domain's parcels in one evaluation.

    `ciphers` has one for each party. It is None for the service provider, whose own shares TLS
    protects, and for the domain itself.
    """

    def __init__(self, own: int, ciphers: Sequence[AESGCM | None], digest: bytes) -> None:
        self._own, self._ciphers, self._digest = own, ciphers, digest

    def seal(self, data: bytes, round_number: int, receiver: int) -> bytes:
        """Returns what to send to a party."""
        if (cipher := self._ciphers[receiver]) is None:
            return data
        nonce = os.urandom(_NONCE_BYTES)
        bound = self._digest + _ROUND_AND_PARTIES.pack(round_number, self._own, receiver)
        return nonce + cipher.encrypt(nonce, data, bound)

    def open(self, data: bytes, round_number: int, sender: int) -> bytes | None:
        """Returns what a party sent, or None if that party did not seal this for here and now."""
        if (cipher := self._ciphers[sender]) is None:
            return data
        bound = self._digest + _ROUND_AND_PARTIES.pack(round_number, sender, self._own)
        try:
            return cipher.decrypt(data[:_NONCE_BYTES], data[_NONCE_BYTES:], bound)
        except (InvalidTag, ValueError):
            return None
