"""Turns the engine's results into the plain data that `--json` prints and `--csv` writes.

The keys are a released interface.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from fedrel.engine.errors import InputError
from fedrel.engine.model.element import Kind
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import ProbabilityLike, parse_probability
from fedrel.engine.model.route import Route, names_of
from fedrel.engine.model.routing import shared_elements
from fedrel.engine.results.estimated import best_guess, bound_columns, scaled
from fedrel.engine.results.importance import ElementImportance, Importance
from fedrel.engine.results.order import Order, order_of_clients, worst_clients
from fedrel.engine.results.result import MINUTES_A_YEAR, Result

if TYPE_CHECKING:
    from fedrel.engine.conditions.curve import CurvePoint
    from fedrel.engine.conditions.failures import Failure, FailureList
    from fedrel.engine.minimal.listing import MinimalSet


def result_as_dict(
    result: Result, target: ProbabilityLike | None = None, advice: str = ""
) -> dict[str, Any]:
    """Returns what `fedrel reliability --json` prints.

    With a `target` availability, it adds the verdict. `advice` says what would narrow the bounds,
    and is added only if the verdict is undecided.

    >>> result_as_dict(Result.exactly(0.999, 0.001), target="99.5%")["target"]
    {'availability': 0.995, 'verdict': 'met'}
    """
    if target is None:
        return result.as_dict()
    verdict = result.verdict(target)
    judged: dict[str, Any] = {"availability": parse_probability(target).up, "verdict": verdict}
    if advice and verdict == "undecided":
        judged["advice"] = advice
    document = result.as_dict()
    return document | {"target": document.get("target", {}) | judged}


def exact_columns(result: Result) -> dict[str, float]:
    """Returns an exact result as the three columns that it has in a table."""
    down = result.unreliability.upper
    return {
        "reliability": result.reliability.lower,
        "unreliability": down,
        "minutes_down_a_year": down * MINUTES_A_YEAR,
    }


def result_columns(result: Result) -> dict[str, Any]:
    """Returns a result's columns: the exact ones, or else estimates and their bounds."""
    if result.exact:
        return exact_columns(result)
    return exact_columns(Result.exactly(*best_guess(result))) | bound_columns(
        reliability=result.reliability,
        unreliability=result.unreliability,
        minutes_down_a_year=scaled(result.unreliability, MINUTES_A_YEAR),
    )


def clients_as_dict(clients: Mapping[str, Result], top: int | None = None) -> dict[str, Any]:
    """Returns what `fedrel clients --json` prints, given what `client_reliability` returned.

    The least reliable client comes first. `top` keeps only that many.

    >>> import fedrel
    >>> chain = fedrel.Network([("a", "b", 0.9), ("b", "c", 0.9)])
    >>> list(clients_as_dict(fedrel.client_reliability(chain, ["a"]))["clients"])
    ['c', 'b']
    """
    worst = {node: result.as_dict() for node, result in worst_clients(clients, top).items()}
    if not (order := order_of_clients(clients)):
        return {"clients": worst}
    ranked = {node: row | order.columns(i) for i, (node, row) in enumerate(worst.items())}
    return {"clients": ranked, "exact": False, "order": order.as_dict()}


def importance_as_dict(importance: Importance, top: int | None = None) -> dict[str, Any]:
    """Returns what `fedrel importance --json` prints, given what `link_importance` returned.

    It has the lists `links`, `nodes` and `risks`. `top` keeps only that many in each.

    >>> import fedrel
    >>> chain = fedrel.Network([("a", "b", 0.99), ("b", "c", 0.9)])
    >>> [link["index"] for link in importance_as_dict(fedrel.link_importance(chain))["links"]]
    [1, 0]
    """
    return Ranking.of(importance).as_dict(top)


class Ranking(NamedTuple):
    """Holds the elements that `fedrel importance` lists, the costliest first."""

    result: Result
    items: Sequence[ElementImportance]
    order: Order | None
    is_plain: bool = False
    """Whether all are links that their ends name, so that a row needs no kind, id or name."""

    @staticmethod
    def of(importance: Importance, top: int | None = None) -> "Ranking":
        """Returns the `top` elements of a network, or all of them."""
        items, order = importance.ranked(top), importance.ranked_order
        return Ranking(importance.result, items, order, importance.has_only_links)

    def rows(self, top: int | None) -> Iterable[dict[str, Any]]:
        """Yields the rows of the CSV."""
        return map(self._row, range(len(self.items))[:top])

    def as_dict(self, top: int | None, *more_kinds: Kind) -> dict[str, Any]:
        """Returns the JSON, with a list of the `top` rows of each kind."""
        document = self.result.as_dict() | ({"order": self.order.as_dict()} if self.order else {})
        for kind in ("link", "node", "risk", *more_kinds):
            places = [place for place, x in enumerate(self.items) if x.element.kind == kind]
            document[f"{kind}s"] = list(map(self._row, places[:top]))
        return document

    def _row(self, place: int) -> dict[str, Any]:
        row = self.items[place].as_dict() | (self.order.columns(place) if self.order else {})
        own = self.items[place].element
        return row if self.is_plain else row | {"kind": own.kind, "id": own.id, "name": own.name}


