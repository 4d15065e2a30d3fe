"""Calls the C core, and turns its statuses into errors.

native/fedrel.h declares the other side. Each other part of the core that runs for long has a
`calls.py` that uses `call_core`.
"""

import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from types import TracebackType
from typing import Any, NamedTuple

from fedrel.engine._native import ffi, lib
from fedrel.engine.errors import FedrelError, InputError, MemoryLimitError, TooWideError
from fedrel.engine.exact.routes import RouteStates
from fedrel.engine.limits.options import Options
from fedrel.engine.limits.resources import default_threads
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.probability import CERTAIN, Probability

MARKED: int = lib.FR_MARKED
MAX_WIDTH: int = lib.FR_MAX_WIDTH
A_DAY = 86_400.0

# An estimate of time can be twice too high, so a plan is refused only beyond this factor.
_ESTIMATE_TOLERANCE = 2

# cffi would look each of these types up by its name in every call.
_PROBLEM, _OPTIONS, _RESULT, _INTEGERS, _DOUBLES = map(
    ffi.typeof, ("fr_problem *", "fr_options *", "fr_result *", "int32_t[]", "double[]")
)
_PLANS = {"auto": lib.FR_PLAN_AUTO, "frontier": lib.FR_PLAN_FRONTIER, "tree": lib.FR_PLAN_TREE}


class Solution(NamedTuple):
    """What the core computed for an undirected graph. Whatever was not asked for is empty."""

    probability: Probability
    clients: Sequence[float]
    """For each node, the probability that it and the terminals are not all connected."""
    importance: Sequence[float]
    """Each element's Birnbaum importance, which is 0 for a node that cannot fail."""
    queries: Sequence[float]
    """Each query's unreliability."""
    variants: Sequence[Probability]
    states: dict[bytes, float]
    """The probability of each state of the boundary, if there is one and no query."""
    width: int
    peak_bytes: int
    allocations: int
    planning_seconds: float
    estimated_seconds: float


@dataclass(slots=True)
class _Caller:
    """What the core hands back to `poll_from_core` during one call."""

    options: Options
    raised: BaseException | None = None


def _keep_exception(
    _kind: type[BaseException], error: BaseException, traceback: TracebackType | None
) -> None:
    """Stores an exception from a poll, which cannot cross C, for `call_core` to raise later."""
    if traceback is not None:
        ffi.from_handle(traceback.tb_frame.f_locals["handle"]).raised = error


def poll_from_core(handle: Any, done: float) -> bool:
    """Reports progress, and raises if the computation should stop. The core calls it every 50 ms.

    Python runs its signal handlers on entering this function, which is how Ctrl-C stops the core.
    """
    options: Options = ffi.from_handle(handle).options
    if options.progress:
        options.progress(done)
    options.check()
    return False


ffi.def_extern(error=1, onerror=_keep_exception)(poll_from_core)


