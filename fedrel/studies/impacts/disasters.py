"""Ranks the places at which a disaster of a given radius would cut off the most services."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from fedrel.engine.errors import InputError
from fedrel.engine.geography.places import Place, kilometres_between
from fedrel.engine.limits.budget import Budget, TimeLimit
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.model.circuit import Circuit
from fedrel.engine.model.element import Element
from fedrel.engine.model.problem import NetworkLike, Nodes
from fedrel.engine.model.routing import Routes
from fedrel.engine.results.result import Shown
from fedrel.studies.impacts.impact import element_as_dict
from fedrel.studies.impacts.services import Service, Services

MOST_PLACES = 1000


@dataclass(frozen=True, slots=True)
class Disaster:
    """Holds what a disaster at one place would do.

    - `place`: the longitude and latitude of its centre.
    - `nearest_node`: the id of the node that lies nearest to that.
    - `down`: an `Element` for each node and link that it reaches.
    - `cut_off`: the names of the services that it cuts off, and that otherwise work.

    >>> from fedrel import Network
    >>> line = Network([("a", "b", 0.9)], places={"a": (0, 0), "b": (1, 0)})
    >>> disasters(line, 10, servers=["a"]).each[0].cut_off
    ['b']
    """

    place: Place
    nearest_node: str
    down: tuple[Element, ...]
    services: tuple[Service, ...] = field(repr=False)

    @property
    def cut_off(self) -> list[str]:
        """Returns the names of the services that it cuts off."""
        return [service.name for service in self.services]


@dataclass(frozen=True, slots=True)
class Disasters(Shown):
    """Holds what `disasters` found.

    - `radius`: in km.
    - `each`: a `Disaster` for each place, the worst first.
    - `complete`: `False` if the time ran out, so that worse places may exist.

    >>> from fedrel import Network
    >>> line = Network([("a", "b", 0.9)], places={"a": (0, 0), "b": (1, 0)})
    >>> disasters(line, 10, servers=["a"]).complete
    True
    """

    radius: float
    each: tuple[Disaster, ...] = field(repr=False)
    complete: bool
    services: Services = field(repr=False, compare=False)

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yields the rows of `fedrel impact --radius --csv`."""
        for x in self.each:
            yield _located(x) | {
                "cut_off": "; ".join(service.title for service in x.services),
                "down": "; ".join(map(str, x.down)),
            }

    def as_dict(self) -> dict[str, Any]:
        """Returns what `fedrel impact --radius --json` prints."""
        places = [
            _located(x) | {"cut_off": x.cut_off, "down": list(map(element_as_dict, x.down))}
            for x in self.each
        ]
        return {"radius_km": self.radius, "complete": self.complete, "places": places}


def _located(found: Disaster) -> dict[str, Any]:
    return {
        "latitude": found.place.latitude,
        "longitude": found.place.longitude,
        "nearest_node": found.nearest_node,
        "count": len(found.services),
    }


def disasters(
    network: NetworkLike,
    radius: float,
    *,
    servers: Nodes | None = None,
    terminals: Nodes | None = None,
    any_target: bool = False,
    routes: Routes | None = None,
    circuits: Iterable[Circuit] | None = None,
    top: int = 10,
    time_limit: TimeLimit = "auto",
    options: Options = DEFAULT_OPTIONS,
) -> Disasters:
    """Ranks the places at which a disaster would cut off the most services.

    - `radius`: every node and link within so many km of the place is down.
    - `top`: the most places to list, up to 1,000.
    - `time_limit`: the most seconds to search, by default 10.
    - The other arguments are those of `impact`. Every node needs coordinates.

    The centre may be anywhere. No disaster of 99% of the radius does more harm than the first. Each
    later one is the worst that overlaps no earlier one, and that reaches some other element.

    >>> from fedrel import Network
    >>> places = {"a": (0, 0), "b": (1, 0), "c": (2, 0)}
    >>> chain = Network([("a", "b", 0.9), ("b", "c", 0.9)], places=places)
    >>> [x.cut_off for x in disasters(chain, 20, servers=["a"]).each]
    [['b', 'c'], ['b', 'c'], ['c']]
    """
    from fedrel.engine.geography.discs import Discs
    from fedrel.studies.impacts.worst_places import WorstPlaces

    if not 0 < top <= MOST_PLACES:
        raise InputError(f"must be from 1 to {MOST_PLACES:,}", setting="top")
    options = Budget.of(time_limit, options).for_bounds()
    services = Services.of(network, servers, terminals, any_target, routes, circuits)
    network, usually = services.network, services.cut_off(set())
    discs = Discs(network, radius)
    search = WorstPlaces(discs, radius, lambda x: len(services.cut_off(x) - usually), options)

    def disaster(place: Place, down: frozenset[int]) -> Disaster:
        nearest = min(network.nodes, key=lambda x: kilometres_between(place, network.places[x]))
        lost = (services.each[i] for i in sorted(services.cut_off(down) - usually))
        return Disaster(place, nearest, tuple(map(network.element, sorted(down))), tuple(lost))

    each = tuple(disaster(*found) for found in islice(search, top))
    return Disasters(radius, each, search.is_complete, services)
