"""Estimates a reliability quickly from its likeliest cuts, as the elements' availabilities vary."""

from array import array
from collections.abc import Mapping, Sequence
from itertools import accumulate
from operator import mul

from fedrel.engine.bounds.calls import CutList
from fedrel.engine.model.probability import Probability, in_series
from fedrel.engine.model.problem import Problem

_LEAST_CUTS, _CUTS_PER_NODE = 5_000, 2


class CutModel:
    """Treats the listed cuts as the only ones, and as independent. Its figures are estimates."""

    def __init__(self, problem: Problem, cuts: CutList) -> None:
        graph, is_terminal = problem.graph, set(problem.terminals)
        self.chances = graph.chances()
        self.terminals = [graph.first_node + v for v in graph.failing_nodes if v in is_terminal]
        """The elements that are terminals and can fail. No cut has them."""
        self._cuts, self._most_cuts = cuts, _LEAST_CUTS + _CUTS_PER_NODE * graph.node_count
        self._down = _unavailabilities(self.chances)

    def solve(self, chances: Sequence[Probability]) -> tuple[Probability, list[float]]:
        """Returns the reliability and the Birnbaum importances, at these availabilities."""
        rest, found = self._cuts.estimate(_unavailabilities(chances), (), self._most_cuts, True)
        terminals_work = in_series(chances[element] for element in self.terminals)
        importances = [x * terminals_work.up for x in found]
        others_work = products_without_each([chances[element].up for element in self.terminals])
        for element, others in zip(self.terminals, others_work, strict=True):
            importances[element] = rest.up * others
        return terminals_work.in_series(rest), importances

    def unreliability(
        self, altered: Mapping[int, Probability], added: Sequence[tuple[int, int, Probability]] = ()
    ) -> float:
        """Returns the unreliability with some elements' availabilities altered, and links added."""
        down = self._down[:]
        for element, chance in altered.items():
            down[element] = chance.down
        rest, _ = self._cuts.estimate(down, added, self._most_cuts, False)
        terminals_work = in_series(altered.get(e, self.chances[e]) for e in self.terminals)
        return rest.in_series(terminals_work).down


def _unavailabilities(chances: Sequence[Probability]) -> "array[float]":
    return array("d", [chance.down for chance in chances])


def products_without_each(factors: Sequence[float]) -> list[float]:
    """Returns, for each factor, the product of all the others."""
    before = list(accumulate(factors, mul, initial=1.0))
    after = list(accumulate(reversed(factors), mul, initial=1.0))
    return list(map(mul, before, reversed(after[:-1])))
