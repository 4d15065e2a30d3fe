"""Finds the times at which planned works cut a service off, or leave it unprotected."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from fedrel.engine.errors import located
from fedrel.engine.limits.budget import Budget
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.model.circuit import Circuit
from fedrel.engine.model.network import Network
from fedrel.engine.model.problem import NetworkLike, Nodes
from fedrel.engine.model.routing import Routes
from fedrel.engine.model.work import Work
from fedrel.engine.results.result import Shown
from fedrel.studies.impacts.services import STATES, Service, Services, State


@dataclass(frozen=True, slots=True)
class Clash:
    """Holds a stretch of time in which works make some services worse off than usual.

    - `start`, `end`: its times, in UTC.
    - `state`: `"cut off"` or `"unprotected"`.
    - `works`: each `Work` that is to blame.

    >>> start, end = (datetime(2027, 3, 1, hour, tzinfo=UTC) for hour in (2, 6))
    >>> works = [Work("CHG-7", start, end, links=[0])]
    >>> (found,) = clashes(Network([("a", "b", 0.9)]), works, servers=["a"]).each
    >>> found.state, found.names, found.hours
    ('cut off', ['b'], 4.0)
    """

    start: datetime
    end: datetime
    state: State
    works: tuple[Work, ...] = field(repr=False)
    services: tuple[Service, ...] = field(repr=False)

    @property
    def names(self) -> list[str]:
        """Returns the names of the services."""
        return [service.name for service in self.services]

    @property
    def hours(self) -> float:
        """Returns its length."""
        return (self.end - self.start).total_seconds() / 3600


@dataclass(frozen=True, slots=True)
class Clashes(Shown):
    """Holds what `clashes` found.

    `each` has every `Clash`. Those that cut services off come first, and then the earliest.

    >>> start, end = (datetime(2027, 3, 1, hour, tzinfo=UTC) for hour in (2, 6))
    >>> works = [Work("CHG-7", start, end, links=[0])]
    >>> clashes(Network([("a", "b", 0.9)] * 2), works, servers=["a"]).hours("unprotected")
    {'b': 4.0}
    """

    each: tuple[Clash, ...] = field(repr=False)
    network: Network = field(repr=False, compare=False)

    def hours(self, state: State) -> dict[str, float]:
        """Returns the hours that services spend in a state, by name, the most first."""
        spans: dict[str, list[float]] = {}
        for clash in self.each:
            for name in clash.names if clash.state == state else ():
                spans.setdefault(name, []).append(clash.hours)
        return dict(sorted(((x, math.fsum(own)) for x, own in spans.items()), key=lambda x: -x[1]))

    def rows(self, top: int | None = None) -> Iterator[dict[str, Any]]:
        """Yields the rows of `fedrel impact --calendar --csv`: one for each service of a clash."""
        for clash in self.each[:top]:
            works = "; ".join(work.name for work in clash.works)
            for x in clash.services:
                yield _timed(clash) | {"service": x.name, "label": x.title, "works": works}

    def as_dict(self, top: int | None = None) -> dict[str, Any]:
        """Returns what `fedrel impact --calendar --json` prints. `top` shortens `clashes`."""
        listed = [
            _timed(x) | {"services": x.names, "works": [work.name for work in x.works]}
            for x in self.each[:top]
        ]
        return {
            "hours_cut_off": self.hours("cut off"),
            "hours_unprotected": self.hours("unprotected"),
            "clashes": listed,
        }


def _timed(clash: Clash) -> dict[str, Any]:
    times = {"start": clash.start.isoformat(), "end": clash.end.isoformat()}
    return times | {"hours": clash.hours, "state": clash.state}


def clashes(
    network: NetworkLike,
    works: Iterable[Work],
    *,
    servers: Nodes | None = None,
    terminals: Nodes | None = None,
    any_target: bool = False,
    routes: Routes | None = None,
    circuits: Iterable[Circuit] | None = None,
    time_limit: float | None = None,
    options: Options = DEFAULT_OPTIONS,
) -> Clashes:
    """Finds the times at which planned works cut a service off, or leave it unprotected.

    - `works`: each a `Work`, such as `read_calendar` returns.
    - `time_limit`: the seconds after which to raise `TimeLimitError`.
    - The other arguments are those of `impact`.

    A service that is always unprotected is listed only while it is cut off.

    >>> def at(hour):
    ...     return datetime(2027, 3, 1, hour, tzinfo=UTC)
    >>> works = [Work("east", at(0), at(4), links=[0]), Work("west", at(3), at(6), links=[1])]
    >>> found = clashes(Network([("a", "b", 0.9)] * 2), works, servers=["a"])
    >>> found.hours("cut off"), found.hours("unprotected")
    ({'b': 1.0}, {'b': 5.0})
    """
    options, works = Budget.of(time_limit, options).options, list(works)
    services = Services.of(network, servers, terminals, any_target, routes, circuits)
    judge, spells = _Judge(services, works, options), dict[int, list[_Spell]]()
    for start, end, active in stretches_of(works):
        for service, (level, blamed) in judge.verdicts(active).items():
            own = spells.setdefault(service, [])
            if own and (own[-1].end, own[-1].level, own[-1].works) == (start, level, blamed):
                own[-1] = own[-1]._replace(end=end)
            else:
                own.append(_Spell(level, start, end, blamed))
    together: dict[_Spell, list[Service]] = {}
    for service, own in sorted(spells.items()):
        for spell in own:
            together.setdefault(spell, []).append(services.each[service])
    each = (
        Clash(x.start, x.end, STATES[x.level], tuple(works[i] for i in x.works), (*together[x],))
        for x in sorted(together, key=lambda x: (-x.level, *x[1:]))
    )
    return Clashes(tuple(each), services.network)


def stretches_of(works: Sequence[Work]) -> Iterator[tuple[datetime, datetime, frozenset[int]]]:
    """Yields each stretch of time in which the same works go on, with their positions."""
    changes: dict[datetime, set[int]] = {}
    for i, work in enumerate(works):
        for time in (work.start, work.end):
            changes.setdefault(time.astimezone(UTC), set()).add(i)
    active = frozenset[int]()
    for start, end in pairwise(sorted(changes)):
        if active := active ^ changes[start]:
            yield start, end, active


class _Spell(NamedTuple):
    level: int
    start: datetime
    end: datetime
    works: tuple[int, ...]


class _Judge:
    """Says how far some works set each service back, and which of them are to blame."""

    def __init__(self, services: Services, works: Sequence[Work], options: Options) -> None:
        self._services, self._options, self._elements = services, options, []
        for work in works:
            with located(f"work {work.name}"):
                self._elements.append(work.elements(services.network))
        self._levels = lru_cache(1024)(self._levels_with)
        self._usual = self._levels(frozenset())

    def verdicts(self, active: frozenset[int]) -> dict[int, tuple[int, tuple[int, ...]]]:
        """Returns the level in `STATES` and the works to blame, for each service that suffers.

        Those are works that do the harm by themselves, and none of which could be left out.
        """
        levels = self._levels(self._down(active))
        blamed = {i: active for i, x in enumerate(levels) if x > self._usual[i]}
        for work in sorted(active, reverse=True):
            rests = {own: self._levels(self._down(own - {work})) for own in set(blamed.values())}
            blamed |= {i: x - {work} for i, x in blamed.items() if rests[x][i] == levels[i]}
        return {i: (levels[i], tuple(sorted(own))) for i, own in blamed.items()}

    def _down(self, works: frozenset[int]) -> frozenset[int]:
        return frozenset().union(*(self._elements[i] for i in works))

    def _levels_with(self, down: frozenset[int]) -> bytes:
        self._options.check()
        return bytes(map(STATES.index, self._services.states(down)))
