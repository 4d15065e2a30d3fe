"""The method of Taniguchi et al., Theorems 2 and 3:

    lower = R0 * prod(g_i)        upper = R0 * prod(u_i)

Each is a secret-shared sum of logarithms. A sum needs no multiplication, so the degree is
`parties - 1`, and no coalition learns more than its own inputs and the result imply.
"""

import math
import secrets
from collections.abc import Sequence

from fedrel.engine.borders import BorderFigures
from fedrel.engine.options import Options
from fedrel.engine.probability import Probability
from fedrel.engine.result import Interval, Result
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.circuit import Steps, bounded
from fedrel.protocol.rounding import rounded
from fedrel.protocol.sharing import Row, field_of_at_least

FRACTION_BITS = 160
# A factor of zero becomes a logarithm whose integer part has this many bits.
_ZERO_BITS = range(80, 200)


class ProductCircuit:
    rounds = 1

    def __init__(self, parties: int) -> None:
        self.parties = parties
        self.field = field_of_at_least(FRACTION_BITS + _ZERO_BITS.stop + parties.bit_length())

    def share_count(self, round_number: int, sender: int) -> int:
        return 2

    def run_domain(self, party: int, figures: BorderFigures) -> Steps:
        return self._add(figures.unsplit, figures.reachable)

    def run_service_provider(self, backbone: Backbone, options: Options) -> Steps:
        return (yield from self._add(*backbone.reliability(options)))

    def _add(self, lower: Probability, upper: Probability) -> Steps:
        logarithms = [_negative_log(lower, up=True), _negative_log(upper, up=False)]
        rows = yield self.field.split(logarithms, self.parties - 1, self.parties)
        return [sum(column) % self.field.modulus for column in zip(*rows, strict=True)]

    def open(self, result_shares: Sequence[Row]) -> Result:
        for_lower, for_upper = self.field.recombine(result_shares)
        least, most = (
            _from_negative_log(for_lower, up=False),
            _from_negative_log(for_upper, up=True),
        )
        return bounded(Interval(least.up, most.up), Interval(most.down, least.down), "product")


def _negative_log(factor: Probability, *, up: bool) -> int:
    if factor.up == 0:
        # It drowns the rest of the sum. Its size is random too, or the sum would count the zeros.
        bits = FRACTION_BITS + secrets.choice(_ZERO_BITS)
        return 1 << bits | secrets.randbits(bits)
    value = -math.log1p(-factor.down) if factor.down < 0.5 else -math.log(factor.up)
    return rounded(value, FRACTION_BITS, up=up)


def _from_negative_log(total: int, *, up: bool) -> Probability:
    if total == 0:
        return Probability(1.0, 0.0)
    if total >> FRACTION_BITS >= 1 << _ZERO_BITS.start:
        return Probability(0.0, 1.0)
    value = total / (1 << FRACTION_BITS)
    return Probability(
        math.nextafter(math.exp(-value), float(up)),
        math.nextafter(-math.expm1(-value), float(not up)),
    )
