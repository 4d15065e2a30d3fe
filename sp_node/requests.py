"""Works out which evaluation a client's request asks for, from the request and the config."""

import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fedrel.daemon.exchange import wire
from fedrel.daemon.exchange.invitation import Invitation
from fedrel.engine.errors import InputError
from fedrel.protocol.backbone import Backbone, assemble_backbone
from fedrel.protocol.diversity.finding import RouteFinding
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.method import Method
from fedrel.protocol.methods import CHECKS, DIVERSITY, evaluating, method_named, method_numbered
from fedrel.protocol.private_domain import label_of
from fedrel.protocol.question import Question, SummedKind
from fedrel.protocol.report import Report
from fedrel.protocol.routes.kind import Routes
from fedrel.protocol.routes.plan import Joins, Plan
from fedrel.questions.kinds import FURTHER_KINDS, stated_kinds
from fedrel.sp_node.config import ServiceConfig, ServiceSetup, check_for_edits
from fedrel.sp_node.interconnect_checks import joins_in
from fedrel.sp_node.services import DEFAULT_SERVICE, Service
from fedrel.v1 import domain_pb2, evaluation_pb2


@dataclass(frozen=True)
class Job:
    """Holds one evaluation that the daemon is to run."""

    id: str
    service: Service
    question: Question
    own_domains: tuple[str, ...]
    """The members that the service provider runs itself."""
    thorough: bool = False
    notes: tuple[str, ...] = ()
    whole: Service | None = None
    """If some sites are left out while they wait for approval, the service that has them."""
    finding: RouteFinding | None = None
    """What the newest check of diversity found on its routes."""

    @property
    def is_thorough(self) -> bool:
        """Returns whether the method's thorough variant is used."""
        method = self.service.method
        return method is not method.plain or (self.thorough and method.has_thorough)

    def invitation(self, domain: str) -> Invitation:
        """Returns one member's invitation."""
        own, plan = self.service.placements[domain], self._plan
        own = replace(own, segments=tuple(plan.segments[domain])) if plan else own
        question = replace(self.question, placement=own)
        return Invitation(self.id, self.service.method, question, self.service.name)

    @property
    def _plan(self) -> Plan | None:
        return routes.plan if (routes := self.question.kind(Routes)) else None

    def backbone(self, reports: Sequence[Report]) -> Backbone:
        """Assembles the backbone. On routes, that has only the interconnects which they use."""
        declared = self.service.declared
        if plan := self._plan:
            used = {(x.ends[0][0], x.ends[1][1], x.id) for x in plan.reported}
            # With hubs a carrier counts its own lines, and reports only those that have a log.
            if self.question.hubs and (labels := {x.label for y in reports for x in y.connections}):
                used = {
                    x
                    for x in declared.attachments
                    if label_of(self.id, x.domain, declared.owners[x.node], x.id) in labels
                }
            declared = replace(
                declared, attachments=tuple(x for x in declared.attachments if x in used)
            )
        found = assemble_backbone(
            self.question.roster, reports, declared, self.id, self.own_domains
        )
        return replace(found, overlaps=self.finding.overlaps) if self.finding else found

    def located(self, profiles: Mapping[str, domain_pb2.Profile]) -> "Job":
        """Returns the job with its routes cut into segments, given all its domains' profiles.

        Raises EvaluationError if a route is no path, or a domain does not allow routes.
        """
        for name in self.service.placements:
            if not profiles[name].may_ask:
                cause = f"its policy does not let {self.question.roster.service_provider} ask"
                raise EvaluationError(f"{name} refused: {cause}", [name], code="not_admitted")
            if self.service.method not in wire.methods_from(profiles[name].methods):
                asked = self.service.method.name
                cause = (
                    f"{name} refused: it has not opted in to the {asked} method (policy.methods)"
                )
                raise EvaluationError(cause, [name], code="method_not_allowed")
            if not profiles[name].locators:
                cause = (
                    f"{name} has no interconnect in this roster, or its policy forbids the roster"
                )
                raise EvaluationError(cause, [name], code="roster_not_allowed")
        return self.with_joins(
            joins_in(profiles, self.question.roster.domains, self.service.unlocated)
        )

    def with_joins(self, joins: Joins) -> "Job":
        """Returns the same, given where the interconnects lie."""
        service, caller = replace(self.service, joins=joins), self.question.roster.service_provider
        try:
            return replace(self, service=service, question=service.question(caller))
        except InputError as error:
            raise EvaluationError(str(error), [caller], code="bad_route") from None


def job_for_request(
    request: evaluation_pb2.EvaluateRequest, setup: ServiceSetup, config_path: Path
) -> Job:
    """Returns the job for a request. It reads the config's file, to notice edits.

    Raises InputError if the request is wrong, and EvaluationError if the file has changed.
    """
    config = setup.config
    notes = check_for_edits(config_path, config, _keys_used_by(request, config))
    service = stated = _service_asked_for(request, config)
    # What the request asks for beyond the two bounds replaces what the service asks for.
    if further := _further_settings(request):
        # A managed WAN is no service without its hubs.
        kept = {"hubs": service.hubs} if service.is_a_wan else {}
        service = replace(service, kinds=stated_kinds(kept | further, service.placements))
    if request.method:
        method = evaluating(method_numbered(request.method)).variant(request.thorough)
    else:
        method = (service.with_fitting_method() if further else service).method
        method = method.variant(request.thorough)
    left_out = [kind.key for kind in service.kinds if isinstance(kind, SummedKind)]
    if left_out and not further and not method.opens_further_sums:
        listed = " and ".join(left_out)
        notes.append(f"{method.name} gives only the two bounds, so the {listed} are left out.")
        service = replace(service, kinds=stated_kinds({}, service.placements))
    job = job_for_service(stated.asking(service.kinds, method), setup)
    return replace(job, thorough=request.thorough, notes=tuple(notes))


