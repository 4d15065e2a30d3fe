"""From doubles to fixed-point integers, always away from the true value in a stated direction."""

import secrets

# The engine's sums have positive terms only, and are good to about 1e-14 of their value. A margin
# of 2^-41, or 4.5e-13, covers that.
_MARGIN_BITS = 41


def rounded(value: float, bits: int, *, up: bool) -> int:
    """`value * 2^bits`, moved up or down by the margin and by a random amount as large again.

    The random part fills every low bit. Without it, the 53-bit mantissas of the parties' doubles
    would show through in a wide sum.
    """
    if value == 0:
        return 0
    numerator, denominator = value.as_integer_ratio()
    scaled = (numerator << bits) // denominator
    margin = (scaled >> _MARGIN_BITS) + 1
    shift = margin + secrets.randbelow(margin)
    return scaled + 1 + shift if up else max(scaled - shift, 0)


def rounded_probability(up_and_down: tuple[float, float], bits: int, *, up: bool) -> int:
    """The same for an availability, by way of its complement where that has the digits."""
    works, fails = up_and_down
    if works < 0.5:
        return rounded(works, bits, up=up)
    return (1 << bits) - rounded(fails, bits, up=not up)
