"""Bounds what each named common risk costs a service, from what the service provider knows anyway.

If a risk is down with probability p, it adds p / (1 - p) times the difference between the
unreliability while it is down and the unreliability as a whole.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from fedrel.engine.errors import LimitError
from fedrel.engine.exact.core import solve
from fedrel.engine.limits.options import Options
from fedrel.engine.results.result import MINUTES_A_YEAR, Interval
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.outcome import FederatedResult
from fedrel.protocol.routes.risk_states import with_domains

_SLACK = 1e-11


class RiskCost(NamedTuple):
    """Says what one common risk costs a service.

    - `name`: its public name.
    - `domains`: the domains that named it, and "declared" for the declared ones.
    - `unavailability`: an `Interval`, whose ends differ if the domains disagree.
    - `unreliability_saved`: an `Interval` that holds what would be saved if it never failed. With
      hubs, that is for all sites at once or, under `routes`, the mean over the sites.

    >>> from fedrel import Interval
    >>> from fedrel.harness import RiskCost
    >>> RiskCost("hotel", ("alpha",), Interval(0.1, 0.1), Interval(0, 0.1)).as_dict()["domains"]
    ['alpha']
    """

    name: str
    domains: tuple[str, ...]
    unavailability: Interval
    unreliability_saved: Interval

    def as_dict(self) -> dict[str, Any]:
        """Returns it as an item of `common_risks` in an evaluation's JSON."""
        saved = self.unreliability_saved._asdict()
        return {
            "name": self.name,
            "domains": list(self.domains),
            "unavailability": self.unavailability._asdict(),
            "unreliability_saved": saved,
            "minutes_saved_a_year": {end: x * MINUTES_A_YEAR for end, x in saved.items()},
        }

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "RiskCost":
        """Reads what `as_dict` wrote."""
        down, saved = (Interval(**document[key]) for key in RiskCost._fields[2:])
        return RiskCost(document["name"], tuple(document["domains"]), down, saved)


def costs_of(result: FederatedResult, backbone: Backbone, options: Options) -> tuple[RiskCost, ...]:
    """Returns each common risk's cost, with the highest upper bound first."""
    total, risks = result.unreliability, backbone.risks
    while_down, while_up = [Interval(0.0, 1.0)] * len(risks), [0.0] * len(risks)
    if result.method == "routes":
        spans = [site.unreliability for site in result.sites.values()] or [total]
        total = Interval(*(math.fsum(ends) / len(spans) for ends in zip(*spans, strict=True)))
        for risk, span in zip(with_domains(backbone), result.while_down, strict=True):
            # A secret risk may be this one.
            most = 1.0 if backbone.has_secret_risks else span.upper
            while_down[risks.index(risk)] = Interval(span.lower, most)
    else:
        # The service is down whenever the backbone is, whatever the state of the risk.
        (graph, terminals), _ = backbone.problem(optimistic=True)
        with suppress(LimitError):
            solved = solve(graph, terminals, options, importance=True)
            alone = solved.probability.down
            for i, birnbaum in enumerate(solved.importance[graph.first_risk :]):
                up, down = graph.risks[i].probability
                while_down[i] = Interval((alone + up * birnbaum) * (1 - _SLACK), 1.0)
                while_up[i] = max(alone * (1 - _SLACK) - down * birnbaum, 0.0)
    found, names = [], (*backbone.roster.domains, "declared")
    for risk, given, floor in zip(risks, while_down, while_up, strict=True):
        best, worst = risk.chance(True), risk.chance(False)
        least = best.down * (given.lower - total.upper) / best.up if best.up else 0.0
        most = worst.down * (given.upper - total.lower) / worst.up if worst.up else 1.0
        most = max(min(most * (1 + _SLACK), worst.down, total.upper - floor), 0.0)
        saved = Interval(min(max(least * (1 - _SLACK), 0.0), most), most)
        domains = tuple(names[claim.domain] for claim in risk.claims)
        found.append(RiskCost(risk.name, domains, Interval(best.down, worst.down), saved))
    return tuple(sorted(found, key=lambda cost: (-cost.unreliability_saved.upper, cost.name)))
