"""Reads a column of states: words, SNMP's ifOperStatus (RFC 2863) and bgpPeerState (RFC 4273)."""

import re
from collections.abc import Mapping, Sequence

from fedrel.engine.errors import InputError
from fedrel.formats.drafts.quantities import plain_name

_UP = (
    "up ok success succeeded true yes pass passed reachable online alive established linkup "
    "bgpestablished bgpestablishednotification"
)
_DOWN = (
    "down fail failed failure lost timeout timedout false no unreachable offline "
    "idle connect active opensent openconfirm bgpbackwardtransition bgpbackwardtransnotification "
    "linkdown testing dormant notpresent lowerlayerdown admindown"
)
_WORDS = dict.fromkeys(_UP.split(), True) | dict.fromkeys(_DOWN.split(), False)
_OF_TICKETS = {"problem", "resolved", "closed", "open", "firing", "cleared", "acknowledged"}
_FLAGS = {"0": False, "1": True}
# What each number means under a heading that names its MIB object. ifOperStatus 4 is "unknown".
_NUMBERS = {
    "operstatus": {str(number): number == 1 for number in (1, 2, 3, 5, 6, 7)},
    "peerstate": {str(number): number == 6 for number in range(1, 7)},
}
# This matches the word in "up(1)", "INTEGER: up(1)", "IF-MIB::linkUp" and "Idle (Admin)".
_DECORATED = re.compile(r"(?:.*:)?\s*([^:(]*?)\s*(?:\(.*\))?")


def says_up(state: str) -> bool | None:
    """Returns whether a state is a word for up or for down, or None if it is neither."""
    return _WORDS.get(_word(state))


def is_of_a_ticket(state: str) -> bool:
    """Returns whether a state is that of an alarm or a ticket, and so not the interconnect's."""
    return _word(state) in _OF_TICKETS


def meanings_of(
    first_uses: Mapping[str, str], heading: str, up_states: Sequence[str | int] | None
) -> dict[str, bool]:
    """Returns whether each state means up. `first_uses` has the place of each one's first row."""
    if up_states is not None:
        return _as_listed(first_uses, {_word(str(state)) for state in up_states})
    numbers = next((own for name, own in _NUMBERS.items() if name in plain_name(heading)), _FLAGS)
    known = _WORDS | numbers
    for state, place in first_uses.items():
        if (word := _word(state)) not in known:
            hint = "1 is up in ifOperStatus and 6 in bgpPeerState, so " if word.isdigit() else ""
            remedy = f"{hint}list the states that mean up in up_states"
            cause = f"the state {state[:40]!r} is neither up nor down; {remedy}"
            raise InputError(cause, place=place)
    return {state: known[_word(state)] for state in first_uses}


def _as_listed(first_uses: Mapping[str, str], up: set[str]) -> dict[str, bool]:
    if "" in first_uses:
        raise InputError("the row has no state", place=first_uses[""])
    # "up(1)" may be listed by its word or by its number.
    return {x: not up.isdisjoint((_word(x), *re.findall(r"\((\d+)\)", x))) for x in first_uses}


def _word(state: str) -> str:
    match = _DECORATED.fullmatch(state[:100])
    word = match[1] if match else state
    return re.sub(r"[.,]0+$", "", word) if word[:1] in "-0123456789" else plain_name(word)
