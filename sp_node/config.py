"""A service provider's config file. docs/configuration.md describes it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from fedrel.daemon.config import DaemonConfig, MethodName, Name, Seconds, read_config
from fedrel.daemon.trust import Trust, read_trust
from fedrel.formats.schema import Model
from fedrel.protocol.methods import DEFAULT_METHOD
from fedrel.protocol.roster import Placement


class PlacementConfig(Model):
    terminals: Annotated[int, Field(ge=0, strict=True)] = 0
    sites: list[Name] = []

    @property
    def placement(self) -> Placement:
        return Placement(self.terminals, tuple(self.sites))

    @model_validator(mode="after")
    def _is_valid(self) -> Self:
        _ = self.placement
        return self


class ServiceConfig(DaemonConfig):
    records: str = "history.sqlite"
    method: MethodName = DEFAULT_METHOD.name
    deadline_seconds: Seconds = 30
    domains: dict[Name, PlacementConfig] = {}


@dataclass(frozen=True)
class Service:
    config: ServiceConfig
    trust: Trust


def read_service(path: Path) -> Service:
    config = read_config(path, ServiceConfig, "sp")
    return Service(config, read_trust(config, path.parent))
