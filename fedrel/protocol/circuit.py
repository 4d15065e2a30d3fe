"""What the methods have in common: rounds in which each party sends each other a row of shares."""

from collections.abc import Generator, Sequence
from typing import Protocol, TypeAlias

from fedrel.engine.borders import BorderFigures
from fedrel.engine.options import Options
from fedrel.engine.result import Interval, Result
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.roster import Method
from fedrel.protocol.sharing import Field, Row

Steps: TypeAlias = Generator[list[Row], list[Row], Row]
"""One party's side. In each round it yields a row for every party, itself included, and is sent the
row that every party made for it. It returns its share of the two bounds."""

RESULT_SHARES = 2

# The parties' outward rounding alone can part the bounds by this much.
_ROUNDING_RELATIVE, _ROUNDING_ABSOLUTE = 1e-11, 1e-25


class Circuit(Protocol):
    """A method, set up from public counts alone."""

    field: Field
    rounds: int

    def share_count(self, round_number: int, sender: int) -> int:
        """How long the sender's rows are in that round."""

    def run_domain(self, party: int, figures: BorderFigures) -> Steps: ...

    def run_service_provider(self, backbone: Backbone, options: Options) -> Steps: ...

    def open(self, result_shares: Sequence[Row]) -> Result:
        """Only the service provider can call this, since its own share never leaves it."""


def bounded(reliability: Interval, unreliability: Interval, method: Method) -> Result:
    reliability, unreliability = (
        Interval(max(lower, 0.0), min(upper, 1.0)) for lower, upper in (reliability, unreliability)
    )
    gap = unreliability.upper - unreliability.lower
    exact = gap <= _ROUNDING_RELATIVE * unreliability.upper + _ROUNDING_ABSOLUTE
    return Result(reliability, unreliability, exact, method)
