"""Turns a domain's figures into its secret inputs, and the opened sums into bounds.

Every input is a lower bound on a probability, so each is rounded down. The arithmetic is exact.
docs/protocol.md has the formulas and their proof.
"""

import math
from decimal import Context
from fractions import Fraction
from typing import NamedTuple

from fedrel.engine.bounds.interval import Bounds
from fedrel.engine.model.probability import Probability
from fedrel.engine.results.result import Interval
from fedrel.protocol.embedded.coupling import spread_term
from fedrel.protocol.embedded.figures import EmbeddedFigures, ServiceBounds
from fedrel.protocol.product import logarithm_of_zero
from fedrel.protocol.rounding import MARGIN_BITS, Noise, rounded, unavailability

FRACTION_BITS = 140
"""The fractional bits of an input. Harm and survival have twice as many, to take products."""

LEAST_G_BITS = 32
"""A g below 2^-32 is treated as zero. That limits every input, once divided by g, to 2^32."""

FIELD_BITS = 2 * (FRACTION_BITS + LEAST_G_BITS) + 20
"""Enough bits for a signed sum of products of two inputs."""

# Noise fills at least the bits below 2^-110, so that an input of zero looks like any other.
_LEAST_NOISE_BITS = 110
# This covers the rounding of each domain's logarithm, and that of the exponential.
_EXPONENT_SLACK = Fraction(1, 1 << 128)
# Beyond this, some g was treated as zero, or the product of all g is too small for a double.
_LARGEST_LOGARITHM = 800
_DECIMALS = Context(prec=60)


class Sums(NamedTuple):
    """Holds one domain's terms, or their totals over all domains, as fixed-point integers."""

    logarithm: int
    """-ln g."""
    harm: int
    """The probability of a split that brings the service down while the backbone works, over g."""
    survival: int
    """The probability of a split that the service survives, over g."""


def domain_inputs(
    figures: EmbeddedFigures, noise: Noise, modulus: int, counts_two_split_domains: bool
) -> tuple[Sums, list[int]]:
    """Returns a domain's terms of the three sums, and its factors for the pairs' products.

    The factors are its state probabilities and then its weights, each divided by g.
    """
    factors = [value for pair in (*figures.probabilities, *figures.weights) for value in pair]
    of_g = odds_and_logarithm(figures.unsplit, noise)
    if of_g is None:
        # These random terms mask all three sums, so the result says nothing of the other domains.
        # The labels seed the noise, so changing one would change what a domain shares.
        harm, survival = (noise.below(modulus, "dead", name) for name in ("harm", "credit"))
        return Sums(logarithm_of_zero(FRACTION_BITS, noise), harm, survival), [0] * len(factors)

    scaled_odds, logarithm = of_g
    odds = Fraction(scaled_odds, 1 << FRACTION_BITS)

    least_harm, _ = _harm_bounds(figures.at_best, odds)
    _, most_harm = _harm_bounds(figures.at_worst, odds)
    works = 1 - unavailability(figures.at_worst.contracted.lower, up=True)
    # Without pairs, -ln g stands in for the odds, which it never exceeds. The opened sums then do
    # not reveal the total of the odds as a third figure.
    split_odds = odds if counts_two_split_domains else Fraction(logarithm, 1 << FRACTION_BITS)
    harm_size, survival_size = (
        _magnitude(r) * (1 + odds) for r in (figures.at_best, figures.at_worst)
    )
    survives, bits = split_odds * works - most_harm, 2 * FRACTION_BITS
    sums = Sums(
        logarithm,
        rounded_down(least_harm, harm_size, bits, noise, "harm"),
        rounded_down(survives, survival_size, bits, noise, "credit"),
    )
    scaled = (rounded(factor, FRACTION_BITS, noise, up=False) for factor in factors)
    return sums, [value + (value * scaled_odds >> FRACTION_BITS) for value in scaled]


def coupled_inputs(figures: EmbeddedFigures, spread: float, noise: Noise) -> list[int]:
    """Returns a coupled domain's three terms: its spread, and its harm at best and at worst."""
    (best_alone, best), (worst_alone, worst) = figures.at_best, figures.at_worst
    least = unavailability(best.upper, up=False) - unavailability(best_alone.lower, up=True)
    most = unavailability(worst.lower, up=True) - unavailability(worst_alone.upper, up=False)
    size = _magnitude(figures.at_worst)
    return [
        spread_term(spread, noise),
        rounded_down(max(least, Fraction(0)), size, FRACTION_BITS, noise, "least harm"),
        -rounded_down(-min(most, Fraction(spread)), size, FRACTION_BITS, noise, "most harm"),
    ]


