"""Keeps what a file says of its links' latencies and capacities, and reads it when it is needed.

Every other analysis ignores these columns, so they cost it next to nothing and cannot be wrong.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from operator import itemgetter

from fedrel.engine.conditions import measures
from fedrel.engine.conditions.condition import Condition
from fedrel.engine.conditions.measures import Cell, Measures, Readings
from fedrel.engine.conditions.units import (
    CAPACITY,
    LATENCY,
    MOST_AMOUNT,
    Quantity,
    heading_of,
    may_be_a_measure,
)
from fedrel.engine.errors import InputError
from fedrel.engine.geography.places import kilometres_between
from fedrel.engine.model.network import Network
from fedrel.engine.notices import Remedy
from fedrel.formats.drafts.draft import Draft
from fedrel.formats.drafts.quantities import (
    KEPT,
    Fact,
    Facts,
    amount,
    decimal_marks,
    is_missing,
    plain_name,
)
from fedrel.formats.files.table import Rows
from fedrel.formats.reading import Reading
from fedrel.formats.summary import BY_DISTANCE, BY_LENGTH, Summary

PICOSECONDS_A_KILOMETRE = 5_000_000
"""Light in fibre travels at about 200,000 km a second."""

_IN_FIBRE = "at 5 us a km"
# A point before exactly three digits may group thousands, so such a number is not plain.
_PLAIN = re.compile(r"[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")
_NUMBER_AND_REST = re.compile(r"([+-]?[0-9.,](?:[0-9.,\s'\u2019]*[0-9])?(?:[eE][+-]?[0-9]+)?)(.*)")


def keeping_measures(rows: Rows, unread: Mapping[int, str], draft: Draft) -> Rows:
    """Returns a table's rows, and keeps the cells of `unread` columns that may be measures."""
    kept = {i: heading for i, heading in unread.items() if may_be_a_measure(heading)}
    if not kept:
        return rows
    draft.kept_headings = tuple(kept.values())
    # A flat list costs far less than an object for each row. The row's place ends its cells.
    cells_of, keep = itemgetter(*kept, min(kept)), draft.kept_cells.extend

    def passing() -> Rows:
        for item in rows:
            keep(cells_of(item[1]))
            draft.kept_cells[-1] = item[0]
            yield item

    return passing()


def as_opposite(facts: Facts) -> Facts:
    """Returns one direction's facts with new keys for its measures, so that a pair keeps both."""
    return {f"{key} back" if key.startswith(KEPT) else key: fact for key, fact in facts.items()}


