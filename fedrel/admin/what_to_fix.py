"""Ranks what one party owns by the downtime that it causes an evaluated service.

It uses only what the evaluation told that party, so nothing is sent or disclosed.
"""

import math
from dataclasses import replace

from fedrel.admin.embedded_network import Carried, Embedding
from fedrel.admin.own_network import OwnNetwork
from fedrel.engine.errors import TimeLimitError
from fedrel.engine.limits.budget import Budget
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import IMPOSSIBLE
from fedrel.engine.results.importance import ElementImportance, Importance, rank_elements
from fedrel.engine.results.order import order_of
from fedrel.engine.results.result import Interval, Result
from fedrel.protocol.rounding import MARGIN
from fedrel.protocol.routes.carriage import Carriage
from fedrel.sp_node.known_backbone import Causes
from fedrel.studies.client_means import Birnbaums, birnbaums
from fedrel.studies.plain_data import Ranking
from fedrel.studies.subject import Subject


def rank_domain(
    own: OwnNetwork, terminals: list[str] | None, any_target: bool, budget: Budget
) -> Ranking:
    """Ranks what a domain owns for the evaluated service, or for other `terminals`.

    The result is the service's reliability if no other domain ever failed inside.
    """
    assert own.embedding is not None
    if terminals:
        found = birnbaums(Subject.of(own.network, terminals, any_target, None), budget)
    else:
        found = _for_the_service(own, own.network, budget)
    items = [
        x for item in _ranked(own.network, found).ranked() if (x := _if_owned(item, own.embedding))
    ]
    savings = [bounds for item in items if (bounds := item.saving_bounds)]
    return Ranking(found.result, items, order_of(savings) if found.bounds else None)


def rank_segments(carried: Carried, budget: Budget) -> Ranking:
    """Ranks what a domain owns by how often it makes the domain lose all its routes of a circuit.

    With hubs, that is the mean over the sites that it serves. It takes a solve for each element.
    """
    options, carrier = budget.started().options, carried.carrier
    graph, circuits = carrier.network.numbered, [legs for legs in carrier.circuits if legs]
    chances = graph.chances()

    def unreliability(down: int | None) -> float:
        own = graph.with_chances([IMPOSSIBLE if i == down else x for i, x in enumerate(chances)])
        carriage = Carriage(own, carried.routes, carrier.hub, options)
        found = [(carriage.losses(legs, True), legs) for legs in circuits]
        if options.seconds_left <= 0 or not all(losses.exact for losses, _ in found):
            raise TimeLimitError("the segments cannot be ranked within the time limit")
        lost = (x.chances[sum({1 << leg.route for leg in legs})] for x, legs in found)
        return math.fsum(lost) / max(len(circuits), 1)

    now = unreliability(None)
    lines = range(carried.network.link_count, graph.link_count)
    values = [
        max(unreliability(i) - now, 0.0) / chance.up if all(chance) and i not in lines else 0.0
        for i, chance in enumerate(chances)
    ]
    return Ranking.of(rank_elements(carried.network, graph, values, Result.exactly(1 - now, now)))


def _if_owned(item: ElementImportance, embedding: Embedding) -> ElementImportance | None:
    """Names the domain's own interconnects, and returns None for those of other domains."""
    element = item.element
    if element.kind != "link" or element.index < embedding.own_links:
        return item
    if (own := embedding.interconnects.get(element.index)) is None:
        return None
    name, ends = f"{own.id} to {own.neighbour}", (own.border, own.neighbour)
    return replace(
        item, element=replace(element, kind="interconnect", id=own.id, name=name, ends=ends)
    )


def _ranked(network: Network, found: Birnbaums) -> Importance:
    return rank_elements(network, network.numbered, found.values, found.result, found.bounds)


def rank_backbone(own: OwnNetwork, budget: Budget) -> tuple[Importance, Causes]:
    """Ranks a service provider's interconnects, and divides the downtime between its two causes.

    With hubs, every figure is the mean over the sites.
    """
    assert own.result is not None
    assert own.result.backbone is not None
    is_certain = own.result.backbone.is_certain
    at_best = at_worst = _for_the_service(own, own.network, budget.part(1 if is_certain else 0.6))
    if not is_certain:
        at_best = _for_the_service(own, own.result.backbone.network(hopeful=True), budget)
    results = list(own.result.sites.values()) or [own.result]
    lower, upper = (
        math.fsum(x.unreliability[end] for x in results) / len(results) for end in (0, 1)
    )
    alone = Interval(at_best.result.unreliability.lower, at_worst.result.unreliability.upper)
    causes = Causes.of(_widened(Interval(lower, upper)), _widened(alone))
    return _ranked(own.network, at_worst), causes


def _for_the_service(own: OwnNetwork, network: Network, budget: Budget) -> Birnbaums:
    return birnbaums(Subject.of(network, own.hubs or own.terminals, False, own.clients), budget)


def _widened(interval: Interval) -> Interval:
    margin = float(MARGIN)
    return Interval(interval.lower * (1 - margin), min(interval.upper * (1 + margin), 1.0))
