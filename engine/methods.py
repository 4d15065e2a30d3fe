"""Checks the arguments of `reliability`, and hands its problem to the chosen method."""

from collections.abc import Callable

from fedrel.engine.bounds.brecht_colbourn import brecht_colbourn
from fedrel.engine.bounds.paths_cuts import paths_cuts
from fedrel.engine.bounds.sandwich import sandwich
from fedrel.engine.bounds.search import BOUNDING_METHODS, Search, with_deadline
from fedrel.engine.conditions.best_case import allowing_for_detours
from fedrel.engine.conditions.condition import ConditionalProblem, condition_of, conditional_problem
from fedrel.engine.conditions.narrowing import bounds_under_condition, exact_under_condition
from fedrel.engine.errors import InputError
from fedrel.engine.exact.solver import solve_exactly
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.method_names import METHODS, Method
from fedrel.engine.model.probability import ProbabilityLike, parse_probability
from fedrel.engine.model.problem import NetworkLike, Nodes, problem_of, refuse_on_routes
from fedrel.engine.model.routing import Routes, routed
from fedrel.engine.notices import Remedy
from fedrel.engine.results.result import Result
from fedrel.engine.sampling.estimate import Sampling, estimate


def check_takes_conditions(method: str) -> None:
    """Raises InputError unless the method can bound a condition on latency, hops or bandwidth."""
    if method not in ("auto", "exact"):
        raise InputError(
            f"the method {method} is for plain connectivity, and takes no limit on latency, hops "
            "or bandwidth",
            Remedy("use {}", "method", "auto"),
        )


