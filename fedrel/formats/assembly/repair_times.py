"""Turns what a file says of a link, a node or a risk into its mean time to repair."""

from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import Probability
from fedrel.formats.drafts.quantities import Facts, NumberStyle, plain_name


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


def unread_time(error: InputError) -> str:
    """Returns the warning for a time that `repair_hours_in` could not read."""
    return f"no repair time is read here, because {error.cause}"
