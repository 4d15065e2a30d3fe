"""A link that could be built, or one that could be made better."""

import math
from dataclasses import dataclass

from fedrel.engine.errors import InputError
from fedrel.engine.network import Network
from fedrel.engine.probability import ProbabilityLike, parse_probability


@dataclass(frozen=True)
class Candidate:
    source: str
    target: str
    availability: ProbabilityLike
    cost: float = 1.0
    upgrades: int | None = None
    """The position in `Network.links` of the link to upgrade, or None for a new link."""
    risks: tuple[str, ...] = ()
    """The network's shared risks that a new link would have."""
    name: str = ""

    def check(self, network: Network) -> None:
        ends = network.resolve(self.source), network.resolve(self.target)
        parse_probability(self.availability)
        if not 0 <= self.cost < math.inf:
            raise InputError(f"the cost must be finite and not negative, not {self.cost}")
        if unknown := set(self.risks) - {risk.name for risk in network.risks}:
            raise InputError(f"the network has no risk {min(unknown)!r}")
        if self.upgrades is not None and self.upgrades not in network.links_between(*ends):
            raise InputError(
                f"link {self.upgrades} does not run between {self.source} and {self.target}"
            )
        if self.upgrades is not None and self.risks:
            raise InputError("an upgraded link keeps its risks, and takes no others")
