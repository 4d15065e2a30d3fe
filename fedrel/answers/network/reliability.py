"""Answers `fedrel reliability`."""

from dataclasses import replace
from functools import partial
from typing import Any

import fedrel
from fedrel.answers.network.conditions import LIMITS, Explanation
from fedrel.answers.network.report import check_size, network_report
from fedrel.answers.network.source import Source
from fedrel.answers.network.tables import route_table, shared_text
from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.problem import refuse_on_routes
from fedrel.engine.model.routing import shared_elements
from fedrel.engine.notices import Remedy
from fedrel.engine.rankings import Rankings
from fedrel.engine.results.result import Result
from fedrel.report.cells import result_facts
from fedrel.report.document import Answer, Document, Interrupted
from fedrel.report.words.advice import advice_for_network, suggestion_to_sample
from fedrel.report.words.figures import kind_of
from fedrel.studies.plain_data import exact_columns

_SECONDS_AFTER_CTRL_C = 0.3
# A result that stopped at bounds must not be followed by minutes of exact rankings.
_SECONDS_FOR_A_REPORT_ON_BOUNDS = 10.0
_FOR_A_BACKBONE = (
    "Run `fedrel evaluate`. Without the other domains, nothing can show that a target is met."
)


def reliability(
    source: Source,
    terminals: list[str] | None,
    target: Probability | None,
    failures: int | None,
    **settings: Any,
) -> Answer:
    """Solves with the `settings` of `fedrel.reliability`. Ctrl-C raises the best bounds so far."""
    method, limits = settings["method"], {name: settings[name] for name in LIMITS}
    explanation = Explanation.of(source, method, limits, failures)
    network, terminals = source.read(terminals)
    check_size(source, network)
    if explanation:
        refuse_on_routes(network, "a limit on latency, hops or bandwidth")
    if method == "sampling":
        _check_can_sample(source)
    seconds, wording, so_far = source.time.for_answer(), source.listener.wording, list[Result]()
    options = source.options.within(seconds) if seconds else source.options

    def solve(own: fedrel.Network, **more: Any) -> Result:
        return fedrel.reliability(own, terminals, **settings | more)

    def answer_for(result: Result) -> Answer:
        advice = _FOR_A_BACKBONE if source.own else advice_for_network(result, method, wording)
        remarks = dict(explanation.remarks()) if explanation else {}
        if len(network.routes) > 1:
            remarks["All routes need"] = shared_text(shared_elements(network, network.routes))
        facts = result_facts(result, target, remarks, advice)
        blocks = [facts, *(explanation.tables(result) if explanation else [route_table(network)])]
        data = fedrel.result_as_dict(result, target, advice)
        data |= explanation.as_dict(result) if explanation else {}
        rankings = Rankings(network, terminals, settings["any_target"], wants_both=True)
        patience = None if result.exact else _SECONDS_FOR_A_REPORT_ON_BOUNDS
        report = partial(network_report, source, rankings, facts, patience)
        verdict = target and result.verdict(target)
        record: dict[str, Any] = {
            **exact_columns(result),
            "exact": result.exact,
            "verdict": verdict,
        }
        record |= {"unreliability_lower": result.unreliability.lower, "kind": kind_of(result)}
        document = Document(lambda: blocks, lambda: [record])
        brief = partial(source.for_a_customer, network, [facts])
        return Answer(lambda: data, document, verdict, report, brief)

    try:
        if explanation:
            explanation.find(network, terminals, settings["any_target"], options)
        result = solve(network, target=target, on_bounds=so_far.append, options=options)
    except KeyboardInterrupt:
        if not so_far and method == "auto":
            briefly = replace(source.options, progress=None).within(_SECONDS_AFTER_CTRL_C)
            quickest = "auto" if explanation or network.routes else "overlapping-cuts"
            so_far.append(solve(network, method=quickest, options=briefly))
        if so_far:
            raise Interrupted(answer_for(_never_met_alone(source, so_far[-1]))) from None
        raise
    at_best = None
    if target and source.backbone and not source.backbone.is_certain:
        hopeful = source.backbone.network(hopeful=True)
        at_best = solve(hopeful, time_limit=seconds, options=source.options)
    answer = answer_for(_never_met_alone(source, result, at_best))
    may_sample = method == "auto" and not explanation and not source.own
    if may_sample and answer.verdict in (None, "undecided"):
        suggestion = suggestion_to_sample(result, settings["gap"], wording)
        answer = replace(answer, document=replace(answer.document, warnings=suggestion))
    return answer


def _never_met_alone(source: Source, result: Result, at_best: Result | None = None) -> Result:
    """Returns the result, changed so that its verdict is never "met" if other domains are left out.

    `at_best` is the result with every interconnect at its highest reported availability.
    """
    if source.own is None:
        return result
    from fedrel.sp_node.known_backbone import BackboneResult

    if at_best is None:
        known = source.backbone or source.own.embedding
        at_best = result if known and known.is_certain else Result.exactly(1.0, 0.0)
    return BackboneResult.of(result, at_best)


def _check_can_sample(source: Source) -> None:
    """Refuses the uses in which a confidence interval would pass for certain bounds."""
    if source.own:
        cause = "a service's backbone takes only the methods that give certain bounds"
        raise InputError(cause, Remedy("use {}", "method", "auto"))
    if source.time.has_report:
        cause = "a report shows certain bounds, and cannot show the confidence interval of sampling"
        raise InputError(cause, Remedy("leave out {}", "report"))
