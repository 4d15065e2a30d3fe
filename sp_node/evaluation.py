"""Defines the result of an evaluation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from fedrel.daemon.records.database import timestamp
from fedrel.engine.model.probability import Probability, ProbabilityLike, parse_probability
from fedrel.engine.results.order import worst_clients
from fedrel.engine.results.result import Interval, Result, Verdict
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.diversity.finding import RouteFinding
from fedrel.protocol.maintenance.finding import MaintenanceFinding
from fedrel.protocol.outcome import FederatedResult
from fedrel.protocol.report import Report
from fedrel.protocol.roster import Placement
from fedrel.questions.kinds import FURTHER_KINDS
from fedrel.questions.outages.estimate import OutageEstimate
from fedrel.questions.outages.kind import Outages
from fedrel.report.words.figures import a_year, figures_of
from fedrel.sp_node.known_backbone import Causes, KnownBackbone
from fedrel.sp_node.requests import Job
from fedrel.sp_node.risk_costs import RiskCost
from fedrel.sp_node.services import Service
from fedrel.studies.plain_data import result_as_dict

_MOST_STALE_NAMED = 10
_OF_CALENDARS = (
    "Each domain's calendar has all the works that touch it. The bounds leave those works out."
)
_PLAIN = ("thorough", "id", "estimates", "confidence", "seconds", "rounds", "service", "blurred")


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Evaluation(FederatedResult):
    """Holds the bounds that one evaluation gave, and what they are about.

    It is a `fedrel.Result`, so it has `reliability`, `unreliability`, `exact`, `method`, `gap` and
    `verdict`. It adds these fields:

    - `id`: the evaluation's id, which every party's log and records show.
    - `estimates`: how many links of the backbone have an estimated availability.
    - `confidence`: the bounds hold with at least this probability. It is 1 without estimates.
    - `seconds`, `rounds`: the time that the protocol took, and its rounds of messages.
    - `backbone`: the `domains` and the `links` between them. It is `None` for a pinned client,
      since only the service provider itself is told, and under `routes`.
    - `thorough`: whether the method's thorough variant was used.
    - `domains`: each domain of the roster, with its `terminal_count` or `sites`.
    - `notes`: what a reader of the bounds should know, such as why the reliability is 0.
    - `service`, `target`: the service's name, and its target as a `Probability`, if it has them.
    - `hubs`, `sites`: with hubs, a `Result` for each other site, the worst first. It is the chance
      that the site reaches some site of a hub, and its key is `"DOMAIN/SITE"`.
    - `causes`: under `embedded`, the unreliability that the `backbone` causes and that the
      `domains` add, each as an `Interval`. It too is `None` for a pinned client.
    - `outages`: an `OutageEstimate`, if that was asked for and no note says why there is none.
      With hubs, each site has `outages` too.
    - `blurred`: whether some domain's figures were blurred, which widens the bounds.
    - `stale`: a domain and its neighbour for each figure that comes from a log which has stopped
      growing, or can no longer be read.
    - `unreliability_if_shared`: the bounds take the domains to fail independently. This is at least
      the unreliability whatever risks they share. It is `None` under `refined` and
      `routes`, and with declared figures.
    - `declared`: the domains that ran no daemon, whose figures the service provider stated.
    - `routes`: the service's routes, each as the ids of its interconnects.
    - `pending`: the new sites that wait for a carrier's approval. Their bounds are 0 and 1.
    - `common_risks`: a `RiskCost` for each named risk that domains share, or that lies on an
      interconnect. It is empty for a pinned client.
    - `coupled`: whether the bounds count common risks.
    - `diversity`: on routes, the `RouteFinding` of the newest check, which the bounds count.
    - `maintenance`: a `MaintenanceFinding`, if that was asked for. The bounds leave works out.

    >>> from fedrel.harness import Federation
    >>> domains = {name: {"terminals": ["hub"], "links": []} for name in ("east", "west")}
    >>> link = {"a": ["east", "hub"], "b": ["west", "hub"], "availability": 0.99}
    >>> scenario = {"domains": domains, "interconnects": [link]}
    >>> with Federation(scenario) as federation:
    ...     result = federation.evaluate()
    >>> round(result.reliability.lower, 6), result.exact, result.verdict("99.9%")
    (0.99, True, 'missed')
    >>> result.backbone.domains, result.confidence
    (('east', 'west'), 1.0)
    """

    id: str
    estimates: int
    confidence: float
    seconds: float
    rounds: int
    backbone: KnownBackbone | None = None
    thorough: bool = False
    domains: Mapping[str, Placement] | None = field(default=None, hash=False)
    service: str = ""
    target: Probability | None = None
    hubs: tuple[str, ...] = ()
    blurred: bool = False
    stale: tuple[tuple[str, str], ...] = ()
    declared: tuple[str, ...] = ()
    routes: tuple[tuple[str, ...], ...] = ()
    pending: tuple[str, ...] = ()
    common_risks: tuple[RiskCost, ...] = ()
    coupled: bool = False

    @staticmethod
    def of(
        opened: FederatedResult,
        job: Job,
        backbone: Backbone,
        reports: Sequence[Report],
        rounds: int,
        seconds: float,
    ) -> "Evaluation":
        """Returns what was opened, with all that the service provider knows about it."""
        stale = tuple(
            (name, neighbour)
            for name, report in zip(backbone.roster.domains, reports, strict=True)
            for neighbour in sorted({x.neighbour for x in report.connections if x.is_stale})
        )
        service, known = job.service, (job.whole or job.service).declared
        sites = (known.network.nodes[x] for x in known.sites_outside(service.hubs) if job.whole)
        pending = tuple(site for site in sites if site not in opened.sites)
        opened = _with_finding(_allowing_for(opened, service, pending), job.finding)
        notes = (*opened.notes, *([_stale_note(stale)] if stale else []), *job.notes)
        return Evaluation(
            **_fields_of(replace(opened, sites=worst_clients(opened.sites), notes=notes)),
            id=job.id,
            estimates=backbone.estimates,
            confidence=backbone.confidence,
            seconds=seconds,
            rounds=rounds,
            backbone=None if service.method.follows_routes else KnownBackbone.of(backbone),
            thorough=job.is_thorough,
            domains=dict(sorted(job.service.placements.items())),
            service=job.service.name,
            target=job.service.target,
            hubs=job.question.hubs,
            blurred=any(report.is_blurred for report in reports),
            stale=stale,
            declared=tuple(dict.fromkeys(known.owners)),
            routes=service.routes,
            pending=pending,
            coupled=backbone.is_coupled,
        )

    @property
    def outages(self) -> OutageEstimate | None:
        """Returns the outages of all sites at once, if there is an estimate."""
        found = self.findings.get(Outages.key)
        return found if isinstance(found, OutageEstimate) else None

    @property
    def causes(self) -> Causes | None:
        """Divides the unreliability between the backbone and the domains, if that is known."""
        alone = self.backbone_unreliability
        return Causes.of(self.unreliability, alone) if alone else None

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Returns a sentence for each thing that the bounds take for granted."""
        traffic = "Traffic reroutes freely over every link and interconnect."
        if self.method == "routes":
            where = "each site's own lines" if self.sites else "the routes"
            traffic = f"Traffic keeps to {where}, and reroutes in a domain unless that pins it."
        declared = (
            f"The figures of {', '.join(self.declared)} are declared, and nobody has checked them."
        )
        counted = ["the common risks that they flag"] if self.coupled else []
        counted += ["what the check of diversity found"] if self.diversity else []
        shared = f"but for {' and '.join(counted)}" if counted else "and share no duct or building"
        return (
            traffic,
            *([declared] if self.declared else []),
            "What a domain gives no availability never fails.",
            f"Domains and interconnects fail independently, {shared}.",
            *([_OF_CALENDARS] if self.maintenance else []),
        )

    def verdict(self, target: ProbabilityLike) -> Verdict:
        """Returns whether the target is met. With hubs, each site must meet it on its own."""
        if not self.sites:
            return Result.verdict(self, target)
        found = {site.verdict(target) for site in self.sites.values()}
        return "missed" if "missed" in found else "undecided" if "undecided" in found else "met"

    def as_dict(self) -> dict[str, Any]:
        """Returns the result as `fedrel evaluate --json` prints it."""
        document = FederatedResult.as_dict(self) | {name: getattr(self, name) for name in _PLAIN}
        document["domains"] = self.domains and {
            name: placement.as_dict() for name, placement in self.domains.items()
        }
        document["notes"] = list(self.notes)
        document["declared"] = list(self.declared)
        document |= {"routes": list(map(list, self.routes))} if self.routes else {}
        document |= {"pending": list(self.pending)} if self.pending else {}
        document |= self.diversity.as_dict() if self.diversity else {}
        document |= {"maintenance": self.maintenance.as_dict()} if self.maintenance else {}
        if self.coupled:
            document["common_risks"] = [cost.as_dict() for cost in self.common_risks]
        document["stale"] = [{"domain": a, "neighbour": b} for a, b in self.stale]
        document["assumptions"] = list(self.assumptions)
        document["unreliability_if_shared"] = self.unreliability_if_shared
        if self.target:
            judged = {"availability": self.target.up, "verdict": self.verdict(self.target)}
            document["target"] = judged | ({"applies_to": "each site"} if self.sites else {})
        if self.sites:
            document["hubs"] = list(self.hubs)
            document["sites"] = {k: result_as_dict(x, self.target) for k, x in self.sites.items()}
        if self.causes:
            document["causes"] = self.causes.as_dict()
        return document | ({"backbone": self.backbone.as_dict()} if self.backbone else {})

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "Evaluation":
        """Returns the result that `as_dict` wrote, in this release or an earlier one."""
        target, domains, causes, backbone, works = map(
            document.get, ("target", "domains", "causes", "backbone", "maintenance")
        )
        opened = replace(
            _result_from(document),
            sites={name: _result_from(site) for name, site in document.get("sites", {}).items()},
            notes=tuple(document.get("notes", ())),
            backbone_unreliability=Interval(**causes["backbone"]) if causes else None,
            unreliability_if_shared=document.get("unreliability_if_shared"),
            diversity=RouteFinding.from_dict(document) if "overlaps" in document else None,
            maintenance=works and MaintenanceFinding.from_dict(works),
        )
        stated = {key: document[key] for key in _PLAIN if key in document}
        stated |= {key: tuple(document.get(key, ())) for key in ("hubs", "declared", "pending")}
        return Evaluation(
            **_fields_of(opened) | stated,
            backbone=backbone and KnownBackbone.from_dict(backbone),
            domains=domains and {name: Placement(**item) for name, item in domains.items()},
            target=target and parse_probability(repr(target["availability"])),
            common_risks=tuple(map(RiskCost.from_dict, document.get("common_risks", ()))),
            coupled="common_risks" in document,
            routes=tuple(map(tuple, document.get("routes", ()))),
            stale=tuple((item["domain"], item["neighbour"]) for item in document.get("stale", ())),
        )


