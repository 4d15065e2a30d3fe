"""Turns doubles into exact numbers that lie on a stated side of the true value."""

import hashlib
from dataclasses import dataclass, field
from fractions import Fraction

from fedrel.engine.model.probability import Probability

MARGIN_BITS = 41
"""Every figure is widened by 2^-41, or 4.5e-13, of its value, to cover the engine's rounding.

The engine's sums have positive terms only, so they are good to about 1e-14 of their value.
"""

MARGIN = Fraction(1, 1 << MARGIN_BITS)


@dataclass(frozen=True)
class Noise:
    """Draws the numbers with which a party fills the low bits of its inputs.

    They look random to anyone who lacks the secret, but the same figure always gets the same
    number. Fresh noise would show, by its variance, how a sum divides among the parties.
    """

    secret: bytes = field(repr=False)

    def below(self, limit: int, *figure: object) -> int:
        """Returns a number from 0 to `limit - 1` that depends on the secret and the figure."""
        seed = hashlib.sha256(self.secret).digest() + repr((limit, *figure)).encode()
        # With 16 spare bytes, the remainder is as good as uniform.
        return int.from_bytes(hashlib.shake_256(seed).digest(limit.bit_length() // 8 + 17)) % limit


PUBLIC_NOISE = Noise(b"")
"""The service provider's noise. It need not be secret, since no other party sees the sums."""


def rounded(value: float, bits: int, noise: Noise, *, up: bool) -> int:
    """Returns `value * 2^bits`, moved up or down by the margin and by noise of up to that size.

    The noise fills every low bit. Without it, the 53-bit mantissas of the parties' doubles would
    show through in a wide sum.
    """
    if value == 0:
        return 0
    numerator, denominator = value.as_integer_ratio()
    scaled = (numerator << bits) // denominator
    margin = (scaled >> MARGIN_BITS) + 1
    shift = margin + noise.below(margin, value, up)
    return scaled + 1 + shift if up else max(scaled - shift, 0)


def rounded_probability(chance: Probability, bits: int, noise: Noise, *, up: bool) -> int:
    """Rounds an availability as `rounded` does, through its complement if that is more precise."""
    if chance.up < 0.5:
        return rounded(chance.up, bits, noise, up=up)
    return (1 << bits) - rounded(chance.down, bits, noise, up=not up)


def unavailability(chance: Probability, *, up: bool) -> Fraction:
    """Returns `chance.down` as an exact number, moved up or down by the margin."""
    margin = MARGIN if up else -MARGIN
    if chance.up < 0.5:
        return 1 - Fraction(chance.up) * (1 - margin)
    return Fraction(chance.down) * (1 + margin)
