"""Makes a network of a draft that has been checked."""

import re
import unicodedata
from array import array
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from operator import itemgetter
from typing import TypeAlias

from fedrel.engine.errors import InputError, located
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.names import Names
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.repair_hours import RepairHours, as_column
from fedrel.engine.notices import Notice, Remedy
from fedrel.formats.assembly.directions import StatedLinks
from fedrel.formats.assembly.failure_data import (
    availability_in,
    place_in,
    repair_hours_in,
    unread_time,
)
from fedrel.formats.assembly.ground import buildings_of, with_ground
from fedrel.formats.assembly.link_measures import FileMeasures
from fedrel.formats.assembly.link_terms import PLACEHOLDER, LinkTerms
from fedrel.formats.assembly.marked_routes import with_marked_routes
from fedrel.formats.drafts.draft import Draft, Entry, label_of
from fedrel.formats.drafts.quantities import NUMERIC, Fact, names_in
from fedrel.formats.notes import note
from fedrel.formats.reading import Reading
from fedrel.formats.summary import BY_DEFAULT, BY_DISTANCE, BY_LENGTH, Summary

_Housed: TypeAlias = dict[str, list[tuple[str, str]]]
"""Gives each node of a risk, with the place that says so."""
_WHOLE_NUMBER = re.compile(r"(-?[0-9]+)(?:[.,]0+)?")


def assemble(draft: Draft, reading: Reading, format_name: str) -> tuple[Network, Summary]:
    """Returns the network that a draft describes, and a summary of what was read."""
    left_out = draft.columns.left_out
    if not draft.links and (not draft.nodes or left_out):
        why = ", ".join(f"{count:,} left out {reason}" for reason, count in left_out.items())
        if not why:
            raise InputError("the file has no links", place=draft.origin)
        remedy = Remedy("choose the rows with {}", "filter")
        raise InputError(f"the file has no links to read: {why}", remedy, place=draft.origin)
    return _Assembly(draft, reading).network_and_summary(format_name)


