"""A network as its files state it, whatever their format."""

import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

from fedrel.engine.errors import InputError
from fedrel.formats.columns import Attributes, Columns
from fedrel.formats.quantities import Facts, NumberStyle
from fedrel.formats.reading import Reading


class Entry(NamedTuple):
    """A link, a node or a risk. A risk's row may have the ends of a link that it takes down."""

    name: str
    ends: tuple[str, str] | None
    facts: Facts
    place: str
    """With the file's name."""
    numbers: NumberStyle
    """That of the table which it comes from."""


@dataclass
class Draft:
    origin: str
    directed: bool = False
    links: list[Entry] = field(default_factory=list)
    nodes: dict[str, Entry] = field(default_factory=dict)
    """If the network's own file declares any, links may use no others."""
    node_rows: list[Entry] = field(default_factory=list)
    """From a table of nodes, which may name them by label."""
    risks: list[Entry] = field(default_factory=list)
    numbers: NumberStyle = field(default_factory=NumberStyle)
    columns: Columns = field(default_factory=Columns)

    @staticmethod
    def of(origin: object, reading: Reading) -> "Draft":
        """Returns an empty draft of a network, to which the reading's choice of columns applies."""
        return Draft(str(origin), columns=Columns(reading))

    def error(self, place: str, cause: str) -> InputError:
        return InputError(f"{self.origin}, {place}: {cause}")

    def entry(
        self, name: object, ends: tuple[object, object] | None, attributes: Attributes, place: str
    ) -> Entry:
        try:
            pair = None if ends is None else (clean_name(ends[0]), clean_name(ends[1]))
            if pair is not None and not all(pair):
                raise InputError("a link needs both a source and a target")
            facts = self.columns.facts_in(attributes)
            self.numbers.samples.append(facts)
            return Entry(clean_name(name), pair, facts, f"{self.origin}, {place}", self.numbers)
        except InputError as error:
            raise self.error(place, str(error)) from None

    def add_node(self, name: object, attributes: Attributes, place: str) -> None:
        node = self.entry(name, None, attributes, place)
        if not node.name:
            raise self.error(place, "a node has no id")
        if node.name in self.nodes:
            raise self.error(place, f"the node id {node.name!r} is used twice")
        self.columns.check_node(node.facts)
        self.nodes[node.name] = node

    def add_link(self, source: object, target: object, attributes: Attributes, place: str) -> None:
        pairs = attributes if isinstance(attributes, list) else list(attributes)
        if self.columns.passes_filters(pairs):
            link = self.entry("", (source, target), pairs, place)
            if self.columns.is_in_service(link.facts):
                self.links.append(link)

    def add_risk(
        self,
        name: object,
        attributes: Attributes,
        place: str,
        ends: tuple[object, object] | None = None,
    ) -> None:
        self.risks.append(self.entry(name, ends, attributes, place))
        if not self.risks[-1].name:
            raise self.error(place, "a risk has no name")


def clean_name(value: object) -> str:
    if isinstance(value, dict):
        raise InputError("expected a name, and not an object")
    text = "" if value is None else str(value).strip()
    # An accent may be a character of its own, as macOS writes it.
    return text if text.isascii() else unicodedata.normalize("NFC", text)
