"""Bounds the rate and the mean length of outages, and estimates a contract, on a wide network.

It lies outside the engine, so that the protocol, which uses `Elements`, can never get an estimate.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fedrel.engine.bounds.cut_model import CutModel
from fedrel.engine.bounds.rankings import bound_quickly
from fedrel.engine.errors import InputError
from fedrel.engine.exact.core import A_DAY
from fedrel.engine.limits.budget import Budget
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability
from fedrel.engine.outages.downtime import Downtime
from fedrel.engine.outages.lengths import outage_streams
from fedrel.engine.outages.rates import LEAST_RELIABILITY, Elements, Pass
from fedrel.engine.results.estimated import difference, intersection, widened
from fedrel.engine.results.result import HOURS_A_YEAR, Interval, Result
from fedrel.studies.contracts import Contract, Terms, judge

# Tabulating a period's downtime, and judging it, takes about this long.
_SECONDS_TO_JUDGE = 0.3
_NARROW = 0.02


def rate_bounds(rates: Sequence[Interval], result: Result, longest_repair: float) -> Interval:
    """Returns bounds on the outages a year, given those of every element that can start any.

    By the Efron-Stein inequality, the variance Q(1 - Q) of being down is at most the sum of each
    element's importance times its unavailability. So the rate is at least that over the longest
    repair, even where little is known of any one element.
    """
    if not rates:
        return Interval(0.0, 0.0)
    variance = result.reliability.lower * result.unreliability.lower
    least = max(math.fsum(x.lower for x in rates), variance * HOURS_A_YEAR / longest_repair)
    return widened(least, math.fsum(x.upper for x in rates))


def narrowed_rate(rate: Interval, elements: Elements, result: Result, options: Options) -> Interval:
    """Lowers the upper bound on the outages a year, which a sum over many elements leaves high.

    The rate is the mean, over the states in which the service is up, of the sum L of the failure
    rates of the critical elements. Let the elements fail for t more hours, with no repairs. The
    unreliability then rises by at least the mean of 1 - exp(-tL), which is concave in L. So if L is
    at most M, the rise is at least the rate times (1 - exp(-tM)) / M.
    """
    if rate.upper <= (1 + _NARROW) * rate.lower or not rate.lower:
        return rate
    graph, down = elements.problem.graph, result.unreliability
    failures = [
        chance.down / chance.up / hours if hours else 0.0
        for chance, hours in zip(elements.chances, elements.hours, strict=True)
    ]
    # A critical link is in every spanning forest of what works.
    of_links = heapq.nlargest(graph.node_count - 1, failures[: graph.link_count])
    most = math.fsum([*of_links, *failures[graph.link_count :]]) * (1 + 1e-12)
    # A longer time loses more to concavity, and a shorter one more to the gaps of the bounds.
    least, gap = rate.lower / HOURS_A_YEAR, max(down.upper - down.lower, 1e-4 * down.upper)
    hours = math.sqrt(4 * gap / least / (most + least / down.upper))
    if not hours * most > 0:
        return rate
    chances = [
        chance.in_series(Probability(math.exp(-hours * x), -math.expm1(-hours * x)))
        for chance, x in zip(elements.chances, failures, strict=True)
    ]
    later = bound_quickly(elements.problem_with(chances), options).result("").unreliability
    rise = difference(widened(*later), down).upper
    upper = rise * most / -math.expm1(-hours * most) * HOURS_A_YEAR
    return intersection(rate, widened(0.0, upper))


def length_bounds(result: Result, rate: Interval) -> Interval:
    """Returns bounds on an outage's mean hours: the downtime over the number of outages."""
    if not rate.upper:
        return Interval(0.0, 0.0)
    least, most = (down * HOURS_A_YEAR for down in result.unreliability)
    return widened(least / rate.upper, most / rate.lower if rate.lower else math.inf)


@dataclass(frozen=True)
class _ModelledElements(Elements):
    """Answers each backward pass from the likeliest cuts."""

    model: CutModel

    def solve(
        self,
        options: Options,
        chances: Sequence[Probability] | None = None,
        most_seconds: float = A_DAY,
    ) -> Pass:
        replace(options, deadline=None).check()
        return Pass(*self.model.solve(self.chances if chances is None else chances))

    def may_refine(self, options: Options) -> bool:
        return options.seconds_left > 0


def estimated_contract(
    elements: Elements, model: CutModel, overall: Probability, terms: Terms, budget: Budget
) -> Contract:
    """Returns a contract's figures from the likeliest cuts, scaled to the `overall` reliability."""
    options = budget.less(_SECONDS_TO_JUDGE).options
    modelled = _ModelledElements(elements.problem, elements.chances, elements.hours, model)
    found = modelled.solve(options)
    if min(overall.up, found.probability.up) < LEAST_RELIABILITY:
        raise InputError(
            f"the terminals seem almost never to be connected, so a {terms.period} has no figures",
            "check the terminals and the availabilities",
        )
    streams = outage_streams(modelled, found, terms.repairs, terms.period_hours, options)
    if streams:
        factor = overall.down / overall.up / (found.probability.down / found.probability.up)
        streams = [stream.scaled(factor) for stream in streams]
    contract = judge(Downtime(streams, terms.period_hours), terms)
    warning = (
        f"The figures for a {terms.period} are estimates from the likeliest cuts, since exact "
        "passes are out of reach. They have no bounds, and may be off by more than 5%."
    )
    return replace(contract, warnings=(warning, *contract.warnings), estimated=True)
