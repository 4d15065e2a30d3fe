"""The backbone as an evaluation leaves it with the service provider, to look at and to plan on."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from fedrel.engine.network import Network
from fedrel.engine.probability import Probability, ProbabilityLike
from fedrel.engine.result import Interval, Result, Verdict


@dataclass(frozen=True, slots=True)
class BackboneResult(Result):
    """The backbone's reliability. The service also needs the domains, so it can only be lower."""

    at_best: Result
    """With every interconnect at the upper end of its availability."""

    def verdict(self, target: ProbabilityLike) -> Verdict:
        return "missed" if self.at_best.verdict(target) == "missed" else "undecided"

    @staticmethod
    def of(result: Result, at_best: Result) -> "BackboneResult":
        return BackboneResult(
            result.reliability, result.unreliability, result.exact, result.method, at_best
        )


class KnownLink(NamedTuple):
    source: str
    target: str
    unavailability: Interval


@dataclass(frozen=True)
class KnownBackbone:
    domains: tuple[str, ...]
    terminals: tuple[str, ...]
    """The domains that host the service."""
    links: tuple[KnownLink, ...]

    @property
    def is_certain(self) -> bool:
        """Whether every link has one availability, on which both its ends agree."""
        return all(span.lower == span.upper for _, _, span in self.links)

    def network(self, hopeful: bool = False) -> Network:
        """Each domain is a node that never fails. Each link is at its worst, unless `hopeful`."""
        downs = ((a, b, span.lower if hopeful else span.upper) for a, b, span in self.links)
        return Network(((a, b, Probability(1 - down, down)) for a, b, down in downs), self.domains)

    def as_dict(self) -> dict[str, Any]:
        links = [
            link._asdict() | {"unavailability": link.unavailability._asdict()}
            for link in self.links
        ]
        return {"domains": list(self.domains), "terminals": list(self.terminals), "links": links}

    @staticmethod
    def from_dict(document: dict[str, Any]) -> "KnownBackbone":
        links = (
            KnownLink(x["source"], x["target"], Interval(**x["unavailability"]))
            for x in document["links"]
        )
        return KnownBackbone(tuple(document["domains"]), tuple(document["terminals"]), tuple(links))
