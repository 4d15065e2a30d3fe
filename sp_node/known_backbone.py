"""Holds the backbone that an evaluation revealed to the service provider, for analysis."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability, ProbabilityLike
from fedrel.engine.results.result import Interval, Result, Verdict
from fedrel.protocol.backbone import Backbone


@dataclass(frozen=True, slots=True, repr=False)
class BackboneResult(Result):
    """Holds the backbone's reliability. The service's can only be lower, since domains fail too."""

    at_best: Result
    """With every interconnect at the upper end of its availability."""

    def verdict(self, target: ProbabilityLike) -> Verdict:
        """Returns "missed" or "undecided", since the backbone alone cannot meet a target."""
        return "missed" if self.at_best.verdict(target) == "missed" else "undecided"

    @staticmethod
    def of(result: Result, at_best: Result) -> "BackboneResult":
        """Combines the results with the interconnects at their worst and at their best."""
        return BackboneResult(
            result.reliability, result.unreliability, result.exact, result.method, at_best
        )


class Causes(NamedTuple):
    """Divides a service's unreliability between the backbone and all the domains together."""

    backbone: Interval
    """What would be left if no domain ever failed inside."""
    domains: Interval
    """What the domains add to that."""

    @staticmethod
    def of(total: Interval, backbone: Interval) -> "Causes":
        """Returns the two causes, given bounds on the total and on the backbone's part."""
        lower = math.nextafter(total.lower - backbone.upper, -1)
        upper = math.nextafter(total.upper - backbone.lower, 2)
        return Causes(backbone, Interval(max(lower, 0.0), min(max(upper, 0.0), 1.0)))

    def as_dict(self) -> dict[str, Any]:
        """Returns the two intervals as results hold them in JSON."""
        return {name: interval._asdict() for name, interval in self._asdict().items()}


class KnownLink(NamedTuple):
    """Joins two domains. Its unavailability is an interval if estimated, or if the ends differ."""

    source: str
    target: str
    unavailability: Interval


@dataclass(frozen=True)
class KnownBackbone:
    """Lists an evaluation's domains and the links between them."""

    domains: tuple[str, ...]
    terminals: tuple[str, ...]
    """The domains that host the service."""
    links: tuple[KnownLink, ...]
    failing: Mapping[str, float] = field(default_factory=dict, hash=False)
    """The unavailability of each declared node that can fail. `domains` has all declared nodes."""
    risks: Mapping[str, tuple[Interval, tuple[int, ...]]] = field(default_factory=dict, hash=False)
    """The unavailability of each common risk on it, and the positions of that risk's links."""

    @staticmethod
    def of(backbone: Backbone) -> "KnownBackbone":
        """Returns what the service provider keeps of the backbone that it has assembled."""
        known, name = backbone.declared.network, backbone.name_of
        links = [
            KnownLink(name(x.a), name(x.b), Interval(span.upper.down, span.lower.down))
            for x in backbone.links
            for span in [x.availability]
        ]
        links += (KnownLink(a, b, Interval(p.down, p.down)) for a, b, p in known.links)
        sites = (*backbone.roster.hosts, *(known.nodes[x] for x in backbone.declared.terminals))
        failing = {node: chance.down for node, chance in known.node_availability.items()}
        risks = {
            risk.name: (Interval(risk.chance(True).down, risk.chance(False).down), own)
            for risk, own in zip(backbone.risks, backbone.risk_links, strict=True)
            if own
        }
        nodes = (*backbone.roster.domains, *known.nodes)
        return KnownBackbone(nodes, sites, tuple(links), failing, risks)

    @property
    def is_certain(self) -> bool:
        """Returns whether every link has one availability, on which both its ends agree."""
        spans = [*(link[2] for link in self.links), *(span for span, _ in self.risks.values())]
        return all(span.lower == span.upper for span in spans)

    def network(self, hopeful: bool = False) -> Network:
        """Returns the backbone as a network, with each domain provider as a node that never fails.

        Each link has the lower end of its availability or, if `hopeful`, the upper end.
        """
        downs = ((a, b, span.lower if hopeful else span.upper) for a, b, span in self.links)
        links = ((a, b, Probability(1 - down, down)) for a, b, down in downs)
        failing = {node: Probability(1 - down, down) for node, down in self.failing.items()}
        risks = [
            (name, Probability(1 - span[not hopeful], span[not hopeful]), own)
            for name, (span, own) in self.risks.items()
        ]
        return Network(links, self.domains, node_availability=failing, risks=risks)

    def as_dict(self) -> dict[str, Any]:
        """Returns the backbone as results and the history hold it in JSON."""
        links = [
            link._asdict() | {"unavailability": link.unavailability._asdict()}
            for link in self.links
        ]
        risks = {
            x: {"unavailability": y._asdict(), "links": [*z]} for x, (y, z) in self.risks.items()
        }
        document: dict[str, Any] = {
            "domains": list(self.domains),
            "terminals": list(self.terminals),
            "links": links,
        }
        return document | {
            k: x for k, x in (("failing", dict(self.failing)), ("risks", risks)) if x
        }

    @staticmethod
    def from_dict(document: dict[str, Any]) -> "KnownBackbone":
        """Returns the backbone that `as_dict` wrote."""
        links = (
            KnownLink(x["source"], x["target"], Interval(**x["unavailability"]))
            for x in document["links"]
        )
        nodes = tuple(document["domains"]), tuple(document["terminals"])
        listed = document.get("risks", {}).items()
        risks = {name: (Interval(**x["unavailability"]), tuple(x["links"])) for name, x in listed}
        return KnownBackbone(*nodes, tuple(links), document.get("failing", {}), risks)
