"""Holds a contract's service credits."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import SupportsFloat

from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import (
    Probability,
    ProbabilityLike,
    availability_key,
    parse_probability,
)

MOST_TIERS = 100


class Credits:
    """Holds what a contract pays for a period whose availability falls below each of some levels.

    - `tiers`: an availability, and the credit for a period below it. Only the lowest tier that a
      period falls below is paid. They can be read back with the highest availability first.
    - `unit`: what the credits are in, such as `"%"` of the fee, or a currency.

    >>> import fedrel
    >>> credits = fedrel.Credits([("99%", 25), ("99.9%", 10)], unit="%")
    >>> [(level.up, credit) for level, credit in credits.tiers]
    [(0.999, 10.0), (0.99, 25.0)]
    """

    def __init__(self, tiers: Iterable[tuple[ProbabilityLike, float]], unit: str = "") -> None:
        checked = [_checked(level, credit) for level, credit in tiers]
        if not 0 < len(checked) <= MOST_TIERS:
            raise InputError(f"there must be 1 to {MOST_TIERS} credits, not {len(checked):,}")
        checked.sort(key=lambda tier: availability_key(tier[0]), reverse=True)
        for (higher, less), (lower, more) in pairwise(checked):
            if higher == lower:
                raise InputError(f"the availability {lower} has two credits", "keep one")
            if more < less:
                raise InputError(
                    f"the credit below {lower} is less than that below {higher}",
                    "give each tier's whole credit, and not what it adds to the one above",
                )
        self.tiers, self.unit = tuple(checked), unit

    def __repr__(self) -> str:
        return f"Credits({[(str(level), credit) for level, credit in self.tiers]}, {self.unit!r})"


def _checked(level: ProbabilityLike, credit: object) -> tuple[Probability, float]:
    if not isinstance(credit, SupportsFloat) or not 0 <= float(credit) < math.inf:
        raise InputError(f"a credit must be a number from 0 up, not {str(credit)[:40]!r}")
    return parse_probability(level), float(credit)
