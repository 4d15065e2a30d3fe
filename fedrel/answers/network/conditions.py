"""Explains a result under a condition on latency, hops or bandwidth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import fedrel
from fedrel.answers.network.source import Source
from fedrel.answers.network.tables import cut_cells
from fedrel.engine.bounds.search import with_deadline
from fedrel.engine.conditions.condition import Condition, condition_of
from fedrel.engine.conditions.measures import BY_DEFAULT
from fedrel.engine.conditions.units import CAPACITY, LATENCY
from fedrel.engine.errors import InputError
from fedrel.engine.methods import check_takes_conditions
from fedrel.engine.notices import Remedy, counted
from fedrel.formats.assembly.link_measures import about_measures
from fedrel.report.cells import result_cells
from fedrel.report.document import Row, Table

LIMITS = ("max_latency", "max_hops", "min_bandwidth", "capacity")
ONE_NETWORK = (
    "a limit on latency, hops or bandwidth is for one network, and a federation hides the links "
    "inside its domains"
)
_DEFAULT_FAILURES = 5
# The failures and the curve come first, with at most one part in this many of the time. The result
# itself then gets all that they leave.
_PARTS_FOR_FAILURES, _PARTS_FOR_THE_CURVE = 10, 6
_GAP_OF_THE_CURVE = 0.01


@dataclass
class Explanation:
    """Holds a condition, the likeliest failures that break it and, for a bandwidth, the curve."""

    source: Source
    condition: Condition
    limits: dict[str, Any]
    wanted: int
    failures: tuple[fedrel.Network, fedrel.FailureList] | None = None
    curve: tuple[fedrel.CurvePoint, ...] = ()

    @staticmethod
    def of(
        source: Source, method: str, limits: dict[str, Any], failures: int | None
    ) -> "Explanation | None":
        """Returns None if the limits state nothing. Otherwise the source reads what they need."""
        if (condition := condition_of(**limits)) is None:
            if failures is None:
                return None
            remedy = "`fedrel cuts` lists the failures that disconnect the terminals"
            raise InputError(
                "needs a limit on latency, hops or bandwidth", remedy, setting="failures"
            )
        check_takes_conditions(method)
        if source.time.has_report:
            cause = "a report shows plain connectivity, and no limit on latency, hops or bandwidth"
            raise InputError(cause, Remedy("leave out {}", "report"))
        # Routes refuse a condition, which must be said before any missing latency is asked for.
        if not source.is_config and not (source.routing and source.routing.routes):
            source.reading["condition"] = condition
        return Explanation(
            source, condition, limits, _DEFAULT_FAILURES if failures is None else failures
        )

    def find(
        self,
        network: fedrel.Network,
        ends: list[str] | None,
        any_target: bool,
        options: fedrel.Options,
    ) -> None:
        """Finds the failures and the curve, in a small part of the time."""
        (note, wording), default = self.source.listener, self.condition.capacity
        if self.source.own:
            raise InputError(ONE_NETWORK, "give a network's file, or a domain's config alone")
        if self.source.is_config and (text := about_measures(network, self.condition)):
            note(f"Read for the condition: {text}.")
        measured = network.measures.measured
        if default and BY_DEFAULT not in measured(CAPACITY, network, default).origins:
            note(f"Note: {wording('capacity', None)} was not used: every link states its own.")
        options = with_deadline(replace(options, progress=None))
        asked: dict[str, Any] = {"any_target": any_target, "capacity": self.limits["capacity"]}
        if self.wanted:
            share = options.divided(_PARTS_FOR_FAILURES)
            found = fedrel.likeliest_failures(
                network, ends, top=self.wanted, options=share, **asked | self.limits
            )
            self.failures = network, found
            if not found.complete and len(found.failures) < self.wanted:
                note(
                    f"Note: the list of failures stops after the likeliest {len(found.failures):,};"
                    " a longer time limit or a higher memory limit may find more."
                )
        if self.condition.min_bandwidth:
            asked |= {"gap": _GAP_OF_THE_CURVE, "options": options.divided(_PARTS_FOR_THE_CURVE)}
            self.curve = fedrel.bandwidth_curve(network, ends, **asked)

    def remarks(self) -> Row:
        """Returns the condition in words."""
        latency, hops, bandwidth, _ = self.condition
        if bandwidth:
            return {"Condition": f"at least {CAPACITY.text(bandwidth)}, over all paths together"}
        limits = [] if latency is None else [f"{LATENCY.text(latency)} one way"]
        limits += [counted(hops, "hop")] if hops else []
        return {"Condition": f"a path within {' and '.join(limits)}"}

    def tables(self, result: fedrel.Result) -> Iterator[Table]:
        """Yields the curve, and the failures."""
        points = self._points(result)
        yield Table(
            [{"Bandwidth": _rate(x.bandwidth_gbps), **result_cells(x.result)} for x in points]
        )
        if self.failures:
            (network, found), never = self.failures, "the condition is never met"
            yield Table(
                [cut_cells(network, x, {"Leaves": self._left(x)}, never) for x in found.failures]
            )

    def as_dict(self, result: fedrel.Result) -> dict[str, Any]:
        """Returns the keys that a condition adds to a result's JSON."""
        (latency, hops, bandwidth, _), points = self.condition, self._points(result)
        limits = {
            "max_latency_ms": None if latency is None else LATENCY.in_usual_unit(latency),
            "max_hops": hops,
            "min_bandwidth_gbps": bandwidth and CAPACITY.in_usual_unit(bandwidth),
        }
        data = {"condition": {key: limit for key, limit in limits.items() if limit is not None}}
        data |= fedrel.failures_as_dict(*self.failures) if self.failures else {}
        return data | (fedrel.curve_as_dict(points) if points else {})

    def _points(self, result: fedrel.Result) -> list[fedrel.CurvePoint]:
        """Returns the curve, with the result at the bandwidth that was asked for."""
        results = {point.bandwidth_gbps: point.result for point in self.curve}
        if asked := self.condition.min_bandwidth:
            results[CAPACITY.in_usual_unit(asked)] = result
        return [fedrel.CurvePoint(gbps, results[gbps]) for gbps in sorted(results, reverse=True)]

    def _left(self, failure: fedrel.Failure) -> str:
        latency, hops, _, _ = self.condition
        if failure.bandwidth_gbps is not None:
            return _rate(failure.bandwidth_gbps)
        if failure.latency_ms is not None:
            amount = round(failure.latency_ms * LATENCY.units["ms"])
            # It takes more digits to show a latency that is only just over the limit.
            return LATENCY.text(amount, 15 if amount < 1.001 * (latency or 0) else 4)
        if failure.hops is not None:
            return counted(failure.hops, "hop")
        return (
            f"no path within {counted(hops, 'hop')}" if hops and latency is not None else "no path"
        )


def _rate(gbps: float) -> str:
    return CAPACITY.text(gbps * CAPACITY.units["gbps"], 15)
