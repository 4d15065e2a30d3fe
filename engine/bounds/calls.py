"""Calls the bounding searches of the C core. native/bounds/bounds.h declares the other side.

The terminals must be unable to fail. Elements are numbered as in `Graph`.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

from fedrel.engine._native import ffi, lib
from fedrel.engine.bounds.interval import Bounds
from fedrel.engine.errors import MemoryLimitError, TimeLimitError
from fedrel.engine.exact.core import A_DAY, call_core, problem_fields
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import CERTAIN, IMPOSSIBLE, Probability
from fedrel.engine.model.problem import Problem

PRUNED_ORDERS: int = lib.FR_PRUNED_ORDERS
MAX_PRUNED_WIDTH: int = lib.FR_MAX_PRUNED_WIDTH
UNLIMITED_WORK = 1 << 62

_LEAST_WORDS, _WORDS_PER_LINK = 3_000_000, 40
# Combining the cuts takes several times the list's own four bytes for each word.
_BYTES_PER_WORD = 40
_NOTHING_KNOWN = {"lower": IMPOSSIBLE, "upper": CERTAIN}


class _GoodEnoughError(Exception):
    """Stops the core from within a poll."""


@contextmanager
def polling(options: Options, is_good_enough: Callable[[], bool]) -> Iterator[Options]:
    """Yields options for the core. A poll ends the `with` body once the result is good enough."""

    def poll(done: float) -> None:
        if is_good_enough():
            raise _GoodEnoughError
        if options.progress:
            options.progress(done)

    with suppress(_GoodEnoughError):
        yield replace(options, progress=poll)


def _probability(bound: Any) -> Probability:
    return Probability(bound.up, bound.down)


def _call(entry: Any, fields: dict[str, Any], options: Options, *arguments: Any) -> None:
    def call(problem: Any, settings: Any, _result: Any) -> Any:
        return entry(problem, settings, *arguments)

    try:
        call_core(call, fields, ffi.new("fr_result *"), options, A_DAY, 0)
    except MemoryLimitError:
        limit = f"{options.bytes_allowed / 1e6:,.6g} MB"
        raise MemoryLimitError(f"even the bounds reached the memory limit of {limit}", 0) from None


class Pruned(NamedTuple):
    """Holds the outcome of one run of pruned tables."""

    bounds: Bounds
    width: int
    most_states: int
    """The states that a table could keep. It is less than was asked for if memory is short."""
    dropped: float


def prune_tables(problem: Problem, order: int, most_states: int, options: Options) -> Pruned:
    """Runs the frontier method in one of the orders, and drops each table's lightest states."""
    io = ffi.new("fr_pruning *", {"order": order, "most_states": most_states})
    _call(lib.fr_prune_tables, problem_fields(*problem), options, io)
    bounds = Bounds(_probability(io.lower), _probability(io.upper))
    return Pruned(bounds, io.width, io.most_states, io.dropped)


class Enumerated(NamedTuple):
    """Holds the outcome of listing the light cuts. Unless it is complete, it says nothing."""

    bounds: Bounds
    unlisted: float
    """At least the probability that a minimal cut that is off the list is down."""
    is_complete: bool
    work: int
    """It is 0 if the goal is out of reach."""


class ElementSums(NamedTuple):
    """Holds two sums over each element's cuts, and the bounds from all the cuts."""

    cuts: Sequence[float]
    """At least the summed probability of the element's cuts."""
    critical: Sequence[float]
    """At most the probability that a cut is down, and that all that are down have the element."""
    bounds: Bounds


