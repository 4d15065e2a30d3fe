"""Asks the domains what they would allow, for `fedrel check` at any party."""

import secrets
from collections.abc import Sequence

from fedrel.daemon.exchange.effects import Steps
from fedrel.daemon.exchange.proofs import labels_of
from fedrel.daemon.identity.cards import Card
from fedrel.protocol.errors import EvaluationError
from fedrel.sp_node.replies import reach_and_ask
from fedrel.v1 import domain_pb2


def profiles_of(
    domains: Sequence[str], rosters: Sequence[Sequence[str]], patience: float, seconds: float
) -> Steps[dict[str, domain_pb2.Profile | EvaluationError]]:
    """Returns each domain's profile, in which the neighbours go by the positions in `rosters`."""
    nonce = secrets.token_hex(16)
    # Only its members are told a roster.
    places = {name: [k for k, names in enumerate(rosters) if name in names] for name in domains}
    requests = {
        x: domain_pb2.AttendResponse(inquiry=domain_pb2.Inquiry(nonce=nonce)) for x in domains
    }
    for name, own in places.items():
        requests[name].inquiry.rosters.extend(domain_pb2.Roster(domains=rosters[k]) for k in own)
    answers = yield from reach_and_ask(requests, "profile", patience, seconds)
    for name, answer in answers.items():
        if isinstance(answer, domain_pb2.Profile):
            listed = domain_pb2.Profile(neighbours=answer.neighbours).neighbours
            answer.ClearField("neighbours")
            for told, place in enumerate(places[name]):
                if told in listed:
                    answer.neighbours[place].CopyFrom(listed[told])
    return answers


def survey(
    domains: Sequence[str], request: domain_pb2.SurveyRequest, patience: float, seconds: float
) -> Steps[domain_pb2.SurveyResponse]:
    """Returns every domain's profile, or why it gave none."""
    rosters = [roster.domains for roster in request.rosters]
    response = domain_pb2.SurveyResponse()
    for name, answer in (yield from profiles_of(domains, rosters, patience, seconds)).items():
        if isinstance(answer, EvaluationError):
            response.failures[name] = str(answer)
        else:
            response.profiles[name].CopyFrom(answer)
    return response


def compare(
    asker: str, others: Sequence[Card], nonce: bytes, patience: float, seconds: float
) -> Steps[domain_pb2.CompareResponse]:
    """Passes one domain's challenge to all the others, so it need not say whom it has pinned."""
    challenge = domain_pb2.Challenge(asker=asker, nonce=nonce)
    requests = {card.name: domain_pb2.AttendResponse(challenge=challenge) for card in others}
    answers = yield from reach_and_ask(requests, "proof", patience, seconds)
    proofs = {name: x for name, x in answers.items() if isinstance(x, domain_pb2.Proof)}
    comparisons = (
        domain_pb2.Comparison(labels=labels_of(x, nonce), proof=proofs.get(x.name)) for x in others
    )
    return domain_pb2.CompareResponse(comparisons=sorted(comparisons, key=lambda x: x.labels[0]))
