"""Estimates a service's unreliability after a change, from the likeliest cuts before it."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

from fedrel.engine.bounds.cut_model import CutModel
from fedrel.engine.model.probability import CERTAIN, IMPOSSIBLE, Probability, in_series
from fedrel.studies.subject import Change, NewLink, Subject


class ChangeModel:
    """Puts changes to the models of a service's problems. Nothing that it returns is certain."""

    def __init__(self, service: Subject, models: Sequence[CutModel]) -> None:
        problems = service.problems()
        self._service, self._graph = service, problems[0][0].graph
        self._models = [
            (model, weight) for model, (_, weight) in zip(models, problems, strict=True)
        ]
        graph = self._graph
        # The targets that cannot fail have been merged into one more node.
        hub = service.graph.node_count
        targets = service.targets if graph.node_count > hub else ()
        self._merged = {node: hub for node in targets if node not in graph.failing_nodes}

    @cached_property
    def as_it_is(self) -> float:
        """Returns the estimate for no change."""
        return self.unreliability(Change())

    def unreliability(self, change: Change) -> float:
        """Returns the estimate after a change."""
        altered = dict(change.altered)
        for node in change.removed_nodes:
            altered |= dict.fromkeys(self._service.links_at[node], IMPOSSIBLE)
        if self._service.terminals is None:
            for node in change.removed_nodes:
                altered |= self._never_cut_off(node, change)
        return self._with_links(altered, change.added)

    def _never_cut_off(self, node: int, change: Change) -> dict[int, Probability]:
        """Hangs a node on one perfect link, which is the same as not needing it to be connected."""
        graph, altered = self._graph, {}
        if node in graph.failing_nodes:
            altered[graph.first_node + node] = CERTAIN
        for link in sorted(self._service.links_at[node], key=lambda link: link in graph.risks_of):
            if graph.sources[link] + graph.targets[link] - node not in change.removed_nodes:
                return altered | {link: CERTAIN}
        return altered

    def _with_links(self, altered: Mapping[int, Probability], added: Sequence[NewLink]) -> float:
        """Conditions on each shared risk of the added links in turn, since it fails with them."""
        graph, risks = self._graph, sorted({risk for link in added for risk in link.risks})
        first_risk = graph.first_risk
        altered, total, rest = dict(altered), 0.0, 1.0
        for done, risk in enumerate(risks):
            up, down = graph.risks[risk].probability
            others = [link for link in added if risk not in link.risks]
            while_down = self._mean(altered | {first_risk + risk: IMPOSSIBLE}, others, risks[done:])
            total, rest = total + rest * down * while_down, rest * up
            altered[first_risk + risk] = CERTAIN
        return total + rest * self._mean(altered, added, ())

    def _mean(
        self, altered: Mapping[int, Probability], added: Sequence[NewLink], undecided: Sequence[int]
    ) -> float:
        links = []
        for source, target, chance, risks in added:
            a, b = self._merged.get(source, source), self._merged.get(target, target)
            shared = (self._graph.risks[risk].probability for risk in risks if risk in undecided)
            links += [(a, b, in_series([chance, *shared]))] if a != b else []
        return math.fsum(w * model.unreliability(altered, links) for model, w in self._models)
