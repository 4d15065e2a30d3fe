"""Reads the rows of a table of links into a draft, interpreting what repeats only once."""

import re
from collections.abc import Callable, Collection
from operator import itemgetter
from pathlib import Path

from fedrel.engine.model.probability import plain_probability
from fedrel.engine.model.roles import ANY_WORD, roles_in
from fedrel.formats.assembly.link_measures import keeping_measures
from fedrel.formats.drafts.draft import Draft, clean_name
from fedrel.formats.drafts.quantities import Facts
from fedrel.formats.files.table import Table
from fedrel.formats.reading import Reading

# This replaces each availability that has been read, so that rows differ in nothing but the rest.
_ALREADY_READ = "99.9%"
_MAY_BE_A_ROLE = re.compile(rf"\0\s*(?:{ANY_WORD})", re.IGNORECASE)
_OFDS_PATH = re.compile("^(?:spans|nodes)/0/")


def links_from(path: Path, reading: Reading, table: Table) -> Draft:
    """Returns a draft with a link for each row that no filter or status leaves out."""
    draft = Draft.of(path, reading)
    draft.numbers.delimiter, draft.is_ofds = table.delimiter, with_ofds_names(table)
    needed = {i: x for i, x in table.others.items() if draft.columns.needs_values_of(x, "link")}
    empty_so_far = {i: heading for i, heading in table.others.items() if i not in needed}
    needed_cells, other_cells = _getter(needed), _getter(empty_so_far)
    watched_cells = _getter(watched := dict(empty_so_far))
    source_at, target_at = table.positions["source"], table.positions["target"]
    availability_at, unit = draft.columns.sole_availability(needed)
    known: dict[tuple[str, ...], Facts] = {}
    chance, alone = None, list[tuple[str, str, str]]()
    for place, row in keeping_measures(table.rows(), empty_so_far, draft):
        if availability_at is not None:
            text = row[availability_at]
            if chance := plain_probability(f"{text.removesuffix('%')}%" if unit else text):
                row[availability_at] = _ALREADY_READ
        # A column is needed from the first row in which it may mark a route, whatever its heading.
        if watched and _MAY_BE_A_ROLE.search("\0".join(("", *watched_cells(row)))):
            for i in [i for i, heading in watched.items() if roles_in(heading, row[i])]:
                needed[i] = watched.pop(i)
                needed_cells, watched_cells = _getter(needed), _getter(watched)
        if (facts := known.get(cells := needed_cells(row))) is None:
            facts = draft.facts_of_link(zip(needed.values(), cells, strict=True), place)
            if facts is None:
                continue
            known[cells] = facts
        if empty_so_far and any(other_cells(row)):
            filled = [i for i in empty_so_far if row[i].strip()]
            draft.columns.facts_in([(empty_so_far.pop(i), row[i]) for i in filled], "link")
            other_cells = _getter(empty_so_far)
        source, target = row[source_at].strip(), row[target_at].strip()
        if not (source and target) and sum(bool(cell.strip()) for cell in row) < 2:
            alone.append((source, target, place))
        if not (source.isascii() and target.isascii()):
            source, target = clean_name(source), clean_name(target)
        draft.links.append((source, target, facts, place, chance))
    # A row of one word is a link with an open end if that is a node. Otherwise it may be a title.
    nodes = {end for link in draft.links if all(link[:2]) for end in link[:2]} if alone else ()
    for source, target, place in alone:
        if clean_name(source or target) not in nodes:
            draft.ends(source, target, place)
    return draft


def _getter(positions: Collection[int]) -> Callable[[list[str]], tuple[str, ...]]:
    """Returns a function that picks these cells from a row."""
    if len(positions) > 1:
        return itemgetter(*positions)
    only = next(iter(positions), None)
    return (lambda _: ()) if only is None else (lambda row: (row[only],))


def with_ofds_names(table: Table) -> bool:
    """Shortens the headings of OFDS's CSV form, such as `spans/0/status`. Returns if it is that."""
    if is_ofds := any(map(_OFDS_PATH.match, table.headings.values())):
        # There, a bare `id` is that of the whole network.
        table.others = {
            i: "network" if heading == "id" else _OFDS_PATH.sub("", heading)
            for i, heading in table.others.items()
        }
    return is_ofds
