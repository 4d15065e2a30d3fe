"""Runs the engine for a service's outages: how often they start, and how long they last.

For independent parts in series, these figures add up. A domain's part is its figures in full, less
those of the backbone alone. That counts every cut that lies in the backbone and one domain.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fedrel.engine.errors import LimitError
from fedrel.engine.limits.options import Options
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.problem import Problem
from fedrel.engine.model.repair_hours import RepairHours
from fedrel.engine.outages.downtime import Downtime
from fedrel.engine.outages.lengths import chances_throughout, outage_streams
from fedrel.engine.outages.rates import LEAST_RELIABILITY, Elements
from fedrel.protocol.backbone import Backbone
from fedrel.questions.outages.settings import OutageQuestion

_NEGLIGIBLE = 1e-12


class OutageFigures(NamedTuple):
    """Holds one network's outages. Each rate is for an hour in which the service is up."""

    logarithm: float
    """Minus the logarithm of the reliability."""
    repeated: float
    """The rate of outages, times the mean number of further ones in a burst."""
    rates: Sequence[float]
    """The rate of the outages that outlast each of the question's lengths."""

    @property
    def values(self) -> list[float]:
        """Returns all the figures in one row."""
        return [self.logarithm, self.repeated, *self.rates]


class Splits(NamedTuple):
    """Says how a domain comes apart, which bounds the outages that need two split domains."""

    logarithm: float
    """Minus the logarithm of the probability that it is whole."""
    rate: float
    """How often it is split, for each hour in which it is whole."""


class OutageSolver(NamedTuple):
    """Solves problems in the backbone, and in any domain that is in full.

    Interconnects are at the worse end of their availability. A figure is None if its problem is too
    wide, or is almost never connected.
    """

    question: OutageQuestion
    backbone: Backbone
    network: Network | None = None
    """The worse network of the domain that is in full, if there is one."""

    def outages(self, problem: Problem, options: Options) -> OutageFigures | None:
        """Returns the outages of a problem in which the backbone's links follow the domain's."""
        declared = self.backbone.declared.network
        of_declared = declared.repair_hours.links or [None] * declared.link_count
        hours = [*(link.repair_hours for link in self.backbone.links), *of_declared]
        try:
            return _figures_of(self._repairable(problem, hours), self.question, options)
        except LimitError:
            return None

    def splits(self, problem: Problem | None, options: Options) -> Splits | None:
        """Returns how often the terminals of a problem in the domain alone come apart."""
        if problem is None:
            return Splits(0.0, 0.0)
        elements = self._repairable(problem, [])
        try:
            found = elements.solve(options)
        except LimitError:
            return None
        if found.probability.up < LEAST_RELIABILITY:
            return None
        rate = max(math.fsum(elements.rates(found)), 0.0) / found.probability.up
        return Splits(_logarithm(found.probability), rate)

    def _repairable(self, problem: Problem, of_backbone: Sequence[float | None]) -> Elements:
        graph, network = problem.graph, self.network
        own, ids = (network.repair_hours, network.nodes) if network else (RepairHours(), ())
        links = [*(own.links or [None] * (network.link_count if network else 0)), *of_backbone]
        declared, contracted = self.backbone.declared.network, len(self.backbone.roster.members)
        of_nodes = [*map(own.nodes.get, ids), *[None] * (contracted - 1 if network else contracted)]
        of_nodes += map(declared.repair_hours.nodes.get, declared.nodes)
        failing = {node: of_nodes[node] for node in graph.failing_nodes}
        stated = [
            *links,
            # Any further links are perfect ones, which join the sites of the hubs.
            *[None] * (graph.link_count - len(links)),
            *map(failing.get, range(graph.node_count)),
            *(own.risks or [None] * len(graph.risks)),
        ]
        chances = graph.chances()
        pairs = zip(stated, chances, strict=True)
        return Elements(
            problem, chances, [(time or 0.0) if x.up and x.down else 0.0 for time, x in pairs]
        )


def _logarithm(chance: Probability) -> float:
    return -math.log1p(-chance.down) if chance.down < 0.5 else -math.log(chance.up)


def _figures_of(
    elements: Elements, question: OutageQuestion, options: Options
) -> OutageFigures | None:
    found, repairs = elements.solve(options), question.repairs
    if found.probability.up < LEAST_RELIABILITY:
        return None
    # Each length gets a pass of its own, so the backbone's part cancels without any interpolation.
    rates: list[float] = []
    for time in question.lengths:
        if rates and rates[-1] <= _NEGLIGIBLE * rates[0]:
            rates.append(0.0)
            continue
        lasting = elements.solve(options, chances_throughout(elements, repairs, time))
        pairs = zip(elements.rates(lasting), elements.hours, strict=True)
        total = math.fsum(rate * repairs.longer_than(time / mean) for rate, mean in pairs if mean)
        # While shorter outages are left out the service is up for longer, and is divided by that.
        rates.append(max(total, 0.0) / lasting.probability.up)
    streams = outage_streams(elements, found, repairs, question.period_hours, options)
    repeats = Downtime(streams, question.period_hours).repeats
    return OutageFigures(_logarithm(found.probability), repeats * rates[0], rates)
