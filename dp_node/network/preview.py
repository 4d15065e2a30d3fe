"""Shows a domain's own operator what the domain would contribute to an evaluation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from fedrel.daemon.engine_pool import engine_options
from fedrel.dp_node.network.domain import DomainSetup
from fedrel.dp_node.network.renewal import with_held_estimates
from fedrel.engine.errors import InputError
from fedrel.engine.exact.borders import BorderFigures
from fedrel.engine.model.network import Network
from fedrel.protocol.blur import BlurredNetwork
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.method import Method
from fedrel.protocol.methods import DEFAULT_METHOD, method_named
from fedrel.protocol.question import Kind
from fedrel.protocol.report import Possibility, Report
from fedrel.protocol.roster import Placement
from fedrel.questions.kinds import FURTHER_KINDS


class BlurEffect(NamedTuple):
    """Compares the probability that a domain is split with what it is in the blurred networks."""

    setting: float
    better: float
    true: float
    worse: float

    @property
    def added_width(self) -> float:
        """Returns about the most that the blur adds to the width of a service's bounds."""
        return self.worse - self.better

    def as_dict(self) -> dict[str, Any]:
        """Returns the figures as `fedrel dp preview` prints them in JSON."""
        split = {"better": self.better, "true": self.true, "worse": self.worse}
        return {"setting": self.setting, "split": split, "added_width": self.added_width}


@dataclass(frozen=True)
class Preview:
    """Holds a domain's private nodes, the figures that it would share, and its public report."""

    method: Method
    terminals: list[str]
    borders: list[str]
    true_figures: BorderFigures
    figures: BorderFigures
    """The blurred figures, which leave as secret shares."""
    blur: BlurEffect
    report: Report
    warnings: list[str]
    allowed_kinds: list[type[Kind]]
    """The further kinds of question that the policy allows under this method."""

    def as_dict(self) -> dict[str, Any]:
        """Returns the preview as `fedrel dp preview` prints it in JSON."""
        connections = [
            {
                "neighbour": connection.neighbour,
                "border": connection.border if self.report.listed_borders else None,
                "lower": connection.availability.lower._asdict(),
                "upper": connection.availability.upper._asdict(),
                "doubt": connection.availability.miss_probability,
            }
            for connection in self.report.connections
        ]
        risks = [risk.name for risk in self.report.risks]
        return {
            "private": {"terminals": self.terminals, "borders": self.borders},
            "shared": self.figures.as_dict(),
            "blur": self.blur.as_dict(),
            "disclosed": {"connections": connections} | ({"common_risks": risks} if risks else {}),
            "warnings": self.warnings,
        }


def preview_contribution(
    domain: DomainSetup,
    folder: Path,
    *,
    terminals: int | None = None,
    sites: Sequence[str] = (),
    roster: Sequence[str] | None = None,
    method: str | None = None,
    thorough: bool = False,
) -> Preview:
    """Computes what the domain would share and disclose in an evaluation, and sends nothing.

    `folder` holds the domain's config. The terminals are the first `terminals` of the config's, or
    the `sites`, or by default all of the config's. `roster` defaults to all the neighbours.
    """
    if terminals is None:
        terminals = 0 if sites else len(domain.terminal_nodes)
    placement = Placement(terminals, tuple(sites))
    chosen = (method_named(method) if method else DEFAULT_METHOD).variant(thorough)
    neighbours = {item.neighbour for item in domain.interconnects}
    if unknown := set(roster or ()) - neighbours - {domain.config.name, *domain.trust.pins}:
        names = ", ".join(sorted(unknown))
        raise InputError(f"the roster has domains that are neither neighbours nor pinned: {names}")
    try:
        nodes = domain.terminals_for(placement)
    except EvaluationError as error:
        raise InputError(f"{domain.config.name} would refuse: {error}") from None
    private = with_held_estimates(domain, folder).for_roster(roster or neighbours, nodes)
    figures = chosen.preview(private, engine_options(domain.config.limits))
    network = domain.network

    def figures_in(own: Network) -> BorderFigures:
        if not network.blur:
            return figures
        alone = replace(private, network=BlurredNetwork(own, 0, network.noise))
        return alone.border_figures(engine_options(domain.config.limits))

    true, better = figures_in(network.stated), figures_in(network.better)
    blur = BlurEffect(network.blur, better.unsplit.down, true.unsplit.down, figures.unsplit.down)
    warnings = _warnings(domain, set(roster or neighbours), placement, chosen)
    report = chosen.report("", private)
    report = replace(report, risks=private.named_risks(report.connections))
    opt_ins = domain.config.policy.opt_ins if chosen.opens_further_sums else []
    kinds = [kind for kind in FURTHER_KINDS if kind.opt_in in opt_ins]
    nodes, borders = list(private.terminals), chosen.borders(private)
    return Preview(chosen, nodes, borders, true, figures, blur, report, warnings, kinds)


def _warnings(
    domain: DomainSetup, roster: set[str], placement: Placement, method: Method
) -> list[str]:
    """Returns the cases that the domain can foresee in which the result would expose it."""
    others, footprint = roster - {domain.config.name}, domain.structure.footprint(roster, placement)
    callers = domain.config.policy.service_providers
    own = {name for caller in callers for name in domain.trust.domains_of(caller, others)}
    cases = []
    if max(footprint) > Possibility.NO and len(others - own) < method.opened_figures:
        cases.append("there are too few other domains to hide yours")
    is_central = len(others) > 1 and others <= domain.structure.neighbours
    if footprint.splits_borders > Possibility.NO and is_central:
        cases.append("unless two other domains are neighbours too, you are the middle of a star")
    wait = "would wait for your approval" if domain.config.policy.ask_if_exposed else "is allowed"
    return [f"you may be exposed: {case}. Such a question {wait}" for case in cases]
