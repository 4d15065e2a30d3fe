"""Reads a table of candidate links and upgrades."""

import re
from collections.abc import Mapping
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from fedrel.engine.conditions.units import may_be_a_measure
from fedrel.engine.errors import InputError, located
from fedrel.engine.geography.places import kilometres_between
from fedrel.engine.model.candidate import Candidate
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import ProbabilityLike, parse_probability
from fedrel.engine.notices import Remedy, counted
from fedrel.formats.assembly.failure_data import availability_in
from fedrel.formats.checks.unread import doubtful_columns
from fedrel.formats.drafts import quantities
from fedrel.formats.drafts.draft import Draft, Entry
from fedrel.formats.drafts.quantities import Fact, amount, meaning_of, names_in, plain_name
from fedrel.formats.files.table import Record, Table
from fedrel.formats.notes import log_notice, note, without_remedies
from fedrel.formats.readers.link_tables import ENDS, LINK_COLUMNS, read_table
from fedrel.formats.reading import FileName, Reading
from fedrel.formats.summary import ignored_text

_COLUMNS = {**LINK_COLUMNS, "kind": ("kind", "action"), "link": ("link", "index")}
_KINDS = {"new": False, "add": False, "build": False, "upgrade": True, "improve": True}

_MONEY = re.compile(r"(?:[$€£¥]|[A-Z]{3} )? ?[1-9][0-9.,' ]*k? ?(?:[$€£¥]|[A-Z]{3})?(?:/\w+)?")


class CandidateTable(NamedTuple):
    """The candidates of a file. Its text is the line that says what was read."""

    candidates: list[Candidate]
    has_costs: bool
    ignored_columns: list[str]

    def __str__(self) -> str:
        costs = "" if self.has_costs else ", each at a cost of 1"
        ignored = ignored_text(self.ignored_columns)
        return "; ".join([counted(len(self.candidates), "candidate") + costs, *ignored])


def read_candidates(
    file: FileName,
    network: Network,
    availability: ProbabilityLike | None = None,
    *,
    cut_rate: float | None = None,
    repair_hours: float | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> list[Candidate]:
    """Reads the links that could be built or upgraded in a network, from CSV or xlsx.

    The table has the columns source and target, and may have cost, name, risks and kind (new or
    upgrade). Availabilities and their defaults are as for `read_network`. `columns` may give your
    heading for the cost, as in `{"cost": "MRC"}`.

    >>> import tempfile
    >>> network = Network([("a", "b", 0.99), ("b", "c", 0.99)])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (file := Path(folder, "offers.csv")).write_text("source,target,cost\\na,c,40")
    ...     [candidate.cost for candidate in read_candidates(file, network, 0.999)]
    [40.0]
    """
    default = None if availability is None else parse_probability(availability)
    reading = Reading(
        availability=default, cut_rate=cut_rate, repair_hours=repair_hours, encoding=encoding
    )
    cost_column = (columns or {}).get("cost")
    return read_candidate_table(Path(file), network, reading, cost_column).candidates


@without_remedies("ignore_columns")
def read_candidate_table(
    path: Path, network: Network, reading: Reading, cost_column: str | None = None
) -> CandidateTable:
    """Reads the candidates, and refuses a column that may have been meant to count."""
    with without_remedies("columns"):
        table, records = read_table(path, reading, _COLUMNS, ENDS, "candidates")
    draft, cost_at = Draft(str(path)), _cost_columns(path, table, records, cost_column)
    if len(cost_at) > 1:
        raise InputError(f"{cost_at[0]!r} and {cost_at[1]!r} could each be the cost", place=path)
    costs = [Fact(x, "", key) for record in records for key, x in record.others if key in cost_at]
    if len(currencies := {quantities.currency_of(str(cost.value)) for cost in costs} - {None}) > 1:
        listed = " and ".join(sorted(map(str, currencies)))
        raise InputError(f"the costs are in {listed}", "give them all in one currency", place=path)
    values = (cell for record in records for _, cell in record.others)
    draft.numbers.marks = marks = quantities.decimal_marks(values, [table.delimiter])
    candidates = []
    for (place, cells, others), stated in zip_longest(records, costs):
        attributes = (pair for pair in others if pair[0] not in cost_at)
        entry = draft.entry("candidate", "", (cells["source"], cells["target"]), attributes, place)
        with located(draft.place_of(place)):
            cost = amount("cost", stated, marks) if stated else 1.0
            candidates.append(_candidate(entry, cells, cost, network, reading))
    for doubt in draft.columns.doubts.values():
        log_notice(doubt.at(path))
    for heading, meaning, matters in doubtful_columns(draft, reading):
        cause = f"the column {heading!r} is not read, though it may change the answer"
        remedies = Remedy(f"name it {meaning!r} if that is what it holds"), Remedy("remove it")
        if matters:
            raise InputError(cause, *remedies, place=path)
        note(cause, *remedies, place=path)
    return CandidateTable(candidates, bool(cost_at), list(draft.columns.ignored))


def _cost_columns(path: Path, table: Table, records: list[Record], named: str | None) -> list[str]:
    """Returns the headings of the costs. Without any, no other column may look like a price."""
    names = {heading: plain_name(heading) for heading in table.others.values()}
    if named is not None:
        if not (found := [x for x, name in names.items() if name == plain_name(named)]):
            raise InputError(f"there is no column {named!r} for the cost", place=path)
        return found
    found = [x for x, name in names.items() if name.startswith(("cost", "price", "capex"))]
    for heading, cell in (pair for record in records for pair in record.others if not found):
        is_unknown = meaning_of(heading)[0] is None and not may_be_a_measure(heading)
        if is_unknown and _MONEY.fullmatch(cell.strip()):
            cause = f"no column is named cost, and {heading!r} may hold the prices"
            remedy = Remedy("give {}", "columns", {"cost": heading})
            raise InputError(cause, remedy, "add a column `cost`", place=path)
    return found


@without_remedies("columns")
def _candidate(
    entry: Entry, cells: dict[str, str], cost: float, network: Network, reading: Reading
) -> Candidate:
    source, target = map(network.resolve, entry.ends or ())
    places = [network.places[end] for end in (source, target) if end in network.places]
    distance = kilometres_between(*places) if len(places) == 2 else None
    chance = availability_in(entry.facts, entry.numbers, reading, distance) or reading.availability
    if chance is None:
        remedy = Remedy("give {}", "availability")
        raise InputError("the candidate has no availability", "state one", remedy)
    risks = names_in(entry.facts["risks"].value) if "risks" in entry.facts else ()
    named = entry.facts.get("name") or entry.facts.get("label") or entry.facts.get("id")
    name = str(named.value).strip() if named else ""
    upgrades = _upgraded_link(cells, network, network.links_between(source, target))
    candidate = Candidate(source, target, chance, cost, upgrades, tuple(risks), name)
    candidate.check(network)
    return candidate


def _upgraded_link(cells: dict[str, str], network: Network, existing: list[int]) -> int | None:
    """Returns the position of the link that a row upgrades, or None for a new link."""
    kind, link = cells.get("kind", "").casefold(), cells.get("link", "")
    if kind and kind not in _KINDS:
        raise InputError(f"the kind must be new or upgrade, not {kind[:40]!r}")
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
