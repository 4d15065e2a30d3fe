"""Works out what the service provider tells the domains once they have all reported."""

from collections.abc import Sequence
from typing import NamedTuple

from fedrel.daemon.config import Limits
from fedrel.daemon.exchange import wire
from fedrel.engine.errors import InputError
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.isolation import isolations
from fedrel.protocol.report import Report
from fedrel.protocol.start import StartParameters, links_of
from fedrel.sp_node.requests import Job
from fedrel.v1 import domain_pb2


class Start(NamedTuple):
    """Holds the parameters, and the message for each in the roster's order."""

    parameters: StartParameters
    messages: list[domain_pb2.Start]


def reports_from(job: Job, messages: Sequence[domain_pb2.Report]) -> list[Report]:
    """Returns the domains' reports. Raises EvaluationError naming any invalid one's sender."""
    reports = []
    for name, message in zip(job.question.roster.domains, messages, strict=True):
        try:
            reports.append(wire.report_from(message, job.service.method))
        except InputError as error:
            raise EvaluationError(f"{name} sent an invalid report: {error}", [name]) from None
    return reports


def start_for(
    job: Job,
    backbone: Backbone,
    reports: Sequence[Report],
    limits: Limits,
    common: domain_pb2.Start,
) -> Start:
    """Chooses the parameters, and tells each domain how the result would isolate it.

    `common` has the fields that only a real evaluation fills in.
    """
    roster, method = job.question.roster, job.service.method
    method.check_coupling(job.question, backbone)
    parameters = method.choose_parameters(job.question, backbone, reports, job.is_thorough)
    # Each of these would give another equation in the other domains' figures, if it changed.
    controlled: list[object] = [report.own_digest.hex() for report in reports if report.own_digest]
    if method.has_backbone_inputs:
        controlled += [limits.solve_seconds, limits.memory_mb]
    links = links_of(roster, backbone.links, job.own_domains) if method.weighs_splits else ()
    common.sp_inputs = StartParameters(links=links).digest(*controlled)
    common.parameters.CopyFrom(wire.parameters_message(parameters))
    footprints = [report.footprint for report in reports]
    pairs = backbone.joins()
    messages = []
    for isolation in isolations(
        job.question, method, parameters, footprints, pairs, job.own_domains
    ):
        messages.append(message := domain_pb2.Start(isolation=isolation))
        message.MergeFrom(common)
    return Start(parameters, messages)
