"""The only caller of the C core. See native/fedrel.h for the other side."""

import threading
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from types import TracebackType
from typing import Any, Literal, NamedTuple

from fedrel.engine._native import ffi, lib
from fedrel.engine.errors import (
    CancelledError,
    FedrelError,
    InputError,
    MemoryLimitError,
    TooWideError,
)
from fedrel.engine.network import Network, Packed
from fedrel.engine.probability import Probability
from fedrel.engine.resources import default_memory_limit, default_threads

MARKED: int = lib.FR_MARKED
MAX_WIDTH: int = lib.FR_MAX_WIDTH

_PLANS = {"auto": lib.FR_PLAN_AUTO, "frontier": lib.FR_PLAN_FRONTIER, "tree": lib.FR_PLAN_TREE}


@dataclass(frozen=True, kw_only=True)
class Options:
    """How an exact computation may use the machine. The result does not depend on the threads."""

    memory_limit: int | None = None
    """In bytes. By default, half of the free memory."""
    threads: int | None = None
    """By default, one for each core."""
    plan: Literal["auto", "frontier", "tree"] = "auto"
    progress: Callable[[float], None] | None = None
    """Called about every 50 ms with the estimated fraction done."""
    cancel: threading.Event | None = None
    """Set it from any thread to raise CancelledError in the computing one."""
    _test_hooks: dict[str, int] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if self.plan not in _PLANS:
            raise InputError(f"plan must be one of {', '.join(_PLANS)}, not {self.plan!r}")
        for name, value in (("memory_limit", self.memory_limit), ("threads", self.threads)):
            if value is not None and value < 1:
                raise InputError(f"{name} must be at least 1, not {value}")


DEFAULT_OPTIONS = Options()


class Solution(NamedTuple):
    probability: Probability
    clients: Sequence[float]
    importance: Sequence[float]
    queries: Sequence[float]
    states: dict[bytes, float]
    width: int
    peak_bytes: int
    allocations: int
    planning_seconds: float


@dataclass
class _Caller:
    options: Options
    raised: BaseException | None = None


def _keep_exception(
    _kind: type[BaseException], error: BaseException, traceback: TracebackType | None
) -> None:
    # An exception cannot cross C, so it waits here while the core unwinds.
    if traceback is not None:
        ffi.from_handle(traceback.tb_frame.f_locals["handle"]).raised = error


def poll_from_core(handle: Any, done: float) -> bool:
    # Python runs signal handlers on entering this, which is what makes Ctrl-C prompt.
    options: Options = ffi.from_handle(handle).options
    if options.progress:
        options.progress(done)
    return options.cancel is not None and options.cancel.is_set()


ffi.def_extern(error=1, onerror=_keep_exception)(poll_from_core)


def solve(
    network: Network,
    terminals: Sequence[int],
    options: Options,
    *,
    as_one: Sequence[int] = (),
    kept: Sequence[int] = (),
    queries: Sequence[bytes] = (),
    clients: bool = False,
    importance: bool = False,
) -> Solution:
    """Run the core once, with the GIL released. Nodes in `as_one` are treated as one node."""
    if options.cancel is not None and options.cancel.is_set():
        raise CancelledError("the computation was cancelled")
    links = _contracted(network._packed, as_one)
    node_count = len(network.nodes)
    # cffi frees a buffer when its Python object goes, so each needs a name for the whole call.
    inputs = {
        "sources": ffi.from_buffer("int32_t[]", links.sources),
        "targets": ffi.from_buffer("int32_t[]", links.targets),
        "up": ffi.from_buffer("double[]", links.up),
        "down": ffi.from_buffer("double[]", links.down),
        "terminals": ffi.from_buffer("int32_t[]", array("i", terminals)),
        "kept": ffi.from_buffer("int32_t[]", array("i", kept)),
        "queries": ffi.from_buffer("uint8_t[]", b"".join(queries)),
        "node_count": node_count,
        "link_count": network.link_count,
        "terminal_count": len(terminals),
        "kept_count": len(kept),
        "query_count": len(queries),
    }
    if len(inputs["queries"]) != len(queries) * len(kept):
        raise InputError("a state must have one entry for each border node")
    outputs = {
        "client_unreliability": ffi.new("double[]", node_count) if clients else ffi.NULL,
        "link_importance": ffi.new("double[]", network.link_count) if importance else ffi.NULL,
        "query_unreliability": ffi.new("double[]", len(queries)) if queries else ffi.NULL,
    }
    caller = _Caller(options)
    memory_limit = options.memory_limit or default_memory_limit()
    settings = {
        "memory_limit": min(memory_limit, 1 << 62),
        "threads": min(options.threads or default_threads(), 1024),
        "plan": _PLANS[options.plan],
        "poll": lib.poll_from_core,
        "poll_argument": ffi.new_handle(caller),
        **options._test_hooks,
    }
    result = ffi.new("fr_result *", outputs)
    try:
        status = lib.fr_solve(
            ffi.new("fr_problem *", inputs), ffi.new("fr_options *", settings), result
        )
        if caller.raised is not None:
            raise caller.raised
        if status != lib.FR_OK:
            raise _failure(status, result, memory_limit)
        per_client, per_link, per_query = (
            ffi.unpack(values, len(values)) if values else () for values in outputs.values()
        )
        return Solution(
            Probability(result.reliability, result.unreliability),
            per_client,
            per_link,
            per_query,
            _states(result, len(kept)),
            result.width,
            result.peak_bytes,
            result.allocations,
            result.planning_seconds,
        )
    finally:
        lib.fr_release(result)


def _contracted(links: Packed, nodes: Sequence[int]) -> Packed:
    if len(nodes) < 2:
        return links
    into = dict.fromkeys(nodes, nodes[0])
    return links._replace(
        sources=array("i", map(into.get, links.sources, links.sources)),
        targets=array("i", map(into.get, links.targets, links.targets)),
    )


def _states(result: Any, size: int) -> dict[bytes, float]:
    if not result.state_count:
        return {}
    labels = bytes(ffi.buffer(result.states, result.state_count * size))
    masses = ffi.unpack(result.state_probability, result.state_count)
    return {labels[i * size : (i + 1) * size]: mass for i, mass in enumerate(masses)}


def _failure(status: int, result: Any, memory_limit: int) -> FedrelError:
    limit = f"the memory limit of {memory_limit / 1e6:,.6g} MB"
    if status == lib.FR_CANCELLED:
        return CancelledError("the computation was cancelled")
    if status == lib.FR_INVALID:
        return InputError("the engine was given a node, a state or a probability out of range")
    if status == lib.FR_OUT_OF_MEMORY:
        planned = f" (the plan has width {result.width})" if result.width else ""
        return MemoryLimitError(f"the exact computation reached {limit}{planned}", result.width)
    if result.width > MAX_WIDTH:
        why = f"the engine's limit is {MAX_WIDTH}"
    elif result.estimated_seconds > 24 * 3600:
        why = "it would take more than a day"
    else:
        why = f"its tables would not fit in {limit}"
    width = f"{result.width} or more" if result.width_capped else result.width
    return TooWideError(
        f"the network is too wide for an exact result: the best plan has width {width}, and {why}",
        result.width,
    )
