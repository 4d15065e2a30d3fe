"""Turns an evaluation into the rows that `--csv` writes. The keys are a released interface."""

from collections.abc import Iterator
from typing import Any

from fedrel.engine.model.probability import Probability
from fedrel.engine.results.result import MINUTES_A_YEAR
from fedrel.protocol.outcome import FederatedResult
from fedrel.questions.kinds import FURTHER_KINDS
from fedrel.sp_node.evaluation import Evaluation


def evaluation_rows(evaluation: Evaluation) -> Iterator[dict[str, Any]]:
    """Yields a row for each site, the worst first, or one for a service without hubs."""
    for site, result in (evaluation.sites or {"": evaluation}).items():
        named = {"service": evaluation.service, "site": site}
        yield named | bound_columns(result, evaluation.target)


def bound_columns(result: FederatedResult | None, target: Probability | None) -> dict[str, Any]:
    """Returns a result's bounds and verdict as columns, which are empty without a result."""
    up, down = (result.reliability, result.unreliability) if result else ((None, None),) * 2
    columns = {
        "reliability_lower": up[0],
        "reliability_upper": up[1],
        "unreliability_lower": down[0],
        "unreliability_upper": down[1],
        "minutes_down_a_year_lower": down[0] and down[0] * MINUTES_A_YEAR,
        "minutes_down_a_year_upper": down[1] and down[1] * MINUTES_A_YEAR,
        "target": target.up if target else None,
        "verdict": result.verdict(target) if result and target else None,
    } | {name: None for kind in FURTHER_KINDS for name in kind.columns}
    for finding in result.findings.values() if result else ():
        columns |= finding.columns()
    return columns
