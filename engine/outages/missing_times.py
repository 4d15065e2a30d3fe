"""Finds the elements that can fail, and have no usable repair time."""

from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.outages.downtime import LONGEST_HOURS, SHORTEST_HOURS


def lacks_a_time(chance: Probability, hours: float | None) -> bool:
    """Returns whether an element can both work and fail, and these hours are no repair time."""
    return bool(chance.up and chance.down) and not SHORTEST_HOURS <= (hours or 0) <= LONGEST_HOURS


def without_repair_times(network: Network) -> list[str]:
    """Names a network's links, nodes and shared risks that lack a time."""
    elements = map(network.element, range(network.numbered.element_count))
    return [f"the {x}" for x in elements if lacks_a_time(x.probability, x.repair_hours)]