def solve(
    graph: Graph,
    terminals: Sequence[int],
    options: Options,
    *,
    boundary: Sequence[int] = (),
    queries: Sequence[bytes] = (),
    clients: bool = False,
    importance: bool = False,
    variants: Sequence[Graph] = (),
    most_seconds: float = A_DAY,
) -> Solution:
    """Computes the exact probability that the terminals of an undirected graph are connected.

    `clients` and `importance` add a backward pass. With a `boundary`, the result has the
    probability of each of its states, or else the unreliability for each state in `queries`.
    `variants` are graphs that differ only in their links' availabilities, and are solved instead of
    `graph`, with one plan.

    Raises TooWideError if the plan is estimated to take more than `most_seconds`, and another
    LimitError if the computation reaches a limit of `options`. A graph with routes needs no core
    and reaches no limit, and its terminals are their ends.
    """
    if graph.routes:
        if boundary or queries or variants or clients:
            raise InputError("this analysis cannot keep to fixed routes")
        found = RouteStates(graph, graph.routes)
        birnbaum = found.importances() if importance else ()
        return Solution(found.probability, (), birnbaum, (), (), {}, 0, 0, 0, 0.0, 0.0)
    if graph.directed:
        raise InputError("this analysis needs an undirected network, and this one is directed")
    # cffi frees a buffer when its Python object goes, so each needs a name for the whole call.
    inputs = problem_fields(graph, terminals)
    if not (boundary or queries or variants or clients or importance):
        # On a small network, preparing the other inputs and outputs takes as long as solving.
        result = ffi.new(_RESULT)
        call_core(lib.fr_solve, inputs, result, options, most_seconds, MAX_WIDTH)
        return _solution(result, (), (), (), (), {})
    inputs["boundary"], inputs["boundary_count"] = _integers(boundary), len(boundary)
    inputs["queries"] = ffi.from_buffer("uint8_t[]", b"".join(queries))
    inputs["query_count"] = len(queries)
    if variants:
        inputs["variant_count"] = len(variants)
        inputs["variant_up"] = ffi.from_buffer(_DOUBLES, b"".join(v.up for v in variants))
        inputs["variant_down"] = ffi.from_buffer(_DOUBLES, b"".join(v.down for v in variants))
    if len(inputs["queries"]) != len(queries) * len(boundary):
        raise InputError("a state must have one entry for each border node")
    outputs = {
        "client_unreliability": _output(graph.node_count, clients),
        "link_importance": _output(graph.link_count, importance),
        "node_importance": _output(graph.node_count, importance and bool(graph.failing_nodes)),
        "risk_importance": _output(len(graph.risks), importance and bool(graph.risks)),
        "query_unreliability": _output(len(queries), bool(queries)),
        "variant_results": _output(2 * len(variants), bool(variants)),
    }
    result = ffi.new(_RESULT, outputs)
    try:
        call_core(lib.fr_solve, inputs, result, options, most_seconds, MAX_WIDTH)
        of_clients, links, nodes, risks, of_queries, per_variant = (
            ffi.unpack(values, len(values)) if values else () for values in outputs.values()
        )
        of_elements = [*links, *(nodes or [0.0] * graph.node_count), *risks] if importance else ()
        of_variants = list(map(Probability, per_variant[::2], per_variant[1::2]))
        states = _states(result, len(boundary))
        return _solution(result, of_clients, of_elements, of_queries, of_variants, states)
    finally:
        lib.fr_release(result)


def _solution(result: Any, *outputs: Any) -> Solution:
    """Returns the figures in a result, with the fields from `clients` to `states` as given."""
    probability = Probability(result.reliability, result.unreliability)
    costs = result.width, result.peak_bytes, result.allocations
    times = result.planning_seconds, result.estimated_seconds
    return Solution._make((probability, *outputs, *costs, *times))


def solve_directed(
    graph: Graph, source: int, target: int, options: Options, most_seconds: float
) -> Probability:
    """Computes the exact probability that `source` reaches `target` in a directed graph.

    The two must be distinct, and unable to fail. It raises as `solve` does.
    """
    inputs, result = problem_fields(graph, (source, target)), ffi.new(_RESULT)
    call_core(
        lib.fr_solve_directed, inputs, result, options, most_seconds, lib.FR_MAX_DIRECTED_WIDTH
    )
    return Probability(result.reliability, result.unreliability)


def call_core(
    entry: Any,
    inputs: dict[str, Any],
    result: Any,
    options: Options,
    most_seconds: float,
    max_width: int,
) -> None:
    """Runs one entry point of the core, with the GIL released, and raises unless it succeeds."""
    options.check()
    caller = _Caller(options)
    memory_limit = options.bytes_allowed
    most_seconds = min(most_seconds, _ESTIMATE_TOLERANCE * options.seconds_left)
    settings = {
        "memory_limit": min(memory_limit, 1 << 62),
        "most_seconds": max(most_seconds, 1e-3),
        "measures_pace": options.deadline is not None,
        "threads": min(options.threads or default_threads(), 1024),
        "plan": _PLANS[options.plan],
        "poll": lib.poll_from_core,
        "poll_argument": ffi.new_handle(caller),
        **options._test_hooks,
    }
    status = entry(ffi.new(_PROBLEM, inputs), ffi.new(_OPTIONS, settings), result)
    if caller.raised is not None:
        raise caller.raised
    if result.memory_refused and options.insists_on_memory:
        raise MemoryError("the system refused memory that the limit allows")
    if status != lib.FR_OK:
        raise _failure(status, result, memory_limit, most_seconds, max_width)


