"""Bounds and estimates what changes would save, on a network that is too wide to solve each.

A saving is the unreliability now less that after the change, so it is negative for maintenance.
The unreliability is linear in each element's own, so an element's Birnbaum importance gives the
saving of any change to it alone. Other changes start with the bounds that follow from their
direction, and are then bounded one by one while there is time.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

from fedrel.engine.bounds.rankings import bound_clients, bound_quickly
from fedrel.engine.errors import LimitError
from fedrel.engine.limits.budget import Budget
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability
from fedrel.engine.results import estimated
from fedrel.engine.results.estimated import clamped, difference, intersection, widened
from fedrel.engine.results.result import Interval
from fedrel.studies.change_model import ChangeModel
from fedrel.studies.changes import solve_changed
from fedrel.studies.client_means import Birnbaums, bounded_birnbaums, exact_birnbaums
from fedrel.studies.detours import chance_of_no_detour
from fedrel.studies.subject import Change, Subject

_ANYTHING = Interval(0.0, 1.0)
# A change gets no more time once its saving is known to within this fraction.
_NARROW = 1e-3
# Beyond this fraction, next to nothing is known of it.
_UNKNOWN = 0.9
# In a long list, each change gets the time that is left divided by this.
_MOST_PARTS = 20
# An exact importance is a difference of two unreliabilities, and is good to this part of them.
_ROUNDING = 1e-11


class BoundedWhatIf:
    """Keeps certain bounds and a guess for each change to one service."""

    def __init__(self, service: Subject, budget: Budget) -> None:
        self._service, self._graph = service, service.graph
        self._bounds: dict[Change, Interval] = {}
        self._guesses: dict[Change, float] = {Change(): 0.0}
        self._savings: dict[Change, Interval] = {Change(): Interval(0.0, 0.0)}
        self._apart: Sequence[float] = ()
        self._least_seconds = 0.0
        self._seconds_spent: dict[Change, float] = {}
        exact = None
        if not self._graph.directed:
            exact = budget.part(0.7).exactly(lambda x, most: exact_birnbaums(service, x, most))
        # An exact solve of a change is tried only with more time than this.
        self._too_few_seconds = 0.0 if exact or self._graph.directed else math.inf
        found = bounded_birnbaums(service, budget.part(0.3 if exact else 1))
        self._model = ChangeModel(service, found.models)
        result, self._importances = (exact or found).result, (exact or found).values
        self._before = estimated.with_estimate(result, estimated.best_guess(result))
        self._importance_bounds = _with_margins(exact) if exact else found.bounds or ()

    def result(self, change: Change) -> estimated.EstimatedResult:
        """Returns what is known of the service after a change."""
        if change == Change():
            return self._before
        guess = self._before.estimate.down - self.saving_guess(change)
        return estimated.estimated_result(self._unreliability(change), guess, self._before.method)

    def saving(self, change: Change) -> Interval:
        """Returns certain bounds on a change's saving."""
        if change not in self._savings:
            self._keep_saving(change, self._first_saving(change))
        return self._savings[change]

    def saving_guess(self, change: Change) -> float:
        """Returns a guess at a change's saving, which is rough until `estimate` has reached it."""
        if single := self._as_one_element(change):
            guess = self._importances[single[0]] * single[1]
        elif change in self._guesses:
            guess = self._guesses[change]
        else:
            costs = (self._importances[i] * self._graph.up[i] for i in self._links_down(change))
            guess = -max(costs, default=0.0)
        return clamped(guess, self.saving(change))

    def saving_between(self, earlier: Change, later: Change) -> tuple[float, Interval]:
        """Returns a guess and bounds for what a change saves beyond a part of itself."""
        bounds = difference(self.saving(later), self.saving(earlier))
        direct = difference(self._unreliability(earlier), self._unreliability(later))
        bounds = intersection(bounds, direct)
        if self._only_improves(later):
            bounds = intersection(bounds, _ANYTHING)
        return clamped(self.saving_guess(later) - self.saving_guess(earlier), bounds), bounds

    def estimate(self, changes: Sequence[Change], options: Options) -> None:
        """Guesses at the changes in turn, until the deadline."""
        for change in changes:
            if change in self._guesses or self._as_one_element(change):
                continue
            if not _has_time(options):
                return
            now = self._before.estimate.down
            before, after = self._model.as_it_is, self._model.unreliability(change)
            self._guesses[change] = now * (1 - after / before) if after < before else before - after

    def narrow(self, changes: Sequence[Change], options: Options) -> None:
        """Bounds the changes one by one until the deadline, with the most time for the first."""
        unknown = [x for x in changes if _has_time(options) and self._is_wide(x, _UNKNOWN)]
        if len(unknown) > _MOST_PARTS:
            # One change with no useful bounds leaves the whole order open, so each gets a turn.
            self._narrow_in_turn(unknown, options.within(0.6 * options.seconds_left), len(unknown))
        wide = [x for x in changes if _has_time(options) and self._is_wide(x, _NARROW)]
        self._narrow_in_turn(wide, options, _MOST_PARTS)

    def relate(self, steps: Sequence[Change]) -> None:
        """Narrows the bounds of changes that each add improvements to the one before."""
        if not self._only_improves(steps[-1]):
            return
        for earlier, later in pairwise(steps):
            self._learn(later, Interval(0.0, self._unreliability(earlier).upper))
        for later, earlier in pairwise(reversed(steps[1:])):
            self._learn(earlier, Interval(self._unreliability(later).lower, 1.0))

    def bound_new_links(self, changes: Sequence[Change], budget: Budget) -> None:
        """Bounds what many new links can save, at once. Call it before anything else.

        A new link helps only while its ends are apart, and then one of them misses any third node.
        """
        if self._graph.directed or sum(bool(change.added) for change in changes) <= _MOST_PARTS:
            return
        links_at = self._service.links_at
        hub = max(range(self._graph.node_count), key=lambda node: len(links_at[node]))
        self._apart = [x.upper for x in bound_clients(self._graph, [hub], budget.for_bounds())]

    def bound_nodes_down(self, changes: Sequence[Change], options: Options) -> None:
        """Bounds the changes that take down one node by its detours, until the deadline."""
        service = self._service
        needed = {*(service.terminals or ()), *(client for client, _ in service.clients)}
        for change in () if self._graph.directed else changes:
            match change:
                case ((), (), (node,)) if node not in needed and self._is_wide(change, _UNKNOWN):
                    if not _has_time(options):
                        return
                    more = chance_of_no_detour(service, node, options)
                    self._learn(change, widened(0.0, self._before.unreliability.upper + more))

    def _unreliability(self, change: Change) -> Interval:
        found = difference(self._before.unreliability, self.saving(change))
        return intersection(found, self._bounds.get(change, _ANYTHING))

    def _learn(self, change: Change, bounds: Interval) -> None:
        self._bounds[change] = intersection(bounds, self._bounds.get(change, _ANYTHING))
        if change in self._savings:
            self._keep_saving(change, self._savings[change])

    def _keep_saving(self, change: Change, saving: Interval) -> None:
        from_bounds = difference(self._before.unreliability, self._bounds.get(change, _ANYTHING))
        self._savings[change] = intersection(saving, from_bounds)

    def _is_wide(self, change: Change, fraction: float) -> bool:
        lower, upper = self.saving(change)
        least, most = self._unreliability(change)
        return upper - lower > fraction * max(upper, -lower) or most - least > fraction * most

    def _narrow_in_turn(self, changes: Sequence[Change], options: Options, most_parts: int) -> None:
        """Divides the time evenly, but gives later changes more if a share did not help."""
        for done, change in enumerate(changes):
            if not _has_time(options):
                return
            seconds = options.seconds_left / min(len(changes) - done, most_parts)
            seconds = max(seconds, self._least_seconds)
            if seconds <= 2 * self._seconds_spent.get(change, 0.0):
                continue
            self._seconds_spent[change] = seconds
            self._learn(change, self._bound(change, options.within(seconds)))
            if self._is_wide(change, _UNKNOWN):
                self._least_seconds = 2 * seconds
            else:
                self._least_seconds *= 0.9

    def _bound(self, change: Change, options: Options) -> Interval:
        """Returns bounds on the unreliability after a change, from the changed network itself."""
        if (seconds := options.seconds_left / 2) > self._too_few_seconds:
            with suppress(LimitError):
                down = solve_changed(self._service, change, options.halved(), seconds).down
                return widened(down, down)
            self._too_few_seconds = 4 * seconds
        if (service := self._service.changed(change)) is None:
            return Interval(1.0, 1.0)
        if not service.clients:
            return bound_quickly(service.problems()[0][0], options).result("").unreliability
        graph, any_server = service.graph.with_common_target(service.targets)
        found = bound_clients(graph, [any_server], options)
        return widened(
            math.fsum(weight * found[client].lower for client, weight in service.clients),
            math.fsum(weight * found[client].upper for client, weight in service.clients),
        )

    def _as_one_element(self, change: Change) -> tuple[int, float] | None:
        """Returns the element that a change comes down to, and the fall in its unavailability."""
        graph = self._graph
        match change:
            case ((), ((link, chance),), ()):
                return link, _fall(graph.probability(link), chance)
            case ((), (), (node,)) if node in graph.failing_nodes and self._service.terminals:
                return graph.first_node + node, -graph.failing_nodes[node].up
            case (((source, target, chance, ()),), (), ()):
                for link in self._service.links_at[source]:
                    ends = graph.sources[link], graph.targets[link]
                    is_parallel = ends == (source, target) or (
                        ends == (target, source) and not graph.directed
                    )
                    if is_parallel and link not in graph.risks_of:
                        return link, graph.down[link] * chance.up
        return None

    def _first_saving(self, change: Change) -> Interval:
        """Returns the bounds on a saving that take no further solving."""
        graph, importances = self._graph, self._importance_bounds
        if single := self._as_one_element(change):
            return estimated.scaled(importances[single[0]], single[1])
        if self._only_improves(change):
            most = self._before.unreliability.upper
            if len(change.added) == 1 and not change.altered:
                source, target, chance, _ = change.added[0]
                apart = self._apart[source] + self._apart[target] if self._apart else 1.0
                most = chance.up * min(most, apart)
            return widened(0.0, most)
        if change.removed_nodes and self._service.terminals is None:
            # The service gets easier too, since the nodes that are down need not be connected.
            if change == Change(removed_nodes=change.removed_nodes[:1]) and (
                change.removed_nodes[0] in self._cut_nodes
            ):
                self._learn(change, Interval(1.0, 1.0))
            return Interval(-1.0, 1.0)
        if change.added or any(chance.up for _, chance in change.altered):
            return Interval(-1.0, 1.0)
        # Taking several things down costs at least as much as taking down any one of their links.
        costs = [importances[link].lower * graph.up[link] for link in self._links_down(change)]
        return widened(-1.0, -max(costs, default=0.0))

    def _links_down(self, change: Change) -> list[int]:
        links = [link for link, chance in change.altered if not chance.up]
        return links + [i for node in change.removed_nodes for i in self._service.links_at[node]]

    def _only_improves(self, change: Change) -> bool:
        falls = (_fall(self._graph.probability(link), chance) for link, chance in change.altered)
        return not change.removed_nodes and all(fall >= 0 for fall in falls)

    @cached_property
    def _cut_nodes(self) -> set[int]:
        import networkx

        ends = self._graph.ends
        return set(networkx.articulation_points(networkx.Graph([x for x in ends if x[0] != x[1]])))


def _with_margins(exact: Birnbaums) -> list[Interval]:
    down = exact.result.unreliability.upper
    margins = ((x, _ROUNDING * (abs(x) + down)) for x in exact.values)
    return [Interval(max(x - margin, 0.0), x + margin) for x, margin in margins]


def _fall(old: Probability, new: Probability) -> float:
    """Returns how far an unavailability falls, from whichever side keeps more digits."""
    return new.up - old.up if max(old.up, new.up) < 0.5 else old.down - new.down


def _has_time(options: Options) -> bool:
    """Returns whether the deadline is still ahead, and raises if the work has been cancelled."""
    with suppress(LimitError):
        options.check()
        return True
    return False
