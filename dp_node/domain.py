"""A domain provider's secrets, read from its files: the network and where it meets the world."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fedrel.daemon.config import read_config
from fedrel.daemon.trust import Trust, read_trust
from fedrel.dp_node.config import DomainConfig, InterconnectConfig
from fedrel.engine.borders import BorderFigures, behind_ports, border_figures, border_states
from fedrel.engine.errors import InputError, LimitError
from fedrel.engine.network import Network
from fedrel.engine.options import Options
from fedrel.formats.observations import read_event_history, read_probe_log
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.report import Availability, Interconnect, Report, make_report
from fedrel.protocol.roster import Method, Placement


@dataclass(frozen=True)
class Domain:
    config: DomainConfig
    trust: Trust
    network: Network
    candidates: tuple[str, ...]
    sites: dict[str, str]
    interconnects: tuple[Interconnect, ...]

    def place(self, placement: Placement) -> list[str]:
        """The nodes that are terminals."""
        for site in placement.sites:
            if site not in self.sites:
                raise EvaluationError(f"it publishes no site {site[:80]!r}")
        if placement.terminal_count > len(self.candidates):
            raise EvaluationError(f"it does not place {placement.terminal_count} terminals")
        by_count = self.candidates[: placement.terminal_count]
        return sorted({*by_count, *(self.sites[site] for site in placement.sites)})

    def report(
        self, evaluation_id: str, method: Method, domains: Collection[str]
    ) -> tuple[Report, list[str]]:
        """The report on the interconnects to these domains, and the border nodes that they use."""
        in_use = [item for item in self.interconnects if item.neighbour in domains]
        return make_report(evaluation_id, method, self.config.name, in_use)

    def figures(
        self, terminals: Sequence[str], borders: Sequence[str], with_states: bool, options: Options
    ) -> BorderFigures:
        if with_states:
            try:
                return border_states(self.network, terminals, borders, options.halved())
            except LimitError:
                pass  # The bounds stay valid without the states, and the messages look the same.
        return border_figures(self.network, terminals, borders, options)


def read_domain(path: Path) -> Domain:
    config = read_config(path, DomainConfig, "dp")
    trust = read_trust(config, path.parent)
    network = config.network.read(config.network.file, path.parent)

    def node(name: str, place: str) -> str:
        try:
            return network.resolve(name)
        except InputError as error:
            raise InputError(f"{path}: {place}: {error}") from None

    interconnects: dict[tuple[str, str], Interconnect] = {}
    for index, item in enumerate(config.interconnects):
        place = f"interconnects[{index}]"
        if item.neighbour == config.name:
            raise InputError(f"{path}: {place}: a domain is not its own neighbour")
        if (item.neighbour, item.id) in interconnects:
            raise InputError(
                f"{path}: {place}: the id {item.id!r} is used twice for this neighbour"
            )
        interconnects[item.neighbour, item.id] = Interconnect(
            item.id, item.neighbour, node(item.border, place), _availability(item, path.parent)
        )
    candidates = dict.fromkeys(node(name, "network.terminals") for name in config.network.terminals)
    sites = {site: node(name, f"sites.{site}") for site, name in config.sites.items()}
    network, ports = behind_ports(network, [item.border for item in interconnects.values()])
    at_ports = (
        replace(item, border=port) for item, port in zip(interconnects.values(), ports, strict=True)
    )
    return Domain(config, trust, network, tuple(candidates), sites, tuple(at_ports))


def _availability(item: InterconnectConfig, folder: Path) -> Availability:
    if item.availability is not None:
        return Availability(item.availability, item.availability)
    if item.probes is not None:
        bounds = read_probe_log(folder / item.probes, item.confidence)
    else:
        bounds = read_event_history(folder / str(item.events), item.confidence, item.repair_minutes)
    return Availability(*bounds, doubt=1 - item.confidence)
