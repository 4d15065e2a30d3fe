"""Reads headings and numbers as people write them, with synonyms, units and either decimal mark."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeAlias

from fedrel.engine.errors import InputError
from fedrel.engine.results.result import HOURS_A_YEAR


def _joined(firsts: str, seconds: str) -> str:
    return " ".join(first + second for first in firsts.split() for second in seconds.split())


def _ports(sides: str) -> str:
    words = "port portid portname interface intf iface if ifname"
    return f"{_joined(sides, words)} {_joined(words, sides)}"


# A shapefile cuts its headings to ten letters.
_SYNONYMS = {
    "availability": "availability avail reliability probability prob p uptime linkavailability "
    "nodeavailability upprobability availabili",
    "unavailability": "unavailability unavail unreliability failureprobability failprob pfail "
    "downprobability linkunavailability nodeunavailability unavailabi",
    "mtbf": "mtbf mttf meantimebetweenfailures meantimetofailure",
    "mttr": "mttr repairtime repair meantimetorepair",
    "length": "length len distance dist linklength fibrelength fiberlength routelength "
    "routedistance cablelength spanlength fibredistance fiberdistance",
    "length unit": "lengthunit lengthunits distanceunit",
    "sla": "sla slatarget servicelevel",
    "id": "id circuit cid " + _joined("link edge circuit cable span", "id ref reference no number"),
    "source port": "terminationa sideaname " + _ports("local source src from near a aend 1"),
    "target port": "terminationb terminationz sidebname portid "
    + _ports("remote neighbor neighbour peer target dst dest destination to far b z bend zend 2"),
    "type": "type kind medium media purpose direction "
    + _joined("link edge cable media sidea sideb terminationa terminationb", "type"),
    "network": "network networkid networkname layer relation scenario",
    "moment": "snapshot asof date timestamp time month year",
    "cut rate": "cutrate",
    "risks": "risks srlg srlgs srg sharedrisk sharedrisks sharedriskgroup sharedriskgroups "
    "riskgroup riskgroups",
    "directed": "directed oneway",
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "building": "building buildingid buildingname facility facilityid facilityname",
    "label": "label",
    "name": "name serviceid " + _joined("link circuit span cable", "name"),
}
MEANINGS = {word: meaning for meaning, words in _SYNONYMS.items() for word in words.split()}


def _units(**sizes: tuple[float, str]) -> dict[str, float]:
    return {word: size for size, words in sizes.values() for word in words.split()}


_HOURS = _units(
    second=(1 / 3600, "s sec secs second seconds"),
    minute=(1 / 60, "min mins minute minutes"),
    hour=(1, "h hr hrs hour hours"),
    day=(24, "d day days"),
    year=(HOURS_A_YEAR, "y yr yrs year years"),
)
_KILOMETRES = _units(
    metre=(1e-3, "m metres meters"),
    kilometre=(1, "km kilometres kilometers"),
    mile=(1.609344, "mi mile miles"),
    foot=(0.0003048, "ft foot feet"),
    inch=(0.0000254, "in inch inches"),
    centimetre=(1e-5, "cm centimetres centimeters"),
)
PERCENT = dict.fromkeys(("%", "pct", "percent", "percentage"), 0.01)
_UNITS = {
    "availability": PERCENT,
    "unavailability": PERCENT,
    "sla": PERCENT,
    "mtbf": _HOURS,
    "mttr": _HOURS,
    "length": _KILOMETRES,
}
PORTS = ("source port", "target port")
NUMERIC = ("availability", "unavailability", "mtbf", "mttr", "length", "cut rate")
FIGURES = (*NUMERIC, "sla", "latency", "capacity")
"""Two listings of one link must agree on these."""
# Spreadsheets, pandas, R and databases write these for a missing value.
_EMPTY_MARKERS = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "#n/a", "<na>", "nan"}
_EMPTY_MARKERS |= {"none", "null", "nil", "\\n", "[]"}
_MUST_NOT_BE_MISSED = re.compile("availability(?!zone)|mtbf|mttr")
# pandas writes a list into a cell as Python prints it.
_PRINTED_LIST = re.compile(r"\[[^][]*\]")


class Fact(NamedTuple):
    """The value of one attribute that is read, with its unit and its heading."""

    value: object
    unit: str
    """The unit in the heading, or an empty string."""
    heading: str


Facts: TypeAlias = dict[str, Fact]
"""Facts by their meaning. "unread" holds one that looks like failure data and is not understood."""
KEPT = "kept "
"""With its heading, this is the key of a fact that may be a latency or a capacity."""


def facts_of_kind(facts: Facts, meaning: str) -> list[Fact]:
    """Returns all the facts of a meaning that several columns may have, such as a status."""
    return [fact for key, fact in facts.items() if key.partition(":")[0] == meaning]


def plain_name(heading: str) -> str:
    """Makes "Source Node", "source_node" and "SourceNode" one name."""
    return re.sub(r"[\W_]+", "", heading.casefold())


@lru_cache(maxsize=1024)
def meaning_of(heading: str) -> tuple[str | None, str]:
    """Returns what a heading such as "MTTR (min)" or "length_km" stands for, and its unit."""
    name = plain_name(heading[:200].replace("%", "pct"))
    if name in MEANINGS:
        return MEANINGS[name], ""
    if name in ("km", "routekm", "fibrekm", "fiberkm"):
        return "length", "km"
    for word, meaning in MEANINGS.items():
        for unit in _UNITS.get(meaning, ()) if word in name else ():
            if name in (word + unit, f"{word}in{unit}", unit + word if unit == "pct" else None):
                return meaning, unit
    return "unread" if _MUST_NOT_BE_MISSED.search(name) else None, ""


def names_in(value: object) -> list[str]:
    """Reads a list of names, in which a marker for a missing value is no name."""
    if isinstance(value, str) and _PRINTED_LIST.fullmatch(value := value.strip()):
        value = [item.strip().strip("'\"") for item in re.split("[,;|]", value[1:-1])]
    items = value if isinstance(value, list | tuple | set) else re.split("[,;|]", str(value))
    return [name for item in items if not is_missing(name := str(item).strip())]


_SPACES = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_AMOUNT = re.compile(r"([+-]?[0-9.,]+)((?:[eE][+-]?[0-9]{1,3})?)\s*([^\W\d]*)")
# A point before exactly three digits may group thousands, so such a number is not plain.
_PLAIN_AMOUNT = re.compile(r"[0-9]{1,20}(?:\.(?:[0-9]{1,2}|[0-9]{4,20}))?")
_CURRENCY = re.compile(r"^(?:[A-Z]{0,2}[$€£¥]|[A-Z]{3})\s*|\s*(?:[$€£¥]|[A-Z]{3})$")
_CURRENCY_CODES = {"€": "EUR", "£": "GBP"}
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_CLEAR_DECIMAL = re.compile(r"(?:0?|\d{4,})([.,])\d+|\d+([.,])(?:\d{1,2}|\d{4,})")


def currency_of(value: str) -> str | None:
    """Returns the currency sign or code of a cost, if it has one."""
    match = _CURRENCY.search(value.strip())
    return _CURRENCY_CODES.get(match[0].strip(), match[0].strip()) if match else None


def unit_in(heading: str, meaning: str) -> str:
    """Returns the unit at the end of a heading of the user's own, such as "Span (mi)"."""
    words = re.findall(r"%|[^\W_]+", heading.casefold())
    return words[-1] if words and words[-1] in _UNITS.get(meaning, ()) else ""


