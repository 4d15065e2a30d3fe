"""Defines a service: a roster and its sites, with what is asked, a target and a schedule."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import Probability
from fedrel.protocol.declared.kind import Declared
from fedrel.protocol.declared.network import NOTHING_DECLARED, DeclaredNetwork
from fedrel.protocol.method import Method
from fedrel.protocol.methods import DIVERSITY, ROUTES, detailed_method
from fedrel.protocol.question import Kind, Question, SummedKind, canonical_form, hash_of
from fedrel.protocol.roster import Placement, Roster
from fedrel.protocol.routes.kind import DEFAULT_KM, Routes
from fedrel.protocol.routes.plan import Joins, Planner, crossings_of

DEFAULT_SERVICE = "default"
"""The name of the service in the config's `[domains]`."""

_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_NAMED_SCHEDULES = {"hourly": "1h", "daily": "1d", "weekly": "7d"}
_LONGEST_SCHEDULE = 366 * _UNITS["d"]


@dataclass(frozen=True)
class Service:
    """Holds what one evaluation is to ask."""

    name: str
    """It is empty for a roster that a request gave."""
    placements: Mapping[str, Placement]
    method: Method
    kinds: tuple[Kind, ...]
    target: Probability | None = None
    schedule: int | None = None
    """The seconds from one evaluation to the next, if the daemon runs them by itself."""
    declared: DeclaredNetwork = NOTHING_DECLARED
    routes: tuple[tuple[str, ...], ...] = ()
    joins: Joins | None = None
    """Where the routes' interconnects between domain providers lie, once those have said."""
    diversity_km: int = DEFAULT_KM
    first_hour: int = 0
    """In a check of maintenance, as `Routes.first_hour`."""

    @property
    def hubs(self) -> list[str]:
        """Returns the domains that single sites must reach."""
        return [name for kind in self.kinds for name in kind.ends_at]

    @property
    def host_count(self) -> int:
        """Counts the domain providers that have sites, and the declared sites."""
        return sum(x.hosts_terminals for x in self.placements.values()) + len(
            self.declared.terminals
        )

    @property
    def is_a_wan(self) -> bool:
        """Returns whether it has hubs and only declared sites, which carry no other's traffic."""
        return bool(self.hubs) and self.host_count == len(self.declared.terminals) > 0

    def asking(self, kinds: tuple[Kind, ...], method: Method) -> "Service":
        """Returns the service with other questions. It keeps the latest, whose plan takes time."""
        if (key := (kinds, method)) == (self.kinds, self.method):
            return self
        if not (found := self._latest.get(key)):
            self._latest.clear()
            found = self._latest[key] = replace(self, kinds=kinds, method=method)
        return found

    @cached_property
    def _latest(self) -> dict[object, "Service"]:
        return {}

    def with_fitting_method(self) -> "Service":
        """Returns the service with a method that can answer it, which is its own if that can."""
        if self.routes or self.is_a_wan:
            return replace(self, method=ROUTES)
        has_sums = any(isinstance(kind, SummedKind) for kind in self.kinds)
        return replace(self, method=detailed_method(self.method)) if has_sums else self

    @cached_property
    def unlocated(self) -> set[str]:
        """Returns the ids on its routes that only the domain providers can find."""
        if not self.method.follows_routes or self.joins is not None or len(self.placements) < 2:
            return set()
        known = {crossing.id for crossing in crossings_of(self.declared, {})}
        return {own for route in self.routes for own in route} - known

    @cached_property
    def asked(self) -> dict[str, Any]:
        """Returns what it asks beside its roster, in the form that the history holds."""
        asked = canonical_form(self.kinds) | ({"routes": self.routes} if self.routes else {})
        if not self.declared.owners:
            return asked
        risks = [risk.name for risk in self.declared.network.risks]
        named = [self.declared.document, self.declared.network.nodes, self.declared.attachments]
        return asked | {"declared": hash_of([*named, self.declared.network.link_ids, *risks])}

    def question(self, service_provider: str) -> Question:
        """Returns what the service asks. Raises InputError if its method cannot answer that.

        It lacks the routes while some of their interconnects are `unlocated`.
        """
        question = Question(Roster.of(service_provider, self.placements), self._all_kinds)
        self.method.check(question)
        return question

    @cached_property
    def _all_kinds(self) -> tuple[Kind, ...]:
        kinds = self.kinds
        if self.declared.owners:
            kinds += (Declared.of(self.declared, self.method.shares_backbone),)
        if not self.method.follows_routes:
            return kinds
        if bool(self.routes) == bool(self.hubs):
            raise InputError("the routes method needs either routes between two sites, or hubs")
        planner = Planner(self.placements, self.declared, self.joins or {})
        if self.hubs:
            hosts = {self.declared.owners[node] for node in self.declared.terminals}
            # The kind that has the hubs says best what is wrong with them.
            is_valid = not self.is_a_wan or set(self.hubs) < hosts
            return (
                (*kinds, Routes.of(planner.to_hubs(self.hubs), self.declared))
                if is_valid
                else kinds
            )
        planner.check_size(self.routes)
        if self.unlocated:
            return kinds
        routes = Routes.of(planner.listed(self.routes), self.declared)
        check_km = self.diversity_km if self.method is DIVERSITY else 0
        return (*kinds, replace(routes, check_km=check_km, first_hour=self.first_hour))


def schedule_seconds(text: object) -> int:
    """Returns the seconds between evaluations, given a schedule such as "daily" or "6h"."""
    stated = _NAMED_SCHEDULES.get(text, text) if isinstance(text, str) else ""
    match = re.fullmatch(r"([0-9]{1,9}) ?([smhd])", stated)
    if not match or not 0 < (seconds := int(match[1]) * _UNITS[match[2]]) <= _LONGEST_SCHEDULE:
        raise InputError(
            f"{text!r} is not a schedule",
            'give "hourly", "daily", "weekly", or up to a year as in "30m", "6h" or "2d"',
        )
    return seconds
