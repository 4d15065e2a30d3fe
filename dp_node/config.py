"""Defines a domain provider's config file. docs/reference.md describes it."""

from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from fedrel.daemon.config import DaemonConfig, MethodName, Name
from fedrel.formats.calendars.settings import CalendarSettings
from fedrel.formats.common_risks import CommonRiskTable, RiskName
from fedrel.formats.logs.settings import LogSettings
from fedrel.formats.networks import TOPOHUB_PREFIX
from fedrel.formats.schema import Blur, Model, NodeName, StatedProbability
from fedrel.formats.settings import ReadingSettings
from fedrel.protocol.blur import DEFAULT_BLUR
from fedrel.protocol.common_risks import MAX_RISKS
from fedrel.protocol.methods import DEFAULT_METHOD
from fedrel.protocol.routes.carriage import MAX_PATHS
from fedrel.questions.kinds import FURTHER_KINDS


class NetworkConfig(ReadingSettings):
    """Holds the `[network]` table, which names the network's file and says how to read it."""

    file: str | Annotated[list[str], Field(min_length=1)]
    """The network, or a list of maps. It must not be directed."""
    terminals: list[NodeName] = []
    """Asked for n terminals, the domain takes the first n of these."""

    @property
    def files(self) -> list[str]:
        """Returns the network's own files."""
        return [self.file] if isinstance(self.file, str) else self.file


class InterconnectConfig(LogSettings):
    """Holds one `[[interconnects]]` table, with an availability or a log to estimate it from."""

    id: Annotated[str, Field(min_length=1)]
    """The same at both ends, and unique for the pair of domains."""
    neighbour: Name
    """The other domain."""
    declared_by: Name | None = None
    """The SP that may declare the neighbour, which then needs no daemon and no pin."""
    border: NodeName
    """Your node at which it ends."""
    availability: StatedProbability | None = None
    """Give exactly one of this and the next two."""
    probes: str | None = None
    """A log of probes."""
    events: str | None = None
    """A log of changes, or of outages."""
    risks: list[RiskName] = []
    """The common risks that take it down, beside those of its border node."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.availability, self.probes, self.events].count(None) != 2:
            raise ValueError("give exactly one of availability, probes and events")
        return self


class SegmentConfig(Model):
    """Holds one `[[segments]]` table, which pins the traffic between two nodes to fixed paths."""

    paths: Annotated[list[list[NodeName]], Field(min_length=1, max_length=MAX_PATHS)]
    """Each lists nodes or link ids, and one must work. Each end is a border node or a site."""
    interconnects: list[str] = []
    """If given, it holds only for the routes that enter or leave by one of these."""


_Tally = Annotated[int, Field(ge=0, strict=True)]
_Days = Annotated[float, Field(gt=0, le=36_500)]


class Policy(Model):
    """Holds the `[policy]` table, which says who may ask what, and how often."""

    service_providers: list[Name] = []
    """Who may ask for evaluations. Each must be pinned too."""
    methods: list[MethodName] = [DEFAULT_METHOD.name]
    """Also `embedded`, `embedded-thorough`, `refined`, `routes`, `diversity` or `maintenance`."""
    per_site: StrictBool = False
    outages: StrictBool = False
    blur: Blur = DEFAULT_BLUR
    """How far your figures are secretly moved each way, from 0 for none to 1."""
    min_other_domains: _Tally = 2
    """The fewest other DPs in a roster that you join, apart from the SP's own."""
    rosters: list[list[Name]] | None = None
    """The only rosters that you join, each a list of the other DPs."""
    questions: _Tally = 1
    """How many different questions each SP gets answered without your approval."""
    ask_if_exposed: StrictBool = True
    """Whether a result that would give away this domain's own figures waits for approval."""
    ask_for_each_check: StrictBool = True
    """Whether each check of diversity waits for approval. Each can ask if you pass one place."""
    budget: _Tally = 30
    """Evaluations for each SP. One counts once your share of the result may have left."""
    budget_days: _Days = 30
    """The time over which those are counted."""
    free_repeats: StrictBool = False
    """Whether an evaluation is free if its question and all members' data are unchanged."""
    renew_days: _Days | None = None
    """How often the figures from logs are renewed. By default, at each reload."""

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
    """Public names, each for one node."""
    interconnects: list[InterconnectConfig] = []
    """A table for each link to another domain. Both ends must list the same ones."""
    segments: list[SegmentConfig] = []
    """For the `routes` method. Traffic that no table pins is rerouted freely."""
    common_risks: Annotated[dict[RiskName, CommonRiskTable], Field(max_length=MAX_RISKS)] = {}
    """A table for each building, duct or cable that you may share, under its public name."""
    calendar: CalendarSettings | None = None
    """Your planned works, for the `maintenance` method."""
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
        """Returns the network's files, the logs and the calendars, as the config names them."""
        network = self.network
        names = [*network.files, network.nodes_file, network.risks_file, network.spans_file]
        names += [item.probes or item.events for item in self.interconnects]
        names += self.calendar.files if self.calendar else []
        return [name for name in names if name and not name.startswith(TOPOHUB_PREFIX)]
