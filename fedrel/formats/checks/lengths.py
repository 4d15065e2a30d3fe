"""Asks whether a link's stated length fits the map, and gives the others that of their line."""

from contextlib import suppress

from fedrel.engine.errors import InputError
from fedrel.engine.geography.places import kilometres_between
from fedrel.engine.notices import Remedy
from fedrel.formats.assembly.failure_data import place_in
from fedrel.formats.drafts.draft import Draft, Route
from fedrel.formats.drafts.quantities import Fact
from fedrel.formats.reading import Reading

# A length in miles is 0.62 of the line's, one in metres 1,000 times it, and one in feet 3,281.
_SHORTEST, _LONGEST, _IN_METRES = 0.65, 200, (700, 2000)
# Below these kilometres, a drawn line or two nodes' coordinates may be too rough to judge by.
_LEAST_DRAWN, _LEAST_APART = 0.05, 20


def check_lengths(draft: Draft, _: Reading) -> None:
    """Reads a length as metres if only that fits. Another misfit is an error if it is used."""
    if draft.meanings().isdisjoint(("length", "route")):
        return
    nodes = (*draft.nodes.values(), *draft.node_rows)
    places = {node.name: at for node in nodes if (at := place_in(node.facts))}
    for i, (source, target, facts, place, chance) in enumerate(draft.links):
        stated, length = facts.get("length"), None
        if "route" in facts and isinstance(route := facts["route"].value, Route):
            length = Fact(route.kilometres, "km", "length")
            if stated:
                share = route.kilometres / route.of_whole if route.of_whole else 1
                length = _fitted(draft, stated, route.of_whole, _LEAST_DRAWN, share)
        elif stated and not stated.unit and source in places and target in places:
            apart = kilometres_between(places[source], places[target])
            length = _fitted(draft, stated, apart, _LEAST_APART, 1)
        elif stated and stated.heading == "fibreLength":
            draft.columns.doubt("fibreLength has no map to check it against, and is read as km")
        if length is not None and length is not stated:
            draft.numbers.samples.append(own := facts | {"length": length})
            if id(facts) in draft.ids:
                draft.ids[id(own)] = draft.ids[id(facts)]
            draft.links[i] = source, target, own, place, chance


def _fitted(draft: Draft, stated: Fact, on_the_map: float, least: float, share: float) -> Fact:
    """Returns a link's `share` of a stated length, or a fact whose value is an error."""
    with suppress(InputError):
        kilometres = draft.numbers.amount("length", stated)
        ratio = kilometres / on_the_map if on_the_map else 1
        has_unit = bool(stated.unit) or str(stated.value).strip()[-1:].isalpha()
        # Files of OFDS give this in kilometres or in metres, and in no other unit.
        is_ofds = stated.heading == "fibreLength" and ratio > _LONGEST
        fits_as_metres = _IN_METRES[0] < ratio < _IN_METRES[1] and on_the_map > least
        if not has_unit and (is_ofds or fits_as_metres):
            draft.columns.doubt(f"{stated.heading!r} fits the map only as metres, and is read so")
            return Fact(kilometres * share / 1000, "km", stated.heading)
        if on_the_map > least and not _SHORTEST <= ratio <= _LONGEST:
            error = InputError(
                f"{stated.heading} gives {kilometres:,.4g} km, and the map {on_the_map:,.4g} km",
                "mend it or state its unit",
                Remedy("go by the map with {}", "ignore_columns", [stated.heading]),
            )
            return stated._replace(value=error)
        if share != 1:
            return Fact(kilometres * share, "km", stated.heading)
    return stated