def is_missing(value: object) -> bool:
    """Returns whether a cell is empty, or holds a marker for a missing value."""
    text = "" if value is None else str(value)
    return len(text) < 20 and text.strip().casefold() in _EMPTY_MARKERS


def decimal_marks(values: Iterable[object], delimiters: Iterable[str] = ()) -> set[str]:
    """Returns the marks that the values use where they cannot be grouping thousands.

    A semicolon among the delimiters of the cells is included, because `amount` takes it as a hint.
    """
    texts = (value.strip().rstrip("% ") for value in values if isinstance(value, str))
    marks = {match[1] or match[2] for text in texts if (match := _CLEAR_DECIMAL.fullmatch(text))}
    return marks | {";"}.intersection(delimiters)


@dataclass(eq=False)
class NumberStyle:
    """The evidence of one table's decimal mark. Another table may use the other mark."""

    delimiter: str = ""
    samples: list[Facts] = field(default_factory=list)

    @cached_property
    def marks(self) -> set[str]:
        """The table's decimal marks, which are known only once all of it has been read."""
        values = (facts[name].value for facts in self.samples for name in NUMERIC if name in facts)
        return decimal_marks(values, [self.delimiter])

    @cached_property
    def has_mtbf(self) -> bool:
        """Whether any row of the table has an MTBF, so that a row without one is incomplete."""
        return any("mtbf" in facts for facts in self.samples)

    def amount(self, meaning: str, fact: Fact) -> float:
        """Does what the function `amount` does, and reads a plain number at once."""
        value, unit, _ = fact
        size = _UNITS.get(meaning, {}).get(unit) if unit else 1
        if size and type(value) is str:
            is_whole = value.isdigit() and value.isascii() and len(value) <= 20
            if is_whole or _PLAIN_AMOUNT.fullmatch(value):
                return float(value) * size
        return amount(meaning, fact, self.marks)