class _Assembly:
    """Numbers a draft's nodes, and joins its links, nodes and risks into a network."""

    def __init__(self, draft: Draft, reading: Reading) -> None:
        self._draft, self._reading = draft, reading
        # A node may have a length too, but the cut rate is that of links and of ducts.
        self._without_cut_rate = replace(reading, cut_rate=None) if reading.cut_rate else reading
        self._used_risk_default = self._used_cut_rate = draft.spans is not None
        self._unread_times: list[Notice] = []
        spellings = {name: number for number, name in enumerate(draft.nodes)}
        ends = chain.from_iterable(map(itemgetter(0, 1), draft.links))
        numbered = [spellings.setdefault(end, len(spellings)) for end in ends]
        self._ids = _ids(list(spellings), draft)
        self._numbers = {name: i for i, name in enumerate(dict.fromkeys(self._ids.values()))}
        if len(self._numbers) < len(spellings):
            merged = [self._numbers[name] for name in self._ids.values()]
            numbered = [merged[number] for number in numbered]
        self._ends = numbered[::2], numbered[1::2]
        self._labels = {name: text for text, name in self._ids.items() if text != name}
        for node in draft.nodes.values():
            self._labels |= _label(self._ids[node.name], node)
        self._names = Names(self._numbers, self._labels)
        self._nodes = {self._ids[name]: node for name, node in draft.nodes.items()}

    def network_and_summary(self, format_name: str) -> tuple[Network, Summary]:
        """Makes the network, and raises InputError where the draft's parts disagree."""
        self._check_nodes_are_declared()
        self._add_node_rows()
        places = {name: at for name, node in self._nodes.items() if (at := place_in(node.facts))}
        as_spelt = {x: places[name] for x, name in self._ids.items() if name in places}
        terms = LinkTerms(self._draft, self._reading, as_spelt)
        links, directed = terms.links(list(self._numbers), *self._ends)
        up, down = (array("d", map(itemgetter(i), links.probabilities)) for i in (0, 1))
        ends = array("i", links.sources), array("i", links.targets)
        graph = Graph(len(self._numbers), *ends, up, down, directed=directed)
        buildings = buildings_of(self._nodes, places, self._reading)
        housed = self._risk_nodes(buildings)
        failing = self._failing_nodes(), self._risks(links, housed, buildings)
        nodes = {name: [node for node, _ in own] for name, own in housed.items()}
        network = Network._from_graph(self._numbers, graph, self._labels, *failing, places, nodes)
        network.repair_hours = self._repair_hours(network, links)
        network.link_ids = tuple(links.ids) if any(links.ids) else ()
        network = with_ground(network, links.rows, buildings, self._draft, self._reading)
        network.measures = FileMeasures(self._draft, self._reading)
        network = with_marked_routes(network, self._draft, self._reading)
        return network, self._summary(network, terms, format_name)

    def _repair_hours(self, network: Network, links: StatedLinks) -> RepairHours:
        """Returns the repair times of the links, the failing nodes and the shared risks."""
        of_nodes = {
            name: self._hours_of([self._nodes[name]] if name in self._nodes else [], chance)
            for name, chance in network.node_availability.items()
        }
        rows: dict[str, list[Entry]] = {}
        for row in self._draft.risks:
            rows.setdefault(row.name, []).append(row)
        return RepairHours(
            as_column(links.repair_hours),
            {name: hours for name, hours in of_nodes.items() if hours is not None},
            as_column(self._hours_of(rows.get(x.name, []), x.probability) for x in network.risks),
        )

    def _hours_of(self, rows: list[Entry], chance: Probability) -> float | None:
        """Returns the repair time on which a node's or a risk's rows agree, or else the default."""
        stated: set[float | None] = set()
        for row in rows:
            try:
                stated |= {repair_hours_in(row.facts, row.numbers, chance, None)} - {None}
                if len(stated) > 1:
                    raise InputError("a row above has a different one")
            except InputError as error:
                self._unread_times.append(unread_time(error.cause, row.place))
                return None
        return stated.pop() if stated else self._reading.repair_hours

    def _summary(self, network: Network, terms: LinkTerms, format_name: str) -> Summary:
        draft = self._draft
        served = {
            "availability": (BY_DEFAULT, "") in terms.origins,
            "risk_availability": self._used_risk_default,
            "cut_rate": self._used_cut_rate
            or any(kind in (BY_LENGTH, BY_DISTANCE) for kind, _ in terms.origins),
        }
        given = [name for name in served if getattr(self._reading, name) is not None]
        of_columns = (notice.at(draft.origin) for notice in draft.columns.warnings())
        return Summary(
            format_name,
            len(network.nodes),
            network.link_count,
            network.directed,
            len(network.node_availability),
            len(network.risks),
            dict(terms.origins),
            terms.availability_range,
            tuple(draft.columns.ignored),
            dict(draft.columns.left_out),
            tuple(name for name in given if not served[name]),
            (*of_columns, *terms.warnings.values(), *self._unread_times[:1]),
        )

    def _check_nodes_are_declared(self) -> None:
        for link in self._draft.links if 0 < len(self._nodes) < len(self._numbers) else ():
            for end in (self._ids[link[0]], self._ids[link[1]]):
                if end not in self._nodes:
                    raise self._draft.error(link[3], f"the link uses the undeclared node {end!r}")

    def _failing_nodes(self) -> dict[str, Probability]:
        default, failing = self._reading.node_availability, {}
        for name in self._numbers if self._nodes or default else ():
            own = self._availability(self._nodes[name], default) if name in self._nodes else None
            if chance := own or default:
                failing[name] = chance
        return failing

    def _resolve(self, name: str) -> str:
        """Returns the id of the node that a side table means by this name."""
        whole = _WHOLE_NUMBER.fullmatch(name)
        known = whole[1] if whole and name not in self._ids and whole[1] in self._ids else name
        return self._names.resolve(self._ids.get(known, known))

    def _has_node(self, name: str) -> bool:
        try:
            return bool(self._resolve(name))
        except InputError:
            return False

    def _add_node_rows(self) -> None:
        """Merges a table of nodes into the network's own. Its failure data replace theirs."""
        seen, labels = set(), dict(self._labels)
        for row in self._draft.node_rows:
            with located(row.place):
                if self._draft.columns.left_out and not self._has_node(row.name):
                    continue  # All its links may have been left out.
                name = self._resolve(row.name)
                if name in seen:
                    raise InputError(f"the node {row.name!r} is listed twice")
            seen.add(name)
            known = self._nodes[name].facts if name in self._nodes else {}
            if row.facts.keys() & NUMERIC == {"mttr"} and known.keys() & NUMERIC:
                # The node's other figures stay, and their table may have another decimal mark.
                with located(row.place):
                    hours = row.numbers.amount("mttr", fact := row.facts["mttr"])
                row = row._replace(facts=row.facts | {"mttr": Fact(hours, "", fact.heading)})
            elif not row.facts.keys().isdisjoint(NUMERIC):
                known = {meaning: fact for meaning, fact in known.items() if meaning not in NUMERIC}
            keeps_numbers = not known.keys().isdisjoint(NUMERIC)
            numbers = self._nodes[name].numbers if keeps_numbers else row.numbers
            self._nodes[name] = row._replace(facts=known | row.facts, numbers=numbers)
            if name not in labels:
                labels |= _label(name, row)
        self._labels, self._names = labels, Names(self._numbers, labels)

    def _availability(
        self, entry: Entry, default: Probability | None, is_a_risk: bool = False
    ) -> Probability | None:
        by_length = is_a_risk and default is None and "length" in entry.facts
        reading = self._reading if by_length else self._without_cut_rate
        self._used_cut_rate |= by_length
        has_default = default is not None or reading.is_for_inspection
        try:
            return availability_in(entry.facts, entry.numbers, reading, None, has_default)
        except InputError as error:
            raise error.at(entry.place) from None

    def _risk_nodes(self, buildings: Mapping[str, Sequence[str]]) -> _Housed:
        """Returns each risk's nodes. A building is a risk once it has an availability."""
        found: _Housed = {}
        for node, entry in self._nodes.items():
            for name in names_in(entry.facts["risks"].value) if "risks" in entry.facts else ():
                found.setdefault(name, []).append((node, entry.place))
        for name, node, place in self._draft.risk_nodes:
            with located(place):
                found.setdefault(name, []).append((self._resolve(node), place))
        listed = {row.name for row in self._draft.risks}
        for name, nodes in buildings.items():
            if name in listed or self._reading.building_availability:
                found.setdefault(name, []).extend((x, self._nodes[x].place) for x in nodes)
        return found

    def _risks(
        self, links: StatedLinks, housed: _Housed, buildings: Collection[str]
    ) -> list[tuple[str, Probability, list[int]]]:
        """Returns each shared risk with its availability and the positions of its links."""
        members: dict[str, list[int]] = {name: [] for name in housed}
        first_seen = {name: nodes[0][1] for name, nodes in housed.items()}
        for link, names in enumerate(links.risks if any(links.risks) else ()):
            for name in names:
                if name not in members:
                    first_seen[name] = self._draft.place_of(links.places[link])
                members.setdefault(name, []).append(link)
        between: dict[frozenset[int], list[int]] = {}
        if any(row.ends for row in self._draft.risks):
            for link, pair in enumerate(zip(links.sources, links.targets, strict=True)):
                between.setdefault(frozenset(pair), []).append(link)
        chances: dict[str, Probability] = {}
        for row in self._draft.risks:
            first_seen.setdefault(row.name, row.place)
            chance = self._availability(row, self._reading.risk_availability, is_a_risk=True)
            with located(row.place):
                if chance and chances.setdefault(row.name, chance) != chance:
                    raise InputError(f"the risk {row.name!r} has another availability above")
                if row.ends:
                    if "length" in row.facts and not all(map(self._has_node, row.ends)):
                        remedy = Remedy("give a table of spans with {}", "spans_file")
                        raise InputError("the row's ends are not both nodes", remedy)
                    ends = frozenset(self._numbers[self._resolve(end)] for end in row.ends)
                    if ends not in between:
                        raise InputError(f"the network has no link {row.ends[0]} - {row.ends[1]}")
                    members.setdefault(row.name, []).extend(between[ends])
        risks = []
        for name, place in first_seen.items():
            if name in buildings and self._reading.building_availability:
                chances.setdefault(name, self._reading.building_availability)
            chance = chances.get(name, self._reading.risk_availability)
            if name not in members:
                if members and self._draft.columns.left_out:
                    continue  # All its links may have been left out.
                raise InputError(f"no link has the risk {name!r}", place=place)
            if name not in chances:
                self._used_risk_default = True
            if chance is None and self._reading.is_for_inspection:
                chance = PLACEHOLDER
            if chance is None:
                raise InputError(
                    f"the risk {name!r} has no availability",
                    Remedy("state one with {}", "risks_file"),
                    Remedy("give a default with {}", "risk_availability"),
                    place=place,
                )
            risks.append((name, chance, members[name]))
        return risks


def _label(name: str, node: Entry) -> dict[str, str]:
    return {name: label} if (label := label_of(node)) else {}


def _ids(spellings: list[str], draft: Draft) -> dict[str, str]:
    """Returns the node's id for each spelling of a name.

    If all names are whole numbers, 7.0 is 7, because programs write such a column either way.
    """
    if all(map(_WHOLE_NUMBER.fullmatch, spellings)):
        ids = {text: text.partition(".")[0].partition(",")[0] for text in spellings}
        if len({ids[name] for name in draft.nodes}) == len(draft.nodes):
            return ids
    if not draft.nodes:
        _note_names_alike(spellings, draft)
    return dict(zip(spellings, spellings, strict=True))


def _note_names_alike(names: list[str], draft: Draft) -> None:
    """Gives the places of two such names, but not the names, which a daemon's log must not hold."""
    alike: dict[str, str] = {}
    for text in names:
        plain = " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".,;:")
        if (other := alike.setdefault(plain, text)) != text:
            first, second = (
                next(link[3] for link in draft.links if name in link[:2]) for name in (other, text)
            )
            note(
                f"a name differs only in case, spacing or punctuation from one at {first}; they "
                "are read as two nodes",
                place=draft.place_of(second),
            )
            return
