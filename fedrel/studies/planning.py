"""Ranks candidate links and upgrades by the downtime that they save, and proposes a set."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fedrel.engine.errors import InputError, located
from fedrel.engine.limits.budget import Budget, TimeLimit
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.model.candidate import Candidate
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import availability_key, parse_probability
from fedrel.engine.model.problem import NetworkLike, Nodes, way_to_reroute
from fedrel.engine.model.routing import Routes, routed
from fedrel.engine.results.estimated import best_guess, saving_columns
from fedrel.engine.results.order import Order, order_of
from fedrel.engine.results.result import MINUTES_A_YEAR, Interval, Result, Shown
from fedrel.studies.bounded_changes import BoundedWhatIf
from fedrel.studies.changes import WhatIf, what_if
from fedrel.studies.selection import Selector, choose_in_time
from fedrel.studies.subject import Change, Clients, NewLink, Subject

MAX_CANDIDATES = 5000
# Turning the bounds into results, and sorting them, takes about this long.
_SECONDS_A_CANDIDATE = 6e-5


@dataclass(frozen=True, slots=True)
class Gain:
    """Holds what building one candidate would save.

    - `candidate`: the `Candidate`.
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

    @property
    def minutes_saved_a_year(self) -> float:
        """Returns the saving as minutes of downtime in a year of 365.25 days."""
        return self.unreliability_saved * MINUTES_A_YEAR

    def as_dict(self) -> dict[str, Any]:
        """Returns the candidate and its saving, as `fedrel plan --json` prints them."""
        candidate = self.candidate
        row: dict[str, Any] = {
            "name": candidate.name,
            "kind": "new" if candidate.upgrades is None else "upgrade",
            "source": candidate.source,
            "target": candidate.target,
            "link": candidate.upgrades,
            "availability": parse_probability(candidate.availability).up,
            "cost": candidate.cost,
            "unreliability": best_guess(self.result).down,
            "unreliability_saved": self.unreliability_saved,
            "minutes_saved_a_year": self.minutes_saved_a_year,
        }
        if self.saving_bounds:
            row |= saving_columns(self.saving_bounds, unreliability=self.result.unreliability)
        return row


