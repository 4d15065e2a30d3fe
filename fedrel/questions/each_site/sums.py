"""Turns a domain's figures for single sites into secret inputs, and the opened sums into bounds.

The first input is a logarithm, which serves all sites. Each site then has one, which holds both a
lower and an upper bound on its harm over g. docs/protocol.md has the formulas and their proof.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from fedrel.engine.results.result import Interval, Result
from fedrel.protocol.embedded.coupling import Spreads, spread_term
from fedrel.protocol.embedded.inputs import (
    FRACTION_BITS,
    odds_and_logarithm,
    outward,
    product_of_g,
    rounded_down,
)
from fedrel.protocol.outcome import FederatedResult, bounded_result
from fedrel.protocol.product import logarithm_of_zero
from fedrel.protocol.rounding import MARGIN, Noise
from fedrel.questions.each_site.figures import SiteBounds, SiteFigures

# The lower bound takes this many low bits of an input. A signed sum of 256 terms needs 181.
_LOW_BITS = 190
_ONE = 1 << FRACTION_BITS


class SiteTerms(NamedTuple):
    """Holds a domain's figures for single sites, and rounds them."""

    figures: SiteFigures

    def terms(self, noise: Noise, modulus: int) -> list[int]:
        """Returns the domain's terms of the sums for single sites."""
        return _terms(self.figures, noise, modulus)

    def as_dict(self) -> dict[str, Any]:
        """Returns the figures as the audit log records them."""
        unsplit, sites, spread = self.figures
        spans = [[x.in_full_at_best.lower, x.in_full_at_worst.upper] for x in sites]
        figures = {"unsplit": unsplit.lower._asdict(), "embedded_unreliability": spans}
        return figures if spread is None else figures | {"spread": spread}


def _terms(figures: SiteFigures, noise: Noise, modulus: int) -> list[int]:
    spread = figures.spread
    # Among coupled domains no harm is divided by g, and the spread replaces the logarithm.
    rounded = (
        odds_and_logarithm(figures.unsplit, noise)
        if spread is None
        else (0, spread_term(spread, noise))
    )
    if rounded is None:
        masks = (noise.below(modulus, "dead site", number) for number in range(len(figures.sites)))
        return [logarithm_of_zero(FRACTION_BITS, noise, "sites"), *masks]
    odds, logarithm = Fraction(rounded[0], _ONE), rounded[1]

    # All the sites of another domain have the same figures.
    @cache
    def term(site: SiteBounds) -> int:
        least = max(_lowest(site.in_full_at_best) - _highest(site.contracted_at_best), Fraction(0))
        most = _highest(site.in_full_at_worst) - _lowest(site.contracted_at_worst)
        if not site.is_own:
            # Only a split domain harms a site elsewhere.
            split = odds / (1 + odds) if spread is None else Fraction(spread)
            most = min(most, split * (1 - _lowest(site.contracted_at_worst)))
        size = Fraction(site.in_full_at_worst.upper + site.contracted_at_worst.upper) * (1 + odds)
        low = rounded_down(least * (1 + odds), size, FRACTION_BITS, noise, "site's least harm")
        high = -rounded_down(-most * (1 + odds), size, FRACTION_BITS, noise, "site's most harm")
        return low + (high << _LOW_BITS)

    return [logarithm, *map(term, figures.sites)]


def site_results(
    totals: Sequence[int],
    backbone: Sequence[Interval],
    whole_service: Result,
    spreads: Spreads | None,
) -> tuple[FederatedResult, ...]:
    """Returns each site's bounds, from the opened sums and the site's Q0 in `backbone`.

    A site reaches a hub whenever all sites are connected, so it is no worse than `whole_service`.
    """
    unsplit = product_of_g(totals[0])
    at_most_one_split = unsplit * (1 + Fraction(totals[0], _ONE))
    all_connected = max(
        Fraction(whole_service.reliability.lower), 1 - Fraction(whole_service.unreliability.upper)
    )
    results = []
    for total, alone in zip(totals[1:], backbone, strict=True):
        high = (total + (1 << _LOW_BITS - 1)) >> _LOW_BITS
        low = total - (high << _LOW_BITS)
        fails = _lowest(alone) + unsplit * Fraction(max(low, 0), _ONE)
        works = max(at_most_one_split * (1 - _highest(alone) - Fraction(high, _ONE)), all_connected)
        if spreads:
            harms, span = (
                (Fraction(low, _ONE), Fraction(high, _ONE)),
                outward(_lowest(alone), _highest(alone)),
            )
            fails, most = spreads.unreliability(span, *harms, is_for_a_site=True)
            works = max(1 - most, all_connected)
        up, down = outward(works, 1 - fails), outward(fails, 1 - works)
        results.append(bounded_result(up, down, whole_service.method))
    return tuple(results)


def _lowest(unreliability: Interval) -> Fraction:
    return Fraction(unreliability.lower) * (1 - MARGIN)


def _highest(unreliability: Interval) -> Fraction:
    return Fraction(unreliability.upper) * (1 + MARGIN)
