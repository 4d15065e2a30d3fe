"""An undirected network whose links fail independently."""

from array import array
from collections.abc import Hashable, Iterable, Mapping
from difflib import get_close_matches
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from fedrel.engine.errors import InputError
from fedrel.engine.probability import Probability, ProbabilityLike, parse_probability

if TYPE_CHECKING:
    import networkx


class Link(NamedTuple):
    source: str
    target: str
    probability: Probability

    @property
    def availability(self) -> float:
        return self.probability.up

    @property
    def unavailability(self) -> float:
        return self.probability.down


class Packed(NamedTuple):
    """The links as the C core reads them, with nodes by number."""

    sources: "array[int]"
    targets: "array[int]"
    up: "array[float]"
    down: "array[float]"


class Network:
    """Nodes named by strings, and links between them. Parallel links are redundancy.

    `nodes` adds nodes that have no link, and `labels` gives nodes a second name.

    >>> Network([("a", "b", 0.99), ("b", "c", "99.9%")]).nodes
    ('a', 'b', 'c')
    """

    def __init__(
        self,
        links: Iterable[tuple[Hashable, Hashable, ProbabilityLike]],
        nodes: Iterable[Hashable] = (),
        labels: Mapping[str, str] | None = None,
    ) -> None:
        numbers: dict[str, int] = {}
        for node in nodes:
            numbers.setdefault(str(node), len(numbers))
        packed = Packed(array("i"), array("i"), array("d"), array("d"))
        for source, target, availability in links:
            try:
                up, down = parse_probability(availability)
            except InputError as error:
                raise InputError(f"link {source} - {target}: {error}") from None
            packed.sources.append(numbers.setdefault(str(source), len(numbers)))
            packed.targets.append(numbers.setdefault(str(target), len(numbers)))
            packed.up.append(up)
            packed.down.append(down)
        self._numbers = numbers
        self._packed = packed
        self._labels = dict(labels or {})

    @classmethod
    def from_networkx(
        cls, graph: "networkx.Graph[Hashable]", availability: ProbabilityLike | None = None
    ) -> "Network":
        """Each edge needs an `availability` attribute, unless a default is given."""
        if graph.is_directed():
            raise InputError("the graph is directed, and only undirected networks are supported")
        if len({str(node) for node in graph}) < len(graph):
            raise InputError("two nodes of the graph have the same name when written as text")
        links = []
        for source, target, attributes in graph.edges(data=True):
            stated = attributes.get("availability", availability)
            if stated is None:
                raise InputError(f"link {source} - {target} has no 'availability' attribute")
            links.append((source, target, stated))
        return cls(links, graph)

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        return tuple(self._numbers)

    @cached_property
    def links(self) -> tuple[Link, ...]:
        names = self.nodes
        return tuple(
            Link(names[source], names[target], Probability(up, down))
            for source, target, up, down in zip(*self._packed, strict=True)
        )

    @property
    def link_count(self) -> int:
        return len(self._packed.up)

    def label(self, node: str) -> str | None:
        return self._labels.get(node)

    def resolve(self, name: Hashable) -> str:
        """The node that has this name or, failing that, this label."""
        text = str(name)
        if text in self._numbers:
            return text
        labelled = [node for node, label in self._labels.items() if label == text]
        if len(labelled) == 1:
            return labelled[0]
        if labelled:
            raise InputError(f"{text!r} labels several nodes; use an id: {', '.join(labelled)}")
        known = list(dict.fromkeys([*self._labels.values(), *self.nodes]))
        close = get_close_matches(text, known[:20_000], n=5)
        hint = "did you mean" if close else "its nodes include"
        listed = ", ".join(map(repr, close or known[:5]))
        raise InputError(f"the network has no node {text!r}; {hint} {listed}")

    def numbers_of(self, names: Iterable[Hashable]) -> list[int]:
        """Positions in `nodes`."""
        if isinstance(names, str):
            raise InputError(f"expected a list of nodes, not the string {names!r}")
        return [self._numbers[self.resolve(name)] for name in names]

    def __repr__(self) -> str:
        return f"<Network of {len(self._numbers)} nodes and {self.link_count} links>"