@dataclass(frozen=True, slots=True)
class Plan(Shown):
    """Holds what `plan` found: a ranking of the candidates, and a set of them to build.

    - `before`: the `Result` of the network as it is.
    - `ranking`: a `Gain` for each candidate built alone, the greatest saving first.
    - `proposal`: a `Gain` for each candidate to build, the best value for money first.
    - `optimal`: whether every set within the budget was tried, so that none saves more. It is
      `False` if there was no budget, or if the choice was made by estimates.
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

    @property
    def after(self) -> Result:
        """Returns the `Result` once the whole proposal is built."""
        return self.proposal[-1].result if self.proposal else self.before

    @property
    def cost(self) -> float:
        """Returns the total cost of the proposal."""
        return math.fsum(gain.candidate.cost for gain in self.proposal)

    def rows(self, top: int | None = None) -> Iterator[dict[str, Any]]:
        """Yields the rows of `fedrel plan --csv`, for the `top` candidates of the ranking or all.

        `proposed` is a candidate's position in the proposal, counted from 1, or `None`.
        """
        steps = {id(gain.candidate): step for step, gain in enumerate(self.proposal, 1)}
        for place, gain in enumerate(self.ranking[:top]):
            row = gain.as_dict() | {"proposed": steps.get(id(gain.candidate))}
            yield row | self.order.columns(place) if self.order else row

    def as_dict(self, top: int | None = None) -> dict[str, Any]:
        """Returns what `fedrel plan --candidates --json` prints. `top` shortens the ranking."""
        return {
            "before": self.before.as_dict(),
            "candidates": list(self.rows(top)),
            "proposal": [gain.as_dict() for gain in self.proposal],
            "cost": self.cost,
            "optimal": self.optimal,
            "after": self.after.as_dict(),
            **({"exact": False, "order": self.order.as_dict()} if self.order else {}),
        }


def plan(
    network: NetworkLike,
    candidates: Iterable[Candidate],
    terminals: Nodes | None = None,
    *,
    routes: Routes | None = None,
    budget: float | None = None,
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
    - `clients`: nodes with weights, such as `{"oslo": 1, "rome": 3}`. Each figure is then their
      weighted mean, where a client need only reach one of the terminals.
    - `scheduler`: the address of a dask.distributed scheduler to run on, in place of this machine.

    Returns a `Plan`. With exact figures, the proposal is optimal if at most 1,024 sets fit the
    budget, and otherwise comes from a greedy search. Raises a `LimitError` if the network is too
    wide to solve exactly and there is no `time_limit`.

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
    for candidate in candidates:
        with located(f"candidate {candidate.source} - {candidate.target}"):
            candidate.check(network)
            if network.routes and candidate.upgrades is None:
                cause = "traffic keeps to its routes, so it would never use a new link"
                raise InputError(cause, "list only upgrades", way_to_reroute(network))

    service = Subject.of(network, terminals, any_target, clients)
    offer = _Offer(candidates, [_change(network, x) for x in candidates], budget, network)

    def exact_plan(options: Options, most_seconds: float) -> Plan:
        with what_if(service, scheduler, options, most_seconds) as study:
            return _exact_plan(offer, study)

    if network.routes:
        return exact_plan(time.options, math.inf)
    return time.exactly(exact_plan) or _estimated_plan(offer, service, time.started())


class _Offer(NamedTuple):
    """Holds the candidates, the change that each makes, and the most that may be spent."""

    candidates: Sequence[Candidate]
    changes: Sequence[Change]
    most_cost: float | None
    network: Network

    @property
    def costs(self) -> list[float]:
        return [candidate.cost for candidate in self.candidates]

    def change(self, numbers: Iterable[int]) -> Change:
        """Returns the change that building all these candidates makes."""
        changes = [self.changes[i] for i in sorted(numbers)]
        added = tuple(link for change in changes for link in change.added)
        altered = (item for change in changes for item in change.altered)
        # The best upgrade goes last, so that it counts if a link has several.
        return Change(added, tuple(sorted(altered, key=lambda item: availability_key(item[1]))))


def _exact_plan(offer: _Offer, study: WhatIf) -> Plan:
    def results(sets: Iterable[Iterable[int]]) -> list[Result]:
        return study.results(map(offer.change, sets))

    before, *alone = study.results([Change(), *offer.changes])
    selector = Selector(offer.costs, lambda sets: [x.unreliability.upper for x in results(sets)])
    chosen, optimal = selector.choose(offer.most_cost)
    steps = results(chosen[:count] for count in range(len(chosen) + 1))

    def gain(number: int, earlier: Result, later: Result) -> Gain:
        saved = earlier.unreliability.upper - later.unreliability.upper
        # A difference this small is rounding, since two solves may add in different orders.
        is_real = abs(saved) > 1e-12 * earlier.unreliability.upper
        return Gain(offer.candidates[number], later, saved if is_real else 0.0)

    ranking = sorted(
        (gain(i, before, own) for i, own in enumerate(alone)), key=lambda g: -g.unreliability_saved
    )
    proposal = tuple(map(gain, chosen, steps, steps[1:]))
    return Plan(before, tuple(ranking), proposal, optimal, None, offer.network)


def _estimated_plan(offer: _Offer, service: Subject, time: Budget) -> Plan:
    """Chooses by estimates, and then bounds the whole proposal, its steps and each candidate."""
    time = time.less(_SECONDS_A_CANDIDATE * len(offer.candidates))
    study = BoundedWhatIf(service, time.part(0.3))
    study.bound_new_links(offer.changes, time.part(0.15))
    by_promise = sorted(offer.changes, key=lambda change: -study.saving(change).upper)
    study.estimate(by_promise, time.part(0.3).options)

    def loss(numbers: Iterable[int], options: Options) -> float:
        study.estimate([change := offer.change(numbers)], options)
        return study.result(change).estimate.down

    savings = [study.saving_guess(change) for change in offer.changes]
    chosen = choose_in_time(offer.costs, savings, loss, offer.most_cost, time.part(0.4).options)
    steps = [offer.change(chosen[:count]) for count in range(len(chosen) + 1)]
    study.narrow(steps[1:][-1:], time.part(0.4).options)
    study.narrow(steps[1:-1], time.part(0.4).options)
    study.narrow(sorted(offer.changes, key=study.saving_guess, reverse=True), time.options)
    study.relate(steps)

    def gain(number: int, earlier: Change, later: Change) -> Gain:
        guess, bounds = study.saving_between(earlier, later)
        return Gain(offer.candidates[number], study.result(later), guess, bounds)

    ranking = [gain(i, Change(), change) for i, change in enumerate(offer.changes)]
    ranking.sort(key=lambda gain: -gain.unreliability_saved)
    order = order_of([gain.saving_bounds for gain in ranking if gain.saving_bounds])
    proposal = tuple(map(gain, chosen, steps, steps[1:]))
    return Plan(study.result(Change()), tuple(ranking), proposal, False, order, offer.network)


def _change(network: Network, candidate: Candidate) -> Change:
    """Returns the change that building one candidate makes."""
    chance = parse_probability(candidate.availability)
    if candidate.upgrades is not None:
        return Change(altered=((candidate.upgrades, chance),))
    source, target = network.numbers_of([candidate.source, candidate.target])
    named = (i for i, risk in enumerate(network.risks) if risk.name in candidate.risks)
    risks = sorted(network.numbered.risks_at(source, target).union(named))
    return Change(added=(NewLink(source, target, chance, tuple(risks)),))
