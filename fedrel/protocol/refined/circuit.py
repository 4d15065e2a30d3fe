"""Computes bounds that count the outcomes in which one domain is split, or two are.

With G_i the product of g over all domains but i, and sums over split states:

    lower = R0 prod(g) + sum_i G_i sum_s P_i(s) (c_i(s) + sum_{j > i} sum_t P_j(t) c_ij(s, t))
    upper = R0 prod(u) - sum_i G_i sum_s P_i(s) (R0 - c_i(s))

The upper bound takes u and P from each domain's better network. All else is from the worse one."""

from collections.abc import Generator, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from fedrel.engine.limits.options import Options
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.circuit import Rounds
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.multiplying import MultiplyingCircuit
from fedrel.protocol.outcome import FederatedResult, bounded_result
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.refined.inputs import (
    FRACTION_BITS,
    ONE,
    RefinedFigures,
    domain_figures,
    domain_inputs,
    numbered_ports,
    service_provider_inputs,
)
from fedrel.protocol.refined.terms import list_terms
from fedrel.protocol.roster import Roster
from fedrel.protocol.rounding import Noise
from fedrel.protocol.sharing import Row
from fedrel.protocol.start import StartParameters

RESULT_SHARES = 2


class Factor(NamedTuple):
    """Holds shares of the products of g and of u, and of the survival and loss, of some domains.

    Survival and loss are scaled by one more factor of ONE than g and u.
    """

    g: int
    u: int
    survival: int
    loss: int

    def times(self, other: "Factor") -> "Factor":
        """Returns the factor of both sets of domains together, at twice the degree."""
        return Factor(
            self.g * other.g,
            self.u * other.u,
            self.g * other.survival + self.survival * other.g,
            self.g * other.loss + self.loss * other.g,
        )


