"""A table of candidate links and upgrades."""

from pathlib import Path

from fedrel.engine.candidate import Candidate
from fedrel.engine.errors import InputError
from fedrel.engine.network import Network
from fedrel.engine.probability import ProbabilityLike, parse_probability
from fedrel.formats.draft import Draft, Entry
from fedrel.formats.failure_data import availability_in, kilometres_between
from fedrel.formats.link_tables import ENDS, LINK_COLUMNS, read_table
from fedrel.formats.quantities import Fact, amount, currency_of, decimal_marks, names_in, plain_name
from fedrel.formats.reading import FileName, Reading

_COLUMNS = {**LINK_COLUMNS, "kind": ("kind", "action"), "link": ("link", "index")}
_KINDS = {"new": False, "add": False, "build": False, "upgrade": True, "improve": True}


def read_candidates(
    file: FileName,
    network: Network,
    availability: ProbabilityLike | None = None,
    *,
    cut_rate: float | None = None,
    repair_hours: float | None = None,
    encoding: str | None = None,
) -> list[Candidate]:
    """From CSV or xlsx. Availabilities and their defaults are as for `read_network`."""
    path, default = Path(file), None if availability is None else parse_probability(availability)
    reading = Reading(availability=default, cut_rate=cut_rate, repair_hours=repair_hours)
    records, draft = read_table(path, encoding, _COLUMNS, ENDS, "candidates"), Draft(str(path))
    values = (cell for record in records for _, cell in record.others)
    marks = decimal_marks(values, [records[0].delimiter])
    costs_seen = (cell for r in records for heading, cell in r.others if _is_cost(heading))
    if len(currencies := set(map(currency_of, costs_seen)) - {None}) > 1:
        listed = " and ".join(sorted(map(str, currencies)))
        raise InputError(f"{path}: the costs are in {listed}; give them all in one currency")
    candidates = []
    for place, cells, others, _, _ in records:
        entry = draft.entry("", (cells["source"], cells["target"]), others, place)
        costs = [Fact(cell, "", heading) for heading, cell in others if _is_cost(heading)]
        try:
            if len(costs) > 1:
                raise InputError(
                    f"{costs[0].heading!r} and {costs[1].heading!r} could each be the cost"
                )
            cost = amount("cost", costs[0], marks) if costs else 1.0
            candidates.append(_candidate(entry, cells, cost, network, reading, marks))
        except InputError as error:
            raise draft.error(place, str(error)) from None
    return candidates


def _is_cost(heading: str) -> bool:
    return plain_name(heading).startswith(("cost", "price", "capex"))


def _candidate(
    entry: Entry,
    cells: dict[str, str],
    cost: float,
    network: Network,
    reading: Reading,
    marks: set[str],
) -> Candidate:
    source, target = map(network.resolve, entry.ends or ())
    places = [network.places[end] for end in (source, target) if end in network.places]
    distance = kilometres_between(*places) if len(places) == 2 else None
    chance = availability_in(entry.facts, marks, reading, distance) or reading.availability
    if chance is None:
        raise InputError("the candidate has no availability; state one, or give --availability")
    risks = names_in(entry.facts["risks"].value) if "risks" in entry.facts else ()
    name = entry.facts.get("name") or entry.facts.get("label")
    upgrades = _upgraded_link(cells, network, network.links_between(source, target))
    candidate = Candidate(
        source,
        target,
        chance,
        cost,
        upgrades,
        tuple(risks),
        str(name.value).strip() if name else "",
    )
    candidate.check(network)
    return candidate


def _upgraded_link(cells: dict[str, str], network: Network, existing: list[int]) -> int | None:
    kind, link = cells.get("kind", "").casefold(), cells.get("link", "")
    if kind and kind not in _KINDS:
        raise InputError(f"the kind must be new or upgrade, not {kind[:40]!r}")
    if not kind and existing:
        raise InputError(
            "these nodes have a link already; add a column `kind` that says new or upgrade"
        )
    if not _KINDS.get(kind):
        return None
    if not existing:
        raise InputError("these nodes have no link to upgrade")
    if link in map(str, existing):
        return int(link)
    alike = {
        (network.links[i].probability, *network.numbered.risks_of.get(i, ())) for i in existing
    }
    if link or len(alike) > 1:
        raise InputError(
            f"a column `link` must say which to upgrade: {', '.join(map(str, existing))}"
        )
    return existing[0]