class FileMeasures(Measures):
    """Gives the latencies and capacities in a file. A latency may also come from a length.

    A *row* is a link of the draft. It is a link of the network too, unless it was merged with its
    opposite. A two-way row of a directed file is two links.
    """

    def __init__(self, draft: Draft, reading: Reading) -> None:
        super().__init__()
        self._origin, self._numbers, self._is_ofds = draft.origin, draft.numbers, draft.is_ofds
        self._unwanted = set(map(plain_name, reading.ignore_columns))
        self._named = reading.columns.keys() & {LATENCY.name, CAPACITY.name}
        self._headings, self._kept = draft.kept_headings, draft.kept_cells
        self._joined, self._repeats = draft.joined, draft.repeats
        self._opposites, self._two_way = draft.opposites, draft.two_way
        self._row_count = len(draft.links)
        merged = set(draft.opposites.values())
        rows = [row for row in range(self._row_count) if row not in merged] if draft.two_way else []
        links = {row: link for link, row in enumerate(rows)}
        self.twins = {links[row]: len(rows) + i for i, row in enumerate(draft.two_way)}
        # A large network should not hold on to its draft for nothing.
        keys = draft.meanings()
        has_any = self._kept or self._named or any(x.startswith((KEPT, "length")) for x in keys)
        self._facts = list(map(itemgetter(2), draft.links)) if has_any else []
        self._places = list(map(itemgetter(3), draft.links)) if has_any else []
        if not has_any:
            self._numbers = replace(draft.numbers, samples=[])

    @cached_property
    def _rows(self) -> list[int]:
        """Lists the row of each of the network's links."""
        merged = set(self._opposites.values())
        return [row for row in range(self._row_count) if row not in merged] + self._two_way

    @cached_property
    def _cells(self) -> dict[str, list[str]]:
        """Maps the place of each of a table's rows to its kept cells."""
        count, kept = len(self._headings), self._kept
        rows = {kept[i + count]: kept[i : i + count] for i in range(0, len(kept), count + 1)}
        return {place: cells for place, cells in rows.items() if place not in self._joined}

    def _stated(self, quantity: Quantity, row: int) -> list[Cell]:
        """Returns a row's cells that give a quantity or seem to, as the file spells them."""
        if not self._facts:
            return []
        facts, is_named = self._facts[row], quantity.name in self._named
        if is_named:
            found = [(x.heading, x.value, "") for key, x in facts.items() if key == quantity.name]
        else:
            found = [(x.heading, x.value, "") for key, x in facts.items() if key.startswith(KEPT)]
            own = self._places[row]
            for place in (own, *self._repeats.get(own, ())):
                again_at = repeat("" if place == own else place)
                found += zip(self._headings, self._cells.get(place, ()), again_at, strict=False)
        cells = []
        for heading, value, place in found:
            if not (meaning := heading_of(quantity, heading, is_named)) or is_missing(value):
                continue
            if self._is_ofds and heading == "capacity":
                meaning = meaning._replace(unit="gbps")  # The standard fixes the unit.
            if not self._unwanted or plain_name(heading) not in self._unwanted:
                cells.append(Cell(heading, meaning, value, place))
        return cells

    def _read(self, quantity: Quantity, network: Network) -> Readings:
        stated = [tuple(self._stated(quantity, row)) for row in range(self._row_count)]
        texts = {x.value for cells in stated for x in cells if isinstance(x.value, str)}
        numbers = (match[1] for text in texts if (match := _NUMBER_AND_REST.match(text.strip())))
        marks = self._numbers.marks | decimal_marks(numbers)
        known: dict[tuple[tuple[str, str], ...], measures.Reading] = {}

        def reading_at(row: int, link: int) -> measures.Reading:
            try:
                key = tuple((cell.heading, repr(cell.value)) for cell in stated[row])
                if (found := known.get(key)) is None:
                    cells = [_with_a_plain_number(cell, marks) for cell in stated[row]]
                    found = known[key] = measures.reading_of(quantity, cells)
                if quantity is LATENCY and not found.heading:
                    return self._by_length(row, network, link)
                return found
            except InputError as error:
                raise error.at(self._place_of_row(row)) from None

        readings = [reading_at(row, link) for link, row in enumerate(self._rows)]
        # Parallel rows may have been paired crosswise, so each bundle of them is compared whole.
        balance: Counter[tuple[object, ...]] = Counter()
        graph, keys = network.numbered, {}
        for link, row in enumerate(self._rows if self._opposites else ()):
            if row in self._opposites:
                bundle = frozenset((graph.sources[link], graph.targets[link])), graph.down[link]
                keys[row] = (*bundle, readings[link].amount)
                balance[keys[row]] += 1
                balance[(*bundle, reading_at(self._opposites[row], link).amount)] -= 1
        for row, key in keys.items():
            if balance[key]:
                raise measures.differing_directions(quantity).at(self._place_of_row(row))
        return readings

    def _by_length(self, row: int, network: Network, link: int) -> measures.Reading:
        """Returns the time that light takes along a link, or between its ends on the map."""
        start = network.places.get(network.nodes[network.numbered.sources[link]])
        end = network.places.get(network.nodes[network.numbered.targets[link]])
        apart = kilometres_between(start, end) if start and end else None
        length = self._facts[row].get("length") if self._facts else None
        if (kilometres := self._numbers.amount("length", length) if length else apart) is None:
            return measures.Reading(None)
        if (latency := kilometres * PICOSECONDS_A_KILOMETRE) > MOST_AMOUNT:
            raise InputError(f"the length gives a latency above {LATENCY.text(MOST_AMOUNT)}")
        # Straight lines on a map, and the lengths in collections such as topohub, are no more.
        is_straight = bool(apart and math.isclose(kilometres, apart, rel_tol=0.01, abs_tol=0.01))
        origin = BY_DISTANCE if is_straight or not length else BY_LENGTH
        return measures.Reading(LATENCY.of_link(latency), f"{origin} {_IN_FIBRE}", "", is_straight)

    def _remedies(self, quantity: Quantity, heading: str) -> Iterable[Remedy | str]:
        if heading:
            yield Remedy("read it with {}", "columns", {quantity.name: heading})
            yield Remedy("leave it out with {}", "ignore_columns", [heading])
            return
        yield f"state one under '{quantity.name} ({quantity.usual_unit})'"
        yield Remedy("name its column with {}", "columns")
        if quantity is LATENCY:
            yield "state its length or its ends' coordinates"

    def _place(self, link: int) -> str:
        return self._place_of_row(self._rows[link])

    def _place_of_row(self, row: int) -> str:
        return f"{self._origin}, {self._places[row]}" if self._places else self._origin


def _with_a_plain_number(cell: Cell, marks: set[str]) -> Cell:
    """Rewrites a number that may have a decimal comma or thousands, as in any other column."""
    if not cell.meaning.is_known or not isinstance(cell.value, str) or _PLAIN.fullmatch(cell.value):
        return cell
    if not (match := _NUMBER_AND_REST.fullmatch(cell.value.strip())):
        return cell
    number = amount("", Fact(match[1], "", cell.heading), marks)
    return cell._replace(value=repr(number).removesuffix(".0") + match[2])


@dataclass(frozen=True)
class _SummaryWithMeasures(Summary):
    """Also says where the latencies or the capacities came from."""

    measures: str

    @property
    def availabilities(self) -> str:
        return f"{super().availabilities}; {self.measures}"


def about_measures(network: Network, condition: Condition) -> str:
    """Returns the range of what a condition needs of the links, and where that came from."""
    if (quantity := condition.quantity) is None or not network.link_count:
        return ""
    amounts, origins, _ = network.measures.measured(quantity, network, condition.capacity)
    ends = dict.fromkeys(quantity.text(end(amounts), 4) for end in (min, max))
    sources = ", ".join(f"{count:,} {origin}" for origin, count in origins.items())
    return f"{quantity.name} {' to '.join(ends)} ({sources})"


def with_measures(summary: Summary, network: Network, condition: Condition | None) -> Summary:
    """Returns the summary of a network that is read for a condition."""
    if condition is None or condition.quantity is None or not network.link_count:
        return summary
    used = network.measures.measured(condition.quantity, network, condition.capacity).headings
    ignored = tuple(heading for heading in summary.ignored_columns if heading not in used)
    fields = vars(replace(summary, ignored_columns=ignored))
    return _SummaryWithMeasures(**fields, measures=about_measures(network, condition))