def _further_settings(request: evaluation_pb2.EvaluateRequest) -> dict[str, Any]:
    """Returns what a request asks beside the two bounds, under the keys of a service's config."""
    settings: dict[str, Any] = {"hubs": list(request.hubs)} if request.hubs else {}
    if request.HasField("outages"):
        settings["outages"] = {field.name: value for field, value in request.outages.ListFields()}
    return settings | wire.object_from(request.kinds)


def job_for_service(service: Service, setup: ServiceSetup) -> Job:
    """Returns a job with a new id. Raises InputError if this daemon cannot run it."""
    config, trust = setup.config, setup.trust
    if len(service.placements) > config.limits.roster_size:
        raise InputError(
            f"the roster has {len(service.placements)} domains, and {config.name} takes at most "
            f"{config.limits.roster_size} (limits.roster_size)"
        )
    question = service.question(config.name)
    roster = question.roster
    if unknown := [name for name in roster.domains if not trust.pinned(name, "dp")]:
        raise InputError(f"{config.name} has not pinned {', '.join(unknown)} as a domain provider")
    own_domains = tuple(trust.domains_of(config.name, roster.domains))
    # The domains would refuse it too, but this is a mistake in the request.
    if error := service.method.majority_error(roster, own_domains):
        raise InputError(str(error))
    return Job(secrets.token_hex(16), service, question, own_domains)


def checks_before(
    job: Job, request: evaluation_pb2.EvaluateRequest, setup: ServiceSetup
) -> list[Job]:
    """Returns the checks that a request asks for. Raises InputError if the job has no routes."""
    return [check_of(job, check, setup) for check in CHECKS if getattr(request, check.name)]


def check_of(job: Job, check: Method, setup: ServiceSetup) -> Job:
    """Returns one check of a job's routes."""
    service, is_of_pairs = job.service, check is DIVERSITY
    if len(service.routes) <= is_of_pairs or not service.method.follows_routes:
        routes = "two routes or more" if is_of_pairs else "routes"
        cause = f"a check of {check.name} is for a service with {routes}, by the method routes"
        raise InputError(cause, "list them under `routes`")
    service = replace(service, first_hour=int(time.time() // 3600) if check.reads_calendar else 0)
    kinds = stated_kinds({}, service.placements)
    return job_for_service(replace(service, method=check, kinds=kinds, target=None), setup)


def job_without_new_sites(
    job: Job, earlier: set[str], setup: ServiceSetup, refusal: EvaluationError
) -> Job | None:
    """Returns a job for a WAN's `earlier` sites, or None unless it has only gained some since."""
    whole, declared = job.service, job.service.declared
    sites = {declared.network.nodes[node] for node in declared.sites_outside(whole.hubs)}
    if not whole.method.follows_routes or not earlier or not earlier < sites:
        return None
    new = sorted(sites - earlier)
    named = ", ".join(new[:10]) + (" and more" if new[10:] else "")
    notes = (*job.notes, f"There is no figure yet for {named}. {refusal}.")
    try:
        fewer = job_for_service(replace(whole, declared=declared.without(new)), setup)
    except InputError:
        return None
    return replace(fewer, notes=notes, whole=whole)


def _name_asked_for(request: evaluation_pb2.EvaluateRequest, config: ServiceConfig) -> str:
    """Returns the service that the request names, or else the default one or the only one."""
    if not request.service and not config.domains and len(config.services) == 1:
        return next(iter(config.services))
    return request.service or DEFAULT_SERVICE


def _keys_used_by(request: evaluation_pb2.EvaluateRequest, config: ServiceConfig) -> list[str]:
    """Returns the config's keys that supply what the request leaves out."""
    keys = [] if request.method else ["method"]
    if request.domains:
        return keys
    name = _name_asked_for(request, config)
    if name == DEFAULT_SERVICE:
        keys += ["domains", "interconnects", "access_lines", "routes", "common_risks"]
        keys += [*(kind.key for kind in FURTHER_KINDS), "target"]
        return keys if config.domains else [*keys, "services"]
    keys = [f"services.{name}", *keys]
    return keys if request.service else [*keys, "domains"]


def _service_asked_for(request: evaluation_pb2.EvaluateRequest, config: ServiceConfig) -> Service:
    if request.domains and request.service:
        raise InputError("give a service or domains, not both")
    services, name = config.all_services, _name_asked_for(request, config)
    if request.domains or not (services or request.service):
        placements = {name: wire.placement_from(item) for name, item in request.domains.items()}
        return Service("", placements, method_named(config.method), stated_kinds({}, placements))
    if name not in services:
        raise InputError(
            f"{config.name} has no service {name[:80]!r}",
            f"name one of these: {', '.join(services)}" if services else "add it to its config",
        )
    return services[name]


def deadline_for(
    request: evaluation_pb2.EvaluateRequest, config: ServiceConfig, remaining: float | None
) -> float:
    """Returns the seconds that an evaluation may take, given those that remain of the call."""
    longest = config.limits.deadline_seconds
    seconds = request.deadline_seconds or (
        longest if request.diversity else config.deadline_seconds
    )
    if not 0 < seconds <= longest:
        raise InputError(
            f"the deadline must be above 0 and at most {longest:g} s (limits.deadline_seconds)"
        )
    return min(seconds, remaining or seconds)
