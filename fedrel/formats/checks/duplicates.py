"""Finds each link's own id, and asks whether two links between the same nodes are one."""

import re
from collections import Counter
from collections.abc import Hashable, Iterator

from fedrel.engine.notices import Remedy
from fedrel.formats.assembly.directions import is_one_way
from fedrel.formats.drafts import quantities
from fedrel.formats.drafts.draft import Draft, DraftLink, clean_name, ports_of, route_of
from fedrel.formats.drafts.quantities import Fact, Facts, facts_of_kind, is_missing, names_in
from fedrel.formats.reading import Reading

_GENERATED = re.compile(r"e?[0-9]+|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_A_RATE = re.compile(r"(?:\d+ ?x ?)?[\d.]+ ?[kmgt](?:b|be|e|bps|b/s|bit/s)?", re.IGNORECASE)
_NAMING = ("id", "name", "label")


def name_links(draft: Draft, _reading: Reading) -> None:
    """Gives each link the id that its operator would know it by.

    A name comes before a mere number. A column whose values mostly repeat names no link.
    """
    if draft.meanings().isdisjoint(_NAMING):
        return
    stated = [
        [x for kind in _NAMING for x in facts_of_kind(link[2], kind) if _may_name(x)]
        for link in draft.links
    ]
    pairs: dict[tuple[str, str], set[frozenset[str]]] = {}
    for link, own in zip(draft.links, stated, strict=True):
        for fact in own:
            pairs.setdefault((fact.heading, _text(fact)), set()).add(frozenset(link[:2]))
    excess: Counter[str] = Counter()
    for (heading, _), ends in pairs.items():
        excess[heading] += len(ends) - 2
    for link, own in zip(draft.links, stated, strict=True):
        texts = [(fact.heading, _text(fact)) for fact in own if excess[fact.heading] <= 0]
        # networkx numbers the links of each pair of nodes from 0.
        usable = [x for heading, x in texts if not (x.isdecimal() and len(pairs[heading, x]) > 1)]
        if usable:
            draft.ids[id(link[2])] = min(usable, key=lambda x: bool(_GENERATED.fullmatch(x)))


def _may_name(fact: Fact) -> bool:
    return not is_missing(fact.value) and not _A_RATE.fullmatch(_text(fact))


def _text(fact: Fact) -> str:
    return clean_name(str(fact.value))


def merge_duplicates(draft: Draft, reading: Reading) -> None:
    """Counts a link once if it is plainly listed twice, and refuses if it may be."""
    has_marks = draft.ids or not draft.meanings().isdisjoint((*quantities.PORTS, "route"))
    if reading.duplicates == "parallel" or not has_marks:
        return
    seen: dict[Hashable, int] = {}
    reasons = {}
    counts = Counter(frozenset(link[:2]) for link in draft.links)
    for i, link in enumerate(draft.links):
        if counts[frozenset(link[:2])] == 1:
            continue
        is_arc = is_one_way(link, draft) if reading.directed is None else reading.directed
        ends = link[:2] if is_arc else frozenset(link[:2])
        marks = [(ends, mark) for mark in _marks(link, draft)]
        for mark in marks:
            first, by = seen.get(mark), mark[1][0]
            if first is not None and _are_one(draft, reading, draft.links[first], link, by):
                draft.links[first] = _merged(draft, draft.links[first], link)
                reasons[i] = "as listed twice"
                break
        else:
            seen |= {mark: i for mark in marks if mark not in seen}
    draft.leave_out(reasons)


def _marks(link: DraftLink, draft: Draft) -> Iterator[tuple[str, Hashable]]:
    """Yields what a link could have in common with its duplicate, the surest first."""
    yield from (("port", port) for port in ports_of(link).items())
    if route := _route(link):
        yield "route", route
    if own := draft.ids.get(id(link[2])):
        yield "id", own.casefold()


def _route(link: DraftLink) -> tuple[tuple[float, float], ...]:
    pieces = route.pieces if (route := route_of(link)) else ()
    rounded = tuple((round(x, 4), round(y, 4)) for piece in pieces for x, y in piece)
    return min(rounded, rounded[::-1])


def _are_one(draft: Draft, reading: Reading, first: DraftLink, link: DraftLink, by: str) -> bool:
    """Returns whether two links with a mark in common are one. Raises InputError if they may be."""
    ports, other_ports = ports_of(first), ports_of(link)
    same_ports = {ports[node] == other_ports[node] for node in ports.keys() & other_ports.keys()}
    own_id, other_id = (draft.ids.get(id(x[2])) for x in (first, link))
    route, other_route = _route(first), _route(link)
    ids_differ = bool(own_id and other_id and own_id != other_id)
    is_reversed = first[0] != link[0]
    if by == "port":
        # Each device numbers its own list of neighbours, so the ids of opposite rows may differ.
        is_plain = same_ports == {True} and (is_reversed or not ids_differ)
    elif same_ports or (route and other_route and route != other_route):
        return False
    elif by == "route":
        # A straight line between two places shows nothing of the route.
        if ids_differ and (len(route) < 3 or reading.separate):
            return False
        name = _text(first[2]["name"]) if "name" in first[2] else own_id
        other_name = _text(link[2]["name"]) if "name" in link[2] else other_id
        is_plain = bool(name) and name == other_name
        # Two links on one drawn route fail together along it, whether or not they are one.
        if len(route) > 2 and not (is_plain or reading.duplicates or reading.separate):
            return False
    else:
        if is_reversed and reading.both_directions:
            return False
        is_plain = any(_text(fact) == other_id for fact in facts_of_kind(link[2], "id"))
    if is_plain or reading.duplicates:
        return True
    raise draft.error(
        link[3],
        f"the link {link[0]} - {link[1]} has the same {'name' if by == 'id' else by} as that at "
        f"{first[3]}, so it may add no redundancy",
        Remedy("give {} if they fail together", "duplicates", "merge"),
        Remedy("{} if they fail apart", "duplicates", "parallel"),
    )


def _merged(draft: Draft, first: DraftLink, second: DraftLink) -> DraftLink:
    """Returns one link with the facts and the risks of both, whose figures must agree."""
    own, other = first[2], second[2]
    for key in own.keys() & other.keys():
        must_agree = key in quantities.FIGURES or key.startswith(quantities.KEPT)
        chances = key == "availability" and (first[4] or second[4])
        if must_agree and (first[4] != second[4] if chances else not _agree(own[key], other[key])):
            raise draft.error(
                second[3],
                f"this is the link at {first[3]} again, with another {own[key].heading!r}",
                "make them agree",
                Remedy("give {} if they are two", "duplicates", "parallel"),
            )
    facts: Facts = other | own
    if "risks" in own and "risks" in other:
        names = names_in(own["risks"].value) + names_in(other["risks"].value)
        facts["risks"] = own["risks"]._replace(value=names)
    for key in (key for key in own.keys() & other.keys() if key.startswith("role")):
        if not _agree(own[key], other[key]):
            facts[key] = own[key]._replace(value=f"{own[key].value},{other[key].value}")
    draft.numbers.samples.append(facts)
    # Only a table keeps cells by their place. In other files, all links may be on one line.
    if draft.kept_cells:
        draft.repeats.setdefault(first[3], []).append(second[3])
    if name := draft.ids.get(id(own)) or draft.ids.get(id(other)):
        draft.ids[id(facts)] = name
    return first[0], first[1], facts, first[3], first[4] or second[4]


def _agree(a: Fact, b: Fact) -> bool:
    return a.value == b.value or _text(a) == _text(b)
