"""Checks a draft, and makes a network of it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from fedrel.engine.errors import InputError
from fedrel.engine.network import Network, Place
from fedrel.engine.probability import Probability
from fedrel.formats.directions import StatedLink, settle_directions
from fedrel.formats.draft import Draft, Entry, clean_name
from fedrel.formats.failure_data import (
    BY_DISTANCE,
    BY_LENGTH,
    availability_in,
    basis_of,
    kilometres_between,
    place_in,
)
from fedrel.formats.quantities import NUMERIC, names_in
from fedrel.formats.reading import Reading
from fedrel.formats.summary import BY_DEFAULT, UNKNOWN, Summary
from fedrel.formats.text import note

_WHOLE_NUMBER = re.compile(r"(-?[0-9]+)(?:[.,]0+)?")
# An inspection gives this to whatever has no availability, and reports no figure from it.
_PLACEHOLDER = Probability(0.99, 0.01)


def assemble(draft: Draft, reading: Reading, format_name: str) -> tuple[Network, Summary]:
    draft.columns.check_all_found(draft.origin)
    if not draft.links and (not draft.nodes or draft.columns.left_out):
        why = ", ".join(
            f"{count:,} left out {reason}" for reason, count in draft.columns.left_out.items()
        )
        raise InputError(
            f"{draft.origin}: the file has no links{f' to read: {why}; see --filter' * bool(why)}"
        )
    assembly = _Assembly(draft, reading)
    network = assembly.network()
    return network, assembly.summary(network, format_name)


@contextmanager
def _at(entry: Entry) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{entry.place}: {error}") from None


class _Assembly:
    def __init__(self, draft: Draft, reading: Reading) -> None:
        self._draft, self._reading = draft, reading
        spellings = dict.fromkeys(
            [*draft.nodes, *(end for x in draft.links for end in x.ends or ())]
        )
        self._ids = _ids(spellings, draft)
        labels = {name: text for text, name in self._ids.items() if text != name}
        for node in draft.nodes.values():
            labels |= _label(self._ids[node.name], node)
        self._declared = {self._ids[name] for name in draft.nodes}
        self._names = Network((), self._ids.values(), labels)
        self._nodes = {self._ids[name]: node for name, node in draft.nodes.items()}
        self._sources: Counter[str] = Counter()
        self._known: set[float] = set()
        self._used_options: set[str] = set()
        self._warnings: dict[str, str] = {}
        """The first warning of each kind."""

    def summary(self, network: Network, format_name: str) -> Summary:
        draft, options = self._draft, ("availability", "risk_availability", "cut_rate")
        given = [name for name in options if getattr(self._reading, name) is not None]
        of_columns = (f"{draft.origin}: {text}" for text in draft.columns.warnings())
        return Summary(
            format_name,
            len(network.nodes),
            network.link_count,
            network.directed,
            len(network.node_availability),
            len(network.risks),
            dict(self._sources),
            (min(self._known), max(self._known)) if self._known else None,
            tuple(draft.columns.ignored),
            dict(draft.columns.left_out),
            tuple(name for name in given if name not in self._used_options),
            (*of_columns, *self._warnings.values()),
        )

    def network(self) -> Network:
        self._add_node_rows()
        places = {name: at for name, node in self._nodes.items() if (at := place_in(node.facts))}
        stated = [self._link(entry, places) for entry in self._draft.links]
        links, directed = settle_directions(stated, self._draft, self._reading)
        frail = {}
        for name in self._names.nodes:
            own = self._availability(self._nodes[name]) if name in self._nodes else None
            if chance := own or self._reading.node_availability:
                frail[name] = chance
        return Network(
            (link[:3] for link in links),
            self._names.nodes,
            self._names.labels,
            directed=directed,
            node_availability=frail,
            risks=self._risks(links),
            places=places,
        )

    def _resolve(self, name: str) -> str:
        whole = _WHOLE_NUMBER.fullmatch(name)
        known = whole[1] if whole and name not in self._ids and whole[1] in self._ids else name
        return self._names.resolve(self._ids.get(known, known))

    def _has_node(self, name: str) -> bool:
        try:
            return bool(self._resolve(name))
        except InputError:
            return False

    def _add_node_rows(self) -> None:
        seen, labels = set(), dict(self._names.labels)
        for row in self._draft.node_rows:
            with _at(row):
                if self._draft.columns.left_out and not self._has_node(row.name):
                    continue  # All its links may have been left out.
                name = self._resolve(row.name)
                if name in seen:
                    raise InputError(f"the node {row.name!r} is listed twice")
            seen.add(name)
            known = self._nodes[name].facts if name in self._nodes else {}
            if not row.facts.keys().isdisjoint(NUMERIC):
                known = {meaning: fact for meaning, fact in known.items() if meaning not in NUMERIC}
            keeps_numbers = not known.keys().isdisjoint(NUMERIC)
            numbers = self._nodes[name].numbers if keeps_numbers else row.numbers
            self._nodes[name] = row._replace(facts=known | row.facts, numbers=numbers)
            if name not in labels:
                labels |= _label(name, row)
        self._names = Network((), self._names.nodes, labels)

    def _availability(self, entry: Entry, distance: float | None = None) -> Probability | None:
        is_link = not entry.name
        reading = (
            self._reading
            if is_link or not self._reading.cut_rate
            else replace(self._reading, cut_rate=None)
        )
        # Only times and lengths need the marks, so most files are never searched for them.
        marks = set() if entry.facts.keys().isdisjoint(NUMERIC[2:]) else entry.numbers.marks
        try:
            return availability_in(entry.facts, marks, reading, distance)
        except InputError as error:
            raise InputError(f"{entry.place}: {error}") from None

    def _link(self, entry: Entry, places: dict[str, Place]) -> StatedLink:
        source, target = (self._ids[end] for end in entry.ends or ())
        for end in (source, target) if self._declared else ():
            if end not in self._declared:
                raise InputError(f"{entry.place}: the link uses the undeclared node {end!r}")
        by_length = self._reading.cut_rate is not None or "cut rate" in entry.facts
        has_places = by_length and source in places and target in places
        distance = kilometres_between(places[source], places[target]) if has_places else None
        chance = self._availability(entry, distance)
        self._count(entry, chance, distance is not None or "length" in entry.facts)
        chance = chance or self._reading.availability
        if chance is None and self._reading.is_for_inspection:
            chance = _PLACEHOLDER
        if chance is None:
            lack = "no length, and an end without coordinates" if by_length else "no availability"
            raise InputError(
                f"{entry.place}: the link {source} - {target} has {lack}; "
                "state one, name its column with --column, or give a default with --availability"
            )
        risks = names_in(entry.facts["risks"].value) if "risks" in entry.facts else ()
        if not risks and "risks" in entry.facts and entry.facts["risks"].value:
            self._warn(entry, "a marker such as NA or nan is read as no shared risk")
        return StatedLink(source, target, chance, tuple(risks), entry)

    def _count(self, entry: Entry, own: Probability | None, has_length: bool) -> None:
        """Records where a link's availability comes from."""
        default = self._reading.availability
        source = BY_DEFAULT if default else UNKNOWN
        if own is not None:
            source = basis_of(entry.facts, self._reading, has_length)
        self._sources[source] += 1
        if chance := own or default:
            self._known.add(chance.up)
        if source == BY_DEFAULT:
            self._used_options.add("availability")
        elif own and source in (BY_LENGTH, BY_DISTANCE):
            self._used_options.add("cut_rate")
            if not own.down:
                self._warn(entry, "the link has a length of 0, so it never fails; state its length")

    def _warn(self, entry: Entry, text: str) -> None:
        self._warnings.setdefault(text, f"{entry.place}: {text}")

    def _risks(self, links: list[StatedLink]) -> list[tuple[str, Probability, list[int]]]:
        members: dict[str, list[int]] = {}
        first_seen: dict[str, Entry] = {}
        between: dict[tuple[str, str], list[int]] = {}
        for position, link in enumerate(links):
            for name in link.risks:
                members.setdefault(name, []).append(position)
                first_seen.setdefault(name, link.entry)
            for ends in {link[:2], link[1::-1]} if self._draft.risks else ():
                between.setdefault((ends[0], ends[1]), []).append(position)
        chances: dict[str, Probability] = {}
        for row in self._draft.risks:
            first_seen.setdefault(row.name, row)
            chance = self._availability(row)
            with _at(row):
                if chance and chances.setdefault(row.name, chance) != chance:
                    raise InputError(f"the risk {row.name!r} has another availability above")
                if row.ends:
                    a, b = map(self._resolve, row.ends)
                    if (a, b) not in between:
                        raise InputError(f"the network has no link {row.ends[0]} - {row.ends[1]}")
                    members.setdefault(row.name, []).extend(between[a, b])
        risks = []
        for name, entry in first_seen.items():
            chance = chances.get(name, self._reading.risk_availability)
            if name not in members:
                raise InputError(f"{entry.place}: no link has the risk {name!r}")
            if name not in chances:
                self._used_options.add("risk_availability")
            if chance is None and self._reading.is_for_inspection:
                chance = _PLACEHOLDER
            if chance is None:
                raise InputError(
                    f"{entry.place}: the risk {name!r} has no availability; state one with "
                    "--risks-file, or give a default with --risk-availability"
                )
            risks.append((name, chance, members[name]))
        return risks


def _label(name: str, node: Entry) -> dict[str, str]:
    fact = node.facts.get("label") or node.facts.get("name")
    return {name: clean_name(str(fact.value))} if fact else {}


def _ids(spellings: dict[str, None], draft: Draft) -> dict[str, str]:
    """Where all nodes are whole numbers, 7.0 is 7: programs write such a column either way."""
    numbers = {text: _WHOLE_NUMBER.fullmatch(text) for text in spellings}
    if all(numbers.values()):
        ids = {text: match[1] for text, match in numbers.items() if match}
        if len({ids[name] for name in draft.nodes}) == len(draft.nodes):
            return ids
    alike: dict[str, str] = {}
    for text in () if draft.nodes else spellings:
        plain = " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".,;:")
        if (other := alike.setdefault(plain, text)) != text:
            # Without the names, since a daemon's log must not hold any.
            first, second = (
                next(x.place for x in draft.links if name in (x.ends or ()))
                for name in (other, text)
            )
            note(
                f"{second}: a name differs only in case, spacing or punctuation from one at "
                f"{first.removeprefix(draft.origin + ', ')}; they are read as two nodes"
            )
            break
    return {text: text for text in spellings}
