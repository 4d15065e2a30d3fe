"""Judges a contract's terms against the distribution of a period's downtime, with no network."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from itertools import pairwise
from typing import Any, TypeAlias

from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import Probability, ProbabilityLike, parse_probability
from fedrel.engine.outages.credits import Credits
from fedrel.engine.outages.downtime import MOST_UNRELIABILITY, Downtime
from fedrel.engine.outages.periods import PERIOD_HOURS, Period, check_period
from fedrel.engine.outages.repairs import EXPONENTIAL, RepairDistribution
from fedrel.engine.results.result import Verdict

CreditsLike: TypeAlias = Credits | Iterable[tuple[ProbabilityLike, float]]

LEAST_RISK, DEFAULT_RISK = 1e-9, 0.05
OWN_TERMS = ("target", "risk", "credits", "excluded_hours")
"""The terms that an asker keeps to itself in an evaluation across domains."""
PERCENTILES = (50, 90, 95, 99, 99.9)

# A figure is in doubt if bursts move it by more than this share, or if outages often run into each
# other. The limits come from simulation, and the benchmark `outages` checks them.
_MOST_EFFECT = {"exponential": 0.08, "lognormal": 0.06, "fixed": 0.04}
_MOST_EFFECT_ON_HOURS = 0.1
# The lattice can blur a fixed length by this factor, and a promise must not fall just short of it.
_BLUR_OF_FIXED_LENGTHS = 1.005


@dataclass(frozen=True)
class Terms:
    """Holds what a contract says, and how repair times vary."""

    target: Probability | None = None
    period: Period = "month"
    risk: float = DEFAULT_RISK
    credits: Credits | None = None
    repairs: RepairDistribution = EXPONENTIAL
    excluded_hours: float = 0.0
    """The maintenance windows of one period, in which neither time nor failures count."""

    def __post_init__(self) -> None:
        check_period(self.period)
        if not LEAST_RISK <= self.risk <= 0.5:
            raise InputError(
                f"must be from {LEAST_RISK:g} to 0.5, not {self.risk:g}",
                "give the share of periods that may miss the target, such as 1%",
                setting="risk",
            )
        if not 0 <= self.excluded_hours <= (most := PERIOD_HOURS[self.period] / 2):
            cause = (
                f"must be from 0 to {most:g}, or half a {self.period}, not {self.excluded_hours:g}"
            )
            raise InputError(cause, setting="excluded_hours")
        if (
            self.credits
            and self.credits.each_outage
            and self.credits.lengths[-1][0] > self.period_hours
        ):
            raise InputError(f"a tier's length is more than a {self.period}", setting="credits")

    @staticmethod
    def of(
        target: ProbabilityLike | None,
        period: Period | None,
        risk: ProbabilityLike | None,
        credits: CreditsLike | None,
        repairs: RepairDistribution,
        excluded_hours: float | None = None,
    ) -> "Terms":
        """Returns the terms as a caller states them, with the defaults for what is None."""
        return Terms(
            None if target is None else parse_probability(target),
            "month" if period is None else period,
            DEFAULT_RISK if risk is None else parse_probability(risk).up,
            credits if credits is None or isinstance(credits, Credits) else Credits(credits),
            repairs,
            excluded_hours or 0.0,
        )

    @property
    def period_hours(self) -> float:
        """Returns the hours of the period that count."""
        return PERIOD_HOURS[self.period] - self.excluded_hours


@dataclass(frozen=True)
class Contract:
    """Holds how a service fares over one period of a contract. The figures are approximate.

    - `terms`: the `target`, `period`, `risk`, `credits`, `repairs` and `excluded_hours`.
    - `downtime`: the whole distribution, as a `Downtime`.
    - `miss_probability`: the probability that a period misses the target, if there is one.
    - `percentiles`: the hours down that 50, 90, 95, 99 and 99.9% of periods stay within.
    - `best_target`: the highest availability that is missed with at most the probability `risk`. If
      even 100% would do, since so few periods have an outage, it is the long-run availability.
    - `tier_probabilities`: for each tier of the credits, the probability that it is the one paid.
      If each outage is paid for, it is the mean number of a period's outages that get the tier.
    - `expected_credit`: the mean credit for a period, in the credits' unit, if there are any.
    - `warnings`: a sentence for each reason why a figure may be off by more than 5%.
    - `estimated`: whether the figures come from the likeliest cuts alone, for lack of exact passes.
    - `unseen`: across domains, how much the outages that no party sees may add to a probability.

    >>> import fedrel
    >>> link = fedrel.Network([("a", "b", "99.99%")], repair_hours=8)
    >>> contract = fedrel.outages(link, risk="0.1%", credits=[("99.9%", 10)]).contract
    >>> str(contract.best_target), round(contract.expected_credit, 3)
    ('0.9758', 0.084)
    """

    terms: Terms
    downtime: Downtime
    miss_probability: float | None
    percentiles: dict[float, float]
    best_target: Probability
    tier_probabilities: tuple[float, ...]
    expected_credit: float | None
    warnings: tuple[str, ...]
    estimated: bool = False
    unseen: float = 0.0

    @property
    def verdict(self) -> Verdict | None:
        """Returns whether periods miss the target at most as often as `risk`, if there is one."""
        if self.miss_probability is None:
            return None
        if self.miss_probability > self.terms.risk:
            return "missed"
        return "met" if self.miss_probability + self.unseen <= self.terms.risk else "undecided"

    def as_dict(self) -> dict[str, Any]:
        """Returns the keys that a contract adds to `fedrel outages --json`."""
        terms, minutes = self.terms, 60 * self.terms.period_hours
        is_lognormal = terms.repairs.kind == "lognormal"
        document: dict[str, Any] = {}
        if terms.target:
            document["miss_probability"] = self.miss_probability
            document["target"] = _level_as_dict(terms.target, minutes) | {"verdict": self.verdict}
        document["period"] = {
            "name": terms.period,
            "hours": terms.period_hours,
            "excluded_hours": terms.excluded_hours,
            "exact": False,
            **({"estimated": True} if self.estimated else {}),
            "repair_distribution": terms.repairs.kind,
            "repair_sigma": terms.repairs.sigma if is_lognormal else None,
            "outage_probability": self.downtime.longer_than(0),
            "mean_minutes_down": 60 * self.downtime.mean,
            "percentiles_of_minutes_down": {f"{p:g}": 60 * x for p, x in self.percentiles.items()},
        }
        document["best_target"] = {"risk": terms.risk} | _level_as_dict(self.best_target, minutes)
        if credits := terms.credits:
            levels = [{"below": level.up} for level, _ in credits.tiers]
            levels += ({"beyond_minutes": round(60 * x, 6)} for x, _ in credits.lengths)
            key = "outages" if credits.each_outage else "probability"
            tiers = zip(levels, credits.by_hours(0), self.tier_probabilities, strict=True)
            document["credits"] = {
                "expected": self.expected_credit,
                "unit": credits.unit,
                "tiers": [level | {"credit": x[1], key: share} for level, x, share in tiers],
            }
        return document | {"warnings": list(self.warnings)}


def _level_as_dict(level: Probability, minutes: float) -> dict[str, float]:
    return {"availability": level.up, "minutes_allowed": level.down * minutes}


def judge(downtime: Downtime, terms: Terms) -> Contract:
    """Returns a contract's figures, given the downtime of a period as long as the terms say."""
    assert downtime.period_hours == terms.period_hours
    percentiles = {level: downtime.exceeded_with(1 - level / 100) for level in PERCENTILES}
    at_risk = downtime.exceeded_with(terms.risk)
    tiers = _tier_probabilities(downtime, terms)
    return Contract(
        terms,
        downtime,
        _miss_probability(downtime, terms.target) if terms.target else None,
        percentiles,
        _promise(at_risk or downtime.mean, terms),
        tiers,
        _expected_credit(downtime, terms) if terms.credits else None,
        _warnings(downtime, terms, percentiles, at_risk),
    )


