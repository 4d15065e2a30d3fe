"""Defines a domain provider's config file. docs/configuration.md describes it."""

from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from fedrel.daemon.config import DaemonConfig, MethodName, Name
from fedrel.formats.logs.settings import LogSettings
from fedrel.formats.networks import TOPOHUB_PREFIX
from fedrel.formats.schema import Blur, Model, NodeName, StatedProbability
from fedrel.formats.settings import ReadingSettings
from fedrel.protocol.blur import DEFAULT_BLUR
from fedrel.protocol.methods import DEFAULT_METHOD
from fedrel.questions.kinds import FURTHER_KINDS


class NetworkConfig(ReadingSettings):
    """Holds the `[network]` table, which names the network's file and says how to read it."""

    file: str
    terminals: list[NodeName] = []
    """Asked for n terminals, the domain takes the first n of these."""


class InterconnectConfig(LogSettings):
    """Holds one `[[interconnects]]` table, with an availability or a log to estimate it from."""

    id: Annotated[str, Field(min_length=1)]
    neighbour: Name
    border: NodeName
    availability: StatedProbability | None = None
    probes: str | None = None
    events: str | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.availability, self.probes, self.events].count(None) != 2:
            raise ValueError("give exactly one of availability, probes and events")
        return self


_Tally = Annotated[int, Field(ge=0, strict=True)]
_Days = Annotated[float, Field(gt=0, le=36_500)]


class Policy(Model):
    """Holds the `[policy]` table, which says who may ask what, and how often."""

    service_providers: list[Name] = []
    methods: list[MethodName] = [DEFAULT_METHOD.name]
    per_site: StrictBool = False
    outages: StrictBool = False
    blur: Blur = DEFAULT_BLUR
    min_other_domains: _Tally = 2
    rosters: list[list[Name]] | None = None
    questions: _Tally = 1
    ask_if_exposed: StrictBool = True
    """Whether a result that would give away this domain's own figures waits for approval."""
    budget: _Tally = 30
    budget_days: _Days = 30
    free_repeats: StrictBool = False
    renew_days: _Days | None = None
    """How often the figures from logs are renewed. None renews them at each reload."""

    @property
    def opt_ins(self) -> list[str]:
        """Returns the keys of the further kinds of question that are allowed."""
        return [kind.opt_in for kind in FURTHER_KINDS if getattr(self, kind.opt_in)]


class DomainConfig(DaemonConfig):
    """Holds all of a domain provider's settings."""

    records: str = "audit.sqlite"
    owner: Name | None = None
    """The service provider that runs this domain from its own folder, if there is one."""
    network: NetworkConfig
    sites: dict[Name, NodeName] = {}
    interconnects: list[InterconnectConfig] = []
    policy: Policy = Policy()

    @model_validator(mode="after")
    def _keeps_its_records_apart(self) -> Self:
        if self.records in self.data_files:
            raise ValueError(f"records: {self.records} is one of the domain's data files")
        return self

    @property
    def shares_pins(self) -> bool:
        """Returns whether this is a service provider's own domain."""
        return self.owner is not None

    @property
    def data_files(self) -> list[str]:
        """Returns the network's files and the interconnects' logs, as the config names them."""
        network = self.network
        names = [network.file, network.nodes_file, network.risks_file]
        names += [item.probes or item.events for item in self.interconnects]
        return [name for name in names if name and not name.startswith(TOPOHUB_PREFIX)]
