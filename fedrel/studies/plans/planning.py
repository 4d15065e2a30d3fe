"""Ranks candidate links and upgrades by the downtime that they save, and proposes a set."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from fedrel.engine.errors import InputError
from fedrel.engine.limits.budget import Budget, TimeLimit
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.model.candidate import Candidate
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import (
    Probability,
    ProbabilityLike,
    parse_probability,
)
from fedrel.engine.model.problem import NetworkLike, Nodes
from fedrel.engine.model.routing import Routes, routed
from fedrel.engine.results.estimated import best_guess, saving_columns
from fedrel.engine.results.order import Order, order_of
from fedrel.engine.results.result import MINUTES_A_YEAR, Interval, Result, Shown, Verdict
from fedrel.studies.bounded_changes import BoundedWhatIf
from fedrel.studies.changes import WhatIf, solve_changed, what_if
from fedrel.studies.plain_data import result_as_dict
from fedrel.studies.plans.offers import Chosen, Offers
from fedrel.studies.subject import Change, Clients, Subject

if TYPE_CHECKING:
    from fedrel.studies.plans.choice import Choice

MAX_CANDIDATES = 5000
# Turning the bounds into results, and sorting them, takes about this long.
_SECONDS_A_CANDIDATE = 6e-5
_SECONDS_TO_SEARCH, _LEAST_ROUNDS = 10.0, 20


@dataclass(frozen=True, slots=True)
class Gain:
    """Holds what building one candidate would save.

    - `candidate`: the `Candidate`, or the first of a bundle. `bundled` has the others.
    - `result`: the `Result` once it is built, which is exact or an `EstimatedResult`.
    - `unreliability_saved`: how far the unreliability falls. It is negative for an upgrade that
      makes a link worse.
    - `saving_bounds`: `None` if the saving is exact. Otherwise that is an estimate, and this is an
      `Interval` that is certain to hold it.

    In `Plan.ranking`, the candidate is built alone. In `Plan.proposal`, it is built after all those
    that come before it.

    >>> link = Network([("a", "b", 0.99)])
    >>> gain = plan(link, [Candidate("a", "b", 0.9)]).ranking[0]
    >>> round(gain.unreliability_saved, 6), round(gain.minutes_saved_a_year)
    (0.009, 4734)
    """

    candidate: Candidate
    result: Result
    unreliability_saved: float
    saving_bounds: Interval | None = None
    bundled: tuple[Candidate, ...] = ()

    @property
    def cost(self) -> float:
        """Returns the cost of the candidate, or of the whole bundle."""
        return math.fsum(x.cost for x in (self.candidate, *self.bundled))

    @property
    def minutes_saved_a_year(self) -> float:
        """Returns the saving as minutes of downtime in a year of 365.25 days."""
        return self.unreliability_saved * MINUTES_A_YEAR

    def as_dict(self) -> dict[str, Any]:
        """Returns the candidate and its saving, as `fedrel plan --json` prints them."""
        row = _described(self.candidate)
        if self.bundled:
            parts = list(map(_described, (self.candidate, *self.bundled)))
            row = dict.fromkeys(row) | {"name": self.candidate.bundle, "kind": "bundle"}
            row |= {"cost": self.cost, "parts": parts}
        row |= {
            "unreliability": best_guess(self.result).down,
            "unreliability_saved": self.unreliability_saved,
            "minutes_saved_a_year": self.minutes_saved_a_year,
        }
        if self.saving_bounds:
            row |= saving_columns(self.saving_bounds, unreliability=self.result.unreliability)
        return row


def _described(candidate: Candidate) -> dict[str, Any]:
    return {
        "name": candidate.name,
        "kind": "new" if candidate.upgrades is None else "upgrade",
        "source": candidate.source,
        "target": candidate.target,
        "link": candidate.upgrades,
        "availability": parse_probability(candidate.availability).up,
        "cost": candidate.cost,
    }


@dataclass(frozen=True, slots=True)
class Plan(Shown):
    """Holds what `plan` found: a ranking of the candidates, and a set of them to build.

    - `before`: the `Result` of the network as it is.
    - `ranking`: a `Gain` for each candidate built alone, the greatest saving first.
    - `proposal`: a `Gain` for each candidate to build, the best value for money first.
    - `optimal`: whether the proposal is proven to be the best within the budget, or the cheapest
      that meets the target. It is `False` with neither, or if the choice was made by estimates.
    - `least_unreliability`: no set within the budget leaves less. It is `None` without a budget,
      and for a proposal that meets a target.
    - `target`, `least_cost`: no cheaper set meets this target. The cost is infinite if none does.
    - `curve`: the cost and the unreliability of the best set that was found at each cost.
    - `order`: `None` if the figures are exact. Otherwise `ranking` is sorted by estimates, and this
      `Order` says how much of that is certain.

    >>> link = Network([("a", "b", 0.9)])
    >>> candidates = [Candidate("a", "b", 0.9, cost=3), Candidate("a", "b", 0.99, cost=8)]
    >>> found = plan(link, candidates, budget=5)
    >>> found.cost, found.optimal, round(found.after.unreliability.upper, 6)
    (3.0, True, 0.01)
    """

    before: Result
    ranking: tuple[Gain, ...] = field(repr=False)
    proposal: tuple[Gain, ...] = field(repr=False)
    optimal: bool
    order: Order | None
    network: Network = field(repr=False, compare=False)
    least_unreliability: float | None = None
    target: Probability | None = None
    least_cost: float | None = None
    curve: tuple[tuple[float, float], ...] = field(default=(), repr=False, compare=False)

    @property
    def verdict(self) -> Verdict | None:
        """Returns whether the proposal meets the target, or `None` if there is none."""
        return self.target and self.after.verdict(self.target)

    @property
    def after(self) -> Result:
        """Returns the `Result` once the whole proposal is built."""
        return self.proposal[-1].result if self.proposal else self.before

    @property
    def cost(self) -> float:
        """Returns the total cost of the proposal."""
        return math.fsum(gain.cost for gain in self.proposal)

    def rows(self, top: int | None = None) -> Iterator[dict[str, Any]]:
        """Yields the rows of `fedrel plan --csv`, for the `top` candidates of the ranking or all.

        `proposed` is a candidate's position in the proposal, counted from 1, or `None`.
        """
        for row in self._ranked(top):
            yield {key: value for key, value in row.items() if key != "parts"}

    def _ranked(self, top: int | None) -> Iterator[dict[str, Any]]:
        steps = {id(gain.candidate): step for step, gain in enumerate(self.proposal, 1)}
        for place, gain in enumerate(self.ranking[:top]):
            row = gain.as_dict() | {"proposed": steps.get(id(gain.candidate))}
            yield row | self.order.columns(place) if self.order else row

    def as_dict(self, top: int | None = None) -> dict[str, Any]:
        """Returns what `fedrel plan --candidates --json` prints. `top` shortens the ranking."""
        return {
            "before": self.before.as_dict(),
            "candidates": list(self._ranked(top)),
            "proposal": [gain.as_dict() for gain in self.proposal],
            "cost": self.cost,
            "optimal": self.optimal,
            "after": result_as_dict(self.after, self.target),
            "least_unreliability": self.least_unreliability,
            "least_cost": None if self.least_cost == math.inf else self.least_cost,
            "curve": [{"cost": cost, "unreliability": down} for cost, down in self.curve],
            **({"exact": False, "order": self.order.as_dict()} if self.order else {}),
        }


def plan(
    network: NetworkLike,
    candidates: Iterable[Candidate],
    terminals: Nodes | None = None,
    *,
    routes: Routes | None = None,
    budget: float | None = None,
    target: ProbabilityLike | None = None,
    any_target: bool = False,
    clients: Clients | None = None,
    scheduler: str | None = None,
    time_limit: TimeLimit = None,
    options: Options = DEFAULT_OPTIONS,
) -> Plan:
    """Ranks candidate links and upgrades by the downtime that they save, and proposes a set.

    - `network`, `terminals`, `routes`, `any_target`, `time_limit`, `options`: as for
      `link_importance`.
    - `candidates`: 1 to 5,000 of `Candidate`, such as `read_candidates` returns. With routes they
      must be upgrades, since no route would use a new link.
    - `budget`: the most that the proposal may cost. Without one, the proposal has every candidate
      that still saves a thousandth of the present downtime.
    - `target`: asks for the cheapest set that reaches this availability. If none within the budget
      does, the proposal is as without a target.
    - `clients`: nodes with weights, such as `{"oslo": 1, "rome": 3}`. Each figure is then their
      weighted mean, where a client need only reach one of the terminals.
    - `scheduler`: the address of a dask.distributed scheduler to run on, in place of this machine.

    Returns a `Plan`. The search for the best set takes up to 10 seconds, or what a `time_limit`
    leaves. Within a budget, the dearest candidate must save a thousandth of the downtime that is
    left, and others in proportion to their cost. Raises a `LimitError` if the network is too wide
    to solve exactly and there is no `time_limit`.

    >>> chain = Network([("a", "b", 0.9), ("b", "c", 0.99)])
    >>> candidates = [Candidate("a", "b", 0.9), Candidate("b", "c", 0.9)]
    >>> plan(chain, candidates, budget=1).proposal[0].candidate.source
    'a'
    """
    time = Budget.of(time_limit, options)
    network, terminals = routed(network, terminals, routes, any_target)
    candidates = list(candidates)
    if not 0 < len(candidates) <= MAX_CANDIDATES:
        raise InputError(
            f"a plan takes 1 to {MAX_CANDIDATES:,} candidates, not {len(candidates):,}"
        )
    if budget is not None and not budget >= 0:
        raise InputError(f"it must be 0 or more, not {budget}", setting="budget")
    offers = Offers(network, Subject.of(network, terminals, any_target, clients), candidates)
    asked = _Asked(offers, budget, None if target is None else parse_probability(target))

    def exact_plan(options: Options, most_seconds: float) -> Plan:
        with what_if(offers.subject, scheduler, options, most_seconds) as study:
            return _exact_plan(asked, study, options, most_seconds)

    if network.routes:
        return exact_plan(time.options, math.inf)
    return time.exactly(exact_plan) or _estimated_plan(asked, time.started())


class _Asked(NamedTuple):
    offers: Offers
    budget: float | None
    target: Probability | None

    def choose(
        self,
        loss: Callable[[Chosen, Options], float],
        first: Sequence[float],
        options: Options,
        is_exact: bool,
    ) -> "Choice":
        """Chooses the offers. `first` has the loss with none, and then with each one alone."""
        # This loads numpy, which most commands do without.
        from fedrel.studies.plans.choice import choose

        sets = [frozenset[int](), *(frozenset([i]) for i in range(len(self.offers.parts)))]
        known, allowed = dict(zip(sets, first, strict=True)), self.target and self.target.down
        return choose(self.offers, loss, known, self.budget, allowed, options, is_exact)

    def gain(self, offer: int, result: Result, saved: float, bounds: Interval | None) -> Gain:
        first, *others = self.offers.parts[offer]
        return Gain(first, result, saved, bounds, tuple(others))

    def plan(
        self, before: Result, alone: Iterable[Gain], proposal: Iterable[Gain], choice: "Choice"
    ) -> Plan:
        ranking = sorted(alone, key=lambda gain: -gain.unreliability_saved)
        bounds = [gain.saving_bounds for gain in ranking if gain.saving_bounds]
        order, is_best = order_of(bounds) if bounds else None, choice.is_best
        limits = choice.least_loss, self.target, choice.least_cost, tuple(choice.curve)
        return Plan(before, (*ranking,), (*proposal,), is_best, order, self.offers.network, *limits)


def _exact_plan(asked: _Asked, study: WhatIf, options: Options, most_seconds: float) -> Plan:
    offers, started = asked.offers, options.clock()
    before, *alone = study.results([Change(), *offers.changes])

    def loss(chosen: Chosen, options: Options) -> float:
        return solve_changed(offers.subject, offers.change(chosen), options, most_seconds).down

    seconds = 0.8 * options.seconds_left
    if options.deadline is None:
        # A network that is slow to solve still gets the time for many sets.
        seconds = max(_SECONDS_TO_SEARCH, _LEAST_ROUNDS * (options.clock() - started))
    first = [result.unreliability.upper for result in (before, *alone)]
    choice = asked.choose(loss, first, options.within(seconds), is_exact=True)
    order = choice.order
    steps = study.results(offers.change(order[:count]) for count in range(len(order) + 1))

    def gain(offer: int, earlier: Result, later: Result) -> Gain:
        saved = earlier.unreliability.upper - later.unreliability.upper
        # A difference this small is rounding, since two solves may add in different orders.
        is_real = abs(saved) > 1e-12 * earlier.unreliability.upper
        return asked.gain(offer, later, saved if is_real else 0.0, None)

    ranking = (gain(offer, before, own) for offer, own in enumerate(alone))
    return asked.plan(before, ranking, map(gain, order, steps, steps[1:]), choice)


def _estimated_plan(asked: _Asked, time: Budget) -> Plan:
    """Chooses by estimates, and then bounds the whole proposal, its steps and each candidate."""
    offers = asked.offers
    time = time.less(_SECONDS_A_CANDIDATE * len(offers.changes))
    study = BoundedWhatIf(offers.subject, time.part(0.3))
    study.bound_new_links(offers.changes, time.part(0.15))
    by_promise = sorted(offers.changes, key=lambda change: -study.saving(change).upper)
    study.estimate(by_promise, time.part(0.3).options)

    def loss(chosen: Chosen, options: Options) -> float:
        study.estimate([change := offers.change(chosen)], options)
        return study.result(change).estimate.down

    first = [study.result(change).estimate.down for change in (Change(), *offers.changes)]
    choice = asked.choose(loss, first, time.part(0.4).options, is_exact=False)
    order = choice.order
    steps = [offers.change(order[:count]) for count in range(len(order) + 1)]
    study.narrow(steps[1:][-1:], time.part(0.4).options)
    study.narrow(steps[1:-1], time.part(0.4).options)
    study.narrow(sorted(offers.changes, key=study.saving_guess, reverse=True), time.options)
    study.relate(steps)

    def gain(offer: int, earlier: Change, later: Change) -> Gain:
        return asked.gain(offer, study.result(later), *study.saving_between(earlier, later))

    ranking = (gain(offer, Change(), change) for offer, change in enumerate(offers.changes))
    return asked.plan(study.result(Change()), ranking, map(gain, order, steps, steps[1:]), choice)
