"""Defines the results that the engine returns."""

from dataclasses import dataclass
from importlib import import_module
from types import DynamicClassAttribute
from typing import Any, Literal, NamedTuple, TypeAlias

from fedrel.engine.model.probability import ProbabilityLike, parse_probability

HOURS_A_YEAR = 365.25 * 24
MINUTES_A_YEAR = HOURS_A_YEAR * 60

Verdict: TypeAlias = Literal["met", "missed", "undecided"]

_FEW_EFFECTIVE_SAMPLES = 100

# A plain property would become the default of a subclass's field of the same name.
instance_property = DynamicClassAttribute


class Shown:
    """Appears in a notebook as the facts and tables that its command prints.

    How that is done is loaded only then, so the engine does not depend on it.
    """

    __slots__ = ()

    def _repr_html_(self) -> str:
        return str(import_module("fedrel.answers.notebook").html_for(self))


class Interval(NamedTuple):
    """Holds the two ends of a range, which are equal for an exact value.

    - `lower`: the least that the value can be.
    - `upper`: the most that it can be.

    >>> import fedrel
    >>> fedrel.reliability(fedrel.Network([("a", "b", 0.75)])).unreliability
    Interval(lower=0.25, upper=0.25)
    """

    lower: float
    upper: float


@dataclass(frozen=True, slots=True, repr=False)
class Result(Shown):
    """Holds a reliability, as an exact value or as bounds that are certain to contain it.

    - `reliability`: an `Interval` for the probability that the terminals are connected.
    - `unreliability`: an `Interval` for the probability that they are not. It is computed
      separately, so it keeps its digits where the reliability rounds to 1.
    - `exact`: whether the value is exact up to rounding.
    - `method`: the method that gave the result. If several narrowed it, their names are joined by
      `+`.

    Only the method `"sampling"` gives an interval that is not certain. Its result has a
    `confidence`, and also the `seed`, the number of `samples`, the `effective_samples` that carry
    the estimate, and the `estimate` of the unreliability itself. docs/analysis.md explains them.

    >>> import fedrel
    >>> ring = fedrel.Network([("a", "b", 0.9), ("b", "c", 0.9), ("c", "a", 0.9)])
    >>> result = fedrel.reliability(ring)
    >>> round(result.unreliability.upper, 6), result.gap, result.verdict("99%")
    (0.028, 0.0, 'missed')
    >>> result
    <Result 97.2%, down 10.2 days a year (exact)>
    """

    reliability: Interval
    unreliability: Interval
    exact: bool
    method: str

    def __repr__(self) -> str:
        return str(import_module("fedrel.report.words.figures").repr_of(self))

    @staticmethod
    def exactly(reliability: float, unreliability: float) -> "Result":
        """Returns an exact result with this reliability and this unreliability."""
        up, down = Interval(reliability, reliability), Interval(unreliability, unreliability)
        return Result(up, down, True, "exact")

    @property
    def gap(self) -> float:
        """Returns the width of the unreliability's interval, divided by its midpoint."""
        lower, upper = self.unreliability
        return 2 * (upper - lower) / (upper + lower) if upper > lower else 0.0

    @instance_property
    def confidence(self) -> float | None:
        """Returns the confidence level of a sampled interval, or None if the result is certain."""
        return None

    @property
    def note(self) -> str:
        """Returns a sentence that says what the interval does not show yet, or else ""."""
        if self.exact or self.unreliability.upper < 1 or self.reliability.lower > 0:
            return ""
        if self.unreliability.lower == 0:
            return "Nothing is known yet: the reliability could be anything from 0 to 1."
        return "Only one end is known yet: the reliability could be as low as 0."

    def verdict(self, target: ProbabilityLike) -> Verdict:
        """Returns whether the reliability is at least `target`, such as `"99.99%"`.

        The answer is `"met"`, `"missed"`, or `"undecided"` if the target lies between the bounds.
        """
        up, down = parse_probability(target)
        # Compare on the side that is nearer to 0, where a float keeps more digits.
        if up > 0.5:
            met, missed = self.unreliability.upper <= down, self.unreliability.lower > down
        else:
            met, missed = self.reliability.lower >= up, self.reliability.upper < up
        return "met" if met else "missed" if missed else "undecided"

    def as_dict(self) -> dict[str, Any]:
        """Returns the four fields as JSON data, with each interval as `lower` and `upper`.

        It adds the `note`, if there is one.
        """
        document = {
            "reliability": self.reliability._asdict(),
            "unreliability": self.unreliability._asdict(),
            "exact": self.exact,
            "method": self.method,
        }
        return document | {"note": note} if (note := self.note) else document


@dataclass(frozen=True, slots=True, repr=False)
class SampledResult(Result):
    """Holds a confidence interval, which is not certain to contain the reliability.

    - `confidence`: the least probability with which sampling gives an interval that does.
    - `seed`, `samples`: these two repeat the run.
    - `effective_samples`: about how many of the samples carry the estimate.
    - `estimate`: the estimate of the unreliability, or None if no sample was drawn.
    """

    confidence: float
    seed: int
    samples: int
    effective_samples: float
    estimate: float | None

    @property
    def note(self) -> str:
        """Returns a sentence that says why the interval shows little yet, or else ""."""
        if not self.samples:
            return "Nothing is known yet: the time ran out before the first samples."
        if self.effective_samples >= _FEW_EFFECTIVE_SAMPLES:
            return ""
        return (
            f"Too few samples carry the estimate: about {self.effective_samples:.0f} of "
            f"{self.samples:,}. The confidence interval allows for that, so rely on it alone."
        )

    def as_dict(self) -> dict[str, Any]:
        """Returns the fields as JSON data, with a `kind` that says what the intervals are."""
        own = ("confidence", "seed", "samples", "effective_samples", "estimate")
        labelled = Result.as_dict(self) | {"kind": "confidence interval"}
        return labelled | {name: getattr(self, name) for name in own}
