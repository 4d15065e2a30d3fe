"""Reads latencies and bandwidths with their units, and the headings of their columns.

An *amount* is a whole number of picoseconds, or of bits a second. Sums of amounts are exact, so
links of 0.1 ms and 0.2 ms are within a limit of 0.3 ms.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Context, Decimal
from functools import lru_cache
from typing import NamedTuple

from fedrel.engine.errors import InputError

MOST_AMOUNT = 10**17
"""The C core adds amounts in 64 bits."""

_EXACT = Context(prec=120)
_NUMBER_AND_UNIT = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*([^\d\s.,].*)?")
_BYTES = re.compile(r"(?<![A-Za-z])[kKMGT]?i?B(?:ps|/[sS]|(?![A-Za-z]))|[a-z][KMGT]Bps")
_WORD = re.compile(r"[^\W_]+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")


@dataclass(frozen=True, eq=False)
class Quantity:
    """Describes latency or capacity: its units, and the headings under which files give it."""

    name: str
    example: str
    usual_unit: str
    """The unit of the results' numbers, and of JSON."""
    units: Mapping[str, int]
    """The amount in each unit, by its spelling in lower case and without punctuation."""
    shown: tuple[str, ...]
    """The units for text, largest first."""
    headings: frozenset[str]
    resembles: re.Pattern[str]
    """Matches the words of a heading that may be about this quantity."""

    def exact(self, value: object, unit: str = "") -> Decimal:
        """Returns a value such as "30 ms" as an amount, before rounding.

        `unit` is one of `units`, and serves if the value has none of its own.
        """
        text = str(value).strip()
        quoted = repr(text[:40])
        if isinstance(value, bool) or not (match := _NUMBER_AND_UNIT.fullmatch(text[:100])):
            raise InputError(f"{quoted} is not a {self.name}", f"write it like {self.example}")
        if match[2]:
            self.refuse_bytes(match[2], text)
            if (unit := "".join(words_of(match[2]))) not in self.units:
                remedy = f"use one of {', '.join(self.shown)}"
                raise InputError(f"{quoted} has an unknown unit", remedy)
        elif not unit:
            raise InputError(f"{quoted} has no unit", f"write it like {match[1]}{self.usual_unit}")
        amount = _EXACT.multiply(Decimal(match[1]), self.units[unit])
        if not 0 <= amount <= MOST_AMOUNT:
            raise InputError(f"{quoted} is not between 0 and {self.text(MOST_AMOUNT)}")
        return amount

    def refuse_bytes(self, unit: str, subject: str) -> None:
        """Raises InputError if a unit has a capital B, which may or may not mean bytes."""
        if self is CAPACITY and _BYTES.search(unit):
            remedy = "give it in bits, such as Gbps"
            raise InputError(f"{subject[:40]!r} may be in bytes or in bits", remedy)

    def of_link(self, amount: Decimal | float) -> int:
        """Rounds a link's amount in its favour, so that rounding cannot break a tie."""
        return math.floor(amount) if self is LATENCY else math.ceil(amount)

    def of_limit(self, value: object) -> int:
        """Reads a limit, and rounds it in the links' favour."""
        amount = self.exact(value)
        return math.ceil(amount) if self is LATENCY else math.floor(amount)

    def in_usual_unit(self, amount: int) -> float:
        """Returns an amount in milliseconds, or in gigabits a second."""
        return amount / self.units[self.usual_unit.lower()]

    def text(self, amount: float, digits: int = 18) -> str:
        """Returns an amount in the unit that suits it, such as "2.5 Gbps"."""
        fitting = (unit for unit in self.shown if amount >= self.units[unit.lower()])
        unit = next(fitting, self.shown[-1] if amount else self.usual_unit)
        number = Context(prec=digits).divide(round(amount), self.units[unit.lower()])
        return f"{number.normalize():f} {unit}"


def _units(prefixes: Mapping[str, int], endings: str) -> dict[str, int]:
    return {
        prefix + ending: 10**power
        for spellings, power in prefixes.items()
        for prefix in spellings.split("|")
        for ending in endings.split("|")
    }


_ROUND_TRIP = re.compile(r"\brtt\b|\brtd\b|round ?trip")
_KINDS_OF_LATENCY = ("", "link", "oneway", "propagation", "roundtrip")
LATENCY = Quantity(
    "latency",
    "30ms",
    "ms",
    _units({"": 12, "m|milli": 9, "u|micro": 6, "n|nano": 3}, "s|sec|secs|second|seconds"),
    ("s", "ms", "us", "ns"),
    frozenset(f"{kind}{word}" for kind in _KINDS_OF_LATENCY for word in ("latency", "delay"))
    | {"rtt", "roundtrip", "roundtriptime"},
    re.compile(f"latenc|delay|{_ROUND_TRIP.pattern}"),
)
_PREFIXES = {"k|kilo": 3, "m|mega": 6, "g|giga": 9, "t|tera": 12, "p|peta": 15}
CAPACITY = Quantity(
    "capacity",
    "100Gbps",
    "Gbps",
    _units({"": 0} | _PREFIXES, "bps|bs|bit|bits|bitss|bitsec|bitps|bitpersec|bitspersecond")
    | _units({"k": 3, "m": 6, "g": 9, "t": 12}, "|b")
    | _units({"g": 9}, "e|be|ige"),
    ("Pbps", "Tbps", "Gbps", "Mbps", "kbps", "bps"),
    frozenset(f"{kind}{word}" for kind in ("", "link") for word in ("capacity", "bandwidth"))
    | {"bw", "bitrate", "linerate", "commitrate"},
    re.compile("capacit|bandwidth|speed|bps"),
)
# These headings have other meanings too, so they count only with a unit.
_CAPACITY_WITH_A_UNIT = {"speed", "linkspeed", "portspeed", "rate"}


class Heading(NamedTuple):
    """Says what a column's heading means for one quantity."""

    is_known: bool
    """Whether it certainly gives the quantity. Otherwise it only resembles a heading that does."""
    unit: str
    is_round_trip: bool


def words_of(text: str) -> list[str]:
    """Returns the words of a heading or a unit in lower case, with u for the sign of micro."""
    return _WORD.findall(_HUMP.sub(" ", text[:200]).casefold().replace("\u03bc", "u"))


@lru_cache(maxsize=1024)
def heading_of(quantity: Quantity, text: str, is_named: bool = False) -> Heading | None:
    """Reads a heading such as "Latency (ms)", and returns None if it is about something else.

    A heading that the user has named gives the quantity, whatever its words.
    """
    words = words_of(text)
    if quantity is CAPACITY and "".join(words) == "linkspeedraw":  # The Internet Topology Zoo's.
        return Heading(True, "bps", False)
    cut = next((i for i in range(1, len(words)) if "".join(words[i:]) in quantity.units), None)
    unit = "".join(words[cut:]) if cut else ""
    name = "".join(word for word in words[:cut] if word != "in")
    if name == "commitrate":
        unit = unit or "kbps"  # NetBox stores it in kbps, and exports no unit.
    is_known = is_named or name in quantity.headings
    is_known |= quantity is CAPACITY and bool(unit) and name in _CAPACITY_WITH_A_UNIT
    if not is_known and not quantity.resembles.search(" ".join(words)):
        return None
    is_round_trip = quantity is LATENCY and bool(_ROUND_TRIP.search(" ".join(words)))
    return Heading(is_known, unit, is_round_trip)


@lru_cache(maxsize=1024)
def may_be_a_measure(heading: str) -> bool:
    """Returns whether a heading may give a latency or a capacity."""
    return bool(heading_of(LATENCY, heading) or heading_of(CAPACITY, heading))
