"""Defines what an evaluation says of a service's outages."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

from fedrel.engine.model.probability import ProbabilityLike
from fedrel.engine.outages.downtime import MOST_UNRELIABILITY, Downtime
from fedrel.engine.results.result import HOURS_A_YEAR, Interval
from fedrel.protocol.outcome import Finding
from fedrel.questions.outages.settings import OutageQuestion
from fedrel.report.cells import Cells
from fedrel.report.contracts import contract_blocks, rate_figures
from fedrel.report.document import Answer, Block, Cell, Document, Facts, Heading, Row, verdict_cell
from fedrel.report.words.figures import chance, duration, number
from fedrel.studies.contracts import OWN_TERMS, Contract, CreditsLike, Terms, judge

_TOLERANCE = 0.05
# The parties' rounding alone makes up fewer outages than this.
_NONE_A_YEAR = 1e-20


@dataclass(frozen=True)
class OutageEstimate(Finding):
    """Estimates how often a service across domains is down, and for how long. It holds no bounds.

    It counts the cuts that lie in the backbone and at most one domain. `outages_a_year_at_most`
    allows for the others, and `warnings` says when they could add more than 5%.

    - `question`: the `period`, and the distribution of `repairs`, that were asked for.
    - `unreliability`: the estimate that goes with these rates. It lies within the bounds.
    - `repeats`: the mean number of further outages in a burst.
    - `hours`, `rates`: some lengths, and the outages an hour that outlast each.
    - `unseen`: at most about so many more outages an hour need two domains to be split at once.

    >>> from fedrel.harness import Federation
    >>> domains = {name: {"terminals": ["hub"], "links": []} for name in ("east", "west")}
    >>> link = {"a": ["east", "hub"], "b": ["west", "hub"], "availability": 0.9999}
    >>> scenario = {"domains": domains, "interconnects": [link | {"repair_hours": 8}]}
    >>> with Federation(scenario) as federation:
    ...     found = federation.evaluate(outages=True).outages
    >>> round(found.outages_a_year, 2), round(found.mean_outage_hours, 2)
    (0.11, 8.0)
    >>> round(found.contract("99.99%").miss_probability, 3)
    0.009
    """

    question: OutageQuestion
    unreliability: float
    repeats: float
    hours: tuple[float, ...] = field(repr=False)
    rates: tuple[float, ...] = field(repr=False)
    warnings: tuple[str, ...] = ()
    unseen: float = 0.0

    @property
    def outages_a_year(self) -> float:
        """Returns the mean number of outages in a year."""
        return self.rates[0] * HOURS_A_YEAR

    @property
    def outages_a_year_at_most(self) -> float:
        """Returns the same with as many as there could be of those that no party sees."""
        return (self.rates[0] + self.unseen) * HOURS_A_YEAR

    @property
    def mean_outage_hours(self) -> float:
        """Returns their mean length, or 0 if there are none."""
        return self.unreliability / self.rates[0] if self.rates[0] else 0.0

    @cached_property
    def downtime(self) -> Downtime:
        """Returns the distribution of the hours down in one period."""
        return self._downtime_in(self.question.period_hours)

    def _downtime_in(self, hours: float) -> Downtime:
        rates = dict(zip(self.hours, self.rates, strict=True))
        return Downtime.of_rates(rates, self.unreliability, hours, self.repeats)

    def contract(
        self,
        target: ProbabilityLike | None = None,
        *,
        risk: ProbabilityLike | None = None,
        credits: CreditsLike | None = None,
        excluded_hours: float | None = None,
    ) -> Contract:
        """Returns the figures for one period, as `fedrel.outages` does. No domain is asked."""
        asked = self.question
        terms = Terms.of(target, asked.period, risk, credits, asked.repairs, excluded_hours)
        found = judge(
            self._downtime_in(terms.period_hours) if excluded_hours else self.downtime, terms
        )
        unseen = -math.expm1(-self.unseen * terms.period_hours)
        return replace(found, warnings=(*self.warnings, *found.warnings), unseen=unseen)

    def cells(self, terms: Mapping[str, Any]) -> Row:
        """Returns the outages and, with a target, how likely a period is to miss it."""
        rate, hours = self.outages_a_year, self.mean_outage_hours
        cells: Cells = {
            "Outages a year (estimate)": Cell(number(rate), rate),
            "Mean outage": Cell(duration(60 * hours), hours),
        }
        if terms.get("target") and (contract := self._under(terms)).miss_probability is not None:
            missed, risk = contract.miss_probability, chance(contract.terms.risk)
            cells[f"A {self.question.period} misses"] = Cell(chance(missed), missed)
            cells[f"At a risk of {risk}"] = verdict_cell(contract.verdict)
        return cells

    def answer(self, terms: Mapping[str, Any]) -> Answer:
        """Returns the outages with the figures for one period, as `fedrel outages` shows them."""
        contract = self._under(terms)

        def blocks() -> Iterator[Block]:
            figures = rate_figures(self.outages_a_year, self.mean_outage_hours, self.unreliability)
            if (most := number(self.outages_a_year_at_most)) != number(self.outages_a_year):
                figures["Outages a year"] += f", and up to {most} with those that no party sees"
            yield Heading("Outages: estimates, and not bounds")
            yield Facts(figures)
            yield from contract_blocks(contract, "estimated")

        document = Document(blocks, warnings=contract.warnings)
        return Answer(lambda: self.as_dict() | contract.as_dict(), document, contract.verdict)

    def _under(self, terms: Mapping[str, Any]) -> Contract:
        return _contract(self, **{name: terms.get(name) for name in OWN_TERMS})

    def columns(self) -> dict[str, Any]:
        """Returns the two main figures, as `--csv` has them."""
        return {
            "estimated_outages_a_year": self.outages_a_year,
            "estimated_mean_outage_hours": self.mean_outage_hours,
        }

    def as_dict(self) -> dict[str, Any]:
        """Returns the estimate as the history holds it. `--json` adds a contract's keys."""
        return {
            "outages_a_year": self.outages_a_year,
            "outages_a_year_at_most": self.outages_a_year_at_most,
            "mean_outage_hours": self.mean_outage_hours,
            "exact": False,
            "estimated_unreliability": self.unreliability,
            "question": self.question.as_dict(),
            "lengths": {
                "hours": list(self.hours),
                "longer_an_hour": list(self.rates),
                "repeats": self.repeats,
                "unseen_an_hour": self.unseen,
            },
            "warnings": list(self.warnings),
        }

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "OutageEstimate":
        """Returns the estimate that `as_dict` wrote."""
        lengths = document["lengths"]
        asked, down = OutageQuestion.of(**document["question"]), document["estimated_unreliability"]
        curve = lengths["repeats"], tuple(lengths["hours"]), tuple(lengths["longer_an_hour"])
        unseen = lengths.get("unseen_an_hour", 0.0)
        return OutageEstimate(asked, down, *curve, tuple(document["warnings"]), unseen)

    @staticmethod
    def of(
        question: OutageQuestion,
        down: float,
        repeats: float,
        outlasting: Iterable[float],
        unseen: float,
        bounds: Interval,
    ) -> "OutageEstimate":
        """Returns an estimate with its warnings, given the bounds on the unreliability."""
        rates, warnings = tuple(outlasting), []
        if unseen * HOURS_A_YEAR > max(_TOLERANCE * rates[0] * HOURS_A_YEAR, _NONE_A_YEAR):
            warnings.append(
                f"Up to {unseen * HOURS_A_YEAR:.2g} more outages a year may need two "
                "domains to be split at once. No party sees those, so the outages a year and the "
                "chance of missing a target may be more than 5% too low."
            )
        if down and (more := bounds.upper / down - 1) > _TOLERANCE:
            warnings.append(f"The downtime may be up to {100 * more:.2g}% above this estimate.")
        if bounds.lower < (1 - _TOLERANCE) * down:
            warnings.append(
                "Blurred and estimated figures are taken at their worse end, so the downtime may "
                f"be as little as {bounds.lower / down:.3g} times this estimate."
            )
        if down > MOST_UNRELIABILITY:
            warnings.append("Outages often run into each other, so the estimates are rough.")
        hours = tuple(question.lengths)
        return OutageEstimate(question, down, repeats, hours, rates, tuple(warnings), unseen)


# A site's contract serves both its verdict and its row, and many sites have the same figures.
@lru_cache(1024)
def _contract(estimate: OutageEstimate, **terms: Any) -> Contract:
    return estimate.contract(**terms)
