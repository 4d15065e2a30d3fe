"""Holds the mean time to repair each element of a network."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import SupportsFloat

from fedrel.engine.errors import InputError


@dataclass(frozen=True)
class RepairHours:
    """Holds the mean hours to repair each element, as `Network.repair_hours` does.

    - `links`: the hours for each of `Network.links`, with `None` where they are not known. It is
      empty if none are.
    - `nodes`: the hours for some nodes, by id.
    - `risks`: the hours for each of `Network.risks`, in the same way as for links.

    >>> import fedrel
    >>> pair = [("a", "b", 0.999), ("a", "b", 0.99)]
    >>> fedrel.Network(pair, repair_hours=fedrel.RepairHours(links=[4, 36])).repair_hours.links
    (4.0, 36.0)
    """

    links: Sequence[float | None] = ()
    nodes: Mapping[str, float] = field(default_factory=dict)
    risks: Sequence[float | None] = ()


NONE_KNOWN = RepairHours()


def checked_hours(value: object, place: str) -> float:
    """Returns a repair time as a float, and raises InputError unless it is a number of hours."""
    if isinstance(value, SupportsFloat) and not isinstance(value, bool):
        hours = float(value)
        if 0 <= hours < math.inf:
            return hours
    raise InputError(
        f"the repair time must be a number of hours from 0 up, not {str(value)[:40]!r}", place=place
    )


def checked_column(hours: Sequence[object], count: int, kind: str) -> tuple[float | None, ...]:
    """Returns the repair times of a network's `count` links or risks, after checking each."""
    if len(hours) not in (0, count):
        raise InputError(
            f"has {len(hours):,} times for {count:,} {kind}s",
            "give one for each, with None where it is not known",
            setting="repair_hours",
        )
    return as_column(
        None if value is None else checked_hours(value, f"{kind} {position}")
        for position, value in enumerate(hours)
    )


def as_column(hours: Iterable[float | None]) -> tuple[float | None, ...]:
    """Returns repair times as a tuple, which is empty if none of them is known."""
    column = tuple(hours)
    return column if column.count(None) < len(column) else ()
