"""Asks the domains whether they would take part in some evaluations, and spends no budget."""

from collections.abc import Iterator, Mapping, Sequence

from fedrel.daemon.config import Limits
from fedrel.daemon.exchange import wire
from fedrel.daemon.exchange.effects import Deadline, Steps, compute
from fedrel.protocol.errors import EvaluationError
from fedrel.sp_node.interconnect_checks import backbone_errors
from fedrel.sp_node.replies import ask_each, error_from_failure
from fedrel.sp_node.requests import Job
from fedrel.sp_node.start import reports_from, start_for
from fedrel.sp_node.surveys import profiles_of
from fedrel.v1 import domain_pb2, evaluation_pb2

_Answers = dict[tuple[str, str], domain_pb2.PrecheckAnswer]
"""By the domain's name and the evaluation's id."""
_Starts = Mapping[tuple[str, str], domain_pb2.Start]
_MOST_REFUSALS = 20


def dry_run(
    jobs: Sequence[Job], limits: Limits, seconds: float
) -> Steps[evaluation_pb2.DryRunResponse]:
    """Returns what would stop each job. A domain hears only of the jobs that it is in."""
    rosters = [job.question.roster.domains for job in jobs]
    names = sorted(set().union(*rosters))
    found = yield from profiles_of(names, rosters, 0.4 * seconds, 0.2 * seconds)
    errors = {name: x for name, x in found.items() if isinstance(x, EvaluationError)}
    profiles = {name: x for name, x in found.items() if isinstance(x, domain_pb2.Profile)}
    located, faults = [], dict[str, EvaluationError]()
    for job in jobs:
        try:
            for name in (
                job.service.placements.keys() & errors.keys() if job.service.unlocated else ()
            ):
                raise errors[name]
            located.append(job.located(profiles) if job.service.unlocated else job)
        except EvaluationError as error:
            faults[job.id] = error
    reports = yield from _precheck(located, names, errors, None, 0.8 * seconds)
    yield Deadline(float("inf"))
    starts = yield from compute(lambda: dict(_starts(located, reports, limits, faults)))
    answers = yield from _precheck(located, names, errors, starts, seconds)
    return evaluation_pb2.DryRunResponse(
        forecasts=(
            _forecast(job, k, profiles, answers, errors, faults.get(job.id))
            for k, job in enumerate(jobs)
        )
    )


def _precheck(
    jobs: Sequence[Job],
    names: Sequence[str],
    errors: dict[str, EvaluationError],
    starts: _Starts | None,
    until: float,
) -> Steps[_Answers]:
    """Asks for the reports or, given the starts, for the refusals. It adds to `errors`."""
    own = {
        n: [job for job in jobs if n in job.service.placements] for n in names if n not in errors
    }
    requests = {name: domain_pb2.AttendResponse() for name in own}
    for name, listed in own.items():
        (precheck := requests[name].precheck).reports_only = starts is None
        for place, job in enumerate(listed):
            precheck.invitations.append(job.invitation(name).message())
            if starts and (name, job.id) in starts:
                precheck.starts[place].CopyFrom(starts[name, job.id])
    answers: _Answers = {}
    for name, reply in (yield from ask_each(requests, "precheck_answers", until)).items():
        if isinstance(reply, EvaluationError):
            errors[name] = reply
        else:
            answers |= zip(((name, job.id) for job in own[name]), reply.answers, strict=False)
    return answers


def _starts(
    jobs: Sequence[Job], answers: _Answers, limits: Limits, faults: dict[str, EvaluationError]
) -> Iterator[tuple[tuple[str, str], domain_pb2.Start]]:
    """Yields the starts of each job whose reports join all its domains. It adds to `faults`."""
    for job in jobs:
        keys = [(name, job.id) for name in job.question.roster.domains]
        if all(key in answers and answers[key].HasField("report") for key in keys):
            try:
                reports = reports_from(job, [answers[key].report for key in keys])
                backbone = job.backbone(reports)
                if len(backbone.parts()) == 1 or job.service.method.follows_routes:
                    start = start_for(job, backbone, reports, limits, domain_pb2.Start())
                    yield from zip(keys, start.messages, strict=True)
            except EvaluationError as error:
                # The tags show every mismatch, and not only the first.
                if error.code == "common_risks":
                    faults[job.id] = error


def _forecast(
    job: Job,
    place: int,
    profiles: Mapping[str, domain_pb2.Profile],
    answers: _Answers,
    silent: Mapping[str, EvaluationError],
    fault: EvaluationError | None,
) -> evaluation_pb2.Forecast:
    roster, errors = job.question.roster, [fault] if fault else []
    method = wire.method_number(job.service.method)
    forecast = evaluation_pb2.Forecast(service=job.service.name, method=method)
    for name in roster.domains:
        answer = answers.get((name, job.id))
        own = forecast.domains.add(name=name, is_checked=answer is not None)
        if answer is None:
            if not fault:
                errors.append(silent.get(name) or EvaluationError(f"{name} gave no answer", [name]))
            continue
        refusals = answer.refusals[:_MOST_REFUSALS]
        errors += [error_from_failure(name, item, roster.parties) for item in refusals]
        if answer.HasField("budget_left"):
            own.budget_left = answer.budget_left
    errors += backbone_errors(roster.service_provider, job.service, place, profiles)
    for error in {str(error): error for error in errors}.values():
        forecast.obstacles.add(
            kind=error.kind,
            code=error.code,
            message=str(error),
            parties=error.parties,
            retry_at=wire.retry_text(error),
        )
    return forecast