def paths_as_dict(
    network: Network, paths: "Iterable[MinimalSet]", *, complete: bool
) -> dict[str, Any]:
    """Returns what `fedrel paths --json` prints, given paths from `minimal_paths`.

    `complete` says whether these are all the paths that the search would find.

    >>> import fedrel
    >>> chain = fedrel.Network([("a", "b", 0.9), ("b", "c", 0.9)])
    >>> paths = fedrel.minimal_paths(chain, ["a", "c"])
    >>> paths_as_dict(chain, paths, complete=True)["paths"][0]["nodes"]
    ['a', 'b', 'c']
    """
    return {"paths": [_minimal_set(network, path) for path in paths], "complete": complete}


def cuts_as_dict(
    network: Network, cuts: "Iterable[MinimalSet]", *, complete: bool
) -> dict[str, Any]:
    """Returns what `fedrel cuts --json` prints, given cuts from `minimal_cuts`.

    `complete` says whether these are all the cuts that the search would find.

    >>> import fedrel
    >>> chain = fedrel.Network([("a", "b", 0.99), ("b", "c", 0.9)])
    >>> cuts_as_dict(chain, fedrel.minimal_cuts(chain), complete=True)["cuts"][0]["links"]
    [{'index': 1, 'source': 'b', 'target': 'c'}]
    """
    return {"cuts": [_minimal_set(network, cut) for cut in cuts], "complete": complete}


def routes_as_dict(network: Network, routes: Sequence[Route]) -> dict[str, Any]:
    """Returns each route's nodes, its links and the names that give it, and what all share."""
    listed = [
        {
            "route": names_of(network, route),
            "nodes": [network.nodes[node] for node in route.nodes],
            "links": _links(network, route.links),
        }
        for route in routes
    ]
    shared = shared_elements(network, routes)
    return {
        "routes": listed,
        "shared": [{"kind": x.kind, "index": x.index, "id": x.id, "name": x.name} for x in shared],
    }


def _links(network: Network, links: Iterable[int]) -> list[dict[str, Any]]:
    return [
        {"index": i, "source": network.links[i].source, "target": network.links[i].target}
        | ({"id": network.link_id(i)} if network.link_id(i) else {})
        for i in links
    ]


def _minimal_set(network: Network, found: "MinimalSet") -> dict[str, Any]:
    return {
        "probability": found.probability,
        "links": _links(network, found.links),
        "nodes": list(found.nodes),
        "risks": list(found.risks),
    }


def failures_as_dict(network: Network, found: "FailureList") -> dict[str, Any]:
    """Returns what `fedrel reliability --json` prints of what `likeliest_failures` returned.

    >>> import fedrel
    >>> ring = fedrel.Network([("a", "b", 0.5), ("b", "c", 0.5), ("c", "a", 0.5)])
    >>> found = fedrel.likeliest_failures(ring, ["a", "b"], max_hops=1)
    >>> (failure,) = failures_as_dict(ring, found)["failures"]
    >>> failure["links"], failure["leaves"]
    ([{'index': 0, 'source': 'a', 'target': 'b'}], {'hops': 2})
    """
    failures = [_failure(network, failure) for failure in found.failures]
    return {"failures": failures, "failures_complete": found.complete}


def _failure(network: Network, failure: "Failure") -> dict[str, Any]:
    left = {key: getattr(failure, key) for key in ("latency_ms", "hops", "bandwidth_gbps")}
    leaves = {key: value for key, value in left.items() if value is not None}
    return _minimal_set(network, failure) | {"leaves": leaves or None}


def curve_as_dict(curve: "Iterable[CurvePoint]") -> dict[str, Any]:
    """Returns what `fedrel reliability --json` prints of what `bandwidth_curve` returned.

    >>> import fedrel
    >>> link = fedrel.Network([("a", "b", 0.75)])
    >>> curve = fedrel.bandwidth_curve(link, ["a", "b"], capacity="1Gbps")
    >>> (point,) = curve_as_dict(curve)["curve"]
    >>> point["bandwidth_gbps"], point["unreliability"]["upper"]
    (1.0, 0.25)
    """
    return {"curve": [{"bandwidth_gbps": x.bandwidth_gbps} | x.result.as_dict() for x in curve]}


def sweep_as_dict(
    results: Sequence[Result],
    *,
    availabilities: Iterable[ProbabilityLike] | None = None,
    scales: Iterable[float] | None = None,
) -> dict[str, Any]:
    """Returns what `fedrel sweep --json` prints, given what `sweep` returned.

    Give the same `availabilities` or `scales` as were given to `sweep`.

    >>> import fedrel
    >>> results = fedrel.sweep(fedrel.Network([("a", "b", 0.5)]), scales=[1, 0.5])
    >>> point = sweep_as_dict(results, scales=[1, 0.5])["points"][1]
    >>> point["scale"], point["unreliability"]["upper"]
    (0.5, 0.25)
    """
    points = [{"availability": parse_probability(value).up} for value in availabilities or ()]
    points += [{"scale": float(scale)} for scale in scales or ()]
    if len(points) != len(results):
        raise InputError("give the same availabilities or scales as the sweep had")
    return {"points": [point | x.as_dict() for point, x in zip(points, results, strict=True)]}
