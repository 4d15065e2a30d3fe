"""Reads a table of circuits, each with its routes or its two ends, and its target."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from fedrel.engine.errors import InputError, located
from fedrel.engine.model.circuit import Circuit
from fedrel.engine.model.network import Network
from fedrel.engine.model.roles import WORKING, role_of
from fedrel.engine.model.route import route_of
from fedrel.formats.assembly.failure_data import availability_in
from fedrel.formats.drafts.draft import clean_name
from fedrel.formats.drafts.quantities import Fact, NumberStyle, is_missing, plain_name, unit_in
from fedrel.formats.files.table import Record, Table
from fedrel.formats.notes import note, without_remedies
from fedrel.formats.readers.link_tables import LINK_COLUMNS, read_table
from fedrel.formats.reading import FileName, Reading
from fedrel.formats.summary import ignored_text

_NAMES = "circuit circuitid circuitname cid service serviceid servicename name id"
# The heading "target" is left to `_Columns`, since it may be the far end or the availability.
_COLUMNS = {
    "circuit": {name: rank for rank, name in enumerate(_NAMES.split())},
    "source": LINK_COLUMNS["source"],
    "far end": {name: rank for name, rank in LINK_COLUMNS["target"].items() if name != "target"},
}
_TARGET = re.compile(r"(?:target|sla|slo|availability|objective|uptime|required)+(?:pct|percent)?")
_PLAIN_ROUTE = re.compile(r"(?:route|path)[0-9]{0,2}")
_MAY_MATTER = re.compile(r"route|path|via$|hops|working|protect|backup|target|avail|^sla|uptime")
_SEPARATORS = (r"-*>|→", ";", r"\|", r"\s[-\u2013]\s", r"[-\u2013]", "/", r"\s")


def read_circuits(
    file: FileName, network: Network, *, encoding: str | None = None
) -> list[Circuit]:
    """Reads the circuits that a network carries, from CSV or xlsx.

    The table has the column circuit, and either working and protection, or from and to. It may have
    a target. docs/formats.md has the details.

    >>> import tempfile
    >>> network = Network([("a", "b", 0.99), ("b", "c", 0.99)])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (file := Path(folder, "sold.csv")).write_text("circuit,working\\nK7,a > b > c")
    ...     read_circuits(file, network)[0].routes
    (('a', 'b', 'c'),)
    """
    return read_circuit_table(Path(file), network, Reading(encoding=encoding))


@without_remedies("columns")
def read_circuit_table(path: Path, network: Network, reading: Reading) -> list[Circuit]:
    """Reads the circuits, and refuses a column that may have been meant to count."""
    table, records = read_table(path, reading, _COLUMNS, ["circuit"], "circuits")
    with located(path):
        columns = _Columns(table)
    for text in ignored_text(columns.ignored):
        note(text, place=path)
    circuits, places = [], dict[str, str]()
    for record in records:
        name = clean_name(record.cells["circuit"])
        with located(f"{path}, {record.place}"):
            if not name:
                raise InputError("the circuit has no name")
            if (first := places.setdefault(name, record.place)) != record.place:
                cause = f"the circuit {name[:80]!r} is also at {first}"
                raise InputError(cause, "give it one row, with a column for each route")
            circuits.append(columns.circuit(name, record, network))
    return circuits


class _Columns:
    """Sorts a table's other headings into routes, the target, and those that are not read."""

    def __init__(self, table: Table) -> None:
        headings = [heading for heading in table.others.values() if heading.strip()]
        if twice := [heading for heading in headings if headings.count(heading) > 1]:
            raise InputError(f"two columns are named {twice[0]!r}", "rename one")
        self._far_end = None
        if "source" in table.positions and "far end" not in table.positions:
            self._far_end = next((x for x in headings if x.strip().casefold() == "target"), None)
        names = {x: plain_name(x[:200]) for x in headings if x != self._far_end}
        roles = {x: role_of(name) for x, name in names.items()}
        self._routes = [x for x, name in names.items() if roles[x] or _PLAIN_ROUTE.fullmatch(name)]
        self._routes.sort(key=lambda heading: not (roles[heading] or WORKING).startswith(WORKING))
        targets = [heading for heading, name in names.items() if _TARGET.fullmatch(name)]
        if len(targets) > 1:
            cause = f"{targets[0]!r} and {targets[1]!r} could each be the target"
            raise InputError(cause, "rename one")
        self._target = targets[0] if targets else ""
        self.ignored = [x for x in names if x not in (*self._routes, *targets)]
        for heading in self.ignored:
            if _MAY_MATTER.search(names[heading]):
                cause = f"the column {heading!r} is not read, though it may change the answer"
                raise InputError(cause, "name it working, protection or target", "remove it")

    def circuit(self, name: str, record: Record, network: Network) -> Circuit:
        """Returns a row's circuit, which has been checked against the network."""
        cells = {heading: clean_name(x) for heading, x in record.others if not is_missing(x)}
        routes = {x: _names(cells[x], network) for x in self._routes if x in cells}
        if routes and self._routes[0] not in routes:
            raise InputError(f"there is a route under {min(routes)!r}, and no working route")
        for heading, names in routes.items():
            with located(f"column {heading!r}"):
                route_of(network, names)
        source = clean_name(record.cells.get("source"))
        far_end = clean_name(record.cells.get("far end")) or cells.get(self._far_end or "", "")
        if bool(source) != bool(far_end):
            raise InputError("the circuit has only one end", "give both, under from and to")
        target = None
        if self._target and self._target in cells:
            fact = Fact(cells[self._target], unit_in(self._target, "availability"), self._target)
            target = availability_in({"availability": fact}, NumberStyle(), Reading(), None)
        circuit = Circuit(name, (*routes.values(),), (source, far_end) if source else None, target)
        circuit.resolved(network)
        return circuit


def _names(text: str, network: Network) -> tuple[str, ...]:
    """Splits a route in the first way that gives only known names, or else the most of them."""
    best: tuple[str, ...] = (text,)
    most = 0
    for parts in _splits(text):
        names = tuple(name for part in parts if (name := part.strip()))
        known = sum(network.has_node(x) or bool(network.links_named(x)) for x in names)
        if names and known == len(names):
            return names
        if known > most:
            best, most = names, known
    return best


def _splits(text: str) -> Iterator[list[str]]:
    yield [text]
    yield next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    yield from (re.split(separator, text) for separator in _SEPARATORS)
