"""Defines the kind of question that gives each site bounds of its own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

from pydantic import NonNegativeInt

from fedrel.engine.errors import InputError
from fedrel.engine.limits.options import Options
from fedrel.engine.results.result import Interval
from fedrel.formats.schema import Model, validated
from fedrel.protocol.backbone import Backbone, BlurredDomain
from fedrel.protocol.embedded.coupling import Spreads, spread_of
from fedrel.protocol.outcome import FederatedResult
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Question, SummedKind
from fedrel.protocol.roster import Placement, check_name
from fedrel.questions.each_site.figures import Sites, site_unreliability, solve_sites
from fedrel.questions.each_site.sums import SiteTerms, site_results

MAX_SITES = 5000


class _Stated(Model):
    hubs: list[str]
    site_counts: tuple[NonNegativeInt, ...] = ()


@dataclass(frozen=True)
class EachSite(SummedKind):
    """Asks for one sum that serves all sites, and for one more for each site."""

    key = "hubs"
    title = "a figure for each site"
    opt_in = "per_site"
    works_on_routes = counts_common_risks = True
    disclosure = (
        "The service provider learns the downtime of each of your sites, and so exactly how much "
        "more your own network adds to one site's than to another's. That shows which sites hang "
        "on a single link or router. Every domain learns the hubs, and how many sites each domain "
        "has."
    )

    hubs: tuple[str, ...]
    site_counts: tuple[int, ...] = field(default=(), compare=False)
    """Each member's number of sites that get a figure."""
    site_names: tuple[str, ...] = field(default=(), compare=False)
    """Those sites as "DOMAIN/SITE". Only the service provider knows them."""

    @classmethod
    def stated(cls, setting: Any, placements: Mapping[str, Placement]) -> Self | None:
        """Takes the name of a hub, or a list of them."""
        if not setting:
            return None
        listed = [setting] if isinstance(setting, str) else setting
        hubs = sorted(set(map(check_name, validated(_Stated, {"hubs": listed}, cls.key).hubs)))
        sites = {n: () if n in hubs else placements[n].site_names for n in sorted(placements)}
        names = (f"{domain}/{site}" for domain, own in sites.items() for site in own)
        return cls(tuple(hubs), tuple(map(len, sites.values())), tuple(names))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self | None:
        """Reads the hubs, and the numbers of sites if the document has them."""
        if (found := cls.stated(document.get(cls.key), {})) is None:
            return None
        keys = {"hubs": found.hubs, "site_counts": document.get("site_counts", [])}
        return replace(found, site_counts=validated(_Stated, keys, cls.key).site_counts)

    def as_dict(self) -> dict[str, Any]:
        """Returns the hubs."""
        return {self.key: list(self.hubs)}

    def __str__(self) -> str:
        return f"each site, to the hubs {', '.join(self.hubs)}"

    def sizes(self) -> dict[str, Any]:
        """Returns the numbers of sites. A site that another domain gains needs no approval here."""
        return {"site_counts": list(self.site_counts)}

    @property
    def ends_at(self) -> tuple[str, ...]:
        """Returns the hubs."""
        return self.hubs

    @property
    def sites(self) -> Sites:
        """Returns all that the engine needs to know of the sites."""
        return Sites(self.hubs, self.site_counts)

    def count(self, question: Question) -> int:
        """Returns how many sites get a figure, with the declared ones."""
        return sum(self.site_counts) + len(question.declared.sites_outside(self.hubs))

    def check(self, question: Question) -> None:
        """Requires hubs that have sites, and sites elsewhere."""
        declared = (name for name, has_sites in question.declared_domains.items() if has_sites)
        hosts = (*question.roster.hosts, *declared)
        if unknown := [name for name in self.hubs if name not in hosts]:
            raise InputError(
                f"a hub must be a domain of the roster that has sites, and {unknown[0]!r} is not",
                f"choose among {', '.join(hosts)}",
            )
        if set(self.hubs) == set(hosts):
            raise InputError(
                "every domain that has sites is a hub, so no site is left to ask about"
            )
        has_sites = [name in hosts and name not in self.hubs for name in question.roster.domains]
        if list(map(bool, self.site_counts)) != has_sites:
            raise InputError("the numbers of sites do not fit the roster")
        if (count := self.count(question)) > MAX_SITES:
            raise InputError(f"at most {MAX_SITES:,} sites get a figure each, and not {count:,}")

    def misstatement(self, question: Question, domain: str, own: Placement) -> str | None:
        """Compares the domain's number of sites with its placement."""
        stated = dict(zip(question.roster.domains, self.site_counts, strict=True)).get(domain)
        if domain in self.hubs or stated == len(own.site_names):
            return None
        return "the roster misstates its number of sites"

    @classmethod
    def differences(cls, new: Question, old: Question, domain: PrivateDomain) -> Iterator[str]:
        """Compares the hubs."""
        if new.hubs and old.hubs and new.hubs != old.hubs:
            yield (
                "The hubs differ, which shows how each site's downtime depends on the direction, "
                "and so which of your border nodes it lies near."
            )
        elif new.hubs != old.hubs:
            yield "Only one asks about single sites, but both give a total to compare."

    def sum_count(self, question: Question) -> int:
        """Counts the logarithm, and the sites."""
        return 1 + self.count(question)

    def solve_domain(
        self,
        question: Question,
        backbone: Backbone,
        domain: PrivateDomain,
        attached: BlurredDomain,
        options: Options,
    ) -> SiteTerms:
        """Computes what the domain adds to each site's unreliability."""
        own_sites = domain.network.worse.numbers_of(domain.site_nodes)
        allowed = options.divided(1 + backbone.is_coupled)
        figures = solve_sites(self.sites, backbone, attached, own_sites, allowed)
        if backbone.is_coupled:
            whole = partial(self.sites.wholeness, backbone)
            figures = figures._replace(spread=spread_of(backbone, domain, attached, whole, options))
        return SiteTerms(figures)

    def solve_backbone(
        self, question: Question, backbone: Backbone, options: Options
    ) -> tuple[list[Interval], bool]:
        """Computes each site's unreliability in the backbone alone, and says if it is coupled."""
        at_best = at_worst = site_unreliability(self.sites, backbone, True, options.halved())
        if not backbone.is_certain:
            at_worst = site_unreliability(self.sites, backbone, False, options)
        alone = [Interval(a.lower, b.upper) for a, b in zip(at_best, at_worst, strict=True)]
        return alone, backbone.is_coupled

    def decode(
        self, question: Question, totals: Sequence[int], own: Any, result: FederatedResult
    ) -> FederatedResult:
        """Adds each site's bounds, in the order of the roster."""
        alone, is_coupled = own
        spreads = Spreads.of(totals[0], len(question.roster.members)) if is_coupled else None
        found = site_results(totals, alone, result, spreads)
        nodes, declared = (
            question.declared.network.nodes,
            question.declared.sites_outside(self.hubs),
        )
        names = [*self.site_names, *(nodes[node] for node in declared)]
        return replace(result, sites=dict(zip(names, found, strict=True)))
