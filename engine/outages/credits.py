"""Holds a contract's service credits."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Self, SupportsFloat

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

    `Credits.by_length` makes credits that go by hours. Those have `lengths` in place of `tiers`.

    >>> import fedrel
    >>> credits = fedrel.Credits([("99%", 25), ("99.9%", 10)], unit="%")
    >>> [(level.up, credit) for level, credit in credits.tiers]
    [(0.999, 10.0), (0.99, 25.0)]
    """

    tiers: tuple[tuple[Probability, float], ...] = ()
    lengths: tuple[tuple[float, float], ...] = ()
    each_outage = False

    def __init__(self, tiers: Iterable[tuple[ProbabilityLike, float]], unit: str = "") -> None:
        checked = [(parse_probability(x), _number(credit, "a credit")) for x, credit in tiers]
        checked.sort(key=lambda tier: availability_key(tier[0]), reverse=True)
        _check_order([(f"below {level}", credit) for level, credit in checked])
        self.tiers, self.unit = tuple(checked), unit

    @classmethod
    def by_length(
        cls, lengths: Iterable[tuple[float, float]], unit: str = "", *, each_outage: bool = True
    ) -> Self:
        """Returns credits for each outage that outlasts some hours. Only its highest tier is paid.

        Without `each_outage`, the hours are those of all the downtime in a period.

        >>> Credits.by_length([(8, 25), (4, 10)], "%").lengths
        ((4.0, 10.0), (8.0, 25.0))
        """
        checked = sorted((_number(x, "a length"), _number(y, "a credit")) for x, y in lengths)
        _check_order([(f"beyond {hours:.9g} h", credit) for hours, credit in checked])
        found = cls.__new__(cls)
        found.lengths, found.unit, found.each_outage = tuple(checked), unit, each_outage
        return found

    def by_hours(self, period_hours: float) -> Sequence[tuple[float, float]]:
        """Returns each tier as the hours down beyond which it is due, and its credit."""
        return self.lengths or [(x.down * period_hours, credit) for x, credit in self.tiers]

    def __repr__(self) -> str:
        if self.lengths:
            rest = f"{self.unit!r}, each_outage={self.each_outage}"
            return f"Credits.by_length({[(round(x, 9), y) for x, y in self.lengths]}, {rest})"
        return f"Credits({[(str(level), credit) for level, credit in self.tiers]}, {self.unit!r})"


def _number(value: object, what: str) -> float:
    if not isinstance(value, SupportsFloat) or not 0 <= float(value) < math.inf:
        raise InputError(f"{what} must be a number from 0 up, not {str(value)[:40]!r}")
    return float(value)


def _check_order(tiers: Sequence[tuple[str, float]]) -> None:
    """Checks the tiers, which are given by name, the mildest first."""
    if not 0 < len(tiers) <= MOST_TIERS:
        raise InputError(f"there must be 1 to {MOST_TIERS} credits, not {len(tiers):,}")
    for (milder, less), (worse, more) in pairwise(tiers):
        if milder == worse:
            raise InputError(f"the tier {worse} has two credits", "keep one")
        if more < less:
            raise InputError(
                f"the credit {worse} is less than that {milder}",
                "give each tier's whole credit, and not what it adds to the one above",
            )
