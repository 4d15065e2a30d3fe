"""Works out which evaluation a client's request asks for, from the request and the config."""

import secrets
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fedrel.daemon.exchange import wire
from fedrel.daemon.exchange.invitation import Invitation
from fedrel.engine.errors import InputError
from fedrel.protocol.methods import detailed_method, method_named, method_numbered
from fedrel.protocol.question import Question, SummedKind
from fedrel.questions.kinds import FURTHER_KINDS, stated_kinds
from fedrel.sp_node.config import ServiceConfig, ServiceSetup, check_for_edits
from fedrel.sp_node.services import DEFAULT_SERVICE, Service
from fedrel.v1 import evaluation_pb2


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

    @property
    def is_thorough(self) -> bool:
        """Returns whether the method's thorough variant is used."""
        method = self.service.method
        return method is not method.plain or (self.thorough and method.has_thorough)

    def invitation(self, domain: str) -> Invitation:
        """Returns one member's invitation."""
        question = replace(self.question, placement=self.service.placements[domain])
        return Invitation(self.id, self.service.method, question, self.service.name)


def job_for_request(
    request: evaluation_pb2.EvaluateRequest, setup: ServiceSetup, config_path: Path
) -> Job:
    """Returns the job for a request. It reads the config's file, to notice edits.

    Raises InputError if the request is wrong, and EvaluationError if the file has changed.
    """
    config = setup.config
    notes = check_for_edits(config_path, config, _keys_used_by(request, config))
    service = _service_asked_for(request, config)
    # What the request asks for beyond the two bounds replaces what the service asks for.
    if further := _further_settings(request):
        service = replace(service, kinds=stated_kinds(further, service.placements))
    if request.method:
        method = method_numbered(request.method).variant(request.thorough)
    else:
        method = detailed_method(service.method) if further else service.method
        method = method.variant(request.thorough)
    left_out = [kind.key for kind in service.kinds if isinstance(kind, SummedKind)]
    if left_out and not further and not method.opens_further_sums:
        listed = " and ".join(left_out)
        notes.append(f"{method.name} gives only the two bounds, so the {listed} are left out.")
        service = replace(service, kinds=stated_kinds({}, service.placements))
    job = job_for_service(replace(service, method=method), setup)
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
        keys = ["domains", *keys, *(kind.key for kind in FURTHER_KINDS), "target"]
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
    seconds = request.deadline_seconds or config.deadline_seconds
    longest = config.limits.deadline_seconds
    if not 0 < seconds <= longest:
        raise InputError(
            f"the deadline must be above 0 and at most {longest:g} s (limits.deadline_seconds)"
        )
    return min(seconds, remaining or seconds)
