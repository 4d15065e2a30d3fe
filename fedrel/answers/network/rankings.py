"""Answers `fedrel clients` and `fedrel importance`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fedrel.answers.network.report import check_size, network_report
from fedrel.answers.network.source import MEAN_OVER_SITES, Source
from fedrel.answers.network.tables import client_table, element_table
from fedrel.engine.errors import InputError
from fedrel.engine.limits.budget import Budget
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.problem import refuse_on_routes
from fedrel.engine.rankings import Rankings
from fedrel.engine.results.importance import Importance
from fedrel.engine.results.order import order_of_clients, worst_clients
from fedrel.report.cells import cause_remarks, result_facts
from fedrel.report.document import Answer, Document, Facts, worst_of
from fedrel.report.words.figures import figures_of
from fedrel.studies.plain_data import Ranking, clients_as_dict, result_as_dict, result_columns

_CLIENT_KEYS = ("client", "label", "reliability", "unreliability", "minutes_down_a_year")


def clients(
    source: Source,
    servers: list[str],
    any_target: bool,
    target: Probability | None,
    top: int | None,
) -> Answer:
    """Ranks the nodes by how reliably they reach all the servers, or any one of them."""
    network, _ = source.read(servers)
    check_size(source, network)
    refuse_on_routes(network, "the analysis of clients")
    source.refuse_to_judge(target)
    rankings = Rankings.of_servers(network, servers, any_target, source.time.has_report)
    budget = Budget.of(source.time.for_ranking(top or len(network.nodes)), source.options)
    found = rankings.client_reliability(budget)

    def records() -> Iterator[dict[str, Any]]:
        order = order_of_clients(found)
        for place, (node, result) in enumerate(worst_clients(found, top).items()):
            row = {"client": node, "label": network.label(node) or "", **result_columns(result)}
            row |= {"verdict": result.verdict(target)} if target else {}
            yield row | order.columns(place) if order else row

    def as_dict() -> dict[str, Any]:
        data = clients_as_dict(found, top)
        for node, own in data["clients"].items() if target else ():
            own["target"] = result_as_dict(found[node], target)["target"]
        return data

    def report() -> Document:
        worst = next(iter(worst_clients(found, 1).items()), None)
        if not (worst and (any_target or target)):
            return network_report(source, rankings)
        # The page leads with the client that decides the verdict, and ranks the links for it.
        own = Rankings(network, [worst[0], *servers], True, True) if any_target else rankings
        own.ranked_clients = rankings.ranked_clients
        facts = result_facts(worst[1], target, {"Worst-served client": network.title(worst[0])})
        return network_report(source, own, facts)

    document = Document(lambda: [client_table(network, found, top, target)], records, _CLIENT_KEYS)
    verdict = target and worst_of(result.verdict(target) for result in found.values())
    return Answer(as_dict, document, verdict, report)


def importance(
    source: Source,
    terminals: list[str] | None,
    any_target: bool,
    target: Probability | None,
    top: int | None,
) -> Answer:
    """Ranks a network's elements or, after an evaluation, those that a party owns."""
    network, ends = source.read(terminals, takes_segments=True)
    source.refuse_to_judge(target)
    check_size(source, network)
    rankings = Rankings(network, ends, any_target, wants_both=source.time.has_report)
    budget = Budget.of(source.time.for_ranking(top or network.link_count), source.options)
    if source.own and (source.own.embedding or not (terminals or any_target)):
        answer = _what_to_fix(source, terminals, any_target, budget, top)
    else:
        answer = importance_answer(rankings.link_importance(budget), top, target)

    def report() -> Document:
        is_for_sites = source.own and source.own.hubs and not terminals
        warnings = ["The page is about all sites at once."] if is_for_sites else []
        return replace(network_report(source, rankings, target=target), warnings=warnings)

    return replace(answer, report=report)


def importance_answer(
    found: Importance, top: int | None, target: Probability | None = None
) -> Answer:
    """Shows the reliability, and the `top` elements or all."""
    facts = result_facts(found.result, target, {})
    document = _document(found.network, Ranking.of(found, top), facts, top)
    judged = {"target": result_as_dict(found.result, target)["target"]} if target else {}
    verdict = target and found.result.verdict(target)
    return Answer(lambda: Ranking.of(found).as_dict(top) | judged, document, verdict)


def _document(network: Network, ranking: Ranking, facts: Facts, top: int | None) -> Document:
    return Document(
        lambda: [facts, element_table(network, ranking, top)], lambda: ranking.rows(top)
    )


def _what_to_fix(
    source: Source, terminals: list[str] | None, any_target: bool, budget: Budget, top: int | None
) -> Answer:
    from fedrel.admin.what_to_fix import rank_backbone, rank_domain, rank_segments

    own = source.own
    assert own is not None
    if any_target and not terminals:
        raise InputError("needs terminals", setting="any_target")
    if own.hubs and not terminals:
        source.listener.note(MEAN_OVER_SITES)
    if own.carried:
        ranking = rank_segments(own.carried, budget)
        label = "Downtime a year of all your routes at once"
        facts, data = Facts({label: figures_of(ranking.result).downtime}), ranking.as_dict(top)
    elif own.embedding is None:
        found, causes = rank_backbone(own, budget)
        ranking, facts = Ranking.of(found), result_facts(found.result, None, cause_remarks(*causes))
        data = ranking.as_dict(top) | {"causes": causes.as_dict()}
    else:
        ranking = rank_domain(own, terminals, any_target, budget)
        label = "Downtime a year, if no other domain failed inside"
        facts = Facts({label: figures_of(ranking.result).downtime})
        data = ranking.as_dict(top, "interconnect")
    data["evaluation"] = own.evaluation
    return Answer(lambda: data, _document(own.network, ranking, facts, top))
