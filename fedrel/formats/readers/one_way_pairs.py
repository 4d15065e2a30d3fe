"""Pairs one-way fibres or links with their opposites, for formats that list each direction."""

from collections import deque
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from fedrel.formats.assembly.directions import TO_MEND_OPPOSITES
from fedrel.formats.assembly.link_measures import as_opposite
from fedrel.formats.drafts.draft import Draft
from fedrel.formats.drafts.quantities import FIGURES, Fact, Facts
from fedrel.formats.reading import Reading


class OneWay(NamedTuple):
    """One direction of a link, as a file lists it."""

    source: str
    target: str
    ports: tuple[Hashable, Hashable]
    """An opposite must have the same two, in reverse."""
    kilometres: float | None
    place: str
    attributes: Sequence[tuple[str, object]] = ()


def add_paired(draft: Draft, arcs: Iterable[OneWay], reading: Reading) -> None:
    """Adds each pair as one link, with the greater length.

    What has no opposite stays one-way, and so does everything if the user asks for that.
    """
    waiting: dict[tuple[Hashable, ...], deque[tuple[OneWay, Facts]]] = {}
    for arc in sorted(arcs, key=lambda arc: arc.kilometres or 0):
        attributes = [*arc.attributes, ("length (km)", arc.kilometres)]
        if (facts := draft.facts_of_link(attributes, arc.place)) is None:
            continue
        opposites = waiting.get((arc.target, arc.source, *arc.ports[::-1]))
        if opposites and not reading.directed:
            first, other_facts = opposites.popleft()
            other_facts = as_opposite(other_facts)
            _check_alike(draft, arc, facts, other_facts)
            _add(draft, first, other_facts | facts)
        else:
            waiting.setdefault((arc.source, arc.target, *arc.ports), deque()).append((arc, facts))
    for arc, facts in (single for left in waiting.values() for single in left):
        _add(draft, arc, facts | {"directed": Fact(arc.source != arc.target, "", "directed")})


def _add(draft: Draft, arc: OneWay, facts: Facts) -> None:
    draft.numbers.samples.append(facts)
    draft.links.append((*draft.ends(arc.source, arc.target, arc.place), facts, arc.place, None))


def _check_alike(draft: Draft, arc: OneWay, facts: Facts, opposite: Facts) -> None:
    must_agree = {*FIGURES, "risks"}
    if arc.kilometres is not None:
        must_agree.remove("length")
    for meaning in sorted(facts.keys() & opposite.keys() & must_agree):
        if facts[meaning].value != opposite[meaning].value:
            cause = f"the other direction has a different {facts[meaning].heading!r}"
            raise draft.error(arc.place, cause, *TO_MEND_OPPOSITES)
