"""Describes a link that could be built or upgraded."""

import math
from dataclasses import dataclass

from fedrel.engine.errors import InputError
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import ProbabilityLike, parse_probability


@dataclass(frozen=True)
class Candidate:
    """Describes a link that could be built or upgraded, for `plan` to choose from.

    - `source`, `target`: the ids or labels of the link's ends.
    - `availability`: what the new or upgraded link would have, such as `0.999` or `"99.9%"`.
    - `cost`: the price, in the same unit as the budget.
    - `upgrades`: the position in `Network.links` of the link to upgrade, or `None` for a new link.
    - `risks`: the names of the network's shared risks that a new link would have.
    - `name`: what to call the candidate in results.

    >>> import fedrel
    >>> network = fedrel.Network([("a", "b", 0.99), ("b", "c", 0.9)])
    >>> fedrel.Candidate("a", "c", "99%", cost=5).check(network)
    >>> fedrel.Candidate("a", "b", "99.9%", upgrades=1).check(network)
    Traceback (most recent call last):
    fedrel.engine.errors.InputError: link 1 does not run between a and b
    """

    source: str
    target: str
    availability: ProbabilityLike
    cost: float = 1.0
    upgrades: int | None = None
    risks: tuple[str, ...] = ()
    name: str = ""

    def check(self, network: Network) -> None:
        """Raises `InputError` if a field is invalid, or names something that the network lacks."""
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
            raise InputError("an upgrade cannot name risks, since the link keeps those that it has")