def amount(meaning: str, fact: Fact, marks: set[str]) -> float:
    """Returns a time in hours, a length in kilometres, or another plain amount.

    `marks` are the file's decimal marks, which decide what "8,760" means. A ";" among them says
    that semicolons separate the cells, and then "8.760" is ambiguous too.
    """
    if isinstance(fact.value, InputError):
        raise fact.value  # A check has found the amount wrong, which matters only if it is used.
    text, units = str(fact.value).strip()[:100], _UNITS.get(meaning, {})
    text = _CURRENCY.sub("", text) if meaning == "cost" else text
    match = _AMOUNT.fullmatch(_SPACES.sub("", text))
    if not match or isinstance(fact.value, bool):
        raise InputError(f"{fact.heading} {text[:40]!r} is not a number")
    digits, exponent, unit = match.groups()
    unit = unit.casefold() or fact.unit
    if unit and unit not in units:
        raise InputError(f"{fact.heading} {text!r} has an unknown unit")
    if isinstance(fact.value, str):
        digits = _with_a_point(digits, marks, f"{fact.heading} {text!r}")
    try:
        number = float(digits + exponent) * units.get(unit, 1)
    except ValueError:
        raise InputError(f"{fact.heading} {text!r} is not a number") from None
    if not 0 <= number < math.inf:
        raise InputError(f"{fact.heading} {text} must be finite and not negative")
    return number


def _with_a_point(digits: str, marks: set[str], subject: str) -> str:
    used = [character for character in digits if character in ".,"]
    if not used:
        return digits
    mark, other = used[-1], ".,".replace(used[-1], "")
    whole, _, fraction = digits.rpartition(mark)
    if other in used:
        return f"{whole.replace(other, '')}.{fraction}" if _GROUPED[other].fullmatch(whole) else "?"
    if _GROUPED[mark].fullmatch(digits):
        decimal = marks - {";"}
        if len(used) > 1 or (mark == "," and decimal == {"."}):
            return digits.replace(mark, "")
        if decimal != {mark} and (mark == "," or marks):
            raise InputError(
                f"{subject} may mean {whole}{fraction} or {whole} and a fraction",
                "write it without a thousands separator",
            )
    return digits.replace(",", ".")
