"""Divides each link's failures between the stretches that it shares and the rest of it.

A link's hazard is spread evenly along it. A stretch fails once for all its links, with the least
hazard that any of them has there. That is taken out of each link's own, which so keeps its total.
"""

import math
from array import array
from dataclasses import replace

from fedrel.engine.model.graph import Graph
from fedrel.engine.model.probability import IMPOSSIBLE, Probability, in_series


def hazard_of(chance: Probability) -> float:
    """Returns -ln of an availability, which adds up along a line."""
    if chance.down < 0.5:
        return -math.log1p(-chance.down)
    return -math.log(chance.up) if chance.up else math.inf


def chance_of(hazard: float) -> Probability:
    """Returns the availability that has this hazard."""
    return Probability(math.exp(-hazard), -math.expm1(-hazard))


def divided(graph: Graph) -> Graph:
    """Sets the stretches' availabilities, in a graph whose links have their whole ones."""
    risks, taken = list(graph.risks), dict[int, float]()
    for number, shares in graph.stretches.items():
        links = risks[number].links
        own = (hazard_of(graph.probability(x)) * y for x, y in zip(links, shares, strict=True))
        risks[number] = risks[number]._replace(probability=chance_of(hazard := min(own)))
        for link in links:
            taken[link] = taken.get(link, 0.0) + hazard
    up, down = array("d", graph.up), array("d", graph.down)
    for link, hazard in taken.items():
        whole = hazard_of(graph.probability(link))
        # Rounding must not leave a trace of a link that is shared from end to end.
        rest = chance_of(whole - hazard if whole - hazard > 1e-12 * whole else 0.0)
        up[link], down[link] = rest if whole < math.inf else IMPOSSIBLE
    return replace(graph, up=up, down=down, risks=tuple(risks))


def undivided(graph: Graph) -> Graph:
    """Gives each link its whole availability again, ready for `divided`."""
    up, down = array("d", graph.up), array("d", graph.down)
    for chance, links in (graph.risks[number] for number in graph.stretches):
        for link in links:
            up[link], down[link] = in_series([Probability(up[link], down[link]), chance])
    return replace(graph, up=up, down=down)
