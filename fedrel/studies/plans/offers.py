"""Groups candidates into offers, which are bought whole, and says what each would change."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from fedrel.engine.errors import InputError, located
from fedrel.engine.model.candidate import Candidate
from fedrel.engine.model.graph import Risk
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import (
    Probability,
    ProbabilityLike,
    availability_key,
    parse_probability,
)
from fedrel.engine.model.problem import way_to_reroute
from fedrel.studies.subject import Change, NewLink, Subject

Chosen: TypeAlias = frozenset[int]
"""Holds the positions of some offers."""


class Offers:
    """Holds the offers for one service. Its `subject` has their new nodes and risks, unused."""

    def __init__(self, network: Network, subject: Subject, candidates: Sequence[Candidate]) -> None:
        self.network, nodes, risks = network, dict[str, Probability](), dict[str, Probability]()
        bundles: dict[str | int, list[Candidate]] = {}
        for position, candidate in enumerate(candidates):
            with located(f"candidate {candidate.source} - {candidate.target}"):
                candidate.check(network)
                if network.routes and candidate.upgrades is None:
                    cause = "traffic keeps to its routes, so it would never use a new link"
                    raise InputError(cause, "list only upgrades", way_to_reroute(network))
                _add(nodes, candidate.new_nodes)
                _add(risks, candidate.new_risks)
            bundles.setdefault(candidate.bundle or position, []).append(candidate)
        graph = subject.graph
        self._nodes = {name: number for number, name in enumerate(nodes, graph.node_count)}
        self._risks = network.risk_positions | {x: i for i, x in enumerate(risks, len(graph.risks))}
        if nodes and subject.terminals is None:
            subject = replace(subject, terminals=list(range(graph.node_count)))
        failing = {self._nodes[name]: chance for name, chance in nodes.items() if chance.down}
        graph = replace(
            graph,
            node_count=graph.node_count + len(nodes),
            failing_nodes={**graph.failing_nodes, **failing},
            risks=(*graph.risks, *(Risk(chance, ()) for chance in risks.values())),
        )
        self.subject = replace(subject, graph=graph)
        self.parts = [tuple(own) for own in bundles.values()]
        self.costs = [math.fsum(x.cost for x in own) for own in self.parts]
        self.changes = [_together([self._change(x) for x in own]) for own in self.parts]
        self._groups: dict[str, set[int]] = {}
        for offer, own in enumerate(self.parts):
            for word in filter(None, (x.either for x in own)):
                self._groups.setdefault(word, set()).add(offer)
        self._alike: dict[object, list[int]] = {}
        for offer in range(len(self.parts)):
            self._alike.setdefault(self._shape(offer)[0], []).append(offer)

    def no_better(self, offer: int) -> set[int]:
        """Returns the offers that are never worth buying without this one, which is among them.

        They do the same, with no higher availability and at no lower cost.
        """
        (shape, down), cost = self._shape(offer), self.costs[offer]
        return {
            x for x in self._alike[shape] if self._shape(x)[1] >= down and self.costs[x] >= cost
        }

    def _shape(self, offer: int) -> tuple[object, float]:
        """Returns what an offer that stands alone does, and the unavailability with which."""
        match self.changes[offer] if not any(x.either for x in self.parts[offer]) else None:
            case (((source, target, chance, risks),), (), ()):
                return (source, target, risks), chance.down
            case ((), ((link, chance),), ()):
                return (link,), chance.down
        return offer, 0.0

    def rivals(self, offer: int) -> set[int]:
        """Returns the offers that cannot be bought after this one, which is among them."""
        return {offer}.union(*(self._groups[x.either] for x in self.parts[offer] if x.either))

    def cost(self, chosen: Iterable[int]) -> float:
        """Returns the price of these offers together."""
        return math.fsum(self.costs[offer] for offer in chosen)

    def change(self, chosen: Iterable[int]) -> Change:
        """Returns the change that buying these offers makes."""
        return _together([self.changes[offer] for offer in sorted(chosen)])

    def _change(self, candidate: Candidate) -> Change:
        chance = parse_probability(candidate.availability)
        if candidate.upgrades is not None:
            return Change(altered=((candidate.upgrades, chance),))
        source, target = (
            self._nodes[end] if end in candidate.new_nodes else self.network.numbers_of([end])[0]
            for end in (candidate.source, candidate.target)
        )
        named = (self._risks[name] for name in candidate.risks)
        risks = sorted(self.subject.graph.risks_at(source, target).union(named))
        return Change(added=(NewLink(source, target, chance, tuple(risks)),))


def _add(known: dict[str, Probability], stated: Mapping[str, ProbabilityLike]) -> None:
    for name, value in stated.items():
        if known.setdefault(name, chance := parse_probability(value)) != chance:
            raise InputError(f"an earlier candidate gives {name!r} another availability")


def _together(changes: Sequence[Change]) -> Change:
    added = tuple(link for change in changes for link in change.added)
    altered = (item for change in changes for item in change.altered)
    # The best upgrade goes last, so that it counts if a link has several.
    return Change(added, tuple(sorted(altered, key=lambda item: availability_key(item[1]))))
