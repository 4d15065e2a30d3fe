"""Defines an invitation, as the service provider sends it and as a domain's audit log holds it."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from fedrel.daemon.exchange import wire
from fedrel.engine.errors import InputError
from fedrel.protocol.method import Method
from fedrel.protocol.methods import method_named, method_numbered
from fedrel.protocol.question import Question, canonical_form
from fedrel.protocol.roster import Member, Placement, Roster, check_name
from fedrel.questions.kinds import kinds_from
from fedrel.v1 import common_pb2, domain_pb2

MAX_INVITATION_BYTES = 1 << 20


@dataclass(frozen=True)
class Invitation:
    """Asks one domain to take part in an evaluation."""

    evaluation_id: str
    method: Method
    question: Question
    """The invited domain's copy, with its placement."""
    service: str = ""

    @property
    def placement(self) -> Placement:
        """Returns where the invited domain's terminals lie."""
        return self.question.placement or Placement()

    @property
    def _kinds(self) -> dict[str, Any]:
        return canonical_form(self.question.kinds) | self.question.sizes

    def message(self, seconds: float = 0) -> domain_pb2.Invitation:
        """Returns the message, which gives the domain so long."""
        roster, own = self.question.roster, self.placement
        message = domain_pb2.Invitation(
            evaluation_id=self.evaluation_id,
            service_provider=roster.service_provider,
            method=wire.method_number(self.method),
            placement=common_pb2.Placement(terminal_count=own.terminal_count, sites=own.sites),
            segments=json.dumps({"segments": own.segments}) if own.segments else "",
            kinds=json.dumps(self._kinds),
            service=self.service,
            seconds=seconds,
        )
        for name, hosts_terminals in roster.members:
            message.members.add(name=name, hosts_terminals=hosts_terminals)
        return message

    @staticmethod
    def from_message(message: domain_pb2.Invitation) -> "Invitation":
        """Returns the invitation that a message states. Raises InputError if it is invalid."""
        if message.ByteSize() > MAX_INVITATION_BYTES:
            raise InputError(f"an invitation may have {MAX_INVITATION_BYTES} bytes at most")
        if not re.fullmatch(r"[0-9a-f]{32}", message.evaluation_id):
            raise InputError("an evaluation's id must be 32 hexadecimal digits")
        members = tuple((item.name, item.hosts_terminals) for item in message.members)
        placement = wire.placement_from(message.placement)
        asked = (message.kinds, placement, message.segments)
        question = _question(message.service_provider, members, *asked)
        method, service = method_numbered(message.method), message.service
        method.check(question)
        found = Invitation(message.evaluation_id, method, question, service and check_name(service))
        if wire.object_from(message.kinds) != found._kinds:
            raise InputError("the question is not in its canonical form")
        return found

    def as_dict(self) -> dict[str, Any]:
        """Returns the invitation as the audit log holds it."""
        roster = self.question.roster
        return {
            "evaluation_id": self.evaluation_id,
            "service_provider": roster.service_provider,
            "method": f"METHOD_{self.method.name.upper().replace('-', '_')}",
            "members": [member._asdict() for member in roster.members],
            "placement": self.placement.as_dict(),
            "service": self.service,
        } | self._kinds

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "Invitation":
        """Returns an invitation from the audit log. Older entries leave out what is empty."""
        members = (Member(x["name"], x.get("hosts_terminals", False)) for x in document["members"])
        roster = Roster(document["service_provider"], tuple(members))
        own = Question(roster, kinds_from(document), Placement(**document.get("placement", {})))
        method = method_named(document["method"].removeprefix("METHOD_").lower().replace("_", "-"))
        return Invitation(document["evaluation_id"], method, own, document.get("service", ""))


# Most invitations repeat a recent question, which keeps the hashes that it has worked out.
@lru_cache(maxsize=8)
def _question(
    caller: str, members: tuple[tuple[str, bool], ...], kinds: str, own: Placement, segments: str
) -> Question:
    if not isinstance(listed := wire.object_from(segments).get("segments", []), list):
        raise InputError("the segments are not a list")
    roster = Roster(caller, tuple(Member(*item) for item in members))
    own = replace(own, segments=tuple(listed))
    return Question(roster, kinds_from(wire.object_from(kinds)), own)
