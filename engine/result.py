"""What a computation answers."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from fedrel.engine.network import Link
from fedrel.engine.probability import ProbabilityLike, parse_probability

HOURS_A_YEAR = 365.25 * 24
MINUTES_A_YEAR = HOURS_A_YEAR * 60

Verdict: TypeAlias = Literal["met", "missed", "undecided"]


class Interval(NamedTuple):
    lower: float
    upper: float


@dataclass(frozen=True, slots=True)
class Result:
    """Bounds on a reliability. If `exact`, they differ by rounding at most.

    The unreliability is computed in its own right, and keeps its digits where 1 - R would be 0.
    """

    reliability: Interval
    unreliability: Interval
    exact: bool
    method: str

    @staticmethod
    def exactly(reliability: float, unreliability: float) -> "Result":
        return Result(
            Interval(reliability, reliability),
            Interval(unreliability, unreliability),
            True,
            "exact",
        )

    @property
    def gap(self) -> float:
        """The width of the unreliability's interval, over its midpoint."""
        lower, upper = self.unreliability
        return 2 * (upper - lower) / (upper + lower) if upper > lower else 0.0

    def verdict(self, target: ProbabilityLike) -> Verdict:
        """Whether the reliability is at least `target`, as far as the bounds can tell."""
        up, down = parse_probability(target)
        # Whichever of the two is nearer to 0 has the digits.
        if up > 0.5:
            met, missed = self.unreliability.upper <= down, self.unreliability.lower > down
        else:
            met, missed = self.reliability.lower >= up, self.reliability.upper < up
        return "met" if met else "missed" if missed else "undecided"

    def as_dict(self) -> dict[str, Any]:
        """The shape that `--json` prints."""
        return {
            "reliability": self.reliability._asdict(),
            "unreliability": self.unreliability._asdict(),
            "exact": self.exact,
            "method": self.method,
        }


@dataclass(frozen=True, slots=True)
class LinkImportance:
    link: Link
    index: int
    """The link's position in `Network.links`, which tells parallel links apart."""
    birnbaum: float
    """The reliability with the link up, less the reliability with it down."""

    @property
    def unreliability_saved(self) -> float:
        """By how much the unreliability would fall if the link never failed."""
        return self.birnbaum * self.link.unavailability

    @property
    def minutes_saved_a_year(self) -> float:
        return self.unreliability_saved * MINUTES_A_YEAR


@dataclass(frozen=True, slots=True)
class Importance:
    result: Result
    links: tuple[LinkImportance, ...]
    """Costliest first."""
