"""Lists the kinds of question, and reads a question from a config, a request or a record."""

from collections.abc import Mapping
from typing import Any

from fedrel.engine.errors import InputError
from fedrel.protocol.declared.kind import Declared
from fedrel.protocol.question import Kind, Question
from fedrel.protocol.roster import Member, Placement, Roster
from fedrel.protocol.routes.kind import Routes
from fedrel.questions.all_sites import AllSites
from fedrel.questions.each_site.kind import EachSite
from fedrel.questions.outages.kind import Outages

FURTHER_KINDS: tuple[type[Kind], ...] = (EachSite, Outages)
"""What can be asked beside `AllSites`. The canonical form has this order, so add to the end."""
KINDS: tuple[type[Kind], ...] = (AllSites, *FURTHER_KINDS, Declared, Routes)


def stated_kinds(
    settings: Mapping[str, Any], placements: Mapping[str, Placement]
) -> tuple[Kind, ...]:
    """Returns the kinds that a config's or a request's keys ask for. Raises InputError if wrong."""
    if unknown := settings.keys() - {kind.key for kind in FURTHER_KINDS}:
        raise InputError(f"{min(unknown)[:80]!r} is not something that an evaluation can ask")
    return tuple(filter(None, (kind.stated(settings.get(kind.key), placements) for kind in KINDS)))


def kinds_from(document: Mapping[str, Any]) -> tuple[Kind, ...]:
    """Returns the kinds in a canonical form, or in an invitation."""
    return tuple(filter(None, (kind.from_dict(document) for kind in KINDS)))


def question_from(document: Mapping[str, Any]) -> Question:
    """Returns a domain's copy of a question, from its canonical form."""
    members = tuple(Member(*item) for item in document["hosts_terminals"].items())
    roster = Roster(document["caller"], members)
    return Question(roster, kinds_from(document), Placement(**document["placement"]))
