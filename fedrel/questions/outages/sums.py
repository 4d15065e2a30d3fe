"""Turns a domain's outage figures into secret inputs, and the opened sums into an estimate."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

from fedrel.engine.results.result import Interval
from fedrel.protocol.backbone import BackboneLink
from fedrel.protocol.embedded.inputs import FRACTION_BITS, rounded_down
from fedrel.protocol.rounding import Noise
from fedrel.questions.outages.estimate import OutageEstimate
from fedrel.questions.outages.figures import OutageFigures, Splits
from fedrel.questions.outages.settings import OutageQuestion

# No true sum has this many bits before the point, and a masked one all but certainly has.
_MOST_BITS = 100
SPLIT_SUMS = len(Splits._fields)
# The domains' noise and rounding stay below this share of a total, and this much an hour.
_NOISE, _LEAST = 1e-9, 1e-28


class DomainOutages(NamedTuple):
    """Holds a domain's figures for the service as a whole, or for all the single sites."""

    splits: Splits | None
    contracted: Sequence[OutageFigures | None]
    in_full: Sequence[OutageFigures | None]


class OutageTerms(NamedTuple):
    """Holds a domain's figures for outages, and rounds them."""

    question: OutageQuestion
    groups: Sequence[DomainOutages]

    def terms(self, noise: Noise, modulus: int) -> list[int]:
        """Returns the domain's terms. A missing figure gets masks, so its sums cannot be read."""
        terms: list[int] = []

        def add(count: int, own: Sequence[float] | None, alone: Sequence[float] | None) -> None:
            if own is None or alone is None:
                places = range(len(terms), len(terms) + count)
                terms.extend(noise.below(modulus, "no outages", place) for place in places)
                return
            for a, b in zip(own, alone, strict=True):
                added, size = Fraction(a) - Fraction(b), Fraction(a + b)
                terms.append(rounded_down(added, size, FRACTION_BITS, noise, "outages"))

        for splits, contracted, in_full in self.groups:
            add(SPLIT_SUMS, splits, Splits(0.0, 0.0))
            for alone, own in zip(contracted, in_full, strict=True):
                add(sums_for_each(self.question), own and own.values, alone and alone.values)
        return terms

    def as_dict(self) -> dict[str, Any]:
        """Returns the figures as the audit log records them."""
        (splits, (contracted,), (in_full,)), *single = self.groups
        document: dict[str, Any] = {
            "contracted": contracted and contracted.values,
            "in_full": in_full and in_full.values,
            "splits": splits and splits.rate,
        }
        for group in single:
            document["sites_in_full"] = [own and own.values for own in group.in_full]
        return document


def sums_for_each(question: OutageQuestion) -> int:
    """Returns how many sums the outages of the service take, and as many those of each site."""
    return 2 + len(question.lengths)


def _opened(totals: Sequence[int]) -> list[float] | None:
    """Returns the sums as numbers, or None if some domain has masked them."""
    if any(abs(total) >> FRACTION_BITS + _MOST_BITS for total in totals):
        return None
    return [total / (1 << FRACTION_BITS) for total in totals]


def unseen_rate(totals: Sequence[int], links: Iterable[BackboneLink]) -> float | None:
    """Returns about the most outages an hour that no party sees, from the sums of the splits.

    Such an outage starts when a domain splits while another is split, or when an interconnect fails
    while two are.
    """
    if (opened := _opened(totals)) is None:
        return None
    split, rate = (max(total, 0.0) for total in opened)
    of_links = math.fsum(
        x.availability.lower.down / x.repair_hours for x in links if x.repair_hours
    )
    return rate * split + of_links * split**2 / 2


def outage_estimate(
    question: OutageQuestion,
    totals: Sequence[int],
    backbone: OutageFigures | None,
    bounds: Interval,
    unseen: float | None,
) -> OutageEstimate | None:
    """Returns the outages of the service or of one site, or None if some party had no figures.

    `bounds` holds the unreliability. If that is certainly higher than the sums show, as when two
    split domains are counted, the rates are raised in proportion.
    """
    if backbone is None or unseen is None or (opened := _opened(totals)) is None:
        return None
    logarithm, repeated, *rates = map(sum, zip(backbone.values, opened, strict=True))
    summed = -math.expm1(-logarithm)
    if min(summed, rates[0], bounds.upper) < _LEAST:
        return OutageEstimate.of(question, 0.0, 0.0, [0.0] * len(rates), unseen, bounds)
    down = min(max(summed, bounds.lower), bounds.upper, 1 - _NOISE)
    floor, factor = max(_NOISE * rates[0], _LEAST), (1 - summed) * down / summed
    falling = accumulate((factor * rate if rate > floor else 0.0 for rate in rates), min)
    return OutageEstimate.of(question, down, max(repeated / rates[0], 0.0), falling, unseen, bounds)
