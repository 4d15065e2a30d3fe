"""Pairs one-way fibres or links with their opposites, for formats that list each direction."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from fedrel.formats.draft import Draft


class OneWay(NamedTuple):
    source: str
    target: str
    ports: tuple[Hashable, Hashable]
    """An opposite must have the same two, in reverse."""
    kilometres: float | None
    place: str


def add_paired(draft: Draft, arcs: Iterable[OneWay]) -> None:
    """Adds each pair as one link, with the greater length. What has no opposite stays one-way."""
    waiting: dict[tuple[Hashable, ...], list[OneWay]] = {}
    for arc in sorted(arcs, key=lambda arc: arc.kilometres or 0):
        if opposites := waiting.get((arc.target, arc.source, *arc.ports[::-1])):
            first = opposites.pop(0)
            draft.add_link(first.source, first.target, [("length", arc.kilometres)], first.place)
        else:
            waiting.setdefault((arc.source, arc.target, *arc.ports), []).append(arc)
    for arc in (arc for left in waiting.values() for arc in left):
        attributes = [("length", arc.kilometres), ("directed", arc.source != arc.target)]
        draft.add_link(arc.source, arc.target, attributes, arc.place)