def _allowing_for(
    opened: FederatedResult, service: Service, pending: Sequence[str]
) -> FederatedResult:
    """Widens what was opened by all that the method did not count."""
    anything = Interval(0.0, 1.0)
    if service.declared.can_fail:
        # That bound takes all of the backbone to fail independently.
        opened = replace(opened, unreliability_if_shared=None)
    if pending:
        unknown = FederatedResult(anything, anything, False, opened.method)
        opened = replace(
            _at_most(opened), sites={**opened.sites, **dict.fromkeys(pending, unknown)}
        )
    if service.routes and not service.method.follows_routes:
        note = (
            f"{opened.method} lets traffic leave the service's routes, so it only shows how "
            f"reliable they are at most. Rerouted freely, the service would be down "
            f"{a_year(figures_of(opened).downtime)}."
        )
        opened = replace(_at_most(opened), sites={}, findings={}, notes=(*opened.notes, note))
    return opened


def _with_finding(opened: FederatedResult, finding: RouteFinding | None) -> FederatedResult:
    """Dates a check's own finding, or adds an earlier one to the result that has counted it."""
    if opened.diversity:
        return replace(opened, diversity=replace(opened.diversity, time=timestamp()))
    opened = replace(opened, while_down=(), diversity=finding)
    if finding and opened.findings and any(x.domains[0] != x.domains[1] for x in finding.overlaps):
        note = "Outages are left out, since nobody knows how long a shared trench takes to repair."
        return replace(opened, findings={}, notes=(*opened.notes, note))
    return opened


