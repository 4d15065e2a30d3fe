"""Reads the network that a command names: a file, a map from topohub, or a party's config."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from fedrel.answers.listener import Listener
from fedrel.answers.network.allowance import Allowance
from fedrel.engine.errors import InputError
from fedrel.engine.limits.options import Options
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.routing import Routes, routed
from fedrel.engine.notices import counted
from fedrel.engine.results.result import Interval
from fedrel.formats.networks import read_and_summarise
from fedrel.formats.summary import REPLACED, Summary
from fedrel.report.customer import for_a_customer
from fedrel.report.document import Answer, Block, Document
from fedrel.report.words.figures import figures_between, percentage
from fedrel.studies.plain_data import routes_as_dict

if TYPE_CHECKING:
    from fedrel.admin.own_network import OwnNetwork
    from fedrel.sp_node.known_backbone import KnownBackbone

MEAN_OVER_SITES = "The service has hubs, so each figure is the mean over its other sites."
_RATES = {
    "availability": "A link that states no availability has {}.",
    "node_availability": "A node that states no availability has {}.",
    "risk_availability": "A shared risk that states no availability has {}.",
    "building_availability": "A shared building has {}.",
    "cut_rate": "Cuts a year for each 1,000 km: {}.",
    "repair_hours": "A repair takes {} h, where no time is stated.",
}


class Routing(NamedTuple):
    """Holds a command's `--route` and `--any`, which cannot go together."""

    routes: Routes | None
    any_target: bool


