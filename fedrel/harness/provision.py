"""Splits a scenario into a folder for each organisation, holding only what that party may know."""

import os
import random
import shutil
import socket
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, TypeAlias

import tomli_w

from fedrel.admin.party import Party
from fedrel.daemon.config import CONFIG_VERSION, Role
from fedrel.daemon.files import check_new_folder, make_folder
from fedrel.daemon.identity.certificates import DEFAULT_LIFETIME
from fedrel.dp_node.config import NetworkConfig
from fedrel.engine.errors import InputError
from fedrel.formats.calendars.settings import CalendarSettings
from fedrel.formats.scenario import Scenario, ScenarioLike, read_scenario
from fedrel.formats.writing import write_network
from fedrel.harness.compose import CONTAINER_PORT, host_names, write_compose_file
from fedrel.harness.configs import checked_parties, domain_config, service_config
from fedrel.protocol.roster import MAX_DOMAINS

Settings: TypeAlias = Mapping[str, Mapping[str, Any]]
"""Changes to the configs by party, nested as in the TOML. The name "*" stands for every domain."""

# These lie below the range from which Linux and macOS pick the ports of outgoing connections.
_PORTS = range(15_000, 32_000)


def provision(
    scenario: ScenarioLike,
    folder: str | os.PathLike[str],
    *,
    compose: bool = False,
    settings: Settings | None = None,
) -> dict[str, Path]:
    """Writes a folder for each party of a scenario, and starts nothing.

    Each folder has a config, a new key, the other parties' cards, and only the data that its party
    may know. Returns the path of each party's config by name, the service provider's first.

    - `scenario`: a `Scenario`, the path of a scenario file, or a dictionary of that file's shape.
    - `folder`: where the parties' folders go. It must be empty, or not exist yet.
    - `compose`: also write a `compose.yaml` with a container for each party, and use its addresses.
      By default the service provider listens on a free port of loopback.
    - `settings`: changes to the configs by party, as for `Federation`.

    >>> import tempfile
    >>> from fedrel.harness import provision
    >>> domains = {name: {"terminals": ["hub"], "links": []} for name in ("east", "west")}
    >>> link = {"a": ["east", "hub"], "b": ["west", "hub"], "availability": 0.99}
    >>> scenario = {"domains": domains, "interconnects": [link]}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     configs = provision(scenario, folder, settings={"*": {"policy": {"budget": 3}}})
    >>> {name: path.name for name, path in configs.items()}
    {'sp': 'sp.toml', 'east': 'dp.toml', 'west': 'dp.toml'}
    """
    scenario, root, settings = read_scenario(scenario), Path(folder), settings or {}
    provider = next(n for i in count() if (n := f"sp-{i}" if i else "sp") not in scenario.domains)
    service = service_config(scenario)
    names = checked_parties(scenario, provider, service)
    if unknown := set(settings) - {*names, "*"}:
        raise InputError(f"there are settings for {', '.join(sorted(unknown))}, but no such party")
    check_new_folder(root)

    hosts = host_names(names)
    parties = []
    for name in names:
        role: Role = "sp" if name == provider else "dp"
        config: dict[str, Any] = {"version": CONFIG_VERSION, "role": role, "name": name}
        if name == provider and compose:
            config["listen"] = f"0.0.0.0:{CONTAINER_PORT}"
            config["address"] = f"{hosts[name]}:{CONTAINER_PORT}"
        elif name == provider:
            config["listen"] = f"127.0.0.1:{_free_port()}"
        if len(scenario.domains) > 64:
            config["limits"] = {"roster_size": MAX_DOMAINS}
        if name == provider:
            config |= service
        else:
            config |= domain_config(scenario, name, provider)
            config["network"] |= _write_network(root / name, scenario, name)
            config["calendar"] = _copy_calendar(root / name, scenario.calendars.get(name))
            config = _merged(config, settings.get("*", {}))
        config = _merged(config, settings.get(name, {}))
        parties.append(
            Party.create(root / name, role, name, tomli_w.dumps(config), DEFAULT_LIFETIME)
        )

    for card in [party.card() for party in parties]:
        for party in parties:
            if party.config.name != card.name:
                party.pin_path(card.name).write_text(card.to_toml(), encoding="utf-8")
    if compose:
        write_compose_file(root, hosts)
    return {party.config.name: party.path for party in parties}


def _write_network(folder: Path, scenario: Scenario, name: str) -> dict[str, Any]:
    make_folder(folder, 0o700)
    network = scenario.domains[name].network
    has_calendar = name in scenario.calendars
    named = {*scenario.common_risks, *(risk.name for risk in network.risks if has_calendar)}
    files = write_network(folder, network, has_calendar or bool(scenario.segments.get(name)), named)
    written, _ = NetworkConfig.model_validate(files).read(files["file"], folder)
    if len(written.nodes) != len(network.nodes):
        raise InputError(
            f"{folder.name} has nodes whose names would be read back as one, such as 7 and 7.0, or "
            "names that differ only by spaces",
            "rename them",
        )
    return files


def _copy_calendar(folder: Path, stated: CalendarSettings | None) -> dict[str, Any]:
    """Returns a domain's `[calendar]`. One that has none in the scenario plans no works."""
    if not stated:
        return {"files": [], "time_zone": "UTC"}
    names = [f"calendar-{i}-{Path(file).name}" for i, file in enumerate(stated.files, 1)]
    for source, name in zip(map(Path, stated.files), names, strict=True):
        if not source.exists():
            raise InputError(f"the calendar of {folder.name} does not exist", place=source)
        (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / name)
    return stated.model_dump(exclude_none=True) | {"files": names}


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged


def _free_port() -> int:
    # The global generator would not do, since test suites seed it alike in all their workers.
    for port in random.SystemRandom().sample(_PORTS, 50):
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            return port
    raise InputError("cannot find a free port on 127.0.0.1")
