"""Implements `auto`, and runs the bounding methods until the bounds are good enough."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from fedrel.engine.bounds.interval import Bounds, Refiner
from fedrel.engine.bounds.overlapping_cuts import overlapping_cuts
from fedrel.engine.bounds.pruned_tables import pruned_tables
from fedrel.engine.bounds.sandwich import sandwich
from fedrel.engine.bounds.scheduler import interleave, while_memory_lasts
from fedrel.engine.errors import LimitError, TimeLimitError, TooWideError
from fedrel.engine.exact.solver import solve_exactly
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.problem import Problem
from fedrel.engine.results.result import Result

DEFAULT_TIME_LIMIT = 10.0
DEFAULT_GAP = 1e-9
AFFORDABLE_SECONDS = 300.0
"""Without a time limit, `auto` is exact if that is estimated to take no longer."""

BOUNDING_METHODS: dict[str, Callable[[Problem, Options], Refiner]] = {
    "overlapping-cuts": overlapping_cuts,
    "pruned-tables": pruned_tables,
}
"""The bounding methods that run in the C core, by name."""

# An exact solve that is estimated to be this quick starts after only the first bounds. The
# allowance is shorter if there is a gap or a target, since bounds may well meet that sooner.
_QUICK_SECONDS, _QUICK_SECONDS_WITH_A_GOAL = 10.0, 0.3
# A quick solve is given up once it has taken this many times its allowance.
_MOST_OVERRUN = 6
_GAP_IN_AN_EVALUATION = 1e-5
# Longer planning can find a plan that is about this many times cheaper than the first one.
_GAIN_FROM_PLANNING = 100
# Planning can be slow beyond this size, so the cuts first get some time for each link.
_MOST_LINKS_FOR_QUICK_PLANNING, _EARLY_SECONDS_PER_LINK = 3_000, 3e-6
# Within a shorter limit than this, a failed exact solve may leave no time for the first bounds.
_SHORT_LIMIT_SECONDS = 0.5
# A method that builds its graphs in Python takes about this long, and cannot be stopped.
_SET_UP_SECONDS_PER_LINK = 2e-5


def with_deadline(options: Options) -> Options:
    """Returns the options with the default time limit, unless they have a deadline already.

    Their `progress` then reports the fraction of the time that has passed.
    """
    if options.deadline is None:
        options = options.within(DEFAULT_TIME_LIMIT)
    progress, total = options.progress, max(options.seconds_left, 1e-9)
    if progress is None:
        return options
    return replace(options, progress=lambda _: progress(min(1 - options.seconds_left / total, 1)))


def is_narrow(result: Result, gap: float) -> bool:
    """Returns whether the gap is reached, also by the reliability, which matters near 0."""
    lower, upper = result.reliability
    return result.gap <= gap and upper - lower <= gap * upper


def quick_refiners(problem: Problem, options: Options) -> dict[str, Refiner]:
    """Returns the methods of the C core that take this problem, by name."""
    return {
        name: while_memory_lasts(method(problem, options))
        for name, method in BOUNDING_METHODS.items()
        if method is overlapping_cuts or not problem.graph.directed
    }


class Search:
    """Keeps the best bounds on one reliability, and decides when they are good enough.

    The search has a *goal* if it is given a `gap` to reach or a `target` to decide. Without one, it
    stops at `default_gap`. `on_bounds` is called with each narrower result.
    """

    def __init__(
        self,
        gap: float | None = None,
        target: Probability | None = None,
        on_bounds: Callable[[Result], None] | None = None,
        default_gap: float = DEFAULT_GAP,
    ) -> None:
        self._default_gap = default_gap
        self._gap, self._target, self._on_bounds = gap, target, on_bounds
        self._methods: dict[str, None] = {}
        self._first_method = ""
        self.bounds = Bounds()

    @property
    def result(self) -> Result:
        """Returns the best bounds so far, under the names of the methods that narrowed them."""
        return self.bounds.result("+".join(self._methods) or self._first_method)

    def narrow_with(self, method: str, refiner: Refiner) -> bool:
        """Runs one method until it ends, time is up or the bounds are good enough.

        Returns whether they are good enough.
        """
        self._first_method = self._first_method or method
        return self._run(self._recorded(method, refiner))

    def narrow_with_all(self, refiners: Mapping[str, Refiner], options: Options) -> bool:
        """Runs several methods as `narrow_with` does, and gives most time to those that gain."""
        self._first_method = self._first_method or next(iter(refiners))
        recorded = [self._recorded(*named) for named in refiners.items()]
        return self._run(interleave(recorded, options, self.bounds))

    def _run(self, steps: Refiner) -> bool:
        with suppress(TimeLimitError):
            return any(self._is_good_enough() for _ in steps)
        return False

    def _recorded(self, method: str, refiner: Refiner) -> Refiner:
        """Steps a method, and keeps what it finds."""
        for found in refiner:
            if (better := self.bounds.intersection(found)) != self.bounds:
                self.bounds, self._methods[method] = better, None
                if self._on_bounds:
                    self._on_bounds(self.result)
            yield found

    def _is_good_enough(self) -> bool:
        result = self.result
        if self._target is not None and result.verdict(self._target) != "undecided":
            return True
        if result.exact or self._gap is not None:
            return result.exact or result.gap <= (self._gap or 0)
        # The default gap does not end a search whose target is still undecided.
        return is_narrow(result, self._default_gap) and self._target is None

    def run_auto(self, problem: Problem, options: Options) -> None:
        """Solves the problem exactly if that is affordable, and otherwise narrows the bounds.

        It takes first bounds, and then tries a quick exact solve. If that shows a longer one to be
        affordable, it tries that next. Failing both, the bounding methods get the time left.
        """
        has_goal = self._gap is not None or self._target is not None
        has_no_deadline = options.deadline is None
        is_large = problem.graph.link_count > _MOST_LINKS_FOR_QUICK_PLANNING
        cuts = None
        # On a small network, first bounds help only a caller that watches or may be cut short.
        if is_large or self._on_bounds or options.seconds_left < _SHORT_LIMIT_SECONDS:
            cuts = overlapping_cuts(problem, with_deadline(options))
            seconds = _EARLY_SECONDS_PER_LINK * problem.graph.link_count
            seconds = min(seconds, options.seconds_left / 4) if is_large else 0
            early = _steps_within(cuts, options.within(seconds))
            if self.narrow_with("overlapping-cuts", early) and has_goal and is_large:
                return
        quick = _QUICK_SECONDS_WITH_A_GOAL if has_goal else _QUICK_SECONDS
        quick = min(quick, options.seconds_left / 4)
        briefly = options.within(min(_MOST_OVERRUN * quick, options.seconds_left / 2))
        estimate = self._try_exact(problem, briefly, quick)
        affordable = AFFORDABLE_SECONDS if has_no_deadline else 0.7 * options.seconds_left
        if not self.bounds.exact and estimate < affordable:
            # Narrow bounds come first, so that there is an answer if the exact run is cut short.
            first = with_deadline(options)
            if self._narrow_together(problem, first.within(first.seconds_left / 8)) and has_goal:
                return
            overrun = 2 if has_no_deadline else 1.05
            self._try_exact(problem, options.within(overrun * affordable), affordable)
        if not (self.bounds.exact or self._is_good_enough()):
            # The default time starts only now, so without a deadline the cuts start again too.
            begun = None if has_no_deadline else cuts
            self._narrow_together(problem, options := with_deadline(options), begun)
            if self.result.gap > 1 and not self._is_good_enough():
                # If time is left, they ran out of memory side by side. Each now gets all of it.
                for named in quick_refiners(problem, replace(options, threads=1)).items():
                    if self.narrow_with(*named):
                        break
        if self.bounds.exact:
            self._methods = {"exact": None}

    def _try_exact(self, problem: Problem, options: Options, most_seconds: float) -> float:
        """Tries an exact solve. Returns 0 if it succeeds, and otherwise the seconds it may need."""
        allowed = options.seconds_left
        try:
            self.bounds = Bounds.exactly(solve_exactly(problem, options, most_seconds))
        except TimeLimitError:
            return 3 * allowed
        except TooWideError as error:
            return error.seconds / _GAIN_FROM_PLANNING
        except LimitError:
            return math.inf
        return 0

    def _narrow_together(
        self, problem: Problem, options: Options, cuts: Refiner | None = None
    ) -> bool:
        """Shares the time among the methods. `cuts` is a search for cuts that has begun."""
        # The sandwich keeps its graphs in memory while the other methods run.
        smaller = replace(options, memory_limit=max(options.bytes_allowed // 2, 1))
        refiners = quick_refiners(problem, smaller)
        refiners["overlapping-cuts"] = cuts or refiners["overlapping-cuts"]
        refiners["sandwich"] = _sandwich_if_affordable(problem, options)
        return self.narrow_with_all(refiners, options)


def _steps_within(refiner: Refiner, options: Options) -> Refiner:
    """Takes one step, and more until the deadline. The refiner can go on afterwards."""
    for found in refiner:
        yield found
        if options.seconds_left <= found.next_step_seconds:
            return


def _can_set_up(problem: Problem, options: Options) -> bool:
    return options.seconds_left > 2 * _SET_UP_SECONDS_PER_LINK * problem.graph.link_count


def _sandwich_if_affordable(problem: Problem, options: Options) -> Refiner:
    """Lets the other methods go first for a while, and then starts if there is time to set up."""
    yield Bounds(next_step_seconds=_SET_UP_SECONDS_PER_LINK * problem.graph.link_count)
    if _can_set_up(problem, options):
        yield from sandwich(problem, options)


def exact_or_bounds(problem: Problem, options: Options) -> Bounds:
    """Returns the bounds of `auto`, widened for rounding, for a party to an evaluation.

    It stops at a wider gap than `reliability` does, since the protocol's own gap is wider still.
    """
    search = Search(default_gap=_GAP_IN_AN_EVALUATION)
    search.run_auto(problem, options)
    return search.bounds.widened()