def _output(length: int, is_wanted: bool) -> Any:
    """Returns an array for the core to fill, or NULL to tell it not to."""
    return ffi.new("double[]", length) if is_wanted else ffi.NULL


def _integers(values: Iterable[int]) -> Any:
    return ffi.from_buffer(_INTEGERS, array("i", values))


def _probabilities(name: str, chances: Sequence[Probability]) -> dict[str, Any]:
    return {
        f"{name}_up": ffi.new("double[]", [chance.up for chance in chances]),
        f"{name}_down": ffi.new("double[]", [chance.down for chance in chances]),
    }


def problem_fields(graph: Graph, terminals: Sequence[int]) -> dict[str, Any]:
    """Returns the fields of an fr_problem that describe a graph and its terminals."""
    inputs = {
        "node_count": graph.node_count,
        "link_count": graph.link_count,
        "sources": ffi.from_buffer(_INTEGERS, graph.sources),
        "targets": ffi.from_buffer(_INTEGERS, graph.targets),
        "up": ffi.from_buffer(_DOUBLES, graph.up),
        "down": ffi.from_buffer(_DOUBLES, graph.down),
        "terminal_count": len(terminals),
        "terminals": _integers(terminals),
    }
    if graph.failing_nodes:
        inputs |= _probabilities(
            "node", [graph.failing_nodes.get(v, CERTAIN) for v in range(graph.node_count)]
        )
    if graph.risks:
        of_links = [graph.risks_of.get(link, ()) for link in range(graph.link_count)]
        inputs |= _probabilities("risk", [risk.probability for risk in graph.risks])
        inputs["risk_count"] = len(graph.risks)
        inputs["first_risk"] = _integers(accumulate(map(len, of_links), initial=0))
        inputs["link_risks"] = _integers(chain.from_iterable(of_links))
    return inputs


def _states(result: Any, size: int) -> dict[bytes, float]:
    """Copies the states of a boundary of `size` nodes out of a result."""
    if not result.state_count:
        return {}
    labels = bytes(ffi.buffer(result.states, result.state_count * size))
    masses = ffi.unpack(result.state_probability, result.state_count)
    return {labels[i * size : (i + 1) * size]: mass for i, mass in enumerate(masses)}


def _failure(
    status: int, result: Any, memory_limit: int, most_seconds: float, max_width: int
) -> FedrelError:
    """Returns the error that explains a status other than FR_OK."""
    limit = f"the memory limit of {memory_limit / 1e6:,.6g} MB"
    if status == lib.FR_INVALID:
        return InputError("the engine was given an invalid node number, state or probability")
    if status == lib.FR_OUT_OF_MEMORY:
        planned = f" (the plan has width {result.width})" if result.width else ""
        return MemoryLimitError(f"the exact computation reached {limit}{planned}", result.width)
    if is_too_wide := result.width > max_width and not result.is_dense:
        why = f"the engine's limit is {max_width}"
    elif math.isinf(result.estimated_seconds):
        why = "too many failing nodes and shared risks meet in one table"
    elif result.estimated_seconds > A_DAY:
        why = "it would take more than a day"
    elif result.estimated_seconds > most_seconds:
        why = f"it would take about {result.estimated_seconds:.2g} s, which exceeds the time limit"
    else:
        why = f"its tables would not fit in {limit}"
    width = f"{result.width} or more" if result.width_is_lower_bound else result.width
    return TooWideError(
        f"the network is too wide for an exact result: the best plan has width {width}, and {why}",
        result.width,
        math.inf if is_too_wide else result.estimated_seconds,
    )