def odds_and_logarithm(unsplit: Bounds, noise: Noise) -> tuple[int, int] | None:
    """Returns 1 / g - 1 and -ln g in fixed point, or None if g is so small that it counts as zero.

    From here on g is exactly 1 / (1 + odds), which is a lower bound on the true one.
    """
    split = unavailability(unsplit.lower, up=True)
    if 1 - split < Fraction(1, 1 << LEAST_G_BITS):
        return None
    odds = split / (1 - split)
    scaled_odds = -rounded_down(-odds, odds, FRACTION_BITS, noise, "odds")
    over_g = _DECIMALS.divide(scaled_odds + (1 << FRACTION_BITS), 1 << FRACTION_BITS)
    logarithm = math.floor(Fraction(_DECIMALS.ln(over_g)) * (1 << FRACTION_BITS)) - 1
    return scaled_odds, max(logarithm, 0)


def product_of_g(logarithm: int) -> Fraction:
    """Returns a lower bound on the product of all g, from the opened sum of their logarithms."""
    if not 0 <= logarithm < _LARGEST_LOGARITHM << FRACTION_BITS:
        return Fraction(0)
    exponent = _DECIMALS.divide(-logarithm, 1 << FRACTION_BITS)
    return Fraction(_DECIMALS.exp(exponent)) * (1 - _EXPONENT_SLACK)


def sum_of_splits(logarithm: int) -> float:
    """Returns an upper bound on the sum of all 1 - g, from the opened sum of their logarithms."""
    return math.nextafter(
        float(Fraction(abs(logarithm), 1 << FRACTION_BITS) + _EXPONENT_SLACK), math.inf
    )


def bounds_from(
    totals: Sums, at_worst: Probability, at_best: Probability
) -> tuple[Interval, Interval]:
    """Returns bounds on the reliability and the unreliability, from the opened sums.

    `at_worst` and `at_best` bound the backbone's reliability.
    """
    unsplit = product_of_g(totals.logarithm)
    harm, survival = (Fraction(max(total, 0), 1 << 2 * FRACTION_BITS) for total in totals[1:])
    fails = unavailability(at_best, up=False) + unsplit * harm
    works = unsplit * (1 - unavailability(at_worst, up=True) + survival)
    return outward(works, 1 - fails), outward(fails, 1 - works)


def _harm_bounds(solved: ServiceBounds, odds: Fraction) -> tuple[Fraction, Fraction]:
    """Returns bounds on h / g, where h = Q_i - Q0. Only a split domain does any harm."""
    contracted, in_full = solved
    least_q0 = unavailability(contracted.upper, up=False)
    most_q0 = unavailability(contracted.lower, up=True)
    least = unavailability(in_full.upper, up=False) - most_q0
    most = unavailability(in_full.lower, up=True) - least_q0
    return max(least, Fraction(0)) * (1 + odds), min(most * (1 + odds), odds * (1 - least_q0))


def _magnitude(solved: ServiceBounds) -> Fraction:
    """Returns the size of the doubles whose difference is the harm, which sets its noise."""
    return sum((Fraction(min(bounds.lower)) for bounds in solved), Fraction(0))


def rounded_down(value: Fraction, size: Fraction, bits: int, noise: Noise, name: str) -> int:
    """Returns `value * 2^bits`, less noise that hides the mantissa of a double of this size."""
    limit = math.floor(size * (1 << bits - MARGIN_BITS)) + (1 << bits - _LEAST_NOISE_BITS)
    scaled = math.floor(value * (1 << bits))
    return scaled - noise.below(limit, name, scaled)


def outward(lower: Fraction, upper: Fraction) -> Interval:
    """Returns the narrowest interval of doubles that contains the two exact numbers."""
    below, above = float(lower), float(upper)
    return Interval(
        below if below <= lower else math.nextafter(below, -1),
        above if above >= upper else math.nextafter(above, 2),
    )