def reliability(
    network: NetworkLike,
    terminals: Nodes | None = None,
    *,
    routes: Routes | None = None,
    any_target: bool = False,
    max_latency: str | None = None,
    max_hops: int | None = None,
    min_bandwidth: str | None = None,
    capacity: str | None = None,
    method: Method = "auto",
    time_limit: float | None = None,
    gap: float | None = None,
    target: ProbabilityLike | None = None,
    on_bounds: Callable[[Result], None] | None = None,
    neighbours_only: bool = False,
    least_probability: float = 0.0,
    most_links: int | None = None,
    seed: int | None = None,
    confidence: float | None = None,
    samples: int | None = None,
    options: Options = DEFAULT_OPTIONS,
) -> Result:
    """Returns the probability that the terminals are connected to each other, as a `Result`.

    By default the result is exact if that is affordable. Otherwise it holds bounds, which narrow
    until the time is up, the `gap` is reached or the `target` is decided.

    - `network`: a `Network`, or a networkx graph whose edges have an `availability`.
    - `terminals`: the ids or labels of the nodes that must stay connected. The default is all
      nodes. A directed network takes two: the source, and then the target.
    - `routes`: up to 12 fixed routes between the same two ends, each as a list of nodes or of link
      ids. The service then works while some route does, and the result is exact. The default is
      the routes that the network's file marks, if any.
    - `any_target`: asks instead whether the first terminal reaches at least one of the others.
    - `max_latency`, `max_hops`: count two terminals as connected only if one path between them is
      within this one-way latency, such as `"30ms"`, and has at most this many links.
    - `min_bandwidth`: asks instead whether this much, such as `"100Gbps"`, can flow between two
      terminals over all paths together. `capacity` serves the links that state none. These
      conditions take the methods `"auto"` and `"exact"`, and docs/analysis.md defines them.
    - `method`: `"auto"`, `"exact"`, or one of the bounding methods `"sandwich"`,
      `"overlapping-cuts"`, `"pruned-tables"`, `"paths-cuts"` and `"brecht-colbourn"`. `"exact"`
      raises `LimitError` if the network is too wide. `"sampling"` gives a confidence interval
      instead of certain bounds, as docs/analysis.md explains.
    - `time_limit`: the most seconds to take. Without it, bounds get 10 seconds, and `"auto"` starts
      an exact solve that is estimated to take up to 5 minutes.
    - `gap`: stops the bounds once `Result.gap` is at most this. The default is 1e-9, or 1e-3 for
      `"sampling"`, unless there is a `target`.
    - `target`: stops the bounds once they show whether the reliability is at least this, such as
      `"99.99%"`.
    - `on_bounds`: is called with a `Result` each time that the bounds narrow, or that
      `"sampling"` has a new interval.
    - `neighbours_only`: makes `"brecht-colbourn"` bound only the pairs of nodes that share a link.
    - `least_probability`, `most_links`: make `"paths-cuts"` leave out the paths and cuts that are
      less likely, or larger.
    - `seed`, `confidence`, `samples`: make `"sampling"` use this seed instead of a random one, give
      an interval at this level instead of 0.95, and stop once it has at least this many samples.
    - `options`: limits on memory, threads and time. See `Options`.

    >>> import fedrel
    >>> ring = fedrel.Network([("a", "b", 0.9), ("b", "c", 0.9), ("c", "a", 0.9)])
    >>> result = fedrel.reliability(ring, ["a", "b"])
    >>> round(result.reliability.lower, 6), result.exact
    (0.981, True)
    >>> round(fedrel.reliability(ring, routes=[["a", "c", "b"]]).reliability.lower, 6)
    0.81
    >>> ring = ring.with_measures(latencies=["10ms", "15ms", "20ms"])
    >>> round(fedrel.reliability(ring, ["a", "b"], max_latency="30ms").reliability.lower, 6)
    0.9
    """
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"the time limit must be above 0, not {time_limit}")
    if gap is not None and not gap >= 0:
        raise InputError(f"the gap must be at least 0, not {gap}")
    if neighbours_only and method != "brecht-colbourn":
        raise InputError(
            "only the method brecht-colbourn takes this setting",
            Remedy("choose it with {}", "method", "brecht-colbourn"),
            setting="neighbours_only",
        )
    if (least_probability or most_links is not None) and method != "paths-cuts":
        raise InputError(
            "limits on paths and cuts belong to the method paths-cuts",
            Remedy("choose it with {}", "method", "paths-cuts"),
        )
    for name, value in (("seed", seed), ("confidence", confidence), ("samples", samples)):
        if value is not None and method != "sampling":
            raise InputError(
                "is only for the method sampling",
                Remedy("choose it with {}", "method", "sampling"),
                setting=name,
            )
    if time_limit is not None:
        options = options.within(time_limit)
    network, terminals = routed(network, terminals, routes, any_target)
    if method not in ("auto", "exact"):
        refuse_on_routes(network, f"the method {method}")
    if condition := condition_of(max_latency, max_hops, min_bandwidth, capacity):
        check_takes_conditions(method)
        conditional = conditional_problem(network, terminals, any_target, condition)
        goal = None if target is None else parse_probability(target)

        def solve(
            own: ConditionalProblem, limits: Options, report: Callable[[Result], None] | None
        ) -> Result:
            if method == "exact":
                return exact_under_condition(own, limits)
            return bounds_under_condition(own, limits, gap, goal, report)

        if condition.max_latency is None:
            return solve(conditional, options, on_bounds)
        return allowing_for_detours(network, conditional, solve, options, on_bounds)
    problem = problem_of(network, terminals, any_target)
    if method == "exact" or network.routes:
        return Result.exactly(*solve_exactly(problem, options))

    goal = None if target is None else parse_probability(target)
    if method == "sampling":
        sampling = Sampling.of(seed, confidence, samples)
        return estimate(problem, sampling, options, gap, goal, on_bounds)
    search = Search(gap, goal, on_bounds)
    if method == "auto":
        search.run_auto(problem, options)
    elif method in BOUNDING_METHODS:
        search.narrow_with(method, BOUNDING_METHODS[method](problem, with_deadline(options)))
    elif method == "sandwich":
        search.narrow_with(method, sandwich(problem, with_deadline(options)))
    elif method == "brecht-colbourn":
        search.narrow_with(
            method, brecht_colbourn(problem, with_deadline(options), neighbours_only)
        )
    else:
        search.narrow_with(
            method, paths_cuts(problem, with_deadline(options), least_probability, most_links)
        )
    return search.result
