"""Reads a table of candidate links and upgrades."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import filterfalse
from pathlib import Path
from typing import NamedTuple

from fedrel.engine.errors import InputError, located
from fedrel.engine.geography.places import kilometres_between
from fedrel.engine.model.candidate import Candidate
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import CERTAIN, Probability, ProbabilityLike, parse_probability
from fedrel.engine.notices import Remedy, counted
from fedrel.formats.assembly.failure_data import availability_in
from fedrel.formats.checks.unread import doubtful_columns
from fedrel.formats.drafts import quantities
from fedrel.formats.drafts.draft import Draft, Entry, clean_name
from fedrel.formats.drafts.quantities import amount, is_missing, names_in, plain_name
from fedrel.formats.notes import log_notice, note, without_remedies
from fedrel.formats.prices import Prices
from fedrel.formats.readers.link_tables import ENDS, LINK_COLUMNS, read_table
from fedrel.formats.reading import FileName, Reading
from fedrel.formats.summary import ignored_text

_COLUMNS = {
    **LINK_COLUMNS,
    "kind": ("kind", "action"),
    "link": ("link", "index"),
    "bundle": ("bundle", "package"),
    "either": ("either", "eitheror", "oneof", "alternative", "exclusive"),
}
_KINDS = {"new": False, "add": False, "build": False, "upgrade": True, "improve": True}
_ADDITIONS = {"node": "node", "carrier": "node", "risk": "risk"}


class CandidateTable(NamedTuple):
    """The candidates of a file. Its text is the line that says what was read."""

    candidates: list[Candidate]
    cost_basis: str
    new_nodes: list[str]
    ignored_columns: list[str]

    def __str__(self) -> str:
        what = ", ".join(
            filter(None, [counted(len(self.candidates), "candidate"), self.cost_basis])
        )
        added = [f"new nodes: {', '.join(self.new_nodes)}"] if self.new_nodes else []
        return "; ".join([what, *added, *ignored_text(self.ignored_columns)])


def read_candidates(
    file: FileName,
    network: Network,
    availability: ProbabilityLike | None = None,
    *,
    node_availability: ProbabilityLike | None = None,
    risk_availability: ProbabilityLike | None = None,
    months: float | None = None,
    cut_rate: float | None = None,
    repair_hours: float | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> list[Candidate]:
    """Reads the links that could be built or upgraded in a network, from CSV or xlsx.

    The table has the columns source and target, and may have cost, name, risks, kind, bundle and
    either. docs/formats.md has the details. Availabilities and their defaults are as for
    `read_network`. `months` is the term over which monthly prices are added to one-time ones.
    `columns` may give your heading for the cost, as in `{"cost": "Quote"}`.

    >>> import tempfile
    >>> network = Network([("a", "b", 0.99), ("b", "c", 0.99)])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (file := Path(folder, "offers.csv")).write_text("source,target,cost\\na,c,40")
    ...     [candidate.cost for candidate in read_candidates(file, network, 0.999)]
    [40.0]
    """
    given = availability, node_availability, risk_availability
    links, nodes, risks = (None if x is None else parse_probability(x) for x in given)
    reading = Reading(
        availability=links,
        node_availability=nodes,
        risk_availability=risks,
        cut_rate=cut_rate,
        repair_hours=repair_hours,
        encoding=encoding,
    )
    cost_column = (columns or {}).get("cost")
    return read_candidate_table(Path(file), network, reading, cost_column, months).candidates


@without_remedies("ignore_columns")
def read_candidate_table(
    path: Path,
    network: Network,
    reading: Reading,
    cost_column: str | None = None,
    months: float | None = None,
) -> CandidateTable:
    """Reads the candidates, and refuses a column that may have been meant to count."""
    with without_remedies("columns"):
        table, records = read_table(path, reading, _COLUMNS, ENDS, "candidates")
    with located(path):
        prices = Prices(table, records, cost_column, months)
    draft, values = Draft(str(path)), (cell for record in records for _, cell in record.others)
    draft.numbers.marks = marks = quantities.decimal_marks(values, [table.delimiter])
    additions, rows = _Additions(network, reading), []
    priced = {x.cells.get("bundle") for x in records if prices.stated(x)} - {"", None}
    for record in records:
        place, cells, others = record
        attributes = (pair for pair in others if pair[0] not in prices.times)
        with located(draft.place_of(place)):
            kind = _ADDITIONS.get(cells.get("kind", "").casefold())
            if kind and (
                cells["target"] or any(amount("cost", x, marks) for x in prices.stated(record))
            ):
                cause = f"a new {kind} has only its name, as the source, and its availability"
                raise InputError(cause, "put any price on the links that use it")
            is_included = kind or (cells.get("bundle") in priced and not prices.stated(record))
            cost = 0.0 if is_included else prices.cost(record, marks)
        ends = cells["source"], cells["source" if kind else "target"]
        entry = draft.entry("candidate", "", ends, attributes, place)
        if kind:
            with located(draft.place_of(place)):
                additions.declare(kind, entry)
        else:
            rows.append((entry, record, cost))
            additions.mentions.update(set(entry.ends or ()))
    if not rows:
        raise InputError("the file has no candidates", place=path)
    candidates = []
    for entry, record, cost in rows:
        with located(draft.place_of(record.place)):
            candidates.append(_candidate(entry, record.cells, cost, additions))
    for doubt in draft.columns.doubts.values():
        log_notice(doubt.at(path))
    for heading, meaning, matters in doubtful_columns(draft, reading):
        cause = f"the column {heading!r} is not read, though it may change the answer"
        remedies = Remedy(f"name it {meaning!r} if that is what it holds"), Remedy("remove it")
        if matters:
            raise InputError(cause, *remedies, place=path)
        note(cause, *remedies, place=path)
    new_nodes = list(dict.fromkeys(node for x in candidates for node in x.new_nodes))
    return CandidateTable(candidates, prices.basis, new_nodes, list(draft.columns.ignored))


class _Additions:
    """Holds the nodes and the risks that the candidates would add to a network."""

    def __init__(self, network: Network, reading: Reading) -> None:
        self.network, self.reading, self.mentions = network, reading, Counter[str]()
        self._declared: dict[tuple[str, str], Probability] = {}
        names = (*network.nodes, *network.labels.values())
        self._known = {plain_name(name) for name in names}

    def declare(self, kind: str, entry: Entry) -> None:
        """Takes a row that gives the availability of a new node or risk."""
        name, network = (entry.ends or [""])[0], self.network
        if network.has_node(name) if kind == "node" else name in network.risk_positions:
            raise InputError(f"the network has the {kind} {name!r} already")
        if (chance := availability_in(entry.facts, entry.numbers, self.reading, None)) is None:
            raise InputError(f"the {kind} has no availability", "state one")
        if self._declared.setdefault((kind, name), chance) != chance:
            raise InputError(f"an earlier row gives the {kind} another availability")

    def nodes(self, ends: Iterable[str]) -> dict[str, Probability]:
        """Returns the new ones. A name that leads nowhere, or is nearly known, is a slip."""
        found = {}
        for name in filterfalse(self.network.has_node, ends):
            if ("node", name) in self._declared:
                found[name] = self._declared["node", name]
            elif self.mentions[name] > 1 and plain_name(name) not in self._known:
                found[name] = self.reading.node_availability or CERTAIN
        return found

    def risks(self, names: Iterable[str]) -> dict[str, Probability]:
        """Returns the new ones."""
        found = {}
        for name in (x for x in names if x not in self.network.risk_positions):
            if not (chance := self._declared.get(("risk", name), self.reading.risk_availability)):
                cause = f"the network has no risk {name!r}"
                raise InputError(cause, "give its availability in a row of the kind `risk`")
            found[name] = chance
        return found


@without_remedies("columns")
def _candidate(
    entry: Entry, cells: dict[str, str], cost: float, additions: _Additions
) -> Candidate:
    network, reading, nodes = (
        additions.network,
        additions.reading,
        additions.nodes(entry.ends or ()),
    )
    source, target = (x if x in nodes else network.resolve(x) for x in entry.ends or ())
    places = [network.places[end] for end in (source, target) if end in network.places]
    distance = kilometres_between(*places) if len(places) == 2 else None
    chance = availability_in(entry.facts, entry.numbers, reading, distance) or reading.availability
    if chance is None:
        remedy = Remedy("give {}", "availability")
        raise InputError("the candidate has no availability", "state one", remedy)
    risks = names_in(entry.facts["risks"].value) if "risks" in entry.facts else ()
    named = entry.facts.get("name") or entry.facts.get("label") or entry.facts.get("id")
    name = clean_name(str(named.value)) if named else ""
    upgrades = _upgraded_link(
        cells, network, [] if nodes else network.links_between(source, target)
    )
    groups = (
        "" if is_missing(cell := cells.get(x, "")) else clean_name(cell)
        for x in ("bundle", "either")
    )
    described = source, target, chance, cost, upgrades, tuple(risks), name
    candidate = Candidate(*described, next(groups), next(groups), nodes, additions.risks(risks))
    candidate.check(network)
    return candidate


def _upgraded_link(cells: dict[str, str], network: Network, existing: list[int]) -> int | None:
    """Returns the position of the link that a row upgrades, or None for a new link."""
    kind, link = cells.get("kind", "").casefold(), cells.get("link", "")
    if kind and kind not in _KINDS:
        raise InputError(
            f"the kind must be new or upgrade, or else node or risk, not {kind[:40]!r}"
        )
    if not kind and existing:
        remedy = "add a column `kind` that says new or upgrade"
        raise InputError("these nodes have a link already", remedy)
    if not _KINDS.get(kind):
        return None
    if not existing:
        raise InputError("these nodes have no link to upgrade")
    names = {network.link_id(i) or str(i): i for i in existing}
    if (found := ({str(i): i for i in existing} | names).get(link)) is not None:
        return found
    risks_of = network.numbered.risks_of
    alike = {(network.links[i].probability, *risks_of.get(i, ())) for i in existing}
    if link or len(alike) > 1:
        raise InputError(f"a column `link` must say which to upgrade: {', '.join(names)}")
    return existing[0]