def _miss_probability(downtime: Downtime, level: Probability) -> float:
    return downtime.longer_than(level.down * downtime.period_hours)


def _tier_probabilities(downtime: Downtime, terms: Terms) -> tuple[float, ...]:
    if not (credits := terms.credits):
        return ()
    period = downtime.period_hours
    beyond = [
        period * downtime.rate_longer_than(hours)
        if credits.each_outage
        else downtime.longer_than(hours)
        for hours, _ in credits.by_hours(period)
    ]
    return tuple(max(own - worse, 0.0) for own, worse in pairwise([*beyond, 0.0]))


def _expected_credit(downtime: Downtime, terms: Terms) -> float:
    tiers = terms.credits.by_hours(downtime.period_hours) if terms.credits else ()
    chances = _tier_probabilities(downtime, terms)
    return math.fsum(credit * chance for (_, credit), chance in zip(tiers, chances, strict=True))


def _promise(hours: float, terms: Terms) -> Probability:
    """Returns the availability that allows these hours down, rounded to the safe side."""
    blur = _BLUR_OF_FIXED_LENGTHS if terms.repairs.kind == "fixed" else 1
    share = min(blur * hours / terms.period_hours, 1)
    down = Context(prec=3, rounding=ROUND_CEILING).create_decimal(share)
    return parse_probability(down).complement()


def _warnings(
    downtime: Downtime, terms: Terms, percentiles: dict[float, float], at_risk: float
) -> tuple[str, ...]:
    """Says which figures may be off by more than 5%, by how much bursts of outages move them."""
    if not downtime.has_bursts:
        return ()
    if (down := downtime.mean / downtime.period_hours) > MOST_UNRELIABILITY:
        return (
            f"The service is down {100 * down:.2g}% of the time, so outages often run into each "
            f"other, and the figures for a {terms.period} may be off by more than 5%.",
        )
    alone, doubtful = downtime.without_bursts(), []

    def is_moved(figure: float, otherwise: float) -> bool:
        return abs(otherwise - figure) > _MOST_EFFECT[terms.repairs.kind] * figure

    def are_moved(hours: float, risk: float) -> bool:
        less, more = (hours * (1 + sign * _MOST_EFFECT_ON_HOURS) for sign in (-1, 1))
        return alone.longer_than(more) > risk or (hours > 0 and alone.longer_than(less) <= risk)

    if terms.target and is_moved(*(_miss_probability(x, terms.target) for x in (downtime, alone))):
        doubtful.append("the chance of missing the target")
    if terms.credits and is_moved(*(_expected_credit(x, terms) for x in (downtime, alone))):
        doubtful.append("the expected credit")
    if are_moved(at_risk, terms.risk):
        doubtful.append("the best target")
    doubtful += [
        f"the {p:g}th percentile" for p, x in percentiles.items() if are_moved(x, 1 - p / 100)
    ]
    if not doubtful:
        return ()
    return (
        "Outages come in bursts here, while one element waits for its repair and others fail. That "
        f"is allowed for only roughly, so these may be off by more than 5%: {', '.join(doubtful)}.",
    )
