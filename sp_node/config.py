"""Defines and reads a service provider's config file. docs/reference.md describes it."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, PrivateAttr, ValidationInfo, model_validator

from fedrel.daemon.config import Address, DaemonConfig, MethodName, Name, Seconds, read_config
from fedrel.daemon.exchange.wire import MAX_PRECHECKS
from fedrel.daemon.identity.trust import Trust, read_trust
from fedrel.engine.errors import InputError, located
from fedrel.formats.access_lines import AccessLine, read_access_lines
from fedrel.formats.common_risks import RiskFigure, RiskName
from fedrel.formats.files.text import read_bytes
from fedrel.formats.schema import Model, StatedProbability
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.methods import DEFAULT_METHOD, evaluating, method_named
from fedrel.protocol.roster import Placement
from fedrel.protocol.routes.kind import DEFAULT_KM, MOST_KM
from fedrel.questions.kinds import FURTHER_KINDS, stated_kinds
from fedrel.questions.outages.settings import OutagesTable
from fedrel.sp_node.declared import DeclaredTable, InterconnectTable, declared_network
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


def _domain_entry(stated: object) -> PlacementConfig | DeclaredTable:
    """Picks the model itself, so that an error is not told twice, once for each."""
    if isinstance(stated, dict) and stated.get("declared") is False:
        stated = {key: value for key, value in stated.items() if key != "declared"}
    is_declared = isinstance(stated, dict) and "declared" in stated
    return (DeclaredTable if is_declared else PlacementConfig).model_validate(stated)


class ServiceTable(Model):
    """Holds one service's settings. Those of the default service are at the config's top level."""

    domains: dict[
        Name, Annotated[PlacementConfig | DeclaredTable, PlainValidator(_domain_entry)]
    ] = {}
    """The roster, and any declared domains."""
    interconnects: list[InterconnectTable] = []
    """A table for each interconnect that ends in a declared domain."""
    access_lines: str | None = None
    """A table of sites and their lines, which declares them."""
    routes: list[list[str]] = []
    """Up to four routes between two sites, each as the ids of its interconnects in order."""
    common_risks: dict[RiskName, RiskFigure] = {}
    """The `availability` of each common risk that a declared domain or interconnect names."""
    diversity_km: Annotated[int, Field(ge=1, le=MOST_KM)] = DEFAULT_KM
    """The most drawn route that one DP may have on one route, in a check of diversity."""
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
    _lines: tuple[AccessLine, ...] = PrivateAttr(())

    @model_validator(mode="after")
    def _read_lines(self, info: ValidationInfo) -> Self:
        if self.access_lines:
            folder = info.context.parent if isinstance(info.context, Path) else Path()
            self._lines = read_access_lines(folder / self.access_lines)
        return self

    @property
    def placements(self) -> dict[str, Placement]:
        """Returns the roster, which has only the domains with a daemon."""
        return {n: x.placement for n, x in self.domains.items() if isinstance(x, PlacementConfig)}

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
    def tables(self) -> dict[str, ServiceTable]:
        """Returns each service's table. The default one comes first, if it has any domains."""
        default: dict[str, ServiceTable] = {DEFAULT_SERVICE: self} if self.domains else {}
        return default | self.services

    @property
    def data_files(self) -> list[str]:
        """Returns the tables of access lines, as the config names them."""
        return [table.access_lines for table in self.tables.values() if table.access_lines]

    @cached_property
    def all_services(self) -> dict[str, Service]:
        """Returns the services by name."""
        found = {}
        for name, table in self.tables.items():
            with located(f"services.{name}") if name != DEFAULT_SERVICE else nullcontext():
                found[name] = self._service(name, table)
        return found

    @property
    def service_names(self) -> list[str]:
        """Returns the names of all the services."""
        return list(self.tables)

    def _service(self, name: str, table: ServiceTable) -> Service:
        placements = table.placements
        own = {n: x for n, x in table.domains.items() if isinstance(x, DeclaredTable)}
        figures = {risk: x.availability for risk, x in table.common_risks.items()}
        listed = table.interconnects, table._lines, table.hubs, figures
        declared = declared_network(own, placements, *listed)
        for unused in sorted(figures.keys() - {risk.name for risk in declared.network.risks}):
            raise InputError("nothing that is declared has it", place=f"common_risks.{unused}")
        kinds, routes = stated_kinds(table.further, placements), tuple(map(tuple, table.routes))
        method = evaluating(method_named(table.method or self.method))
        found = Service(
            name, placements, method, kinds, table.target, table.schedule, declared, routes
        )
        found = replace(found, diversity_km=table.diversity_km)
        is_stated = "method" in table.model_fields_set and not routes
        is_kept = is_stated and (method.opens_further_sums or not found.is_a_wan)
        return found if is_kept else found.with_fitting_method()

    @model_validator(mode="after")
    def _has_valid_services(self) -> Self:
        if DEFAULT_SERVICE in self.services:
            raise ValueError(
                f"services.{DEFAULT_SERVICE}: that is the name of [domains]; rename it"
            )
        of_a_service = self.further, self.target, self.schedule, self.routes, self.access_lines
        if self.services and not self.domains and any(of_a_service):
            raise ValueError(
                "a service's keys at the top level are for [domains], which is empty; move them "
                "into a service"
            )
        for name, service in self.all_services.items():
            is_monitored = self.further or service.schedule or service.routes
            if name == DEFAULT_SERVICE and service.host_count < 2 and not is_monitored:
                continue  # `fedrel init` leaves [domains] to be filled in, and `check` says so.
            try:
                service.question(self.name)
            except InputError as error:
                place = "domains" if name == DEFAULT_SERVICE else f"services.{name}"
                raise (error if error.place and place == "domains" else error.at(place)) from None
        return self


@dataclass(frozen=True)
class ServiceSetup:
    """Holds all that a service provider's daemon read from its files."""

    config: ServiceConfig
    trust: Trust

    @property
    def digest(self) -> str:
        """Returns a hash by which `fedrel check` sees that the files have changed."""
        lines = (repr(table._lines) for table in self.config.tables.values() if table.access_lines)
        return self.trust.digest(self.config, *lines)


def read_service(path: Path) -> ServiceSetup:
    """Reads a service provider's config, keys and pins. Raises InputError if any is wrong."""
    config = _current(path, _current(path, ()).data_files)
    return ServiceSetup(config, read_trust(config, path.parent))


def check_for_edits(path: Path, served: ServiceConfig, needed: Sequence[str]) -> list[str]:
    """Compares the file with the config that the daemon serves, and returns notes on a difference.

    Raises EvaluationError if one of the `needed` keys differs, since the answer would be to a
    question that the file no longer asks. A key such as "services.retail" stands for that table.
    """
    stale = f"{path.name} has changed since {served.name}'s daemon read it"
    try:
        edited = _current(path, served.data_files)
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
    is_same = all(_setting(edited, x) == _setting(served, x) for x in ServiceConfig.model_fields)
    return [] if is_same else [f"{stale}. The old settings apply until `fedrel reload`."]


def _current(path: Path, data_files: Sequence[str]) -> ServiceConfig:
    return _reread(path, *(read_bytes(path.parent / x) for x in (path.name, *data_files)))


# Nearly every request finds the files as they were, so their content is the key.
@lru_cache(maxsize=1)
def _reread(path: Path, *_contents: bytes) -> ServiceConfig:
    return read_config(path, ServiceConfig, "sp")


def _setting(config: ServiceConfig, key: str) -> object:
    table, _, name = key.partition(".")
    if key == "access_lines":
        return config._lines
    return config.services.get(name) if name else getattr(config, table)
