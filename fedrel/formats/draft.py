"""A network as a file states it, and the checks that every format shares."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from fedrel.engine.errors import InputError
from fedrel.engine.network import Network
from fedrel.engine.probability import Probability, parse_probability
from fedrel.formats.table import plain_name

AVAILABILITY_NAMES = ("availability", "avail", "reliability", "probability")
# With one of these in the file, a default availability would silently override what it means.
UNREAD_NAMES = ("unavailability", "mtbf", "mttr")

_DECIMAL_COMMA = re.compile(r"([0-9]*),([0-9]+(?:[eE][+-]?[0-9]+)?\s*%?)")


class DraftLink(NamedTuple):
    source: str
    target: str
    availability: object
    """None if the file states none."""
    place: str


@dataclass
class Draft:
    origin: str
    links: list[DraftLink] = field(default_factory=list)
    nodes: dict[str, str | None] = field(default_factory=dict)
    """Declared nodes and their labels. If there are any, links may use no others."""

    def error(self, place: str, cause: str) -> InputError:
        return InputError(f"{self.origin}, {place}: {cause}")

    def refuse_direction(self, place: str) -> InputError:
        return self.error(place, "the network is directed, and only undirected ones are supported")

    def add_node(self, name: object, label: object, place: str) -> None:
        if name is None:
            raise self.error(place, "a node has no id")
        if str(name) in self.nodes:
            raise self.error(place, f"the node id {str(name)!r} is used twice")
        self.nodes[str(name)] = None if label is None else str(label)

    def add_link(
        self, source: object, target: object, attributes: Iterable[tuple[str, object]], place: str
    ) -> None:
        if source in (None, "") or target in (None, ""):
            raise self.error(place, "a link needs both a source and a target")
        named = [(plain_name(key), value) for key, value in attributes if value not in (None, "")]
        stated = [value for key, value in named if key in AVAILABILITY_NAMES]
        if len(stated) > 1:
            raise self.error(place, "the link states more than one availability")
        unread = [key for key, _ in named if key in UNREAD_NAMES]
        if unread and not stated:
            raise self.error(place, f"the link gives {unread[0]}; only availability is read")
        self.links.append(DraftLink(str(source), str(target), next(iter(stated), None), place))

    def finish(self, default: Probability | None) -> Network:
        if not self.links and not self.nodes:
            raise InputError(f"{self.origin}: the file has no links")
        labels = {node: label for node, label in self.nodes.items() if label}
        return Network((self._checked(link, default) for link in self.links), self.nodes, labels)

    def _checked(
        self, link: DraftLink, default: Probability | None
    ) -> tuple[str, str, Probability]:
        for end in (link.source, link.target):
            if self.nodes and end not in self.nodes:
                raise self.error(link.place, f"the link uses the undeclared node {end!r}")
        stated = link.availability
        if stated is None:
            if default is None:
                raise self.error(
                    link.place,
                    f"the link {link.source} - {link.target} has no availability; "
                    "state one, or give a default with --availability",
                )
            return link.source, link.target, default
        # No probability has a thousands separator, so a comma can only be a decimal one.
        if isinstance(stated, str) and (match := _DECIMAL_COMMA.fullmatch(stated)):
            stated = ".".join(match.groups())
        try:
            return link.source, link.target, parse_probability(stated)
        except InputError as error:
            raise self.error(link.place, str(error)) from None