@dataclass
class Source:
    """Holds a network's name, the settings for reading and solving it, and what was read."""

    names: Sequence[str]
    reading: dict[str, Any]
    evaluation: str | None
    options: Options
    time: Allowance
    listener: Listener
    routing: Routing | None = None
    """It is None for a command that takes no `--route`."""
    own: "OwnNetwork | None" = field(default=None, init=False)
    """`read` sets it if the network comes from an evaluation."""
    summary: Summary | None = field(default=None, init=False)
    assumptions: tuple[str, ...] = field(default=(), init=False)
    _of_routes: dict[str, Any] = field(default_factory=dict, init=False)

    @property
    def name(self) -> str:
        """Returns the network's name, or that of the first of several maps."""
        return self.names[0]

    @property
    def backbone(self) -> "KnownBackbone | None":
        """Returns the backbone, if that is the network."""
        return self.own.result.backbone if self.own and self.own.result else None

    @property
    def is_config(self) -> bool:
        """Returns whether the name is that of a daemon's config."""
        return Path(self.name).suffix.lower() == ".toml" and len(self.names) == 1

    @property
    def title(self) -> str:
        """Returns the network's name without its folder."""
        if self.name == "-":
            return "standard input"
        return ", ".join(x if x.startswith("topohub:") else Path(x).name for x in self.names)

    def read(
        self,
        terminals: list[str] | None = None,
        *,
        any_availability: Probability | None = None,
        also_used: tuple[str, ...] = (),
        is_for_inspection: bool = False,
        takes_segments: bool = False,
    ) -> tuple[Network, list[str] | None]:
        """Returns the network, and the terminals: those given or, by default, a service's own.

        `any_availability` serves a command that will replace the links' own. The settings that are
        `also_used` by the command may go with a config, and are never reported as unused.
        """
        given = [x for x, value in self.reading.items() if value is not None and x not in also_used]
        if not self.is_config:
            network = self._read_file(any_availability, is_for_inspection)
        elif given:
            cause = "cannot be given with a config, which says how to read its network"
            raise InputError(cause, setting=given[0])
        else:
            network = self._read_config(is_for_inspection)
        if (
            self.own
            and self.own.carried
            and (not takes_segments or terminals or self.time.has_report)
        ):
            cause = "an evaluation on routes tells you only your own segments"
            raise InputError(
                cause, "rank them with `fedrel importance`, without terminals or a report"
            )
        if self.routing and (self.routing.routes or network.routes):
            self.refuse_an_evaluation()
            network, _ = routed(network, terminals, *self.routing)
            terminals = [network.nodes[end] for end in network.routes[0].ends]
            self._of_routes = routes_as_dict(network, network.routes)
        if not is_for_inspection:
            self.assumptions = tuple(network.assumptions)
            if self.own and self.own.carried:
                self.assumptions = ("Traffic keeps to any pinned paths.", *self.assumptions[1:])
            self.listener.has_read(self.title, network, self.summary)
        if self.is_config:
            self.listener.has_idle_settings(self.summary)
        for notice in self.summary.about_unused_options() if self.summary else ():
            if notice.setting in given:
                self.listener.note(f"Note: {notice.worded(self.listener.wording)}.")
        return network, terminals or (self.own.terminals if self.own else None)

    def refuse_an_evaluation(self) -> None:
        """Refuses routes and circuits on a network that leaves out other domains' failures."""
        if self.own:
            cause = "routes and circuits here are for one network, and an evaluation spans several"
            raise InputError(cause, "give a network's file")

    def refuse_to_judge(self, target: Probability | None) -> None:
        """Refuses a target on a network that leaves out other domains' failures."""
        if target and self.own:
            cause = "cannot be judged without the other domains' failures"
            raise InputError(cause, "run `fedrel evaluate`", setting="target")

    @staticmethod
    def links_typed(network: Network, typed: Mapping[str, Any] | None) -> list[Any] | None:
        """Returns links' names. `typed` maps each text to what it means if it is no link's id."""
        return [x if network.links_named(x) else own for x, own in typed.items()] if typed else None

    def for_a_customer(self, network: Network, blocks: Sequence[Block], **more: Any) -> Document:
        """Returns a report of these blocks, with assumptions and rates that name nothing."""
        assumptions = list(self.assumptions)
        if network.routes:
            assumptions[0] = f"Traffic keeps to {counted(len(network.routes), 'fixed route')}."
        if self.own:
            assumptions.append("Failures inside other networks are not counted.")
        summary = "The probability that the service is up."
        document = for_a_customer(blocks, summary, assumptions, **more)
        return replace(document, rates=self._rates(has_headings=False))

    def _rates(self, has_headings: bool = True) -> list[str]:
        found = []
        if self.summary and (ends := self.summary.availability_range):
            shown = (figures_between(Interval(1 - x, 1 - x)).reliability for x in ends)
            origins = f" ({self.summary.origins})" if has_headings else ""
            found.append(f"Links: {' to '.join(dict.fromkeys(shown))}{origins}.")
        for name, text in _RATES.items():
            if (value := self.reading[name]) is not None:
                found.append(text.format(percentage(value) if "avail" in name else f"{value:g}"))
        return found

    def _read_file(self, any_availability: Probability | None, is_for_inspection: bool) -> Network:
        if self.evaluation is not None:
            raise InputError("goes with your config as the NETWORK", setting="evaluation")
        reading = self.reading | {"availability": self.reading["availability"] or any_availability}
        network, summary = read_and_summarise(
            list(self.names), is_for_inspection=is_for_inspection, **reading
        )
        if any_availability:
            replaced = {(REPLACED, ""): summary.links}
            summary = replace(summary, availability_sources=replaced, availability_range=None)
        self.summary = summary
        return network

    def _read_config(self, is_for_inspection: bool) -> Network:
        from fedrel.admin.own_network import read_own_network

        own = read_own_network(Path(self.name), self.evaluation, is_for_inspection)
        self.own, self.summary = own if own.evaluation else None, own.summary
        if embedding := own.embedding:
            text = (
                f"Your network inside the backbone of evaluation {embedding.evaluation[:8]}. "
                "Failures inside the other domains are not counted, so savings are approximate."
            )
            if not embedding.is_certain:
                text += " Interconnects are at the worse end of their intervals."
            if embedding.has_changed:
                text += " Your network has changed since."
            self.listener.note(text)
        elif own.carried:
            self.listener.note(f"Your segments in evaluation {own.carried.evaluation[:8]}.")
        elif own.evaluation:
            text = "Failures inside the domains are not counted."
            self.listener.note(f"The backbone of evaluation {own.evaluation[:8]}. {text}")
        return own.network

    def titled(self, document: Document) -> Document:
        """Returns a document with this network's name, and with what is assumed of it."""
        return replace(document, assumptions=self.assumptions, title=self.title)

    def signed(self, answer: Answer) -> Answer:
        """Adds what was read and what is assumed to an answer about this network."""
        document = self.titled(answer.document)

        def report() -> Document:
            return replace(answer.report() if answer.report else document, rates=self._rates())

        keys: dict[str, Any] = {"assumptions": self.assumptions, **self._of_routes}
        keys |= {"read": self.summary.as_dict()} if self.summary else {}
        as_dict = (lambda: {**answer.as_dict(), **keys}) if self.assumptions else answer.as_dict
        return replace(answer, as_dict=as_dict, document=document, report=report)
