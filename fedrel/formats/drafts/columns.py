"""Decides what each column or attribute of a table means, and notes those that are not read."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

from fedrel.engine.conditions.units import may_be_a_measure
from fedrel.engine.errors import InputError
from fedrel.engine.model.roles import is_for_roles, roles_in
from fedrel.engine.notices import Notice, Remedy
from fedrel.formats.drafts.quantities import (
    KEPT,
    NUMERIC,
    Fact,
    Facts,
    facts_of_kind,
    is_missing,
    meaning_of,
    names_in,
    plain_name,
    unit_in,
)
from fedrel.formats.drafts.statuses import TRUTHS, is_a_status, is_in_service, status_heading
from fedrel.formats.reading import Reading

Attributes: TypeAlias = Iterable[tuple[object, object]]

Subject: TypeAlias = Literal["link", "node", "risk", "candidate"]

KEYS = ("source", "target", "node", "risk")
"""The columns that say what a table's row is about."""
DECISIVE = (*NUMERIC, "length unit", "risks", "directed", "status")
_OF_LINKS = ("id", "source port", "target port", "type", "network", "moment", "role")
_OF_NODES = ("latitude", "longitude", "building")
NAMEABLE = (*KEYS, *DECISIVE, *_OF_LINKS, *_OF_NODES, "label", "latency", "capacity")
"""The columns that a user may name."""

_NOT_READ_FOR: dict[Subject, set[str]] = {
    "link": {*_OF_NODES},
    "node": {"directed", *_OF_LINKS},
    "risk": {"risks", "directed", "status", "label", "name", *_OF_NODES, *_OF_LINKS},
    "candidate": {"directed", "status", *_OF_NODES, *_OF_LINKS[1:]},
}
_EDGE_TYPES = dict.fromkeys(("directed", "oneway", "unidirectional"), True) | dict.fromkeys(
    ("undirected", "mutual", "twoway", "bidirectional"), False
)
_STRUCTURAL = {"id", "source", "target", "from", "to", "key", "properties", "data", "attributes"}
_STRUCTURAL |= {"folder"}
SPAN_HEADING = re.compile(r"(?:optical|fib(?:re|er))?(?:span|duct|conduit)(?:id)?s?|rides?on")
_SLA = re.compile(r"\d+(?:[.,]\d+)?\s*%|0?[.,][5-9]\d*")
_MAY_MARK_ROUTES = (None, "type", "status", "name", "label")
_BY_FILTER = "by the filter"
_MOST_TRACKED = 200


class Ignored(NamedTuple):
    """Says of a column that is not read what its rows are about, and gives its first value."""

    subject: Subject
    value: object


