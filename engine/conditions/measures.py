"""Holds the links' latencies and capacities as they were stated, until a condition needs them.

Nothing is interpreted before then. So a bad value cannot stop an analysis that does not use it.
"""

from array import array
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Protocol, TypeAlias

from fedrel.engine.conditions.units import CAPACITY, Heading, Quantity, heading_of, may_be_a_measure
from fedrel.engine.errors import InputError
from fedrel.engine.model.graph import Graph
from fedrel.engine.notices import Remedy

BY_DEFAULT = "by default"


class Links(Protocol):
    """The part of a `Network` that counts and names its links. That class imports this module."""

    numbered: Graph

    @property
    def nodes(self) -> Sequence[str]: ...

    @property
    def link_count(self) -> int: ...

    def title(self, node: str) -> str: ...


class Cell(NamedTuple):
    """A value that a link has under a heading that gives a quantity, or seems to."""

    heading: str
    meaning: Heading
    value: object
    again_at: str = ""
    """The place of the row that it is in, if that row lists the link a second time."""


class Reading(NamedTuple):
    """One link's amount of a quantity. It is None if the link has none."""

    amount: int | None
    origin: str = ""
    """Where it came from, in the words of the line that says what was read."""
    heading: str = ""
    is_best_case: bool = False
    """Whether it is a latency along the great circle, which no real fibre reaches."""


Readings: TypeAlias = Sequence[Reading]


class Measured(NamedTuple):
    """Every link's amount of a quantity, and where those came from."""

    amounts: "array[int]"
    origins: Mapping[str, int]
    headings: frozenset[str]


class Measures:
    """Gives the links' latencies and capacities. This base class is for links that state none."""

    twins: Mapping[int, int] = {}
    """Maps an arc to its opposite, where a file had the two as one two-way link."""

    def __init__(self) -> None:
        self._known: dict[Quantity, Readings] = {}

    def measured(self, quantity: Quantity, network: Links, default: int | None = None) -> Measured:
        """Returns each link's amount, and raises InputError if one is wrong or missing."""
        readings = self.readings(quantity, network)
        for link, reading in enumerate(readings):
            if reading.amount is None and (reading.heading or default is None):
                raise self.lack(quantity, network, link, reading.heading)
        return Measured(
            array("q", ((default or 0) if x.amount is None else x.amount for x in readings)),
            Counter(reading.origin or BY_DEFAULT for reading in readings),
            frozenset(reading.heading for reading in readings),
        )

    def readings(self, quantity: Quantity, network: Links) -> Readings:
        """Returns what each link states, which is worked out only once."""
        if quantity not in self._known:
            self._known[quantity] = self._read(quantity, network)
        return self._known[quantity]

    def _read(self, quantity: Quantity, network: Any) -> Readings:
        # A subclass may need more of the `Network` than `Links` has.
        return [Reading(None)] * network.link_count

    def lack(self, quantity: Quantity, network: Links, link: int, heading: str) -> InputError:
        """Returns the error for a link with no amount, which may have one under `heading`."""
        cause = f"the link {ends_of(network, link)} has no {quantity.name}"
        remedies = list(self._remedies(quantity, heading))
        if heading:
            cause += f", unless {heading!r} gives it"
        elif quantity is CAPACITY:
            remedies.append(Remedy("give a default with {}", "capacity"))
        return InputError(cause, *remedies, place=self._place(link))

    def _remedies(self, quantity: Quantity, heading: str) -> Iterable[Remedy | str]:
        yield f"state one such as {quantity.example!r} with Network.with_measures"

    def _place(self, link: int) -> str:
        return ""


def ends_of(network: Links, link: int) -> str:
    """Returns a link's two ends as text."""
    graph = network.numbered
    ends = graph.sources[link], graph.targets[link]
    return " - ".join(network.title(network.nodes[end]) for end in ends)


