"""Converts between the protocol's values and the messages of `fedrel.v1`.

The functions that end in `_from` read what another party sent. They raise InputError if it is
invalid, unless they say otherwise.
"""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, get_args

from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import Probability, availability_key, parse_probability
from fedrel.engine.outages.downtime import LONGEST_HOURS, SHORTEST_HOURS
from fedrel.protocol.backbone import BackboneLink, End
from fedrel.protocol.common_risks import MAX_RISKS, Claim, CommonRisk, NamedRisk, plain_risk_name
from fedrel.protocol.errors import EvaluationError, FailureKind
from fedrel.protocol.isolation import Isolation
from fedrel.protocol.method import Method
from fedrel.protocol.methods import METHODS
from fedrel.protocol.report import Availability, Footprint, Possibility, Report, ReportedLink
from fedrel.protocol.roster import Placement
from fedrel.protocol.start import StartParameters
from fedrel.v1 import common_pb2, domain_pb2

MAX_PRECHECKS = 64
"""The most evaluations in one dry run, and so the most services of a service provider."""

FAILURE_NUMBERS: dict[FailureKind, domain_pb2.FailureKind.ValueType] = {
    kind: domain_pb2.FailureKind.Value(f"FAILURE_KIND_{kind.upper()}")
    for kind in get_args(FailureKind)
}


def method_number(method: Method) -> common_pb2.Method.ValueType:
    """Returns the method's value in the wire's enum."""
    return common_pb2.Method.ValueType(method.number)


def methods_from(numbers: Iterable[int]) -> list[Method]:
    """Returns the methods with these numbers, and skips any that this release lacks."""
    listed = set(numbers)
    return [method for method in METHODS if method.number in listed]


def failure_kind_from(number: int) -> FailureKind:
    """Returns the kind of failure with this number, or "internal" for an unknown one."""
    return next((kind for kind, known in FAILURE_NUMBERS.items() if known == number), "internal")


def failure_message(error: EvaluationError) -> domain_pb2.Failure:
    """Returns the message that tells the service provider why a domain cannot go on."""
    return domain_pb2.Failure(
        kind=FAILURE_NUMBERS[error.kind],
        reason=str(error),
        suspects=error.parties,
        code=error.code,
        retry_at=retry_text(error),
    )


def retry_text(error: EvaluationError) -> str:
    """Returns an error's `retry_at` as it is sent, which is empty if there is none."""
    return error.retry_at.isoformat() if error.retry_at else ""


def error_from(
    message: str, parties: Iterable[str], kind: FailureKind, code: str, retry_at: str
) -> EvaluationError:
    """Returns the error that another party sent, without a code or a time that cannot be read."""
    try:
        time = datetime.fromisoformat(retry_at).astimezone(UTC)
    except (ValueError, OverflowError):
        time = None
    known = code if re.fullmatch(r"[a-z_]{1,40}", code) else None
    return EvaluationError(message, parties, kind, code=known, retry_at=time)


def placement_from(message: common_pb2.Placement) -> Placement:
    """Returns the placement that a message states."""
    return Placement(message.terminal_count, tuple(message.sites))


def object_from(text: str) -> dict[str, Any]:
    """Returns the JSON object in a field, which may be empty."""
    with suppress(ValueError, RecursionError):
        if isinstance(found := json.loads(text or "{}"), dict):
            return found
    raise InputError("a part of the question is not a JSON object")


def printable(text: str, longest: int = 1000) -> str:
    """Returns another party's text, shortened and made safe for a terminal or a log."""
    return "".join(character if character.isprintable() else " " for character in text[:longest])


def parameters_message(parameters: StartParameters) -> domain_pb2.StartParameters:
    """Returns the message that carries the parameters."""
    message = domain_pb2.StartParameters(listed_borders=parameters.listed_borders)
    message.paired_components, message.is_coupled = (
        parameters.paired_components,
        parameters.is_coupled,
    )
    message.drawn_routes.extend(parameters.drawn_routes)
    for risk in parameters.risks:
        claims = message.risks.add().claims
        for member, token, chance, links in risk.claims:
            stated: Any = chance and chance._asdict()
            claims.add(member=member, token=token, availability=stated, links=links)
    for a, b in parameters.links:
        message.links.add(
            a=_fields_of(a) | {"member": a.domain}, b=_fields_of(b) | {"member": b.domain}
        )
    return message


