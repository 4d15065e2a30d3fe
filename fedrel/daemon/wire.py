"""Between the protocol's values and the messages of fedrel.v1. What comes in is checked here."""

from typing import get_args

from fedrel.engine.errors import InputError
from fedrel.engine.probability import Probability, likelihood, parse_probability
from fedrel.protocol.errors import FailureKind
from fedrel.protocol.layout import Layout
from fedrel.protocol.method import Method
from fedrel.protocol.methods import method_numbered
from fedrel.protocol.report import Availability, Connection, Report
from fedrel.protocol.roster import Member, Placement, Roster
from fedrel.v1 import common_pb2, domain_pb2

PARTY_METADATA = "fedrel-party"

FAILURE_NUMBERS: dict[FailureKind, domain_pb2.FailureKind.ValueType] = {
    kind: domain_pb2.FailureKind.Value(f"FAILURE_KIND_{kind.upper()}")
    for kind in get_args(FailureKind)
}


def method_number(method: Method) -> common_pb2.Method.ValueType:
    return common_pb2.Method.ValueType(method.number)


def failure_kind_from(number: int) -> FailureKind:
    return next((kind for kind, known in FAILURE_NUMBERS.items() if known == number), "internal")


def placement_message(placement: Placement) -> common_pb2.Placement:
    return common_pb2.Placement(terminal_count=placement.terminal_count, sites=placement.sites)


def placement_from(message: common_pb2.Placement) -> Placement:
    return Placement(message.terminal_count, tuple(message.sites))


def invitation_message(roster: Roster, placement: Placement) -> domain_pb2.Invitation:
    return domain_pb2.Invitation(
        evaluation_id=roster.evaluation_id,
        service_provider=roster.service_provider,
        method=method_number(roster.method),
        members=[
            domain_pb2.Member(name=name, hosts_terminals=hosts) for name, hosts in roster.members
        ],
        placement=placement_message(placement),
    )


def roster_from(invitation: domain_pb2.Invitation) -> Roster:
    return Roster(
        invitation.evaluation_id,
        invitation.service_provider,
        method_numbered(invitation.method),
        tuple(Member(member.name, member.hosts_terminals) for member in invitation.members),
    )


def start_message(layout: Layout) -> domain_pb2.Start:
    return domain_pb2.Start(
        listed_borders=layout.listed_borders, paired_blocks=layout.paired_blocks
    )


def layout_from(start: domain_pb2.Start) -> Layout:
    return Layout(tuple(start.listed_borders), start.paired_blocks)


def report_message(report: Report) -> domain_pb2.Report:
    connections = [
        domain_pb2.Connection(
            neighbour=connection.neighbour,
            label=connection.label,
            border=connection.border,
            lower=common_pb2.Probability(**connection.availability.lower._asdict()),
            upper=common_pb2.Probability(**connection.availability.upper._asdict()),
            doubt=connection.availability.doubt,
        )
        for connection in report.connections
    ]
    return domain_pb2.Report(connections=connections, listed_borders=report.listed_borders)


def report_from(message: domain_pb2.Report, method: Method) -> Report:
    if not method.takes_border_count(message.listed_borders):
        raise InputError("the number of border nodes is out of range")
    connections = []
    for item in message.connections:
        lower, upper = (
            parse_probability(Probability(p.up, p.down)) for p in (item.lower, item.upper)
        )
        if likelihood(lower) > likelihood(upper) or not 0 <= item.doubt <= 1:
            raise InputError("an availability's interval is not valid")
        availability = Availability(lower, upper, item.doubt)
        connections.append(Connection(item.neighbour, availability, item.label, item.border))
    return Report(tuple(connections), message.listed_borders)