def reading_of(quantity: Quantity, cells: Sequence[Cell]) -> Reading:
    """Returns what one link's cells say. Those that give the quantity must agree.

    A round trip counts half, and only if there is no one-way figure. If no heading is known, the
    reading has no amount, and names a heading that may have been meant.
    """
    known = [cell for cell in cells if cell.meaning.is_known]
    if not known:
        return Reading(None, "", cells[0].heading if cells else "")
    first, *others = [cell for cell in known if not cell.meaning.is_round_trip] or known
    amount = _amount(quantity, first)
    for other in others:
        if _amount(quantity, other) == amount:
            continue
        if other.again_at != first.again_at:
            raise InputError(
                f"the link is listed again at {other.again_at}, with another {quantity.name}",
                "make them agree",
                Remedy("give {} if they are two", "duplicates", "parallel"),
            )
        if other.heading == first.heading:
            raise differing_directions(quantity)
        raise InputError(
            f"{first.heading!r} and {other.heading!r} differ on the {quantity.name}",
            "remove one",
            Remedy("pick one with {}", "columns", {quantity.name: first.heading}),
        )
    kind = "from half of" if first.meaning.is_round_trip else "from"
    return Reading(quantity.of_link(amount), f"{kind} {first.heading!r}", first.heading)


def differing_directions(quantity: Quantity) -> InputError:
    """Returns the error for a link whose two directions were listed apart, and differ."""
    return InputError(
        f"the other direction has a different {quantity.name}",
        "make them agree",
        Remedy("keep them apart with {}", "directed", True),
    )


def _amount(quantity: Quantity, cell: Cell) -> Decimal:
    quantity.refuse_bytes(cell.heading, cell.heading)
    try:
        amount = quantity.exact(cell.value, cell.meaning.unit)
    except InputError as error:
        in_heading = f"put the unit in the heading, as in '{quantity.name} ({quantity.usual_unit})'"
        more = [] if cell.meaning.unit else [in_heading]
        raise InputError(f"{cell.heading} {error.cause}", *error.remedies, *more) from None
    return amount / 2 if cell.meaning.is_round_trip else amount


class EdgeMeasures(Measures):
    """Gives the latencies and capacities that the edges of a networkx graph have."""

    def __init__(self, edges: Iterable[Mapping[Any, Any]]) -> None:
        super().__init__()
        edges = list(edges)
        keys = sorted((key for key in set().union(*edges) if may_be_a_measure(str(key))), key=str)
        self._columns = {str(key): [edge.get(key) for edge in edges] for key in keys}

    def _read(self, quantity: Quantity, network: Links) -> Readings:
        meanings = {key: x for key in self._columns if (x := heading_of(quantity, key))}
        readings = []
        for link in range(network.link_count):
            cells = (Cell(key, x, self._columns[key][link]) for key, x in meanings.items())
            try:
                readings.append(reading_of(quantity, [x for x in cells if x.value is not None]))
            except InputError as error:
                remedies = (remedy for remedy in error.remedies if remedy.setting is None)
                place = f"link {ends_of(network, link)}"
                raise InputError(error.cause, *remedies, place=place) from None
        return readings

    def _remedies(self, quantity: Quantity, heading: str) -> Iterable[Remedy | str]:
        yield f"give its edge an attribute such as {quantity.name}={quantity.example!r}"
        if quantity is not CAPACITY:
            yield "pass the graph through read_network, which goes by lengths too"


class ListedMeasures(Measures):
    """Gives one quantity from a list with an item for each link, and the other from `base`."""

    def __init__(
        self, base: Measures, quantity: Quantity, values: Iterable[object], network: Links
    ) -> None:
        super().__init__()
        self._base, self._quantity, self.twins = base, quantity, base.twins
        listed = [values] * network.link_count if isinstance(values, str) else list(values)
        if len(listed) != network.link_count:
            raise InputError(
                f"the network has {network.link_count:,} links, and there are {len(listed):,} "
                f"values for their {quantity.name}",
                "give one for each of `links`",
            )
        readings = []
        for link, value in enumerate(listed):
            try:
                readings.append(Reading(quantity.of_link(quantity.exact(value)), "as given"))
            except InputError as error:
                raise error.at(f"link {ends_of(network, link)}") from None
        self._known[quantity] = readings

    def measured(self, quantity: Quantity, network: Links, default: int | None = None) -> Measured:
        if quantity is self._quantity:
            return super().measured(quantity, network, default)
        return self._base.measured(quantity, network, default)