def parameters_from(start: domain_pb2.StartParameters) -> StartParameters:
    """Returns the parameters that a message states."""

    def end(message: domain_pb2.InterconnectEnd) -> End:
        return End(
            message.member, message.border, _availability_from(message), _hours_from(message)
        )

    def claim(message: domain_pb2.RiskClaim) -> Claim:
        chance = _chance_from(message.availability) if message.HasField("availability") else None
        return Claim(message.member, message.token, chance, tuple(message.links))

    links = tuple(BackboneLink(end(link.a), end(link.b)) for link in start.links)
    risks = tuple(CommonRisk(tuple(map(claim, risk.claims))) for risk in start.risks)
    if len(risks) > 16 * MAX_RISKS or not all(any(x.probability for x in y.claims) for y in risks):
        raise InputError("there are too many common risks, or one has no availability")
    coupling = start.is_coupled, risks, tuple(start.drawn_routes)
    return StartParameters(tuple(start.listed_borders), start.paired_components, links, *coupling)


def isolation_from(start: domain_pb2.Start) -> set[Isolation]:
    """Returns the ways in which the start message says that its receiver is isolated."""
    return {kind for kind in get_args(Isolation) if kind in start.isolation}


def report_message(report: Report) -> domain_pb2.Report:
    """Returns the message that carries a domain's report."""
    message = domain_pb2.Report(
        listed_borders=report.listed_borders,
        loses_sites=domain_pb2.Possibility.ValueType(report.footprint.loses_sites),
        splits_borders=domain_pb2.Possibility.ValueType(report.footprint.splits_borders),
        own_digest=report.own_digest,
        is_blurred=report.is_blurred,
        has_secret_risks=report.has_secret_risks,
        has_drawn_routes=report.has_drawn_routes,
    )
    for name, token, chance, connections in report.risks:
        stated: Any = chance._asdict()
        message.risks.add(name=name, token=token, availability=stated, connections=connections)
    for x in report.connections:
        own = {"neighbour": x.neighbour, "label": x.label, "tags": x.tags, "is_stale": x.is_stale}
        message.connections.add(doubt=x.availability.miss_probability, **own | _fields_of(x))
    return message


def report_from(message: domain_pb2.Report, method: Method) -> Report:
    """Returns the report that a message states, if it is valid under this method."""
    if not method.allows_border_count(message.listed_borders):
        raise InputError("the number of border nodes is out of range")
    connections = tuple(
        ReportedLink(x.neighbour, span, x.label, x.border, tuple(x.tags), hours, x.is_stale)
        for x in message.connections
        for span, hours in [(_availability_from(x, x.doubt), _hours_from(x))]
    )
    try:
        footprint = Footprint(Possibility(message.loses_sites), Possibility(message.splits_borders))
    except ValueError:
        raise InputError("it does not say what can fail inside the domain") from None
    risks = tuple(
        NamedRisk(printable(x.name, 200), x.token, _chance_from(x.availability), (*x.connections,))
        for x in message.risks[: MAX_RISKS + 1]
    )
    names = {plain_risk_name(risk.name) for risk in risks}
    is_known = all(i < len(connections) for risk in risks for i in risk.connections)
    if not (is_known and len(names) == len(risks) <= MAX_RISKS):
        raise InputError("its common risks are too many, repeat, or name no connection")
    flags = message.is_blurred, risks, message.has_secret_risks, message.has_drawn_routes
    return Report(connections, message.listed_borders, footprint, message.own_digest, *flags)


def _chance_from(message: common_pb2.Probability) -> Probability:
    return parse_probability(Probability(message.up, message.down))


def _fields_of(end: End | ReportedLink) -> dict[str, Any]:
    lower, upper = end.availability.lower._asdict(), end.availability.upper._asdict()
    return {"border": end.border, "lower": lower, "upper": upper, "repair_hours": end.repair_hours}


def _hours_from(message: domain_pb2.ReportedLink | domain_pb2.InterconnectEnd) -> float:
    if message.repair_hours and not SHORTEST_HOURS <= message.repair_hours <= LONGEST_HOURS:
        raise InputError("a repair time is out of range")
    return message.repair_hours


def _availability_from(
    message: domain_pb2.ReportedLink | domain_pb2.InterconnectEnd, miss_probability: float = 0.0
) -> Availability:
    lower, upper = _chance_from(message.lower), _chance_from(message.upper)
    if availability_key(lower) > availability_key(upper) or not 0 <= miss_probability <= 1:
        raise InputError(
            "an availability's interval is reversed, or its confidence is out of range"
        )
    return Availability(lower, upper, miss_probability)
