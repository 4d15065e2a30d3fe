"""Adds two flags to any circuit, which say what some domain did without saying which.

Each flag is a sum in which a party's term is zero, or else uniformly random. The opened sum shows
only whether any term is set. Budgets rest on these flags, so that none shows whose data changed.
"""

import secrets
from typing import NamedTuple

from fedrel.protocol.circuit import Rounds
from fedrel.protocol.sharing import Field


class Flags(NamedTuple):
    """Holds one party's flags or, once they are opened, those of all parties together."""

    is_new: bool = False
    """The contribution is not one that has been paid for."""
    is_withheld: bool = False
    """The share of the result is random, so that nothing else can be opened."""


FLAG_COUNT = len(Flags._fields)


def with_flags(steps: Rounds, flags: Flags, field: Field, parties: int) -> Rounds:
    """Runs a party's steps, with its flags after its first rows and their sums after its share."""
    terms = [secrets.randbelow(field.modulus) if is_set else 0 for is_set in flags]
    dealt = field.split(terms, parties - 1, parties)
    rows = yield [row + own for row, own in zip(next(steps), dealt, strict=True)]
    sums = [sum(row[k] for row in rows) % field.modulus for k in range(-FLAG_COUNT, 0)]
    rows = [row[:-FLAG_COUNT] for row in rows]
    try:
        while True:
            rows = yield steps.send(rows)
    except StopIteration as finished:
        share = finished.value
    # Every result is shared at full degree, so a random share looks like a true one.
    if flags.is_withheld:
        share = [secrets.randbelow(field.modulus) for _ in share]
    return [*share, *sums]
