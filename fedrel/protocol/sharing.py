"""Splits and recombines Shamir shares with MPyC, in prime fields of a few fixed sizes.

Only `mpyc.thresha` and `mpyc.finfields` are used. MPyC's runtime is a singleton that trusts the
party number a peer announces, waits for a dead peer for ever, and unpickles what peers send.
"""

import logging
import os
import sys
from collections.abc import Iterable, Sequence
from functools import cache
from operator import mul
from typing import Any, TypeAlias

from gmpy2 import mpz

Row: TypeAlias = list[int]
"""One party's shares of several secrets."""

# 2^bits - offset is the largest prime below 2^bits. MPyC checks that it is prime.
_PRIME_OFFSETS = {
    256: 189,
    384: 317,
    512: 569,
    640: 305,
    832: 143,
    1056: 725,
    1264: 299,
    1472: 5309,
    1680: 759,
    2096: 1679,
    2512: 377,
    3344: 4287,
    4384: 9995,
    5632: 2729,
    6912: 4955,
}


def _import_mpyc() -> tuple[Any, Any]:
    # On import MPyC parses sys.argv, logs to stdout and may swap the event loop policy, unless it
    # believes that it is being documented. It also loads numpy, which would double our memory.
    variables = {"READTHEDOCS": "True", "MPYC_NONUMPY": "1"}
    before = {name: os.environ.get(name) for name in variables}
    if "mpyc" not in sys.modules:
        os.environ.update(variables)
    # Its calls to logging.debug would configure a root logger that has no handler.
    placeholder = logging.NullHandler()
    logging.root.addHandler(placeholder)
    try:
        from mpyc import finfields, thresha
    finally:
        logging.root.removeHandler(placeholder)
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
    return finfields, thresha


_finfields, _thresha = _import_mpyc()


class Field:
    """Does Shamir sharing modulo the largest prime below 2^bits."""

    def __init__(self, bits: int) -> None:
        self.modulus: int = 2**bits - _PRIME_OFFSETS[bits]
        self.element_bytes = bits // 8
        self._field = _finfields.GF(self.modulus)

    def split(self, secrets: Sequence[int], degree: int, parties: int) -> list[Row]:
        """Shares the secrets, and returns a row for each party.

        Any `degree` of the rows together say nothing about the secrets.
        """
        if not secrets:
            return [[] for _ in range(parties)]
        reduced = [secret % self.modulus for secret in secrets]
        rows: list[Row] = _thresha.random_split(self._field, reduced, degree, parties)
        return rows

    def recombine(self, rows: Sequence[Row]) -> Row:
        """Returns the secrets, given the rows of parties 0, 1, 2 and so on."""
        weights = _weights(self._field, len(rows))
        return [sum(map(mul, weights, shares)) % self.modulus for shares in zip(*rows, strict=True)]

    def dot(self, first: Iterable[int], second: Iterable[int]) -> int:
        """Returns a share of the inner product of two rows of secrets, at twice their degree."""
        # At these sizes GMP multiplies ten times faster than Python.
        return int(sum(mpz(a) * b for a, b in zip(first, second, strict=True)) % self.modulus)

    def signed(self, element: int) -> int:
        """Reads the upper half of the field as negative numbers."""
        return element - self.modulus if element > self.modulus // 2 else element

    def encode(self, row: Row) -> bytes:
        """Returns a row as bytes, with a fixed width for each share."""
        data: bytes = self._field.to_bytes(row)
        return data

    def decode(self, data: bytes, count: int) -> Row:
        """Returns a row of `count` shares. Raises ValueError if the bytes are not such a row."""
        if len(data) != count * self.element_bytes:
            raise ValueError(f"expected {count * self.element_bytes} bytes, got {len(data)}")
        row: Row = self._field.from_bytes(data)
        if row and max(row) >= self.modulus:
            raise ValueError("a share lies outside the field")
        return row


@cache
def _weights(field: Any, parties: int) -> list[int]:
    """Returns the weight of each party's share in a secret. With their signs, they are small."""
    units = [(x + 1, [int(x == k) for k in range(parties)]) for x in range(parties)]
    return [int(field(weight).signed_()) for weight in _thresha.recombine(field, units)]


def field_of_at_least(bits: int) -> Field:
    """Returns the smallest of the fields that has more than this many bits."""
    return _field(min(size for size in _PRIME_OFFSETS if size > bits))


_field = cache(Field)
