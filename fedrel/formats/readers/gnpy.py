"""Reads GNPy's topologies, in which ROADMs are the nodes and amplifiers lie along the links."""

from pathlib import Path
from typing import Any

from fedrel.engine.errors import located
from fedrel.formats.drafts.draft import Draft, DraftLink, clean_name
from fedrel.formats.drafts.quantities import Fact, amount, plain_name
from fedrel.formats.files.table import Record, Table
from fedrel.formats.files.text import decode_json
from fedrel.formats.notes import note
from fedrel.formats.readers.json_objects import objects_in, value_at
from fedrel.formats.readers.one_way_pairs import OneWay, add_paired
from fedrel.formats.reading import Reading

_ENDPOINTS = ("Roadm", "Transceiver")
_TYPES = (*_ENDPOINTS, "Fiber", "RamanFiber", "Fused", "Edfa", "Multiband_amplifier")
_LOCATION = (("label", "city"), ("longitude", "longitude"), ("latitude", "latitude"))
# Two spans can be joined if they state no more than this.
_OF_A_SPAN = {"length", "id", "name", "label", "type"}


def read_gnpy(path: Path, data: bytes, reading: Reading) -> Draft:
    """Reads GNPy's JSON, and pairs the fibres of the two directions into links."""
    document, draft = decode_json(path, data, reading.encoding), Draft.of(path, reading)
    document = value_at(document, "gnpy-network-topology:topology") or document
    elements = {str(x.get("uid")): (at, x) for at, x in objects_in(document, "elements", draft)}
    for place, element in elements.values():
        # YANG may put a module's name before the type.
        element["type"] = str(element.get("type")).rpartition(":")[2]
        if element["type"] not in _TYPES:
            raise draft.error(place, f"an element's type must be one of {', '.join(_TYPES)}")
    following: dict[str, list[str]] = {}
    for place, connection in objects_in(document, "connections", draft):
        ends = [str(connection.get(key)) for key in ("from_node", "to_node")]
        if unknown := [uid for uid in ends if uid not in elements]:
            raise draft.error(place, f"there is no element {unknown[0][:80]!r}")
        following.setdefault(ends[0], []).append(ends[1])
    arcs = [
        arc
        for uid, (_, element) in elements.items()
        if element.get("type") in _ENDPOINTS
        for first in following.get(uid, ())
        if (arc := _followed(draft, elements, following, uid, first))
    ]
    linked = {uid for arc in arcs for uid in arc[:2]}
    for uid, (place, element) in elements.items():
        if element.get("type") == "Roadm" or uid in linked:
            location = value_at(element, "metadata", "location")
            draft.add_node(uid, [(x, value_at(location, key)) for x, key in _LOCATION], place)
    add_paired(draft, arcs, reading)
    return draft


def _followed(
    draft: Draft,
    elements: dict[str, tuple[str, dict[str, Any]]],
    following: dict[str, list[str]],
    start: str,
    uid: str,
) -> OneWay | None:
    """Follows the line to its far end. Returns None for a transceiver's patch to its own ROADM."""
    first_place, lengths, seen = elements[uid][0], [], set()
    while (element := elements[uid][1]).get("type") not in _ENDPOINTS:
        place = elements[uid][0]
        if len(following.get(uid, ())) != 1 or uid in seen:
            raise draft.error(place, "a fibre or an amplifier must lead on to exactly one element")
        if (length := value_at(element, "params", "length")) is not None:
            unit = str(value_at(element, "params", "length_units") or "km")
            with located(draft.place_of(place)):
                lengths.append(amount("length", Fact(length, unit, "length"), {"."}))
        elif "Fiber" in str(element.get("type")):
            raise draft.error(place, "the fibre has no params.length")
        seen.add(uid)
        (uid,) = following[uid]
    if not lengths and "Transceiver" in (element.get("type"), elements[start][1].get("type")):
        return None
    return OneWay(start, uid, (None, None), sum(lengths), first_place)


def without_amplifiers(draft: Draft, table: Table) -> list[Record]:
    """Joins the two links at each in-line site of GNPy's workbook. Returns the other nodes' rows.

    As in GNPy, a site with two links is in-line unless its type is ROADM.
    """
    rows = list(table.records())
    kinds = [{plain_name(key): x.strip() for key, x in row.others}.get("type") for row in rows]
    if not rows or plain_name(table.headings["node"]) != "city" or set(kinds) == {None}:
        return rows
    if not {(kind or "").upper() for kind in kinds} <= {"", "ROADM", "ILA", "FUSED"}:
        return rows
    links = dict(enumerate(draft.links))
    at: dict[str, list[int]] = {}
    for number, link in links.items():
        for end in link[:2]:
            at.setdefault(end, []).append(number)
    kept = []
    for row, kind in zip(rows, kinds, strict=True):
        name = clean_name(row.cells["node"])
        own = at.get(name, [])
        is_in_line = (kind or "").upper() != "ROADM" and len(own) == len(set(own)) == 2
        meanings = (key.partition(":")[0] for number in own for key in links[number][2])
        if not is_in_line or not _OF_A_SPAN.issuperset(meanings):
            kept.append(row)
            continue
        first, second = links[own[0]], links.pop(own[1])
        ends = [end for link in (first, second) for end in link[:2] if end != name]
        at[ends[1]][at[ends[1]].index(own[1])] = own[0]
        draft.joined.add(first[3])
        links[own[0]] = ends[0], ends[1], _joined_length(draft, first, second), first[3], None
    if joined := len(rows) - len(kept):
        note(f"{joined:,} in-line sites are read as parts of links", place=draft.origin)
    draft.links = list(links.values())
    return kept


def _joined_length(draft: Draft, *links: DraftLink) -> dict[str, Fact]:
    total = 0.0
    for _, _, facts, place, _ in links:
        if "length" not in facts:
            return {}
        with located(draft.place_of(place)):
            total += draft.numbers.amount("length", facts["length"])
    return {"length": Fact(total, "km", "length")}
