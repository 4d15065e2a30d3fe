"""Defines and reads a service provider's config file. docs/reference.md describes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from fedrel.daemon.config import Address, DaemonConfig, MethodName, Name, Seconds, read_config
from fedrel.daemon.exchange.wire import MAX_PRECHECKS
from fedrel.daemon.identity.trust import Trust, read_trust
from fedrel.engine.errors import InputError
from fedrel.formats.schema import Model, StatedProbability
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.methods import DEFAULT_METHOD, detailed_method, method_named
from fedrel.protocol.roster import Placement
from fedrel.questions.kinds import FURTHER_KINDS, stated_kinds
from fedrel.questions.outages.settings import OutagesTable
from fedrel.sp_node.services import DEFAULT_SERVICE, Service, schedule_seconds


class PlacementConfig(Model):
    """Holds one entry of `[domains]`: a number of terminals, a list of sites, or neither."""

    terminals: Annotated[int, Field(ge=0, strict=True)] = 0
    """How many terminals the domain is to place. An entry with neither key is transit."""
    sites: list[Name] = []
    """Sites that the domain has published."""

    @property
    def placement(self) -> Placement:
        """Returns the entry as the protocol's value."""
        return Placement(self.terminals, tuple(self.sites))

    @model_validator(mode="after")
    def _is_valid(self) -> Self:
        _ = self.placement
        return self


class ServiceTable(Model):
    """Holds one service's settings. Those of the default service are at the config's top level."""

    domains: dict[Name, PlacementConfig] = {}
    """The roster."""
    method: MethodName | None = None
    """For requests that name none. Unless it is stated, hubs and outages take an embedded one."""
    hubs: list[Name] = []
    """Domains with sites. Each site elsewhere gets a figure of its own."""
    target: StatedProbability | None = None
    """The availability that the service, or each site, is to have."""
    schedule: Annotated[int, PlainValidator(schedule_seconds)] | None = None
    """`hourly`, `daily`, `weekly`, or a number with `s`, `m`, `h` or `d`."""
    outages: OutagesTable | None = None
    """A table, which may be empty, that asks for outages."""

    @property
    def further(self) -> dict[str, Any]:
        """Returns the settings that ask for more than the two bounds, by their keys."""
        return {kind.key: x for kind in FURTHER_KINDS if (x := getattr(self, kind.key))}


class ServiceConfig(DaemonConfig, ServiceTable):
    """Holds all of a service provider's settings."""

    listen: Address
    records: str = "history.sqlite"
    method: MethodName = DEFAULT_METHOD.name
    deadline_seconds: Seconds = 30
    """For requests that name none."""
    services: Annotated[dict[Name, ServiceTable], Field(max_length=MAX_PRECHECKS - 1)] = {}
    """Up to 63 further services, each with its own keys from `domains` to `outages`."""
    own_domain: str | None = None
    """The config of the service provider's own network, which `fedrel sp serve` also runs."""

    @property
    def shares_pins(self) -> bool:
        """Returns whether the service provider has a domain of its own."""
        return self.own_domain is not None

    @property
    def all_services(self) -> dict[str, Service]:
        """Returns the services by name. The default one comes first, if it has any domains."""
        tables: dict[str, ServiceTable] = {DEFAULT_SERVICE: self} if self.domains else {}
        return {name: self._service(name, own) for name, own in (tables | self.services).items()}

    @property
    def service_names(self) -> list[str]:
        """Returns the names of all the services."""
        return list(self.all_services)

    def _service(self, name: str, table: ServiceTable) -> Service:
        method = method_named(table.method or self.method)
        if table.further and "method" not in table.model_fields_set:
            method = detailed_method(method)
        placements = {domain: item.placement for domain, item in table.domains.items()}
        kinds = stated_kinds(table.further, placements)
        return Service(name, placements, method, kinds, table.target, table.schedule)

    @model_validator(mode="after")
    def _has_valid_services(self) -> Self:
        if DEFAULT_SERVICE in self.services:
            raise ValueError(
                f"services.{DEFAULT_SERVICE}: that is the name of [domains]; rename it"
            )
        if self.services and not self.domains and any((self.further, self.target, self.schedule)):
            raise ValueError(
                "a service's keys at the top level are for [domains], which is empty; move them "
                "into a service"
            )
        for name, service in self.all_services.items():
            hosts = sum(placement.hosts_terminals for placement in service.placements.values())
            is_monitored = self.further or service.schedule
            if name == DEFAULT_SERVICE and hosts < 2 and not is_monitored:
                continue  # `fedrel init` leaves [domains] to be filled in, and `check` says so.
            try:
                service.question(self.name)
            except InputError as error:
                raise error.at(
                    "domains" if name == DEFAULT_SERVICE else f"services.{name}"
                ) from None
        return self


@dataclass(frozen=True)
class ServiceSetup:
    """Holds all that a service provider's daemon read from its files."""

    config: ServiceConfig
    trust: Trust

    @property
    def digest(self) -> str:
        """Returns a hash by which `fedrel check` sees that the files have changed."""
        return self.trust.digest(self.config)


def read_service(path: Path) -> ServiceSetup:
    """Reads a service provider's config, keys and pins. Raises InputError if any is wrong."""
    config = read_config(path, ServiceConfig, "sp")
    return ServiceSetup(config, read_trust(config, path.parent))


def check_for_edits(path: Path, served: ServiceConfig, needed: Sequence[str]) -> list[str]:
    """Compares the file with the config that the daemon serves, and returns notes on a difference.

    Raises EvaluationError if one of the `needed` keys differs, since the answer would be to a
    question that the file no longer asks. A key such as "services.retail" stands for that table.
    """
    stale = f"{path.name} has changed since {served.name}'s daemon read it"
    try:
        edited = read_config(path, ServiceConfig, "sp")
    except InputError:
        return [
            f"{stale}, and is invalid. The old settings apply; `fedrel reload` says what is wrong."
        ]
    if changed := [key for key in needed if _setting(edited, key) != _setting(served, key)]:
        raise EvaluationError(
            f"{stale} ({', '.join(changed)}); run `fedrel reload --config {path.name}` in its "
            "folder, and ask again",
            [served.name],
            code="outdated_config",
        )
    return [] if edited == served else [f"{stale}. The old settings apply until `fedrel reload`."]


def _setting(config: ServiceConfig, key: str) -> object:
    table, _, name = key.partition(".")
    return config.services.get(name) if name else getattr(config, table)
