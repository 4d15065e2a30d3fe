"""Defines a service: a roster and its sites, with what is asked, a target and a schedule."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import Probability
from fedrel.protocol.method import Method
from fedrel.protocol.question import Kind, Question
from fedrel.protocol.roster import Placement, Roster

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

    def question(self, service_provider: str) -> Question:
        """Returns what the service asks. Raises InputError if its method cannot answer that."""
        question = Question(Roster.of(service_provider, self.placements), self.kinds)
        self.method.check(question)
        return question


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
