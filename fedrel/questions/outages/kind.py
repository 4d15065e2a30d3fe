"""Defines the kind of question that estimates outages."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self

from fedrel.engine.errors import InputError
from fedrel.engine.limits.options import Options
from fedrel.engine.model.problem import Problem
from fedrel.formats.schema import validated
from fedrel.protocol.backbone import Backbone, BackboneLink, BlurredDomain, FullDomain
from fedrel.protocol.outcome import FederatedResult
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Question, SummedKind
from fedrel.protocol.roster import Placement
from fedrel.questions.each_site.figures import Sites
from fedrel.questions.each_site.kind import EachSite
from fedrel.questions.outages import on_routes
from fedrel.questions.outages.estimate import OutageEstimate
from fedrel.questions.outages.figures import OutageFigures, OutageSolver
from fedrel.questions.outages.settings import OutageQuestion, OutagesTable
from fedrel.questions.outages.sums import (
    SPLIT_SUMS,
    DomainOutages,
    OutageTerms,
    outage_estimate,
    sums_for_each,
    unseen_rate,
)

# Every party deals a share of each sum to every other. This many make about 250 MB in all.
_MOST_SHARES = 5_000_000
_MOST_SITES = 1000
_NO_FIGURES = (
    "There are no figures for the outages of {}, since some party's network is almost never "
    "connected, or is too wide for its limits.solve_seconds."
)


@dataclass(frozen=True)
class Outages(SummedKind):
    """Asks for the rates of outages of each length. With hubs, it asks that for each site too."""

    key = opt_in = "outages"
    title = "the figures for outages"
    disclosure = (
        "The service provider learns how often the domains together cause outages of each length, "
        "and so which repair times occur among them. One that only you have shows your own rate "
        "of such outages. If you also allow per_site, it can ask that for each site, and so learn "
        "the repair times by which two of your sites differ. It and every domain learn your "
        "interconnects' repair times."
    )
    uses_repair_times = works_on_routes = True
    columns = ("estimated_outages_a_year", "estimated_mean_outage_hours")
    settings: OutageQuestion

    @classmethod
    def stated(cls, setting: Any, placements: Mapping[str, Placement]) -> Self | None:
        """Takes True for the defaults, or the keys of an `OutagesTable`."""
        if setting is None or setting is False:
            return None
        table = validated(OutagesTable, {} if setting is True else setting, cls.key)
        return cls(OutageQuestion.of(**table.model_dump()))

    def as_dict(self) -> dict[str, Any]:
        """Returns the period, and the distribution of repair times."""
        return {self.key: self.settings.as_dict()}

    def __str__(self) -> str:
        return f"outages {self.settings}"

    def check(self, question: Question) -> None:
        """Limits the number of sites that get their own outages."""
        shares = sums_for_each(self.settings) * len(question.roster.parties) ** 2
        most, sites = min(_MOST_SHARES // shares, _MOST_SITES), question.kind(EachSite)
        if sites and (count := sites.count(question)) > most:
            raise InputError(
                f"with this roster at most {most:,} sites get their own outages, and not {count:,}",
                "divide them among several services",
            )

    @classmethod
    def differences(cls, new: Question, old: Question, domain: PrivateDomain) -> Iterator[str]:
        """Says what outages add to a difference between the rosters or the terminals."""
        is_alike = (new.roster, new.placement) == (old.roster, old.placement)
        if new.kind(cls) and old.kind(cls) and not is_alike:
            yield "Both ask about outages, so the difference also shows repair times."
        elif new.kind(cls) != old.kind(cls):
            yield "They ask differently about outages, which adds sums over the same domains."

    def sum_count(self, question: Question) -> int:
        """Counts the sums of the service as a whole, and then those of any single sites."""
        each, sites = sums_for_each(self.settings), question.kind(EachSite)
        return SPLIT_SUMS + each + (SPLIT_SUMS + each * sites.count(question) if sites else 0)

    def solve_domain(
        self,
        question: Question,
        backbone: Backbone,
        domain: PrivateDomain,
        attached: BlurredDomain,
        options: Options,
    ) -> OutageTerms:
        """Computes the outages with the domain contracted and in full, and how often it splits."""
        full, network, sites = attached.worse, domain.network.worse, _sites_of(question)
        solver = OutageSolver(self.settings, backbone, network)
        nodes = list(dict.fromkeys([*full.terminals, *full.ports]))
        wholeness = [Problem(full.graph, nodes) if nodes else None]
        wholeness += [sites.wholeness(backbone, full)] if sites else []
        splits = [solver.splits(problem, options.halved()) for problem in wholeness]
        contracted = _solve(OutageSolver(self.settings, backbone), sites, None, (), options)
        in_full = _solve(solver, sites, full, network.numbers_of(domain.site_nodes), options)
        return OutageTerms(self.settings, list(map(DomainOutages, splits, contracted, in_full)))

    def solve_backbone(
        self, question: Question, backbone: Backbone, options: Options
    ) -> tuple[Sequence[BackboneLink], list[list[OutageFigures | None]]]:
        """Returns the interconnects, and the outages in the backbone alone."""
        solver = OutageSolver(self.settings, backbone)
        return backbone.links, _solve(solver, _sites_of(question), None, (), options)

    def decode(
        self, question: Question, totals: Sequence[int], own: Any, result: FederatedResult
    ) -> FederatedResult:
        """Adds an estimate to the service and to each site, or a note on why there is none."""
        (links, groups), sums, each = own, iter(totals), sums_for_each(self.settings)
        found = []
        for figures, results in zip(groups, ([result], result.sites.values()), strict=False):
            unseen = unseen_rate(list(islice(sums, SPLIT_SUMS)), links)
            for alone, bounded in zip(figures, results, strict=True):
                opened, bounds = list(islice(sums, each)), bounded.unreliability
                estimate = outage_estimate(self.settings, opened, alone, bounds, unseen)
                added = {self.key: estimate} if estimate else {}
                found.append(replace(bounded, findings={**bounded.findings, **added}))
        whole, *sites = found
        missing = [] if whole.outages else ["all sites at once"]
        missing += [] if all(site.outages for site in sites) else ["some single sites"]
        notes = (_NO_FIGURES.format(" or of ".join(missing)),) if missing else ()
        by_name = dict(zip(result.sites, sites, strict=True))
        return replace(whole, sites=by_name, notes=result.notes + notes)

    def variants(self) -> Sequence[Callable[[float], float]]:
        """Returns the cases in which only being down throughout some time counts as down."""
        return on_routes.cases(self.settings)

    def decode_variants(self, downs: Sequence[float], result: FederatedResult) -> FederatedResult:
        """Adds a circuit's estimate, or a note on why there is none."""
        if estimate := on_routes.estimate(self.settings, downs, result.unreliability):
            return replace(result, findings={**result.findings, self.key: estimate})
        return replace(result, notes=(*result.notes, _NO_FIGURES.format("some circuits")))

    @classmethod
    def read_finding(cls, document: Any) -> OutageEstimate:
        """Reads an estimate's JSON."""
        return OutageEstimate.from_dict(document)


def _sites_of(question: Question) -> Sites | None:
    each_site = question.kind(EachSite)
    return each_site.sites if each_site else None


def _solve(
    solver: OutageSolver,
    sites: Sites | None,
    full: FullDomain | None,
    own_sites: Sequence[int],
    options: Options,
) -> list[list[OutageFigures | None]]:
    """Returns the outages of the service as a whole, and then those of any single sites."""
    backbone = solver.backbone
    whole, _ = backbone.problem(optimistic=False, full=full)
    found = [[solver.outages(whole, options.halved() if sites else options)]]
    if sites:
        graph, hub, nodes = sites.in_graph(backbone, False, full, own_sites)
        # All the sites of a contracted domain lie at one node.
        solved = {
            x: solver.outages(Problem(graph, [hub, x]), options) for x in dict.fromkeys(nodes)
        }
        found.append([solved[node] for node in nodes])
    return found
