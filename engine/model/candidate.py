"""Describes a link that could be built or upgraded."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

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
    - `bundle`: candidates with the same word here are bought together, for the sum of their costs.
    - `either`: of the candidates or bundles with the same word here, at most one is bought.
    - `new_nodes`, `new_risks`: the availability of each of its ends and risks that the network
      lacks, by name. Other candidates may have them too. A new node is no terminal.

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
    bundle: str = ""
    either: str = ""
    new_nodes: Mapping[str, ProbabilityLike] = field(default_factory=dict, hash=False)
    new_risks: Mapping[str, ProbabilityLike] = field(default_factory=dict, hash=False)

    def check(self, network: Network) -> None:
        """Raises `InputError` if a field is invalid, or names something that the network lacks."""
        ends = [
            x if x in self.new_nodes else network.resolve(x) for x in (self.source, self.target)
        ]
        for chance in (self.availability, *self.new_nodes.values(), *self.new_risks.values()):
            parse_probability(chance)
        known = [*filter(network.has_node, self.new_nodes)]
        if known := known + [name for name in self.new_risks if name in network.risk_positions]:
            raise InputError(f"{known[0]!r} is not new, since the network has it")
        if not 0 <= self.cost < math.inf:
            raise InputError(f"the cost must be finite and not negative, not {self.cost}")
        if unknown := set(self.risks).difference(network.risk_positions, self.new_risks):
            raise InputError(f"the network has no risk {min(unknown)!r}")
        if self.upgrades is not None and self.upgrades not in network.links_between(*ends):
            raise InputError(
                f"link {self.upgrades} does not run between {self.source} and {self.target}"
            )
        if self.upgrades is not None and self.risks:
            raise InputError("an upgrade cannot name risks, since the link keeps those that it has")
