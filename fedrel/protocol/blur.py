"""Draws the two networks that a domain computes with, in place of its true one.

In the worse network, each element's odds of being down are up to `1 + blur` times the true ones. In
the better network they are up to as many times lower. Reliability never falls when an element gets
better, so a lower bound from the first and an upper bound from the second are still certain.

Each factor is `(1 + blur) ** ((d + e) / 2)`, where d and e lie between 0 and 1. The domain has
one d, which a sum over many elements cannot average out. Each element has its own e, so no two keep
a round ratio. Neither depends on the question. docs/protocol.md has the argument.
"""

from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.repair_hours import RepairHours
from fedrel.protocol.rounding import Noise

DEFAULT_BLUR = 0.01
_STEPS = 1 << 53


class _Factors(NamedTuple):
    """Holds one element's factors. Each is drawn on its own, so that none gives another away."""

    worse: float
    better: float
    repair: float


@dataclass(frozen=True)
class BlurredNetwork:
    """Holds a domain's network, and draws its two blurred forms when they are first needed."""

    stated: Network
    blur: float
    noise: Noise

    @property
    def worse(self) -> Network:
        """Returns the network for lower bounds on reliability. Its repair times are blurred too."""
        return self._networks[0]

    @property
    def better(self) -> Network:
        """Returns the network for upper bounds. Without blur, it is the same object as `worse`."""
        return self._networks[1]

    @cached_property
    def _networks(self) -> tuple[Network, Network]:
        network = self.stated
        if not self.blur:
            return network, network
        hours, failing = network.repair_hours, network.node_availability
        chances = [
            *(link.probability for link in network.links),
            *failing.values(),
            *(risk.probability for risk in network.risks),
        ]
        factors = list(self._factors(chances))
        pairs = list(zip(chances, factors, strict=True))
        worse = _with_chances(network, [_with_odds(p, own.worse) for p, own in pairs])
        better = _with_chances(network, [_with_odds(p, 1 / own.better) for p, own in pairs])
        of_nodes = dict(zip(failing, factors[network.link_count :], strict=False))
        worse.repair_hours = RepairHours(
            _lengthened(hours.links, factors),
            {n: time * of_nodes[n].repair for n, time in hours.nodes.items() if n in of_nodes},
            _lengthened(hours.risks, factors[network.link_count + len(failing) :]),
        )
        return worse, better

    def _factors(self, chances: Iterable[Probability]) -> Iterator[_Factors]:
        """Yields the factors of the links, the failing nodes and the risks, in that order.

        An element is known by its name and its figure, and not by its place in a file. So an edit
        redraws that element alone.
        """
        network, of_domain = self.stated, self._draw("domain")
        names = [
            *(("link", *sorted(link[:2])) for link in network.links),
            *(("node", node) for node in network.node_availability),
            *(("risk", risk.name) for risk in network.risks),
        ]
        twins: Counter[object] = Counter()
        for name, chance in zip(names, chances, strict=True):
            # Six digits make 0.999 and "99.9%" the same figure, although their last bits differ.
            element = (*name, f"{chance.down:.5e}")
            twins[element] += 1
            parts = zip(of_domain, self._draw(element, twins[element]), strict=True)
            yield _Factors(*((1 + self.blur) ** ((d + e) / 2) for d, e in parts))

    def _draw(self, *subject: object) -> list[float]:
        """Returns a number between 0 and 1 for each of the three factors."""
        # If the same numbers served two settings of blur, two answers would give them away.
        drawn = self.noise.below(_STEPS**3, "blur", self.blur, *subject)
        return [drawn // _STEPS**place % _STEPS / _STEPS for place in range(3)]


def _with_odds(chance: Probability, factor: float) -> Probability:
    """Multiplies the odds of being down. What never fails, or never works, stays as it is."""
    down = chance.down * factor
    return Probability(chance.up / (chance.up + down), down / (chance.up + down))


def _lengthened(hours: Iterable[float | None], factors: list[_Factors]) -> list[float | None]:
    return [time and time * own.repair for time, own in zip(hours, factors, strict=False)]


def _with_chances(network: Network, chances: list[Probability]) -> Network:
    """Returns the network with these figures for its links, failing nodes and risks."""
    links, others = chances[: network.link_count], iter(chances[network.link_count :])
    up, down = (array("d", (chance[side] for chance in links)) for side in (0, 1))
    graph = replace(network.numbered, up=up, down=down)
    nodes = {node: next(others) for node in network.node_availability}
    risks = [(risk.name, next(others), risk.links) for risk in network.risks]
    return Network._from_graph(network.nodes, graph, {}, nodes, risks, {}, network.risk_nodes)
