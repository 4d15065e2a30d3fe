"""Answers `fedrel evaluate`, by asking a service provider's running daemon."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from fedrel.admin.history import Filters, list_evaluations
from fedrel.answers.federation.customers import with_trends
from fedrel.answers.federation.evaluation import evaluation_answer, report_on
from fedrel.answers.listener import Listener
from fedrel.daemon.config import read_document
from fedrel.engine.errors import FedrelError, InputError
from fedrel.report.charts.trends import MOST_POINTS, Trend
from fedrel.report.document import Answer, Block, Document, Facts, Heading, Paragraph, worst_of
from fedrel.sp_node.client import Client
from fedrel.sp_node.evaluation import Evaluation
from fedrel.sp_node.forecast import Forecast
from fedrel.sp_node.tables import bound_columns
from fedrel.studies.contracts import OWN_TERMS


def evaluate(config: Path, terms: Mapping[str, Any], listener: Listener, **asked: Any) -> Answer:
    """Evaluates one service, as `Client.evaluate` does with what is `asked`."""
    with Client(config) as client:
        result = client.evaluate(**asked)
    result = replace(result, target=terms["target"] or result.target)
    answer = judged(result, terms, listener)
    assert answer.for_customer
    nameless = answer.for_customer
    return replace(
        answer,
        report=lambda: report_on(result, answer.document, (), _trends(result, config)),
        for_customer=lambda: with_trends(nameless(), _trends(result, config)),
    )


def judged(result: Evaluation, terms: Mapping[str, Any], listener: Listener) -> Answer:
    """Returns the evaluation's answer, and says if some of the terms had nothing to judge."""
    if not result.outages and not result.notes and any(terms[x] for x in OWN_TERMS[1:]):
        listener.note(
            "Note: a risk, credits and excluded hours have no effect unless outages are asked for."
        )
    return evaluation_answer(result, terms, listener.wording)


def _trends(result: Evaluation, config: Path) -> list[Trend]:
    """Returns the trend of the question that was just evaluated, if it was asked before."""
    # Only the service provider itself has the history.
    if read_document(config)[0] != "sp" or not result.service:
        return []
    found = list_evaluations(config, MOST_POINTS, Filters(result.service)).trends()[:1]
    return [trend._replace(target=result.target) for trend in found if len(trend.points) > 1]


def evaluate_all(
    config: Path, terms: Mapping[str, Any], listener: Listener, **asked: Any
) -> Answer:
    """Evaluates each service in turn, and goes on after one that fails."""
    answers = {}
    with Client(config) as client:
        for name in _services_of(client):
            try:
                answers[name] = judged(client.evaluate(service=name, **asked), terms, listener)
            except FedrelError as error:
                listener.note(f"Error: service {name}: {error}")
                answers[name] = _failure(name, error)
    documents = {name: x.document for name, x in answers.items() if x.verdict != "failed"}
    document = Document(
        lambda: (block for name, x in documents.items() for block in (Heading(name), *x.blocks())),
        lambda: (row for answer in answers.values() for row in answer.document.records()),
        warnings=[f"{name}: {text}" for name, x in documents.items() for text in x.warnings],
        assumptions=list(dict.fromkeys(text for x in documents.values() for text in x.assumptions)),
        title="All services",
        summary=f"{len(documents):,} of {len(answers):,} have a result.",
        rates=list(dict.fromkeys(text for x in documents.values() for text in x.rates)),
    )
    verdict = worst_of(answer.verdict for answer in answers.values())
    return Answer(
        lambda: {"services": {k: x.as_dict() for k, x in answers.items()}}, document, verdict
    )


def _failure(service: str, error: FedrelError) -> Answer:
    row = {"service": service, "site": ""} | bound_columns(None, None)
    return Answer(lambda: {"error": error.as_dict()}, Document(list, lambda: [row]), "failed")


def _services_of(client: Client) -> list[str]:
    if not (names := client.services()):
        raise InputError("the daemon's config has no services", "fill in its [domains]")
    return names


def dry_run(config: Path, service: str | None, is_all: bool, **asked: Any) -> Answer:
    """Asks which domains would refuse one service, or all of them, and why."""
    with Client(config) as client:
        names = _services_of(client) if is_all else [] if service is None else [service]
        forecasts = client.dry_run(services=names, **asked)
    return Answer(
        lambda: {"forecasts": [forecast.as_dict() for forecast in forecasts]},
        Document(lambda: (block for forecast in forecasts for block in _blocks(forecast))),
        "failed" if any(forecast.errors for forecast in forecasts) else None,
    )


def _blocks(forecast: Forecast) -> Iterator[Block]:
    def outlook(domain: str, left: int | None) -> str:
        if any(domain in error.parties for error in forecast.errors):
            return "would not take part"
        if domain in forecast.unchecked:
            return "was not checked"
        if left:
            return f"would take part, and has at least {left} evaluations left"
        return "would take part, but perhaps only while nothing changes"

    would = "would fail" if forecast.errors else "would run"
    text = f"{forecast.service or 'The evaluation'} {would}, by the method {forecast.method}."
    yield Paragraph(text, [f"{error}." for error in forecast.errors])
    yield Facts({domain: outlook(domain, left) for domain, left in forecast.budget_left.items()})
