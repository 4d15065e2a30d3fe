"""The backbone as an evaluation leaves it with the service provider, to look at and to plan on."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from fedrel.engine.network import Network
from fedrel.engine.probability import Probability
from fedrel.engine.result import Interval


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

    def network(self) -> Network:
        """Each domain is a node that never fails, and each link is at its worst."""
        links = ((a, b, Probability(1 - span.upper, span.upper)) for a, b, span in self.links)
        return Network(links, self.domains)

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
