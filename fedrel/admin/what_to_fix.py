"""Ranks what one party owns by the downtime that it causes an evaluated service.

It uses only what the evaluation told that party, so nothing is sent or disclosed.
"""

import math
from dataclasses import replace

from fedrel.admin.embedded_network import Embedding
from fedrel.admin.own_network import OwnNetwork
from fedrel.engine.limits.budget import Budget
from fedrel.engine.model.network import Network
from fedrel.engine.results.importance import ElementImportance, Importance, rank_elements
from fedrel.engine.results.order import order_of
from fedrel.engine.results.result import Interval
from fedrel.protocol.rounding import MARGIN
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
