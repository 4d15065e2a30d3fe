"""Counts the items that two secret sets have in common (De Cristofaro, Gasti and Tsudik).

Each party hashes its items into a group of prime order, raises them to a secret power, and sends
them to the other. That raises them to its own power, and shuffles them. Equal items then match, and
nobody can tell which they were. libsodium does the arithmetic, in the prime subgroup of Ed25519.
"""

import hashlib
import secrets
from collections.abc import Iterable, Sequence

POINT_BYTES, NOTE_BITS = 32, 64
_MARK = b"fedrel diversity 1"


def hashed(items: Iterable[int], size: int) -> list[bytes]:
    """Returns a point for each item, and random ones up to `size`, which take as long to make."""
    from nacl.bindings import crypto_core_ed25519_from_uniform

    seeds = [item.to_bytes(8) for item in items]
    seeds += [secrets.token_bytes(32) for _ in range(size - len(seeds))]
    return [crypto_core_ed25519_from_uniform(hashlib.sha256(_MARK + x).digest()) for x in seeds]


class Power:
    """Holds a secret exponent, which serves one comparison and is never stored."""

    def __init__(self) -> None:
        from nacl import bindings

        self._scalar = bindings.crypto_core_ed25519_scalar_reduce(secrets.token_bytes(64))
        self._multiply = bindings.crypto_scalarmult_ed25519_noclamp

    def blinded(self, points: Iterable[bytes]) -> list[int]:
        """Returns the party's own points to this power. Sorting them hides their order."""
        return sorted(int.from_bytes(self._multiply(self._scalar, x), "little") for x in points)

    def tags(self, points: Sequence[int], note: int) -> list[int]:
        """Returns a hash of each of the other's points to this power, with a note in its low bits.

        Only a match shows the note. Raises RuntimeError for a point outside the group.
        """
        raised = (self._multiply(self._scalar, x.to_bytes(POINT_BYTES, "little")) for x in points)
        return sorted(int.from_bytes(hashlib.sha256(x).digest()[1:]) ^ note for x in raised)


def matches(first: Iterable[int], second: Iterable[int]) -> tuple[int, int]:
    """Returns how many tags two lists share and, if any, the exclusive or of their notes."""
    known = {tag >> NOTE_BITS: tag for tag in first}
    notes = [known.pop(tag >> NOTE_BITS) ^ tag for tag in second if tag >> NOTE_BITS in known]
    return len(notes), notes[0] if notes else 0
