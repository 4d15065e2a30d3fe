"""Works out each link's availability, risks and direction, and records where they came from."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from operator import itemgetter
from typing import TypeAlias

from fedrel.engine.errors import InputError
from fedrel.engine.geography.places import Place, kilometres_between
from fedrel.engine.model.probability import CERTAIN, Probability
from fedrel.engine.notices import Notice, Remedy
from fedrel.formats.assembly.directions import StatedLinks, is_one_way, settle_directions
from fedrel.formats.assembly.failure_data import (
    availability_in,
    origin_of,
    repair_hours_in,
    unread_time,
)
from fedrel.formats.drafts.draft import Draft, DraftLink
from fedrel.formats.drafts.quantities import names_in
from fedrel.formats.reading import Reading
from fedrel.formats.summary import BY_DEFAULT, BY_DISTANCE, BY_LENGTH, BY_SPANS, UNKNOWN, Origin

PLACEHOLDER = Probability(0.99, 0.01)
"""An inspection gives this to whatever has no availability, and reports no figure from it."""

_Terms: TypeAlias = tuple[Probability, tuple[str, ...], bool, Origin, float | None]
"""A link's availability, its risks, whether it is one-way, where the availability came from, and
its mean hours to repair."""


class LinkTerms:
    """Works out the terms of a draft's links, once for all links that share their facts.

    `places` has the nodes' coordinates, by their names as the links spell them.
    """

    def __init__(self, draft: Draft, reading: Reading, places: Mapping[str, Place]) -> None:
        self._draft, self._reading, self._places = draft, reading, places
        # The spans' own lengths count for a link that rides on them.
        self._on_spans = replace(reading, cut_rate=None)
        self._known: dict[int, _Terms] = {}
        """The terms that hold for all the links that share their facts, by the facts' identity."""
        self.origins: Counter[Origin] = Counter()
        self.availability_range: tuple[float, float] | None = None
        self.warnings: dict[str, Notice] = {}
        """The first warning of each kind."""

    def links(
        self, names: list[str], sources: list[int], targets: list[int]
    ) -> tuple[StatedLinks, bool]:
        """Returns the draft's links, given their numbered ends, and whether they are directed."""
        draft, known = self._draft, self._known
        terms = [known.get(id(link[2])) or self._terms_of(link) for link in draft.links]
        chances = [link[4] or own[0] for link, own in zip(draft.links, terms, strict=True)]
        risks, one_way, origins, repairs = (list(map(itemgetter(i), terms)) for i in (1, 2, 3, 4))
        self.origins.update(origins)
        if stated := [chance.up for chance in chances if chance is not PLACEHOLDER]:
            self.availability_range = min(stated), max(stated)
        places = list(map(itemgetter(3), draft.links))
        ids = [draft.ids.get(id(link[2]), "") for link in draft.links]
        stated_as = places, repairs, ids, draft.links
        links = StatedLinks(names, sources, targets, chances, risks, *stated_as)
        return settle_directions(links, one_way, draft, self._reading)

    def _terms_of(self, link: DraftLink) -> _Terms:
        source, target, facts, place, _ = link
        draft, reading, places = self._draft, self._reading, self._places
        if rides := "spans" in facts:
            reading = self._on_spans
        by_length = reading.cut_rate is not None or "cut rate" in facts
        depends_on_ends = by_length and bool(places) and "length" not in facts
        distance = None
        if depends_on_ends and source in places and target in places:
            distance = kilometres_between(places[source], places[target])
        has_default = reading.availability is not None or rides or reading.is_for_inspection
        try:
            chance = availability_in(facts, draft.numbers, reading, distance, has_default)
        except InputError as error:
            raise error.at(draft.place_of(place)) from None
        one_way = reading.directed is None and is_one_way(link, draft)
        if chance is not None:
            origin = origin_of(facts, reading, distance is not None or "length" in facts)
            if not chance.down and origin[0] in (BY_LENGTH, BY_DISTANCE):
                self._warn(place, "the link has a length of 0, so it never fails; state its length")
        elif reading.availability is not None:
            chance, origin = reading.availability, (BY_DEFAULT, "")
        elif rides:
            chance, origin = CERTAIN, (BY_SPANS, "")
        elif reading.is_for_inspection:
            chance, origin = PLACEHOLDER, (UNKNOWN, "")
        else:
            lack = "no length, and an end without coordinates" if by_length else "no availability"
            raise draft.error(
                place,
                f"the link {source} - {target} has {lack}",
                "state one",
                Remedy("name its column with {}", "columns"),
                Remedy("give a default with {}", "availability"),
            )
        risks = tuple(names_in(facts["risks"].value)) if "risks" in facts else ()
        if not risks and "risks" in facts and facts["risks"].value:
            self._warn(place, "a marker such as NA or nan is read as no shared risk")
        try:
            repair = repair_hours_in(facts, draft.numbers, chance, reading.repair_hours)
        except InputError as error:
            repair, notice = None, unread_time(error.cause, draft.place_of(place))
            self.warnings.setdefault("repair time", notice)
        terms = chance, risks, one_way, origin, repair
        if not depends_on_ends:
            self._known[id(facts)] = terms
        return terms

    def _warn(self, place: str, text: str) -> None:
        self.warnings.setdefault(text, Notice(text, place=self._draft.place_of(place)))
