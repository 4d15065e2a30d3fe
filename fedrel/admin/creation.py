"""Creates a new party's folder, with a key, a card and a commented config."""

import tomllib
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

from fedrel.admin.party import Party, check_unused
from fedrel.admin.templates import Answers, config_text
from fedrel.daemon.config import Role, check_address
from fedrel.daemon.identity.certificates import DEFAULT_LIFETIME
from fedrel.dp_node.config import DomainConfig
from fedrel.engine.errors import InputError
from fedrel.engine.notices import Remedy
from fedrel.formats.networks import TOPOHUB_PREFIX, locate_network
from fedrel.formats.schema import validated
from fedrel.protocol.methods import METHODS
from fedrel.protocol.roster import Placement, check_name
from fedrel.sp_node.config import ServiceConfig

OWN_DOMAIN_SUFFIX = "-net"


def create_party(
    role: Role,
    name: str,
    folder: Path,
    *,
    address: str | None = None,
    listen: str | None = None,
    network: str | None = None,
    answers: Answers | None = None,
    domain_address: str | None = None,
    lifetime: timedelta = DEFAULT_LIFETIME,
    note: Callable[[str], None] = lambda _: None,
) -> Party:
    """Writes a new party's config, key and card into the folder, or nothing if any is wrong.

    `address` is where the others will reach a service provider, and `listen` is where a daemon
    binds. A domain needs neither. `network` is a domain's network file, relative to the working
    folder, and `note` is told what was read from it. A service provider with a network also gets a
    domain of its own, whose card has any `domain_address`. `lifetime` is the certificate's.
    """
    if role == "client" and address is not None:
        raise InputError("a client has no daemon to reach", Remedy("leave out {}", "address"))
    if role == "sp" and address is None:
        raise InputError(
            "the domains need an address to dial", Remedy("give one with {}", "address")
        )
    address, listen, domain_address = (
        "" if given is None else check_address(given) for given in (address, listen, domain_address)
    )
    if role == "sp":
        listen = listen or _default_listen(address)
    answers, name = answers or Answers(), check_name(name)
    planned: list[tuple[Role, str, str]] = []
    if role == "sp" and network:
        own = check_name(name + OWN_DOMAIN_SUFFIX)
        owned = replace(answers, metrics=None, owner=name, service_providers=[name])
        owned = replace(owned, methods=[method.name for method in METHODS], opt_ins=["per_site"])
        text = _domain_text(own, "", domain_address, folder, network, owned, note)
        planned.append(("dp", own, text))
        domains = {own: Placement(sites=tuple(answers.sites)), **answers.domains}
        answers = replace(answers, own_domain="dp.toml", domains=domains)
    if role == "dp":
        text = _domain_text(name, listen, address, folder, network, answers, note)
    else:
        text = config_text(role, name, listen, address, "", answers)
    if role == "sp":
        validated(ServiceConfig, tomllib.loads(text, parse_float=Decimal), "the new config")
    planned.insert(0, (role, name, text))
    check_unused(
        folder / file for kind, own, _ in planned for file in (f"{kind}.toml", f"{own}.card")
    )
    parties = [Party.create(folder, *item, lifetime) for item in planned]
    for party in parties:
        party.write_card()
    return parties[0]


def give_keys(
    path: Path, role: Role | None, name: str | None, lifetime: timedelta = DEFAULT_LIFETIME
) -> list[Party]:
    """Gives a key to a config that was written by hand, and to its own domain. Returns those."""
    party = Party.read(path)
    if role not in (None, party.config.role) or name not in (None, party.config.name):
        raise InputError(f"{path} exists already, for the {party.config.role} {party.config.name}")
    if not (new := [x for x in (party, party.own_domain()) if x and not x.has_key]):
        raise InputError(f"{path} exists already, and has a key", "change it with `fedrel rotate`")
    for each in new:
        each.give_key(lifetime)
    return new


def _domain_text(
    name: str,
    listen: str,
    address: str,
    folder: Path,
    network: str | None,
    answers: Answers,
    note: Callable[[str], None],
) -> str:
    """Returns a domain's config. If the network can be read, the named nodes are checked."""
    file = _within(folder, network) if network else "network.csv"
    interconnects = [
        {**x, **{log: _within(folder, x[log]) for log in ("probes", "events") if log in x}}
        for x in answers.interconnects
    ]
    for neighbour in answers.declared:
        own = [item for item in interconnects if item["neighbour"] == neighbour]
        if not own or len(answers.service_providers) != 1:
            raise InputError(
                "needs one service provider, and an interconnect to each name", setting="declared"
            )
        for item in own:
            item["declared_by"] = answers.service_providers[0]
    answers = replace(answers, interconnects=interconnects)
    text = config_text("dp", name, listen, address, file, answers)
    config = validated(DomainConfig, tomllib.loads(text, parse_float=Decimal), "the new config")
    if not network:
        return text
    try:
        # The folder may not exist yet, so the file is read from where it was named.
        read, summary = config.network.read(network, Path.cwd())
    except InputError as error:
        note(f"The network cannot be used yet. Mend it or the config's [network]: {error}")
        return text
    note(f"Read {network}: {summary}.")
    for node in (*config.sites.values(), *(item.border for item in config.interconnects)):
        read.resolve(node)
    return config_text(
        "dp", name, listen, address, file, replace(answers, example_node=read.nodes[0])
    )


def _within(folder: Path, file: str) -> str:
    """Returns a file's name for a config. It is relative if the file lies in the folder."""
    located = locate_network(file, Path.cwd())
    if located.startswith(TOPOHUB_PREFIX) or not Path(located).is_relative_to(folder.absolute()):
        return located
    return str(Path(located).relative_to(folder.absolute()))


def _default_listen(address: str) -> str:
    """Returns the address itself if it is on loopback, and else its port on every interface."""
    host, _, port = address.rpartition(":")
    if host in ("localhost", "[::1]") or host.startswith("127."):
        return address
    return f"[::]:{port}" if host.startswith("[") else f"0.0.0.0:{port}"