def _at_most(result: FederatedResult) -> FederatedResult:
    up, down = result.reliability._replace(lower=0.0), result.unreliability._replace(upper=1.0)
    unknown: dict[str, Any] = dict.fromkeys(["backbone_unreliability", "unreliability_if_shared"])
    return replace(result, reliability=up, unreliability=down, exact=False, **unknown)


def _fields_of(result: FederatedResult) -> dict[str, Any]:
    return {item.name: getattr(result, item.name) for item in fields(result)}


def _result_from(document: Mapping[str, Any]) -> FederatedResult:
    up, down = (Interval(**document[key]) for key in ("reliability", "unreliability"))
    read = ((x.key, x.read_finding(document[x.key])) for x in FURTHER_KINDS if x.key in document)
    findings = {key: finding for key, finding in read if finding}
    return FederatedResult(up, down, document["exact"], document["method"], findings=findings)


def _stale_note(stale: Sequence[tuple[str, str]]) -> str:
    named = ", ".join(f"{domain} to {neighbour}" for domain, neighbour in stale[:_MOST_STALE_NAMED])
    if len(stale) > _MOST_STALE_NAMED:
        named += " and more"
    return (
        "The bounds rest on old figures, since some interconnects' logs have stopped growing or "
        f"cannot be read: {named}."
    )
