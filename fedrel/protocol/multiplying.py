"""Has what the circuits that multiply shares have in common.

The integers are exact and never truncated, so the field grows with the number of domains and
nothing is opened on the way. Each product is reshared to bring its degree back down (Gennaro, Rabin
and Rabin), which needs an honest majority.
"""

import math
import secrets
from collections.abc import Generator, Sequence

from fedrel.engine.results.result import Interval
from fedrel.protocol.circuit import BackboneT, Circuit, DomainT, Rounds
from fedrel.protocol.rounding import Noise
from fedrel.protocol.sharing import Field, Row, field_of_at_least

OPENED_BITS = 92
"""Every party adds noise below this fractional bit, since an exact product could be factored."""
REPEATABLE_BITS = 140
"""Down to this fractional bit the same inputs get the same noise, so a repeat has equal bounds.

The noise below is fresh. Otherwise it would cancel between two results, and leave an exact product.
"""


class MultiplyingCircuit(Circuit[DomainT, BackboneT]):
    """Computes reliabilities with `scale_bits` fractional bits, and masks their lowest bits."""

    def __init__(self, parties: int, scale_bits: int) -> None:
        self.parties, self.scale_bits, self.degree = parties, scale_bits, (parties - 1) // 2
        self._noise = 1 << (scale_bits - OPENED_BITS)
        self._fresh = 1 << max(scale_bits - REPEATABLE_BITS, 0)
        # That leaves room for a sign, and for a sum over a thousand circuits.
        self.field = field_of_at_least(scale_bits + 12)

    def _repeatable_noise(self, noise: Noise, *inputs: object) -> list[int]:
        limit = self._noise // self._fresh
        return [noise.below(limit, k, *inputs) for k in range(self.result_count)]

    def _masks(self, repeatable_noise: Sequence[int]) -> list[int]:
        return [high * self._fresh + secrets.randbelow(self._fresh) for high in repeatable_noise]

    def _dealt(self, repeatable_noise: Sequence[int], inputs: Sequence[int]) -> list[Row]:
        """Returns the first round's rows, which have a mask for each result and then the inputs."""
        # At full degree, the masks also hide the polynomial that the last products leave behind.
        masks = self.field.split(self._masks(repeatable_noise), self.parties - 1, self.parties)
        rows = self.field.split(inputs, self.degree, self.parties)
        return [a + b for a, b in zip(masks, rows, strict=True)]

    def _reshare(self, products: list[int]) -> Rounds:
        """Takes one round to bring shares of products back down to the circuit's degree."""
        rows = yield self.field.split(products, self.degree, self.parties)
        return self.field.recombine(rows)

    def _intervals(self, lower: int, upper: int) -> tuple[Interval, Interval]:
        """Returns bounds on the reliability and the unreliability, given the masked ones."""
        whole, lower = 1 << self.scale_bits, lower - self.parties * self._noise
        return _outward(lower, upper, whole), _outward(whole - upper, whole - lower, whole)


def pairs_in_rounds(factors: int) -> list[int]:
    """Returns how many pairs each round of `down_to_two` multiplies."""
    return [factors // 2, *pairs_in_rounds(factors - factors // 2)] if factors > 2 else []


def down_to_two(
    factors: list[Row], field: Field, parties: int
) -> Generator[list[Row], list[Row], list[Row]]:
    """Multiplies rows of one length in a binary tree, place by place, until two are left."""
    size = len(factors[0])
    while len(factors) > 2:
        pairs = zip(factors[::2], factors[1::2], strict=False)
        products = [a * b for x, y in pairs for a, b in zip(x, y, strict=True)]
        values = field.recombine((yield field.split(products, (parties - 1) // 2, parties)))
        unpaired = factors[len(factors) // 2 * 2 :]
        factors = [values[k : k + size] for k in range(0, len(values), size)] + unpaired
    return factors


def _outward(lower: int, upper: int, whole: int) -> Interval:
    return Interval(math.nextafter(lower / whole, -1), math.nextafter(upper / whole, 2))
