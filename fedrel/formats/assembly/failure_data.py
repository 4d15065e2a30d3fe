"""Turns what a file says of a link, a node or a risk into its availability and repair time."""

import re
from decimal import Decimal

from fedrel.engine.errors import InputError
from fedrel.engine.geography.places import Place
from fedrel.engine.model.probability import Probability, parse_probability
from fedrel.engine.notices import Notice, Remedy
from fedrel.engine.outages.observations import as_measured
from fedrel.engine.results.result import HOURS_A_YEAR
from fedrel.formats.drafts.quantities import Fact, Facts, NumberStyle, plain_name
from fedrel.formats.reading import Reading
from fedrel.formats.summary import BY_DISTANCE, BY_LENGTH, FROM_COLUMN, Origin

_DECIMAL_COMMA = re.compile(r"([0-9]*),([0-9]+(?:[eE][+-]?[0-9]+)?\s*%?)")


def availability_in(
    facts: Facts,
    numbers: NumberStyle,
    reading: Reading,
    distance: float | None,
    has_default: bool = False,
) -> Probability | None:
    """Returns the availability that the facts state or imply, or None if a default may serve.

    `distance` is the length in km of a link that states none. With `has_default`, a repair time may
    stand alone.
    """
    found = _stated(facts, numbers) or _derived(facts, numbers, reading, distance, has_default)
    return found or (_probability(facts["sla"]) if "sla" in facts else None)


def origin_of(facts: Facts, reading: Reading, has_length: bool) -> Origin:
    """Says which facts `availability_in` went by, given that it found an availability."""
    for name in ("availability", "unavailability", "mtbf"):
        if name in facts:
            return FROM_COLUMN, facts[name].heading
    if has_length and (reading.cut_rate is not None or "cut rate" in facts):
        return BY_LENGTH if "length" in facts else BY_DISTANCE, ""
    return FROM_COLUMN, facts["sla"].heading


def _stated(facts: Facts, numbers: NumberStyle) -> Probability | None:
    """Returns the availability that is given as such, as its complement, or by MTBF and MTTR.

    If several of these are given, they must agree.
    """
    found: list[tuple[Probability, Fact]] = []
    if up := facts.get("availability"):
        if up.unit:
            _refuse_fraction_as_percentage(up)
        found.append((_probability(up), up))
    if down := facts.get("unavailability"):
        try:
            found.append((_probability(down).complement(), down))
        except InputError as error:
            # The parser's messages all start with the word "availability".
            raise InputError(f"un{error.cause}", *error.remedies) from None
    if "mtbf" in facts and "mttr" in facts:
        working = numbers.amount("mtbf", facts["mtbf"])
        repair = numbers.amount("mttr", facts["mttr"])
        if not working:
            raise InputError(f"{facts['mtbf'].heading} must be above 0")
        found.append((_from_ratio(repair / working), facts["mtbf"]))
    if not found:
        return None
    first, fact = found[0]
    for other, other_fact in found[1:]:
        if abs(first.down - other.down) > max(0.01 * other.down, _last_digit(fact)):
            raise InputError(
                f"{fact.heading} gives an availability of {first}, and {other_fact.heading} gives "
                f"{other.up:.9g}",
                "keep one of them",
            )
    return first


def _refuse_fraction_as_percentage(fact: Fact) -> None:
    """Refuses 0.999 under a heading in percent, where it is most likely a fraction."""
    text = str(fact.value).strip()
    if not text.endswith("%") and 0 < _probability(fact).up <= 0.01:
        raise InputError(
            f"{fact.heading} {text[:40]} may be a fraction, though the heading says percent",
            f"take the unit out of the heading, or write {text[:40]}%",
        )


def _derived(
    facts: Facts, numbers: NumberStyle, reading: Reading, distance: float | None, has_default: bool
) -> Probability | None:
    """Returns the availability from a repair time, with an MTBF or with a cut rate and a length.

    Incomplete figures are an error, because a default would otherwise replace them in silence.
    """

    def stated(meaning: str, default: float | None) -> float | None:
        return numbers.amount(meaning, facts[meaning]) if meaning in facts else default

    repair, rate = stated("mttr", reading.repair_hours), stated("cut rate", reading.cut_rate)
    if repair is None and ("mtbf" in facts or rate is not None):
        remedy = Remedy("give {}", "repair_hours")
        raise InputError("a repair time is needed too", "state an MTTR", remedy)
    if "mtbf" in facts:
        return _stated(facts | {"mttr": Fact(repair, "", "MTTR")}, numbers)
    if rate is not None and repair is not None:
        if (length := stated("length", distance)) is not None:
            return _from_ratio(rate * length / 1000 * repair / HOURS_A_YEAR)
    elif "mttr" in facts and (numbers.has_mtbf or not (has_default or "sla" in facts)):
        raise InputError(
            f"{facts['mttr'].heading} needs an MTBF, an availability, or a cut rate and a length"
        )
    if "unread" in facts:
        raise InputError(
            f"the heading {facts['unread'].heading!r} is not understood",
            "rename it",
            Remedy("say what it is with {}", "columns"),
            Remedy("leave it out with {}", "ignore_columns"),
        )
    return None


def _from_ratio(down_to_up: float) -> Probability:
    return as_measured(1, min(down_to_up, 1e300))


def _text(fact: Fact) -> str:
    text = str(fact.value).strip()
    # No probability has a thousands separator, so a comma can only be a decimal one.
    if "," in text and (match := _DECIMAL_COMMA.fullmatch(text)):
        text = ".".join(match.groups())
    return f"{text}%" if fact.unit and not text.endswith("%") else text


def _probability(fact: Fact) -> Probability:
    is_text = fact.unit or isinstance(fact.value, str)
    return parse_probability(_text(fact) if is_text else fact.value)


def _last_digit(fact: Fact) -> float:
    """Returns by how much a spreadsheet's rounding may have moved the figure."""
    try:
        exponent = int(Decimal(_text(fact).rstrip("% ")).as_tuple().exponent)
    except ArithmeticError:
        return 0
    return min(0.5 * 10.0 ** min(exponent - 2 * _text(fact).endswith("%"), 0), 5e-4)


def repair_hours_in(
    facts: Facts, numbers: NumberStyle, chance: Probability, default: float | None
) -> float | None:
    """Returns the hours that the facts state, or that their MTBF implies, or else the default.

    Raises InputError if they hold a time that cannot be read, since the default must not replace it
    in silence. Only outages need the time, so a caller warns and goes on without one.
    """
    if "mttr" in facts:
        return numbers.amount("mttr", facts["mttr"])
    if "unread" in facts and "mttr" in plain_name(facts["unread"].heading):
        raise InputError(f"the heading {facts['unread'].heading!r} is not understood")
    if "mtbf" in facts and ("availability" in facts or "unavailability" in facts) and chance.up:
        return numbers.amount("mtbf", facts["mtbf"]) * chance.down / chance.up
    return default


def unread_time(cause: str, place: str) -> Notice:
    """Returns the warning for a repair time that could not be read."""
    return Notice(f"no repair time is read here, because {cause}", place=place)


def place_in(facts: Facts) -> Place | None:
    """Returns a node's place, or None unless it has both coordinates in degrees."""
    try:
        longitude = float(str(facts["longitude"].value).replace(",", "."))
        latitude = float(str(facts["latitude"].value).replace(",", "."))
    except (KeyError, ValueError):
        return None
    return Place(longitude, latitude) if abs(longitude) <= 180 and abs(latitude) <= 90 else None
