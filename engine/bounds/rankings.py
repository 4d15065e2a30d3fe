"""Bounds every element's importance, or every client's unreliability, from one list of cuts.

The formulas are in docs/engine.md. Each function uses the time up to the deadline, or the default
time if there is none. It stops early once its bounds are narrow, and never raises TimeLimitError.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from fedrel.engine.bounds.calls import ElementSums
from fedrel.engine.bounds.cut_model import CutModel, products_without_each
from fedrel.engine.bounds.cut_search import CutSearch
from fedrel.engine.bounds.interval import Bounds
from fedrel.engine.bounds.pruned_tables import pruned_tables
from fedrel.engine.bounds.scheduler import while_memory_lasts
from fedrel.engine.bounds.search import Search, quick_refiners, with_deadline
from fedrel.engine.errors import TimeLimitError
from fedrel.engine.exact.core import A_DAY
from fedrel.engine.limits.options import Options
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.probability import CERTAIN, Probability
from fedrel.engine.model.problem import Problem
from fedrel.engine.results.result import Result

_NARROW_GAP = 1e-5
# The search stops once the failures without a cut are this fraction of all failures.
_NARROW_COVER = 1e-8
# The first bounds, and the last sums, get this long even if the deadline has passed.
_GRACE_SECONDS = 2.0
_SUMMING_WORK_A_SECOND, _LEAST_SUMMING_WORK = 2e7, 2_000_000
_MOST_CLIENTS_AT_A_TIME = 100
_SECONDS_PER_ROW = 5e-6
_ROUNDING = 1e-12


class Estimate(NamedTuple):
    """Holds a best guess at a value, between two bounds that are certain."""

    lower: float
    value: float
    upper: float


class ImportanceBounds(NamedTuple):
    """Holds bounds on a reliability, and on the importance of each element."""

    result: Result
    birnbaum: list[Estimate]
    """For the links, the failing nodes, and then the shared risks."""
    model: CutModel
    guess: Probability
    """The model's reliability."""


def _estimate(lower: float, value: float, upper: float) -> Estimate:
    """Widens bounds on a probability for rounding, and moves the guess to between them."""
    upper = min(upper * (1 + _ROUNDING), 1.0)
    lower = min(max(lower * (1 - _ROUNDING), 0.0), upper)
    return Estimate(lower, min(max(value, lower), upper), upper)


def _without_deadline(options: Options) -> Options:
    return replace(options, deadline=None)


def bound_quickly(problem: Problem, options: Options, gap: float = _NARROW_GAP) -> Bounds:
    """Returns bounds on a reliability from the methods of the C core, which need little set-up."""
    options, search = with_deadline(options), Search(default_gap=gap)
    search.narrow_with_all(quick_refiners(problem, options), options)
    return search.bounds.widened()


def _less_tabulating(options: Options, rows: int) -> Options:
    """Returns the options with a deadline that leaves time to work out this many rows."""
    options = with_deadline(options)
    left = options.seconds_left
    return options.within(max(left - _SECONDS_PER_ROW * rows, left / 2))


def _find_cuts(problem: Problem, options: Options, *, clients: bool) -> CutSearch:
    """Searches for the cuts of a problem whose terminals cannot fail, until the deadline."""
    search = CutSearch(problem, options, rankings=True, clients=clients)
    with suppress(TimeLimitError):
        seconds = max(options.seconds_left, _GRACE_SECONDS)
        search.first_bounds(_without_deadline(options).within(seconds))
        first_uncovered = search.uncovered
        for _ in search.cover(options):
            scale = first_uncovered if clients else search.bounds.upper.down
            if search.uncovered <= _NARROW_COVER * scale:
                break
    return search