class CutList:
    """Holds the cuts of one problem that the searches have found, with sides for `rankings`."""

    def __init__(self, problem: Problem, options: Options, *, rankings: bool) -> None:
        graph = problem.graph
        self.problem, self.fields = problem, problem_fields(*problem)
        self.element_count = graph.element_count
        self.dropped = 0.0
        """At least the summed probability of the cuts that were found, and then dropped."""
        capacity = _LEAST_WORDS + _WORDS_PER_LINK * graph.link_count
        capacity = min(capacity, options.bytes_allowed // _BYTES_PER_WORD)
        self._words = ffi.new("int32_t[]", capacity)
        self.records = ffi.new("fr_cuts *", [self._words, 0, capacity, rankings])

    def enumerate(self, goal: float, most_work: int, clients: bool, options: Options) -> Enumerated:
        """Adds every cut that is needed to leave a probability of at most `goal` unlisted."""
        io = ffi.new("fr_enumeration *", [clients, goal, most_work])
        _call(lib.fr_enumerate_cuts, self.fields, options, self.records, io)
        bounds = Bounds(_probability(io.lower))
        return Enumerated(bounds, io.unlisted, bool(io.is_complete), io.work)

    def combine(self, most_work: int, options: Options) -> Bounds:
        """Sorts the cuts, and bounds the reliability by the probability that none is down."""
        return Bounds(upper=_probability(self._combine(options, most_work=most_work).upper))

    def sum_by_element(self, most_work: int, options: Options) -> ElementSums:
        """Combines the cuts, keeps only those that contain no other, and sums over them."""
        cuts, critical = (ffi.new("double[]", self.element_count) for _ in range(2))
        io = self._combine(options, most_work=most_work, cut_sums=cuts, critical_sums=critical)
        independent_up = io.independent_up
        return ElementSums(
            ffi.unpack(cuts, len(cuts)),
            [value * independent_up for value in ffi.unpack(critical, len(critical))],
            Bounds(upper=_probability(io.upper)),
        )

    def _combine(self, options: Options, **settings: Any) -> Any:
        io = ffi.new("fr_overlaps *", settings)
        try:
            _call(lib.fr_combine_cuts, self.fields, options, self.records, io)
        finally:
            self.dropped += io.dropped
        return io

    def parting_terminals(self) -> Iterator[tuple[list[int], list[int]]]:
        """Yields the elements and the side of each cut that parts the terminals, in order."""
        words, at = self._words, 0
        while at < self.records.used:
            size, side_size, flags = ffi.unpack(words + at, lib.FR_CUT_HEADER)
            record = ffi.unpack(words + at + lib.FR_CUT_HEADER, size + side_size)
            at += lib.FR_CUT_HEADER + len(record)
            if flags & lib.FR_PARTS_TERMINALS:
                yield record[:size], record[size:]

    def of_clients(self, options: Options) -> tuple[list[float], list[float]]:
        """Returns the `least` and `sums` of fr_cuts_of_clients. The cuts must be sorted."""
        least, sums = (ffi.new("double[]", self.problem.graph.node_count) for _ in range(2))
        _call(lib.fr_cuts_of_clients, self.fields, options, self.records, least, sums)
        return ffi.unpack(least, len(least)), ffi.unpack(sums, len(sums))

    def estimate(
        self,
        down: Sequence[float],
        added: Sequence[tuple[int, int, Probability]],
        most_cuts: int,
        with_importance: bool,
    ) -> tuple[Probability, list[float]]:
        """Estimates the reliability, and each element's Birnbaum importance if asked.

        `down` is an array of doubles, with each element's unavailability.
        """
        count = self.element_count if with_importance else 0
        model = {
            "down": ffi.from_buffer("double[]", down),
            "added_count": len(added),
            "added_ends": ffi.new("int32_t[]", [end for link in added for end in link[:2]]),
            "added_down": ffi.new("double[]", [link[2].down for link in added]),
            "element_count": count,
        }
        if count:
            model |= {name: ffi.new("double[]", count) for name in ("importance", "scratch")}
        found = lib.fr_estimate_from_cuts(self.records, most_cuts, ffi.new("fr_cut_model *", model))
        return _probability(found), ffi.unpack(model["importance"], count) if count else []


class Connections:
    """Holds how far the branching has come for each terminal, or for each client."""

    def __init__(self, cuts: CutList, *, of_clients: bool) -> None:
        graph, terminals = cuts.problem
        count = graph.node_count if of_clients else len(terminals)
        self._cuts = cuts
        self._arrays = {
            "failed": ffi.new("double[]", count),
            "unknown": ffi.new("double[]", [1.0] * count),
            "reached": ffi.new("double[]", [1.0] * count),
        }
        settings = {"is_directed": graph.directed, "for_clients": of_clients}
        unknown = {"total_unknown": 1.0, "largest_unknown": 1.0}
        self._io = ffi.new("fr_branching *", settings | self._arrays | unknown | _NOTHING_KNOWN)

    def branch(self, threshold: float, most_work: int, options: Options) -> tuple[bool, int]:
        """Splits the cases that are likelier than `threshold`, or none if that is 0.

        Returns whether it finished, and its work. What it found by the deadline is kept.
        """
        io = self._io
        io.threshold, io.most_work, io.is_complete, io.work = threshold, most_work, False, 0
        with suppress(TimeLimitError):
            _call(lib.fr_branch, self._cuts.fields, options, self._cuts.records, io)
        return bool(io.is_complete), io.work

    @property
    def bounds(self) -> Bounds:
        """Returns the bounds on the probability that all these connections hold."""
        return Bounds(_probability(self._io.lower), _probability(self._io.upper))

    @property
    def unknown(self) -> float:
        """Returns at least the probability that a connection fails while no found cut is down."""
        return float(self._io.total_unknown)

    @property
    def largest_unknown(self) -> float:
        """Returns the largest share of `unknown` that one connection has."""
        return float(self._io.largest_unknown)
