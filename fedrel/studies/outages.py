"""Computes how often a service is down, for how long, and what that means for a contract."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from fedrel.engine.errors import InputError
from fedrel.engine.limits.budget import Budget, TimeLimit
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import ProbabilityLike
from fedrel.engine.model.problem import NetworkLike, Nodes, problem_of
from fedrel.engine.model.repair_hours import checked_hours
from fedrel.engine.model.routing import Routes, routed
from fedrel.engine.notices import Remedy
from fedrel.engine.outages.credits import Credits
from fedrel.engine.outages.downtime import Downtime
from fedrel.engine.outages.lengths import outage_streams
from fedrel.engine.outages.periods import Period
from fedrel.engine.outages.rates import LEAST_RELIABILITY, Elements, Pass
from fedrel.engine.outages.repairs import RepairKind, repairs_of
from fedrel.engine.rankings import bounded_pass
from fedrel.engine.results.estimated import bound_columns, clamped, scaled
from fedrel.engine.results.order import Order, order_of
from fedrel.engine.results.result import HOURS_A_YEAR, MINUTES_A_YEAR, Interval, Result, Shown
from fedrel.studies import bounded_outages
from fedrel.studies.contracts import Contract, Terms, judge
from fedrel.studies.outage_causes import OutageCause, causes_of

# Naming an element that starts outages, and ranking it, takes about this long.
_SECONDS_A_CAUSE = 2e-5


@dataclass(frozen=True, slots=True)
class Outages(Shown):
    """Holds what `outages` found.

    - `result`: the reliability, as an exact `Result` or an `EstimatedResult`.
    - `outages_a_year`: the mean number of outages in a year.
    - `mean_outage_hours`: their mean length, or 0 if there are none.
    - `causes`: an `OutageCause` for each element that starts outages, the most frequent first.
    - `contract`: the figures for one period, as a `Contract`, or `None` if none were asked for.
    - `rate_bounds`, `length_bounds`: `None` if `outages_a_year` and `mean_outage_hours` are exact.
      Otherwise those are estimates, and each of these is an `Interval` that is certain to hold one.
    - `order`: `None` if the figures are exact. Otherwise `causes` is sorted by estimates, and this
      `Order` says how much of that is certain.

    >>> import fedrel
    >>> pair = fedrel.Network([("a", "b", 0.99), ("a", "b", 0.99)], repair_hours=12)
    >>> found = fedrel.outages(pair)
    >>> round(found.outages_a_year, 4), round(found.mean_outage_hours, 4), found.contract
    (0.1461, 6.0, None)
    """

    result: Result
    outages_a_year: float
    mean_outage_hours: float
    causes: tuple[OutageCause, ...] = field(repr=False)
    contract: Contract | None = field(repr=False)
    rate_bounds: Interval | None = None
    length_bounds: Interval | None = None
    order: Order | None = None

    @property
    def miss_probability(self) -> float | None:
        """Returns the probability that a period misses the target, or `None` without one."""
        return self.contract.miss_probability if self.contract else None

    def rows(self, top: int | None = None) -> list[dict[str, Any]]:
        """Returns the rows of `fedrel outages --csv`, for the first `top` causes or for all."""
        return [self._row(place, cause) for place, cause in enumerate(self.causes[:top])]

    def _row(self, place: int, cause: OutageCause) -> dict[str, Any]:
        row: dict[str, Any] = {
            "kind": cause.kind,
            "index": cause.index,
            "name": cause.name,
            "availability": cause.probability.up,
            "repair_hours": cause.repair_hours,
            "birnbaum": cause.birnbaum,
            "outages_a_year": cause.outages_a_year,
            "share": cause.outages_a_year and cause.outages_a_year / self.outages_a_year,
            "minutes_saved_a_year": cause.minutes_saved_a_year,
        }
        if self.order and (bounds := cause.birnbaum_bounds) and (rate := cause.rate_bounds):
            saved = scaled(bounds, cause.probability.down * MINUTES_A_YEAR)
            row |= bound_columns(birnbaum=bounds, outages_a_year=rate, minutes_saved_a_year=saved)
            row |= self.order.columns(place)
        return row

    def as_dict(self, top: int | None = None) -> dict[str, Any]:
        """Returns what `fedrel outages --json` prints. `top` shortens its list of causes."""
        bounds: dict[str, Any] = {}
        if self.order and self.rate_bounds and self.length_bounds:
            bounds = bound_columns(
                outages_a_year=self.rate_bounds, mean_outage_hours=self.length_bounds
            )
            bounds["order"] = self.order.as_dict()
        return {
            "outages_a_year": self.outages_a_year,
            "mean_outage_hours": self.mean_outage_hours,
            **bounds,
            **(self.contract.as_dict() if self.contract else {}),
            **self.result.as_dict(),
            "causes": self.rows(top),
        }


def outages(
    network: NetworkLike,
    terminals: Nodes | None = None,
    *,
    routes: Routes | None = None,
    any_target: bool = False,
    target: ProbabilityLike | None = None,
    period: Period | None = None,
    risk: ProbabilityLike | None = None,
    credits: Credits | Iterable[tuple[ProbabilityLike, float]] | None = None,
    excluded_hours: float | None = None,
    repair_hours: float | None = None,
    repair_distribution: RepairKind = "exponential",
    repair_sigma: float | None = None,
    time_limit: TimeLimit = None,
    options: Options = DEFAULT_OPTIONS,
) -> Outages:
    """Returns how often the terminals lose their connection, for how long, and what starts that.

    Those figures are exact, and take one backward pass. Any term from `target` to `excluded_hours`
    adds a `Contract`, which is approximate and takes some dozens of passes. Read its `warnings`.

    - `network`, `terminals`, `routes`, `any_target`, `time_limit`, `options`: as for
      `link_importance`.
    - `target`: the availability that each period must reach, such as `"99.95%"`.
    - `period`: `"month"`, which is the default, `"quarter"` or `"year"`.
    - `risk`: the share of periods that may miss the best target. The default is 5%.
    - `credits`: a `Credits`, or its tiers.
    - `excluded_hours`: each period's maintenance windows, in which neither time nor failures count.
    - `repair_hours`: the mean time to repair each element that has none in the network.
    - `repair_distribution`: `"exponential"`, `"fixed"` or `"lognormal"`.
    - `repair_sigma`: the standard deviation of a lognormal time's logarithm. The default is 1.

    Raises `InputError` if the network is directed, or an element that can start an outage has no
    repair time, and `LimitError` if the network is too wide and there is no `time_limit`.

    >>> import fedrel
    >>> link = fedrel.Network([("a", "b", "99.99%")])
    >>> for hours in (8, 1 / 3600):
    ...     found = fedrel.outages(link, target="99.99%", repair_hours=hours)
    ...     print(f"{found.outages_a_year:.2f} a year; a month misses {found.miss_probability:.2f}")
    0.11 a year; a month misses 0.01
    3155.76 a year; a month misses 0.49
    """
    budget = Budget.of(time_limit, options)
    network, terminals = routed(network, terminals, routes, any_target)
    if network.directed:
        raise InputError(
            "the analysis of outages cannot take direction into account, and this network is "
            "directed",
            Remedy("read its links as two-way with {}", "directed", False),
        )
    repairs = repairs_of(repair_distribution, repair_sigma)
    terms = Terms.of(target, period, risk, credits, repairs, excluded_hours)
    default = None if repair_hours is None else checked_hours(repair_hours, "repair_hours")

    elements = Elements.of(problem_of(network, terminals, any_target))
    has_terms = any(value is not None for value in (target, period, risk, credits, excluded_hours))
    question = _Question(network, elements, default, terms if has_terms else None)
    if found := budget.exactly(lambda x, most: elements.solve(x, most_seconds=most)):
        return _exact_outages(question, found, budget)
    return _bounded_outages(question, budget.started())


class _Question(NamedTuple):
    network: Network
    elements: Elements
    default_hours: float | None
    terms: Terms | None


def _exact_outages(question: _Question, found: Pass, budget: Budget) -> Outages:
    _check_is_ever_up(found.probability.up)
    causes = dict(causes_of(question.network, question.elements, question.default_hours, found))
    contract = None
    if terms := question.terms:
        elements = _with_hours(question.elements, causes)
        streams = budget.exactly(
            lambda x, _: outage_streams(elements, found, terms.repairs, terms.period_hours, x)
        )
        if streams is None:
            budget = budget.started()
            model = bounded_pass(elements.problem, budget.part(0.4)).model
            contract = bounded_outages.estimated_contract(
                elements, model, found.probability, terms, budget
            )
        else:
            contract = judge(Downtime(streams, terms.period_hours), terms)
    rate = sum((cause.outages_a_year for cause in causes.values()), 0.0)
    hours = found.probability.down * HOURS_A_YEAR / rate if rate else 0.0
    ranked = tuple(sorted(causes.values(), key=lambda cause: -cause.outages_a_year))
    return Outages(Result.exactly(*found.probability), rate, hours, ranked, contract)


def _bounded_outages(question: _Question, budget: Budget) -> Outages:
    elements, terms = question.elements, question.terms
    budget = budget.less(_SECONDS_A_CAUSE * len(elements.chances))
    first = budget.part(0.5 if terms else 0.65)
    result, estimates, bounds, model = bounded_pass(elements.problem, first)
    _check_is_ever_up(result.reliability.upper)
    found = Pass(result.estimate, estimates)
    causes = dict(causes_of(question.network, elements, question.default_hours, found, bounds))
    elements = _with_hours(elements, causes)
    contract = None
    if terms:
        contract = bounded_outages.estimated_contract(
            elements, model, result.estimate, terms, budget.part(0.65)
        )
    ranked = sorted(causes.values(), key=lambda cause: -cause.outages_a_year)
    rates = [own for cause in ranked if (own := cause.rate_bounds)]
    of_rate = bounded_outages.rate_bounds(rates, result, max(elements.hours, default=0.0))
    of_rate = bounded_outages.narrowed_rate(of_rate, elements, result, budget.options)
    of_length = bounded_outages.length_bounds(result, of_rate)
    rate = clamped(math.fsum(cause.outages_a_year for cause in ranked), of_rate)
    length = clamped(result.estimate.down * HOURS_A_YEAR / rate if rate else 0.0, of_length)
    return Outages(
        result, rate, length, tuple(ranked), contract, of_rate, of_length, order_of(rates)
    )


def _check_is_ever_up(reliability: float) -> None:
    if reliability < LEAST_RELIABILITY:
        raise InputError(
            f"the terminals are {'almost never' if reliability else 'never'} connected, so there "
            "are no outages to count",
            "check the terminals and the availabilities",
        )


def _with_hours(elements: Elements, causes: Mapping[int, OutageCause]) -> Elements:
    hours = [causes[i].repair_hours if i in causes else 0.0 for i in range(len(elements.hours))]
    return replace(elements, hours=hours)