def bound_importances(problem: Problem, options: Options) -> ImportanceBounds:
    """Returns bounds on the reliability, and on the Birnbaum importance of every element."""
    options = _less_tabulating(options, problem.graph.link_count)
    terminals_work, graph = problem.graph.given_nodes_work(problem.terminals)
    given = Problem(graph, problem.terminals)
    search = _find_cuts(given, options.within(0.6 * options.seconds_left), clients=False)
    seconds = min(max(options.seconds_left, 0), A_DAY)
    work = _LEAST_SUMMING_WORK + int(_SUMMING_WORK_A_SECOND * seconds / 2)
    sums = search.cuts.sum_by_element(work, _without_deadline(options))
    if len(problem.terminals) == 1:
        search.bounds = Bounds.exactly(CERTAIN)
    bounds, method = search.bounds.intersection(sums.bounds), "overlapping-cuts"
    if bounds.result(method).gap > _NARROW_GAP and not graph.directed:
        further = Search(default_gap=_NARROW_GAP)
        further.narrow_with("", while_memory_lasts(pruned_tables(given, options.halved())))
        if (narrower := bounds.intersection(further.bounds)) != bounds:
            bounds, method = narrower, f"{method}+pruned-tables"

    uncovered = bounds.lower.down - sums.bounds.upper.down + _ROUNDING * bounds.lower.down
    uncovered = min(uncovered, search.uncovered)
    model = CutModel(problem, search.cuts)
    overall, guesses = model.solve(model.chances)
    # Each factor of a product of many terminals' availabilities is rounded.
    error = 1e-15 * len(model.terminals)
    least_up, most_up = terminals_work.up * (1 - error), terminals_work.up * (1 + error)
    birnbaum = []
    for element, (chance, modelled) in enumerate(zip(model.chances, guesses, strict=True)):
        lower, upper = _birnbaum_bounds(sums, element, chance, bounds, uncovered)
        # The model counts overlapping cuts twice, so it only guesses where the sums cannot.
        critical = sums.critical[element]
        guess = critical / chance.down * most_up if critical else modelled
        birnbaum.append(_estimate(lower * least_up, guess, upper * most_up))
    others_work = products_without_each([model.chances[e].up for e in model.terminals])
    for element, others in zip(model.terminals, others_work, strict=True):
        lower, upper = bounds.lower.up * (1 - error), bounds.upper.up * (1 + error)
        birnbaum[element] = _estimate(lower * others, guesses[element], upper * others)
    result = bounds.in_series(terminals_work, len(problem.terminals)).result(method)
    return ImportanceBounds(result, birnbaum, model, overall)


def _birnbaum_bounds(
    sums: ElementSums, element: int, chance: Probability, bounds: Bounds, uncovered: float
) -> tuple[float, float]:
    """Returns bounds on the probability that the terminals' connection hangs on one element."""
    works_if_up = min(bounds.upper.up / chance.up, 1.0) if chance.up else 1.0
    if not chance.down:
        return 0.0, works_if_up
    own = sums.cuts[element]
    saved = min(works_if_up * own + uncovered, bounds.lower.down)
    if own < 0.5:
        # The reliability given that the element works is also the reliability plus `saved`.
        saved = min(saved, (bounds.upper.up * own + uncovered) / (1 - own))
    upper = min(saved / chance.down, works_if_up)
    if not chance.up:
        return 0.0, upper
    return sums.critical[element] * (1 - _ROUNDING) / chance.down - uncovered / chance.up, upper


def bound_clients(graph: Graph, servers: Sequence[int], options: Options) -> list[Estimate]:
    """Returns, for each node, bounds on the probability that it is not connected to all servers."""
    options, servers = _less_tabulating(options, graph.node_count), list(dict.fromkeys(servers))
    servers_work, given = graph.given_nodes_work(servers)
    search = _find_cuts(Problem(given, servers), options.halved(), clients=True)
    search.cuts.combine(0, _without_deadline(options))
    least, sums = search.cuts.of_clients(_without_deadline(options))
    of_servers = search.bounds if len(servers) > 1 else Bounds.exactly(CERTAIN)
    if of_servers.result("").gap > _NARROW_GAP:
        narrower = bound_quickly(Problem(given, servers), options.divided(4))
        of_servers = of_servers.intersection(narrower)
    most_of_servers, is_server = of_servers.lower, set(servers)
    error = 1e-15 * len(servers)
    found = []
    for node in range(graph.node_count):
        own = servers_work.in_series(given.failing_nodes.get(node, CERTAIN))
        apart, uncovered = (0.0, 0.0) if node in is_server else (sums[node], search.uncovered)
        upper = most_of_servers.down + most_of_servers.up * min(apart, 1.0) + uncovered
        lower = max(own.down + own.up * least[node], of_servers.in_series(servers_work).upper.down)
        upper = own.down + own.up * upper
        found.append(_estimate(lower * (1 - error), lower, upper * (1 + error)))
    _narrow_worst_clients(graph, servers, found, options)
    return found


def _narrow_worst_clients(
    graph: Graph, servers: list[int], found: list[Estimate], options: Options
) -> None:
    """Bounds clients one at a time, from the least reliable on, in the time that is left."""
    wide = [
        node
        for node, (lower, _, upper) in enumerate(found)
        if upper - lower > 10 * _NARROW_GAP * upper and node not in servers
    ]
    wide.sort(key=lambda node: -found[node].lower)
    least_seconds = 0.0
    for done, node in enumerate(wide):
        if options.seconds_left <= least_seconds:
            return
        seconds = options.seconds_left / min(len(wide) - done, _MOST_CLIENTS_AT_A_TIME)
        share = options.within(max(seconds, least_seconds))
        bounds = bound_quickly(Problem(graph, [*servers, node]), share, 10 * _NARROW_GAP)
        if bounds.width >= found[node].upper - found[node].lower:
            least_seconds = 2 * max(seconds, least_seconds)
        lower = max(found[node].lower, bounds.upper.down)
        found[node] = _estimate(lower, lower, min(found[node].upper, bounds.lower.down))
