"""Holds a network as its files state it, whatever their format."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from fedrel.engine.conditions.units import may_be_a_measure
from fedrel.engine.errors import InputError
from fedrel.engine.geography.places import Place, length_of
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.notices import Remedy
from fedrel.formats.drafts.columns import Attributes, Columns, Subject
from fedrel.formats.drafts.quantities import PORTS, Facts, NumberStyle
from fedrel.formats.reading import Reading

_MOST_DEFAULTS = 100
# A trench can run straight for this many kilometres.
_LONGEST_BEELINE = 2

DraftLink: TypeAlias = tuple[str, str, Facts, str, Probability | None]
"""A link's source, target, facts and place, and its availability if that has been read already.

Links whose rows say the same share their facts, and so do those that differ only in that
availability. This is a plain tuple because a file may have millions.
"""


class Route(NamedTuple):
    """The value of a link's fact "route": the line that a map draws for it."""

    pieces: Sequence[Sequence[Place]]
    kilometres: float
    of_whole: float
    """The kilometres of the whole line, which may have been split into several links."""
    is_straight: bool
    """Whether that line only joins two distant ends, and so shows nothing of the way between."""

    @staticmethod
    def of(pieces: Sequence[Sequence[Place]], whole: Sequence[Sequence[Place]]) -> "Route":
        """Returns the route that these pieces of a `whole` line make up."""
        kilometres = math.fsum(map(length_of, pieces))
        of_whole = kilometres if whole is pieces else math.fsum(map(length_of, whole))
        positions = {at for piece in whole for at in piece}
        return Route(
            pieces, kilometres, of_whole, len(positions) < 3 and of_whole > _LONGEST_BEELINE
        )


class Entry(NamedTuple):
    """A node, a risk or a candidate. A risk may have the ends of a link that it takes down."""

    name: str
    ends: tuple[str, str] | None
    facts: Facts
    place: str
    """The place includes the file's name."""
    numbers: NumberStyle
    """The number style of the table that the entry comes from."""


