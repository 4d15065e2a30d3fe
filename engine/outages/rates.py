"""Computes how often each element starts an outage, exactly, from one backward pass.

An element that is down for the share q of the time, and takes r hours to repair, fails q / r times
an hour. A failure starts an outage if the element is critical just then, and the probability of
that is its Birnbaum importance. This holds for any distribution of the times, if the elements fail
and are repaired independently.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from fedrel.engine.exact.core import A_DAY, solve
from fedrel.engine.limits.options import Options
from fedrel.engine.model.probability import CERTAIN, Probability
from fedrel.engine.model.problem import Problem

LEAST_RELIABILITY = 1e-9
"""An importance is a difference of unreliabilities, so it has too few digits below this."""


class Pass(NamedTuple):
    """Holds what one backward pass gives: the reliability, and each element's importance."""

    probability: Probability
    importances: list[float]


@dataclass(frozen=True)
class Elements:
    """Holds a problem whose elements fail and are repaired.

    `chances` has their availabilities, and `hours` their mean times to repair. The hours are 0 for
    an element that starts no outage, which then stays as it is.
    """

    problem: Problem
    chances: Sequence[Probability]
    hours: Sequence[float]

    @staticmethod
    def of(problem: Problem) -> "Elements":
        """Returns a problem's elements, without repair times."""
        chances = problem.graph.chances()
        return Elements(problem, chances, [0.0] * len(chances))

    def solve(
        self,
        options: Options,
        chances: Sequence[Probability] | None = None,
        most_seconds: float = A_DAY,
    ) -> Pass:
        """Runs a backward pass, with the elements' own availabilities or with these."""
        graph, terminals = self.problem_with(self.chances if chances is None else chances)
        found = solve(graph, terminals, options, importance=True, most_seconds=most_seconds)
        return Pass(found.probability, list(found.importance))

    def problem_with(self, chances: Sequence[Probability]) -> Problem:
        """Returns the problem in which the elements have these availabilities."""
        return Problem(self.problem.graph.with_chances(chances), self.problem.terminals)

    def may_refine(self, options: Options) -> bool:
        """Returns whether more passes may be spent on detail.

        Exact passes always may, so that their figures never depend on the clock.
        """
        return True

    def rates(self, found: Pass) -> list[float]:
        """Returns the outages an hour that each element starts."""
        rows = zip(found.importances, self.chances, self.hours, strict=True)
        return [importance * x.down / hours if hours else 0.0 for importance, x, hours in rows]

    def is_a_cut(self, element: int, found: Pass) -> bool:
        """Returns whether the service is down whenever this element is."""
        works_through_it = found.importances[element] * self.chances[element].up
        return works_through_it >= found.probability.up * (1 - 1e-9)

    def without(self, elements: Sequence[int]) -> "Elements":
        """Returns the same problem, in which these elements never fail."""
        chances, hours = list(self.chances), list(self.hours)
        for element in elements:
            chances[element], hours[element] = CERTAIN, 0.0
        return replace(self, chances=chances, hours=hours)
