"""Decides what each column or attribute of a table means, and notes those that are not read."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from typing import TypeAlias

from fedrel.engine.errors import InputError
from fedrel.formats.quantities import (
    MEANINGS,
    NUMERIC,
    Fact,
    Facts,
    is_missing,
    meaning_of,
    names_in,
    plain_name,
    unit_in,
)
from fedrel.formats.reading import Reading

Attributes: TypeAlias = Iterable[tuple[object, object]]

NAMEABLE = ("source", "target", *NUMERIC, "length unit", "risks", "directed", "status")
"""The columns that a user may name."""

_IN_SERVICE = "connected active operational inservice inuse live lit installed up enabled ok"
_OUT_OF_SERVICE = (
    "planned proposed underconstruction provisioning staged ordered deprovisioning "
    "decommissioning decommissioned retired offline inactive disabled cancelled"
)
_STATUSES = dict.fromkeys(_IN_SERVICE.split(), True) | dict.fromkeys(_OUT_OF_SERVICE.split(), False)
_STRUCTURAL = {"id", "source", "target", "from", "to", "key", "properties", "data", "attributes"}
_MAY_MATTER = re.compile(
    "avail|uptime|reliab|length|distance|risk|srlg|status|direct|oneway|repair|^sla$|"
    "^(?:mt..|time)?units?$"
)
_SLA = re.compile(r"\d+(?:[.,]\d+)?\s*%|0?[.,][5-9]\d*")
_MOST_TRACKED = 200


def is_in_service(status: object) -> bool | None:
    """Returns None for a word that is not known."""
    return _STATUSES.get(plain_name(str(status)[:50]))


class Columns:
    def __init__(self, reading: Reading | None = None) -> None:
        reading = reading or Reading()
        self._named = {plain_name(text): name for name, text in reading.columns.items()}
        self._unwanted = set(map(plain_name, reading.ignore_columns))
        self._filters = {
            plain_name(heading): {value.casefold() for value in values}
            for heading, values in reading.filter.items()
        }
        self._meanings: dict[str, tuple[str | None, str]] = {}
        self._seen: set[str] = set()
        self.ignored: dict[str, None] = {}
        """The headings of the columns that have values, and are not read."""
        self.left_out: Counter[str] = Counter()
        """The numbers of links that are not read, by the reason."""
        self._doubts: dict[str, None] = {}
        self._statuses: set[str] = set()
        """Headings that may mean a region, but whose values show that they mean a status."""

    def _meaning(self, heading: str) -> tuple[str | None, str]:
        name, found = plain_name(heading[:200]), meaning_of(heading)
        if name in self._named:
            found = self._named[name], unit_in(heading, self._named[name])
        elif name in self._unwanted or found[0] in self._named.values():
            found = None, ""
        if len(self._meanings) < _MOST_TRACKED:
            self._meanings[heading] = found
            self._seen.add(name)
        return found

    def facts_in(self, attributes: Attributes) -> Facts:
        facts: Facts = {}
        for key, value in attributes:
            heading = str(key)
            meaning, unit = self._meanings.get(heading) or self._meaning(heading)
            if value is None or (isinstance(value, str) and not value.strip()):
                continue
            if meaning is None and self._is_edge_type(heading, value):
                meaning, value = "directed", str(value).strip().casefold() == "directed"
            if meaning is None or (meaning == "sla" and not (unit or _SLA.fullmatch(str(value)))):
                if len(self.ignored) < _MOST_TRACKED and heading.casefold() not in _STRUCTURAL:
                    self.ignored[heading] = None
                    if heading[-5:].casefold() == "state" and is_in_service(value) is False:
                        self._statuses.add(heading)
            elif meaning in NUMERIC and is_missing(value):
                self._doubts[f"markers such as NA under {heading!r} are read as empty cells"] = None
            elif meaning not in facts:
                facts[meaning] = Fact(value, unit, heading)
            elif meaning == "risks":
                facts[meaning] = Fact(
                    [*names_in(facts[meaning].value), *names_in(value)], "", heading
                )
            elif meaning in NUMERIC[:4]:
                raise InputError(
                    f"{facts[meaning].heading!r} and {heading!r} both give the {meaning}; leave "
                    "one out with --ignore-column"
                )
            elif meaning == "length" and heading != facts[meaning].heading:
                self.ignored[heading] = None
        if "length unit" in facts and "length" in facts and not facts["length"].unit:
            facts["length"] = facts["length"]._replace(
                unit=plain_name(str(facts["length unit"].value))
            )
        return facts

    def _is_edge_type(self, heading: str, value: object) -> bool:
        """Gephi gives each link's direction in a column named Type."""
        return (
            isinstance(value, str)
            and value.strip().casefold() in ("directed", "undirected", "mutual")
            and plain_name(heading) in {"type", "direction", "edgetype"} - self._unwanted
        )

    def passes_filters(self, attributes: Sequence[tuple[object, object]]) -> bool:
        if not self._filters:
            return True
        cells = {plain_name(str(key)): str(value).strip().casefold() for key, value in attributes}
        self._seen.update(cells.keys() & self._filters.keys())
        if all(cells.get(name, "") in wanted for name, wanted in self._filters.items()):
            return True
        self.left_out["by --filter"] += 1
        return False

    def is_in_service(self, facts: Facts) -> bool:
        """A filter on the status overrules what its words mean."""
        if "status" not in facts or plain_name(facts["status"].heading) in self._filters:
            return True
        value, _, heading = facts["status"]
        if (known := is_in_service(value)) is False:
            self.left_out[f"as {str(value).strip()}"] += 1
        elif known is None and len(self._doubts) < 8:
            self._doubts[
                f"links whose {heading} is {str(value)[:30]!r} are read as in service; --filter "
                "picks the rows to read"
            ] = None
        return known is not False

    def check_node(self, facts: Facts) -> None:
        if "status" in facts and is_in_service(facts["status"].value) is False:
            self._doubts["nodes that are not in service are read as any others"] = None

    def include(self, side_table: "Columns") -> None:
        self.ignored |= side_table.ignored
        self._doubts |= side_table._doubts

    def check_all_found(self, origin: str) -> None:
        """Raises InputError if an option names a column that the file does not have."""
        named = {name for name, meaning in self._named.items() if meaning not in NAMEABLE[:2]}
        for option, names in (
            ("column", named),
            ("filter", self._filters),
            ("ignore-column", self._unwanted - set(map(plain_name, self.ignored))),
        ):
            if missing := set(names) - self._seen:
                raise InputError(
                    f"{origin}: --{option} names {min(missing)!r}, but the other columns are "
                    f"{', '.join(map(repr, list(self._meanings)[:20])) or 'none'}"
                )

    def warnings(self) -> Iterator[str]:
        yield from self._doubts
        if reasons := [f"{n:,} {why}" for why, n in self.left_out.items() if why != "by --filter"]:
            yield f"links are left out ({', '.join(reasons)}); --filter on their status keeps them"
        for heading in self.ignored:
            name = plain_name(heading[:200])
            if name in self._unwanted or name in self._filters:
                continue
            close = get_close_matches(name, MEANINGS, 1, 0.8) if len(name) > 3 else []
            close = [word for word in close if MEANINGS[word] in NAMEABLE]
            if close or _MAY_MATTER.search(name) or heading in self._statuses:
                example = f"'{MEANINGS[close[0]]}={heading}'" if close else "NAME=HEADING"
                yield (
                    f"the column {heading!r} is not read, though it may change the answer; use it "
                    f"with --column {example} or --filter, or silence this with --ignore-column"
                )