class Columns:
    """Reads the attributes of one file, as the options say, and records what it leaves out."""

    def __init__(self, reading: Reading | None = None) -> None:
        self._reading = reading = reading or Reading()
        self._named = {plain_name(text): name for name, text in reading.columns.items()}
        self._unwanted = set(map(plain_name, reading.ignore_columns))
        self._filters = {
            plain_name(heading): {value.casefold() for value in values}
            for heading, values in reading.filter.items()
        }
        self._meanings: dict[str, tuple[str | None, str]] = {}
        self._unmatched = {*self._named, *self._unwanted, *self._filters}
        """The headings that options name, and that no column has had so far."""
        self.ignored: dict[str, Ignored] = {}
        """The columns that have values, and are not read."""
        self.statuses: set[str] = set()
        """The headings under which a word for a status has been read."""
        self.left_out: Counter[str] = Counter()
        """The numbers of links that are not read, by the reason."""
        self.doubts: dict[str, Notice] = {}
        """The warnings that have arisen so far, each once."""

    def _meaning(self, heading: str) -> tuple[str | None, str]:
        """Returns what a heading stands for and its unit, as the options or the synonyms say."""
        name, found = plain_name(heading[:200]), meaning_of(heading)
        if found[0] is None and (how := status_heading(heading)) is not None:
            found = "status", how
        if SPAN_HEADING.fullmatch(name) and (self._reading.has_spans or self._reading.lists_spans):
            is_its_own = self._reading.lists_spans and not name.endswith("s")
            found = "id" if is_its_own else "risks", ""
        if name in self._named and self._named[name] not in KEYS:
            found = self._named[name], unit_in(heading, self._named[name])
        elif name in self._unwanted or found[0] in self._named.values():
            found = None, ""
        self._unmatched.discard(name)
        if len(self._meanings) < _MOST_TRACKED:
            self._meanings[heading] = found
        return found

    def needs_values_of(self, heading: str, subject: Subject) -> bool:
        """Returns whether a column's values count, beyond showing that it is not empty."""
        meaning, name = self._meaning(heading)[0], plain_name(heading[:200])
        is_read = meaning is not None and meaning not in _NOT_READ_FOR[subject]
        return is_read or name in self._filters or (subject == "link" and is_for_roles(heading))

    def is_decided(self, heading: str) -> bool:
        """Returns whether the user has chosen to ignore a column, or to filter by it."""
        return (name := plain_name(heading[:200])) in self._unwanted or name in self._filters

    def leave_unread(self, heading: str, warning: str) -> None:
        """Ignores a column with a warning, unless the user has said what to do with it."""
        if not self.is_decided(heading) and plain_name(heading) not in self._named:
            self._unwanted.add(plain_name(heading))
            self.doubt(warning, Remedy("read it with {}", "columns", {"status": heading}))

    def sole_availability(self, headings: Mapping[int, str]) -> tuple[int | None, str]:
        """Returns the position and the unit of the column that alone gives an availability."""
        meanings = {i: self._meaning(heading) for i, heading in headings.items()}
        found = [i for i, (meaning, _) in meanings.items() if meaning in NUMERIC[:3]]
        if len(found) != 1 or plain_name(headings[found[0]]) in self._filters:
            return None, ""
        meaning, unit = meanings[found[0]]
        return (found[0], unit) if meaning == "availability" else (None, "")

    def facts_in(self, attributes: Attributes, subject: Subject) -> Facts:
        """Returns the attributes that are read for this subject, and records the others."""
        facts: Facts = {}
        not_read = _NOT_READ_FOR[subject]
        for key, value in attributes:
            heading = str(key)
            meaning, unit = self._meanings.get(heading) or self._meaning(heading)
            if value is None or (isinstance(value, str) and not value.strip()):
                continue
            if meaning == "type" and (word := plain_name(str(value)[:20])) in _EDGE_TYPES:
                meaning, value = "directed", _EDGE_TYPES[word]  # This is how Gephi gives it.
            fact = Fact(value, unit, heading)
            if subject == "link" and meaning in _MAY_MARK_ROUTES and self._marks_a_route(fact):
                facts[f"role:{heading}"] = fact
            if (
                meaning is None
                or meaning in not_read
                or (meaning == "sla" and not (unit or _SLA.fullmatch(str(value))))
                or (meaning == "status" and not is_a_status(fact))
            ):
                self._ignore(fact, subject)
                if subject == "link" and may_be_a_measure(heading):
                    facts[KEPT + heading] = Fact(value, "", heading)
            elif meaning in NUMERIC and is_missing(value):
                self.doubt(f"markers such as NA under {heading!r} are read as empty cells")
            elif meaning not in facts:
                facts[meaning] = fact
            else:
                self._add_another(facts, meaning, fact, subject)
        if "length unit" in facts and "length" in facts and not facts["length"].unit:
            unit = plain_name(str(facts["length unit"].value))
            facts["length"] = facts["length"]._replace(unit=unit)
        return facts

    def _marks_a_route(self, fact: Fact) -> bool:
        """Returns whether a cell may do so. Only its whole column can show that it does."""
        if "role" in self._reading.columns or not roles_in(fact.heading, fact.value):
            return False
        return plain_name(fact.heading[:200]) not in self._unwanted

    def doubt(self, cause: str, *remedies: Remedy) -> None:
        """Records a warning, which is given once however often it arises."""
        self.doubts[cause] = Notice(cause, remedies)

    def _add_another(self, facts: Facts, meaning: str, other: Fact, subject: Subject) -> None:
        """Handles a second column with the same meaning."""
        first = facts[meaning]
        if meaning == "risks":
            facts[meaning] = other._replace(value=names_in(first.value) + names_in(other.value))
        elif meaning in NUMERIC[:4]:
            raise InputError(
                f"{first.heading!r} and {other.heading!r} both give the {meaning}",
                "remove one",
                Remedy("leave one out with {}", "ignore_columns"),
            )
        elif meaning in ("status", *_OF_LINKS):
            facts[f"{meaning}:{other.heading}"] = other
        elif other.heading != first.heading:
            self._ignore(other, subject)

    def _ignore(self, fact: Fact, subject: Subject) -> None:
        is_new = fact.heading not in self.ignored or is_missing(self.ignored[fact.heading].value)
        has_room = len(self.ignored) < _MOST_TRACKED
        if is_new and has_room and fact.heading.casefold() not in _STRUCTURAL:
            self.ignored[fact.heading] = Ignored(subject, fact.value)

    def facts_of_link(self, attributes: Attributes) -> Facts | None:
        """Returns None if a filter or the link's status leaves it out."""
        if self._filters and not self._passes_filters(attributes := list(attributes)):
            self.left_out[_BY_FILTER] += 1
            return None
        facts = self.facts_in(attributes, "link")
        if "status" in facts and (reason := self.why_out_of_service(facts, "link")):
            self.left_out[f"as {reason}"] += 1
            return None
        return facts

    def _passes_filters(self, attributes: Attributes) -> bool:
        cells = {plain_name(str(key)): str(value).strip().casefold() for key, value in attributes}
        self._unmatched.difference_update(cells)
        return all(cells.get(name, "") in wanted for name, wanted in self._filters.items())

    def why_out_of_service(self, facts: Facts, subject: Subject) -> str:
        """Returns the status that rules a link or a node out, or nothing if it is in service.

        A filter on a link's status overrules what its words mean.
        """
        statuses = facts_of_kind(facts, "status")
        # OK is also a state of the USA.
        self.statuses.update(
            x.heading for x in statuses if str(x.value).strip().isalpha() and x.value != "OK"
        )
        if subject == "link":
            statuses = [fact for fact in statuses if not self.is_decided(fact.heading)]
        for fact in statuses:
            if is_in_service(fact) is False:
                word = str(fact.value).strip()[:30]
                return f"{fact.heading} is {word}" if word.casefold() in TRUTHS else word
        for value, _, heading in (fact for fact in statuses if is_in_service(fact) is None):
            remedies = [Remedy("count all with {}", "ignore_columns", [heading])]
            if subject == "link":
                remedies.insert(0, Remedy("list the values that count with {}", "filter"))
            if subject == "link" and roles_in(heading, value):
                remedies.insert(
                    0, Remedy("read it as routes with {}", "columns", {"role": heading})
                )
            cause = f"{heading} {str(value).strip()[:30]!r} may or may not mean in service"
            if not self._reading.is_for_inspection:
                raise InputError(cause, *remedies)
            if len(self.doubts) < _MOST_TRACKED:
                self.doubt(cause, *remedies)
        return ""

    def for_side_table(self, headings: Iterable[str]) -> "Columns":
        """Returns the columns of a table of nodes or risks, with the options that apply to it.

        A column that is ignored in the network's own file is still read here, so that nodes keep
        their availabilities when those of the links are overruled.
        """
        own, reading = set(map(plain_name, headings)), self._reading
        named = {name: text for name, text in reading.columns.items() if plain_name(text) in own}
        in_network = set(map(plain_name, self._meanings))
        unwanted = list(own & self._unwanted - in_network)
        self._unmatched -= own - self._filters.keys()
        return Columns(replace(reading, columns=named, ignore_columns=unwanted, filter={}))

    def include(self, side_table: "Columns") -> None:
        """Takes over the ignored columns and the warnings of a side table."""
        self.ignored |= side_table.ignored
        self.doubts |= side_table.doubts

    def check_all_found(self, origin: str) -> None:
        """Raises InputError if an option names a column that no file has."""
        named = {name for name, meaning in self._named.items() if meaning not in KEYS[:2]}
        unseen = self._unwanted - set(map(plain_name, self.ignored))
        options = {"columns": named, "filter": set(self._filters), "ignore_columns": unseen}
        for option, names in options.items():
            if missing := self._unmatched & names:
                others = ", ".join(map(repr, list(self._meanings)[:20])) or "none"
                cause = f"names {min(missing)!r}, but the other columns are {others}"
                raise InputError(cause, place=origin, setting=option)

    def warnings(self) -> Iterator[Notice]:
        """Yields all that the user should know of the columns, once the file has been read."""
        yield from self.doubts.values()
        if reasons := [f"{n:,} {why}" for why, n in self.left_out.items() if why != _BY_FILTER]:
            remedy = Remedy("{} on a status or a type keeps those that it rules out", "filter")
            yield Notice(f"links are left out ({', '.join(reasons)})", (remedy,))