@dataclass
class Draft:
    """The links, nodes and risks that a reader has found, before they are checked together."""

    origin: str
    directed: bool = False
    links: list[DraftLink] = field(default_factory=list)
    nodes: dict[str, Entry] = field(default_factory=dict)
    """The nodes that the network's own file declares. If there are any, links may use no others."""
    node_rows: list[Entry] = field(default_factory=list)
    """The rows of a separate table of nodes, which may name them by their labels."""
    risks: list[Entry] = field(default_factory=list)
    risk_nodes: list[tuple[str, str, str]] = field(default_factory=list)
    """The rows of a table of risks that name a node: the risk, the node and the place."""
    spans: Network | None = None
    """The layer that the links ride on."""
    numbers: NumberStyle = field(default_factory=NumberStyle)
    columns: Columns = field(default_factory=Columns)
    is_ofds: bool = False
    """Whether it follows the Open Fibre Data Standard, in any of its three forms."""
    has_layers: bool = False
    """Whether the reader has picked one of the file's networks itself."""
    ids: dict[int, str] = field(default_factory=dict)
    """The operator's own id for each link that has one, by the identity of its facts."""
    kept_headings: tuple[str, ...] = ()
    """The headings of a table's columns that may give latencies or capacities."""
    kept_cells: list[str] = field(default_factory=list)
    """For one row after another, its cells under those headings and then its place."""
    joined: set[str] = field(default_factory=set)
    """The places of the rows that were joined with others, whose cells are about one span only."""
    repeats: dict[str, list[str]] = field(default_factory=dict)
    """For each row with kept cells whose link is listed again, the places of the later rows."""
    opposites: dict[int, int] = field(default_factory=dict)
    """For each link that was merged with its opposite, the position of that opposite."""
    two_way: list[int] = field(default_factory=list)
    """The links of a directed network that get a second arc, after all the first ones."""

    @staticmethod
    def of(origin: object, reading: Reading) -> "Draft":
        """Returns an empty draft of a network, to which the reading's choice of columns applies."""
        return Draft(str(origin), columns=Columns(reading))

    def meanings(self) -> set[str]:
        """Returns the keys of all the facts that were read, so that a check can pass quickly."""
        return set().union(*self.numbers.samples)

    def leave_out(self, reasons: Mapping[int, str]) -> None:
        """Removes the links at these positions, and counts them by their reasons."""
        if reasons:
            self.columns.left_out.update(reasons.values())
            self.links = [link for i, link in enumerate(self.links) if i not in reasons]

    def place_of(self, place: str) -> str:
        """Adds the file's name to a place within the file."""
        return f"{self.origin}, {place}"

    def error(self, place: str, cause: str, *remedies: Remedy | str) -> InputError:
        """Returns an error at a place within the file."""
        return InputError(cause, *remedies, place=self.place_of(place))

    def entry(
        self,
        subject: Subject,
        name: object,
        ends: tuple[object, object] | None,
        attributes: Attributes,
        place: str,
    ) -> Entry:
        """Interprets the attributes of a node, a risk or a candidate."""
        try:
            facts = self.columns.facts_in(attributes, subject)
            name = clean_name(name)
        except InputError as error:
            raise error.at(self.place_of(place)) from None
        self.numbers.samples.append(facts)
        pair = ends and self.ends(*ends, place)
        return Entry(name, pair, facts, self.place_of(place), self.numbers)

    def ends(self, source: object, target: object, place: str) -> tuple[str, str]:
        """Returns a link's cleaned ends, and raises InputError if one is missing."""
        try:
            pair = clean_name(source), clean_name(target)
        except InputError as error:
            raise error.at(self.place_of(place)) from None
        if not all(pair):
            raise self.error(place, "a link needs both a source and a target")
        return pair

    def needed_defaults(
        self, defaults: dict[str, str], subject: Subject, place: str
    ) -> dict[str, str]:
        """Returns the attributes' default values that count, and lists the others as ignored."""
        columns = self.columns
        needed = {key: x for key, x in defaults.items() if columns.needs_values_of(key, subject)}
        if len(needed) > _MOST_DEFAULTS:
            raise self.error(place, "too many keys have failure data as a default")
        columns.facts_in((pair for pair in defaults.items() if pair[0] not in needed), subject)
        kept = [key for key in defaults if subject == "link" and may_be_a_measure(key)]
        return needed | {key: defaults[key] for key in kept[:_MOST_DEFAULTS]}

    def add_node(self, name: object, attributes: Attributes, place: str) -> None:
        """Declares a node, whose id must be new."""
        node = self.entry("node", name, None, attributes, place)
        if not node.name:
            raise self.error(place, "a node has no id")
        if node.name in self.nodes:
            raise self.error(place, f"the node id {node.name!r} is used twice")
        self.nodes[node.name] = node

    def add_link(self, source: object, target: object, attributes: Attributes, place: str) -> None:
        """Adds a link, unless a filter or its status leaves it out."""
        if (facts := self.facts_of_link(attributes, place)) is not None:
            self.links.append((*self.ends(source, target, place), facts, place, None))

    def facts_of_link(self, attributes: Attributes, place: str) -> Facts | None:
        """Interprets a link's attributes. Returns None if the link is left out."""
        try:
            facts = self.columns.facts_of_link(attributes)
        except InputError as error:
            raise error.at(self.place_of(place)) from None
        if facts:
            self.numbers.samples.append(facts)
        return facts

    def add_risk(
        self,
        name: object,
        attributes: Attributes,
        place: str,
        ends: tuple[object, object] | None = None,
    ) -> None:
        """Adds a shared risk and, if `ends` are given, the links between them to it."""
        self.risks.append(self.entry("risk", name, ends, attributes, place))
        if not self.risks[-1].name:
            raise self.error(place, "a risk has no name")


def clean_name(value: object) -> str:
    """Returns a name as text, without surrounding spaces and in one Unicode form."""
    if isinstance(value, dict):
        raise InputError("expected a name, and not an object")
    text = "" if value is None else str(value).strip()
    # An accent may be a character of its own, as macOS writes it.
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def label_of(node: Entry) -> str:
    """Returns a node's second name, which is empty if it has none."""
    fact = node.facts.get("label") or node.facts.get("name")
    return clean_name(str(fact.value)) if fact else ""


def route_of(link: DraftLink) -> Route | None:
    """Returns the line that a map draws for a link, if there is one."""
    fact = link[2].get("route")
    return fact.value if fact and isinstance(fact.value, Route) else None


def ports_of(link: DraftLink) -> dict[str, str]:
    """Returns the port at each end, spelt so that Gi0/1 and GigabitEthernet0/1 are the same."""
    ports = {}
    for node, key in zip(link[:2], PORTS, strict=True):
        text = clean_name(str(link[2][key].value)).casefold() if key in link[2] else ""
        if re.search("[0-9]", text) and text != node.casefold():
            ports[node] = re.sub(r"^([a-z]{2})[a-z\s-]*", r"\1", text)
    return ports
