"""Keeps a probability together with its complement, so that neither loses digits to the other."""

import math
import re
from collections.abc import Iterable
from decimal import Context, Decimal, InvalidOperation
from functools import reduce
from typing import NamedTuple, SupportsFloat, TypeAlias

from fedrel.engine.errors import InputError

_ARITHMETIC = Context(prec=60)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?")
_PLAIN_FRACTION = re.compile(r"0\.[0-9]{1,30}|[1-9][0-9]\.[0-9]{1,30}%")


class Probability(NamedTuple):
    """Holds the probability that something works, together with the probability that it fails.

    - `up`: the availability.
    - `down`: the unavailability, which is `1 - up`. It is kept too, because a float near 1 cannot
      show a `down` as small as 1e-18.

    It is accepted wherever an availability is.

    >>> import fedrel
    >>> link = fedrel.Probability(up=1 - 1e-9, down=1e-9)
    >>> link.in_parallel(link)
    Probability(up=1.0, down=1e-18)
    """

    up: float
    down: float

    def __str__(self) -> str:
        """Returns the availability as a decimal, with enough digits to recover `down` too."""
        if self.up <= 0.5:
            return repr(self.up)
        return str(Context(prec=400).subtract(1, Decimal(repr(self.down))))

    def in_parallel(self, other: "Probability") -> "Probability":
        """Returns the probability that at least one of two independent things works."""
        return Probability(min(self.up + self.down * other.up, 1.0), self.down * other.down)

    def in_series(self, other: "Probability") -> "Probability":
        """Returns the probability that two independent things both work."""
        return Probability(self.up * other.up, min(self.down + self.up * other.down, 1.0))

    def complement(self) -> "Probability":
        """Returns the probability of the opposite event, with `up` and `down` swapped."""
        return Probability(self.down, self.up)


CERTAIN = Probability(1.0, 0.0)
IMPOSSIBLE = Probability(0.0, 1.0)


def in_series(factors: Iterable[Probability]) -> Probability:
    """Returns the probability that all of these independent things work."""
    return reduce(Probability.in_series, factors, CERTAIN)


def length_of(probability: Probability) -> float:
    """Returns -log of an availability, so that the shortest path is the likeliest to work."""
    if probability.down < 0.5:
        return -math.log1p(-probability.down)
    return -math.log(probability.up) if probability.up else math.inf


def availability_key(probability: Probability) -> tuple[float, float]:
    """Returns a key that sorts by availability, and tells apart values very near 0 or 1."""
    return min(probability.up, 0.5), -min(probability.down, 0.5)


ProbabilityLike: TypeAlias = Probability | SupportsFloat | str


def parse_probability(value: object) -> Probability:
    """Reads a number from 0 to 1, or text such as "0.9995" or "99.95%".

    Text, decimals and fractions are complemented exactly, before any rounding to binary.

    >>> parse_probability("99.9999%")
    Probability(up=0.999999, down=1e-06)
    """
    if type(value) is float and 0 <= value <= 1:
        return Probability(value, 1 - value)
    if type(value) is str and (plain := plain_probability(value)):
        return plain
    if isinstance(value, Probability):
        up, down = value
        if 0 <= up <= 1 and 0 <= down <= 1 and abs(up + down - 1) < 1e-9:
            return value
        raise InputError(f"{value!r} needs two numbers from 0 to 1 that add up to 1")
    number = _exact_number(value)
    if not number.is_finite() or not 0 <= number <= 1:
        may_be_percentage = number.is_finite() and 1 < number <= 100 and "%" not in str(value)
        remedies = [f"write {number}% if it is a percentage"] if may_be_percentage else []
        raise InputError(f"availability {value} is not between 0 and 1", *remedies)
    return Probability(abs(float(number)), float(_ARITHMETIC.subtract(1, number)))


def plain_probability(text: str) -> Probability | None:
    """Reads the two usual forms, 0.9995 and 99.95%, quickly. Returns None for any other text."""
    if not _PLAIN_FRACTION.fullmatch(text):
        return None
    # Both forms have two characters beside the decimal digits. A quotient of integers is rounded
    # only once, so the result is that of exact arithmetic.
    scale = 10 ** (len(text) - 2)
    up = int(text[2:] if text[0] == "0" else text[:2] + text[3:-1])
    return Probability(up / scale, (scale - up) / scale)


def _exact_number(value: object) -> Decimal:
    if isinstance(value, Decimal):
        return value
    if isinstance(value, str):
        text = value.strip()
        digits = text.removesuffix("%").rstrip()
        if _NUMBER.fullmatch(digits):
            return Decimal(digits).scaleb(0 if digits == text else -2, _ARITHMETIC)
    elif isinstance(value, SupportsFloat) and not isinstance(value, bool):
        try:
            if hasattr(value, "numerator") and hasattr(value, "denominator"):
                return _ARITHMETIC.divide(int(value.numerator), int(value.denominator))
            return Decimal(float(value))
        except (InvalidOperation, TypeError, ValueError):
            pass
    raise InputError(f"availability {str(value)[:40]!r} is not a number")
