"""Asks whether a column that is not read could change the answer."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

from fedrel.engine.conditions.units import may_be_a_measure, words_of
from fedrel.engine.errors import InputError
from fedrel.engine.notices import Remedy
from fedrel.formats.drafts.columns import DECISIVE, Ignored
from fedrel.formats.drafts.draft import Draft
from fedrel.formats.drafts.quantities import MEANINGS, is_missing, plain_name
from fedrel.formats.reading import Reading

# Each is searched for in a heading's words, with a space between them.
_SIGNS = {
    "risks": r"\b(?:(?:sub|micro)?ducts?|conduits?|trench(?:es)?|srlgs?|srgs?|risks?|corridors?"
    r"|cable ?systems?|sheaths?|spans|right ?of ?way|fate|failure (?:domain|group)s?|bundles?"
    r"|shared|fib(?:re|er) (?:path|route)s?)\b|^cables?$",
    "availability": r"availabilit|\bavail\b(?! ?[a-z]{4})|uptime|downtime|reliab"
    r"|\b(?:failures?|outages?)\b",
    "directed": r"\b(?:one ?way|unidirectional|bidirectional|simplex)\b",
    "mttr": r"repair|^(?:mt.. ?|time ?)?units?$",
    "length": r"length|distance|mileage",
}
_HARMLESS = re.compile(r"\bzone|\brisk (?:level|score|rating|class|category)|wave ?length")
_UNIT_AT_THE_END = re.compile(r"[(\[].*|[ _](?:km|mi?|h|hours|min|days|pct)$", re.IGNORECASE)


class Doubt(NamedTuple):
    """Holds a column that is not read, and what it may stand for."""

    heading: str
    meaning: str
    matters: bool
    """Whether it could change the answer, under the settings that were given."""


def check_unread_columns(draft: Draft, reading: Reading) -> None:
    """Refuses a column that could change the answer, and warns of one that could change another."""
    for heading, meaning, matters in doubtful_columns(draft, reading):
        remedies = [
            Remedy("read it with {}", "columns", {meaning: heading}),
            Remedy("leave it out with {}", "ignore_columns", [heading]),
        ]
        cause = f"the column {heading!r} is not read, though it may change the answer"
        if matters:
            raise InputError(cause, *remedies, place=draft.origin)
        draft.columns.doubt(cause, *remedies)


def doubtful_columns(draft: Draft, reading: Reading) -> Iterator[Doubt]:
    """Yields the columns that are not read, and that resemble one that is."""
    meanings = draft.meanings()
    uses = {
        "length": reading.cut_rate is not None or "cut rate" in meanings,
        "mttr": reading.repair_hours is not None or not meanings.isdisjoint(("mttr", "mtbf")),
    }
    uses |= {"length unit": uses["length"], "cut rate": "length" in meanings}
    for heading, ignored in list(draft.columns.ignored.items()):
        # If some of a column's words are statuses, the others may be too.
        is_mixed = heading in draft.columns.statuses and not is_missing(ignored.value)
        meaning = "status" if is_mixed else _resembled(heading, ignored)
        if meaning and not draft.columns.is_decided(heading):
            if meaning == "mttr" and plain_name(heading).startswith("unit") and uses["length"]:
                meaning = "length unit"
            is_of_links = ignored.subject in ("link", "candidate")
            matters = uses.get(meaning, True) and (is_of_links or "length" not in meaning)
            if MEANINGS.get(plain_name(heading)) == "sla":  # A class such as Gold is no figure.
                matters = bool(re.match(r"\s*[0-9]", str(ignored.value)))
            yield Doubt(heading, meaning, matters)


def _resembled(heading: str, ignored: Ignored) -> str | None:
    name, words = plain_name(heading[:200]), " ".join(words_of(heading))
    if is_missing(ignored.value) or may_be_a_measure(heading) or _HARMLESS.search(words):
        return None
    if MEANINGS.get(name) == "sla":
        return "availability"
    found = next((meaning for meaning, sign in _SIGNS.items() if re.search(sign, words)), None)
    if found is None and name not in MEANINGS:
        word = plain_name(_UNIT_AT_THE_END.sub("", heading[:200])) or name
        close = get_close_matches(word, [*MEANINGS, "status"], 1, 0.82) if len(word) > 3 else []
        found = next((x for x in (MEANINGS.get(x, x) for x in close) if x in DECISIVE), None)
    # A table of risks describes them in such words, and only a link has a direction.
    if (found, ignored.subject) in (("risks", "risk"), ("directed", "node"), ("directed", "risk")):
        return None
    return found