class RefinedCircuit(MultiplyingCircuit[RefinedFigures, list[int]]):
    """Computes a `Factor` for each domain, and multiplies them together in a binary tree."""

    result_count = RESULT_SHARES

    def __init__(self, roster: Roster, parameters: StartParameters) -> None:
        self._roster = roster
        self.terms = terms = list_terms(roster.members, parameters)
        domains = len(terms.states)
        # A pair's term has one more fixed-point factor, so the other terms are scaled up to match.
        self._pair_scale = ONE if terms.pairs else 1
        super().__init__(domains + 1, (domains + 1 + bool(terms.pairs)) * FRACTION_BITS)

        self._paired_domains = sorted({i for i, _ in terms.pairs})
        self._reshared = [2 * domains]
        if terms.pairs:
            self._reshared.insert(0, sum(len(terms.paired[i]) for i in self._paired_domains))
        while domains > 1:
            self._reshared.append(len(Factor._fields) * (domains // 2))
            domains -= domains // 2
        self.rounds = 1 + len(self._reshared)

    def share_count(self, round_number: int, sender: int) -> int:
        """Counts a party's noise and inputs in the first round, and then the reshared products."""
        if round_number:
            return self._reshared[round_number - 1]
        if sender:
            return RESULT_SHARES + 2 + 2 * len(self.terms.states[sender - 1])
        return RESULT_SHARES + 2 + 2 * self.terms.single_count + self.terms.pair_count

    def solve_domain(self, domain: PrivateDomain, options: Options) -> RefinedFigures:
        """Computes g and u, and the state probabilities if the parameters list this domain's."""
        ports = numbered_ports(domain)
        listed = self.terms.borders[self._roster.domains.index(domain.name)]
        if listed not in (0, len(ports)):
            raise EvaluationError("the start message misstates how many border nodes it has")
        return domain_figures(domain, ports, bool(listed), options)

    def solve_backbone(self, backbone: Backbone, options: Options) -> list[int]:
        """Computes R0 and every state's coefficients, as the integers to share."""
        return service_provider_inputs(backbone, self.terms, options)

    def domain_inputs(self, party: int, figures: RefinedFigures, noise: Noise) -> list[int]:
        """Returns the repeatable noise for each bound, then g, u and the state probabilities."""
        inputs = domain_inputs(figures, self.terms.states[party - 1], noise)
        return [*self._repeatable_noise(noise, *inputs), *inputs]

    def run_domain(self, inputs: Sequence[int]) -> Rounds:
        """Runs the rounds with a domain's noise and inputs."""
        return self._run(inputs[:RESULT_SHARES], inputs[RESULT_SHARES:])

    def run_service_provider(self, figures: list[int]) -> Rounds:
        """Runs the rounds with the coefficients as inputs, and no repeatable noise."""
        return self._run([0] * RESULT_SHARES, figures)

    def _run(self, repeatable_noise: Sequence[int], inputs: Sequence[int]) -> Rounds:
        """Runs any party's side: shares its inputs and noise, and then multiplies the factors."""
        rows = yield self._dealt(repeatable_noise, inputs)

        lower_noise, upper_noise = (sum(row[k] for row in rows) for k in range(RESULT_SHARES))
        coefficients = iter(rows[0][RESULT_SHARES:])
        lower_r0, upper_r0 = islice(coefficients, 2)
        factors = yield from self._domain_factors(
            coefficients, [row[RESULT_SHARES:] for row in rows[1:]]
        )
        while len(factors) > 1:
            products = [a.times(b) for a, b in zip(factors[::2], factors[1::2], strict=False)]
            values = yield from self._reshare([value for factor in products for value in factor])
            unpaired = factors[2 * len(products) :]
            factors = [Factor(*values[k : k + 4]) for k in range(0, len(values), 4)] + unpaired
        (whole,) = factors
        lower = lower_r0 * whole.g * self._pair_scale + whole.survival + lower_noise
        upper = (upper_r0 * whole.u - whole.loss) * self._pair_scale + upper_noise
        return [lower % self.field.modulus, upper % self.field.modulus]

    def _domain_factors(
        self, coefficients: Iterator[int], domains: list[Row]
    ) -> Generator[list[Row], list[Row], list[Factor]]:
        """Returns each domain's factor, from its state probabilities and their coefficients."""
        terms = self.terms
        counts = list(zip(domains, map(len, terms.states), strict=True))
        probabilities = [row[2 : 2 + count] for row, count in counts]
        in_better = [row[2 + count :] for row, count in counts]
        survivals = [
            [c * self._pair_scale for c in islice(coefficients, len(own))] for own in probabilities
        ]
        losses = [list(islice(coefficients, len(own))) for own in probabilities]
        if terms.pairs:
            extra = {(i, s): 0 for i in self._paired_domains for s in terms.paired[i]}
            for i, j in terms.pairs:
                other = [probabilities[j][t] for t in terms.paired[j]]
                for s in terms.paired[i]:
                    extra[i, s] += self.field.dot(other, islice(coefficients, len(other)))
            reshared = yield from self._reshare(list(extra.values()))
            for (i, s), value in zip(extra, reshared, strict=True):
                survivals[i][s] += value

        sums = yield from self._reshare(
            [
                self.field.dot(own[i], weights[i])
                for i in range(len(domains))
                for own, weights in ((probabilities, survivals), (in_better, losses))
            ]
        )
        return [Factor(*row[:2], *sums[2 * i : 2 * i + 2]) for i, row in enumerate(domains)]

    def open(self, result_shares: Sequence[Row], figures: object) -> FederatedResult:
        """Recombines the two bounds, and widens them by the noise and the rounding."""
        lower, upper = map(self.field.signed, self.field.recombine(result_shares))
        # Each probability that was rounded up also gained a few units in its last place.
        upper += 4 * self.terms.single_count << (self.scale_bits - FRACTION_BITS)
        return bounded_result(*self._intervals(lower, upper), "refined")
