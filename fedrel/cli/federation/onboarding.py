"""Defines the commands that create a party, rotate its key and check its set-up."""

from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fedrel.cli.federation.pins import bundle, pin, read_party, reload_daemons, unpin
from fedrel.cli.network.source import DEFAULTS
from fedrel.cli.output.terminal import note
from fedrel.cli.parsing import options
from fedrel.cli.parsing.commands import command
from fedrel.cli.parsing.options import config, flag, name_list, option
from fedrel.engine.errors import FedrelError, InputError
from fedrel.engine.model.probability import Probability
from fedrel.report.document import Answer

if TYPE_CHECKING:
    from fedrel.admin.templates import Answers
    from fedrel.daemon.config import Role

_days = options.count("--days", "The certificate's lifetime.  [default: 365]", 1, 3650, default=365)


def _interconnects(texts: tuple[str, ...]) -> list[dict[str, str]]:
    """Parses the values of `--interconnect` into the config's tables."""
    tables = []
    for text in texts:
        if len(parts := options.split_names((text,))) != 4:
            raise InputError(f"{text!r} is not like circuit-1,south,oslo-edge,99.95%")
        key, _, file = parts[3].partition("=")
        figure = {key: file} if key in ("probes", "events") else {"availability": parts[3]}
        tables.append({"id": parts[0], "neighbour": parts[1], "border": parts[2]} | figure)
    return tables


_OF_A_NETWORK = ("availability", "node_availability", "cut_rate", "repair_hours")
_OF_A_DOMAIN = ("sites", "interconnects", *_OF_A_NETWORK)
_OF_A_SERVICE = ("domains", "method", "hubs", "target", "schedule")


@command(
    click.argument("role", type=click.Choice(["sp", "dp", "client"]), required=False),
    click.argument("name", required=False),
    click.argument("folder", metavar="[DIR]", type=options.FOLDER, required=False),
    options.file("--config", "In place of the three arguments: a config that needs only a key."),
    option("--address", "HOST:PORT", "For sp: where the domains will dial your daemon."),
    option(
        "--listen",
        "HOST:PORT",
        "Where your daemon binds. A dp needs no port.  [default for sp: the port of --address, on "
        "every interface unless that address is on loopback]",
    ),
    option("--metrics", "HOST:PORT", "Where to serve metrics to Prometheus."),
    _days,
    option(
        "--network",
        "FILE",
        "Your network. With one, a service provider also gets a domain of its own, NAME-net.  "
        "[default for dp: DIR/network.csv]",
    ),
    *DEFAULTS,
    option(
        "--site sites",
        "NAME=NODE",
        "A node to publish under this name. Repeat it for each.",
        options.pairs,
        multiple=True,
    ),
    option(
        "--interconnect interconnects",
        "ID,NEIGHBOUR,NODE,P",
        "A link to another domain: the id that you both use, its name, your border node, and an "
        "availability, probes=FILE or events=FILE. Repeat it for each.",
        _interconnects,
        multiple=True,
    ),
    name_list("--service-provider", "For dp: who may ask for evaluations."),
    name_list(
        "--allow", "For dp: the methods that you allow, per-site and outages.  [default: product]"
    ),
    name_list(
        "--declared",
        "For dp: the neighbours that have no daemon, which your service provider declares.",
    ),
    options.count(
        "--min-other-domains", "For dp: the fewest other daemons beside yours.  [default: 2]"
    ),
    options.domains(" of a service provider's default service."),
    options.method("For sp: the protocol's method.  [default: product, or embedded with --hubs]"),
    name_list(
        "--hubs", "For sp: domains whose sites each other site must reach, for a figure of its own."
    ),
    options.probability("--target", "For sp: the availability that the service has been promised."),
    option("--schedule", "WHEN", "For sp: hourly, daily, weekly, or such as 6h."),
    option(
        "--domain-address",
        "HOST:PORT",
        "For sp with --network: an address for your domain's card. Nobody dials it.",
    ),
)
def init(
    role: "Role | None",
    name: str | None,
    folder: Path | None,
    config: Path | None,
    days: int,
    **given: Any,
) -> None:
    """Create your organisation's key, card and config.

    The role is sp for a service provider, dp for a domain provider, or client for someone who asks
    a service provider's daemon for evaluations. Whatever you leave out can be filled in later.
    If DIR has a config that you wrote yourself, that stays as it is, and gets a key and a card.
    """
    from fedrel.admin.creation import create_party, give_keys

    if bool(config) == bool(folder):
        raise click.UsageError("give a role, a name and a folder, or else --config")
    path = config or Path(str(folder), f"{role}.toml")
    if not (role and name) or path.exists():
        if any(value is not None for value in given.values()):
            raise InputError(f"{path} exists already", "edit it, and give no option but --days")
        parties = give_keys(path, role, name, timedelta(days))
    else:
        places = {key: given.pop(key) for key in ("address", "listen", "network")}
        _check_options(role, bool(places["network"]), given)
        places |= {"domain_address": given["domain_address"], "lifetime": timedelta(days)}
        party = create_party(role, name, path.parent, answers=_answers(given), note=note, **places)
        parties = party.with_shared_pins()
    for member in parties:
        click.echo(f"Created {member.card().summary()}")
    card = path.with_name(f"{parties[0].config.name}.card")
    next_step = {
        "dp": f"send {card} to the service provider",
        "sp": "collect the domains' cards with `fedrel bundle`",
        "client": f"exchange cards with the service provider; yours is {card}",
    }
    note(f"Next, look over {path}, and {next_step[parties[0].config.role]}.")


def _check_options(role: "Role", has_network: bool, given: dict[str, Any]) -> None:
    """Refuses an option that this role's config would leave out."""
    of_own_domain = ("domain_address", *_OF_A_DOMAIN) if has_network else ()
    usable = {
        "dp": (
            "metrics",
            "service_provider",
            "allow",
            "declared",
            "min_other_domains",
            *_OF_A_DOMAIN,
        ),
        "sp": ("metrics", *_OF_A_SERVICE, *of_own_domain),
        "client": (),
    }
    for parameter in click.get_current_context().command.params:
        if given.get(str(parameter.name)) is not None and parameter.name not in usable[role]:
            unless = " without --network" if role == "sp" and parameter.name in _OF_A_DOMAIN else ""
            raise click.UsageError(f"{parameter.opts[0]} is not for the role {role}{unless}")


def _answers(given: dict[str, Any]) -> "Answers":
    from fedrel.admin.templates import Answers
    from fedrel.protocol.methods import DEFAULT_METHOD, detailed_method
    from fedrel.protocol.roster import check_name
    from fedrel.questions.kinds import FURTHER_KINDS
    from fedrel.sp_node.client import placement_of

    def stated(keys: tuple[str, ...]) -> dict[str, object]:
        return {k: str(given[k]) if isinstance(given[k], Probability) else given[k] for k in keys}

    allowed = given["allow"] or []
    opt_ins = {kind.opt_in.replace("_", "-"): kind.opt_in for kind in FURTHER_KINDS}
    return Answers(
        metrics=given["metrics"],
        reading=stated(_OF_A_NETWORK),
        sites={check_name(site): node for site, node in (given["sites"] or {}).items()},
        interconnects=given["interconnects"] or (),
        declared=given["declared"] or (),
        min_other_domains=given["min_other_domains"],
        service_providers=given["service_provider"] or (),
        methods=[name for name in allowed if name not in opt_ins],
        opt_ins=[opt_ins[name] for name in allowed if name in opt_ins],
        domains={check_name(name): placement_of(x) for name, x in (given["domains"] or {}).items()},
        method=given["method"] or (given["hubs"] and detailed_method(DEFAULT_METHOD).name),
        service=stated(("hubs", "target", "schedule")),
    )


@command(config)
def card(config: Path) -> None:
    """Print your public card: name, certificate and any address."""
    own = read_party(config).card()
    click.echo(own.to_toml(), nl=False)
    note(own.summary())


@command(
    config,
    flag("--activate", "Switch to the next key, once all have pinned it."),
    flag("--force", "With --activate: switch even if a peer does not accept it."),
    _days,
)
def rotate(config: Path, activate: bool, force: bool, days: int) -> None:
    """Replace your key without an outage, in two steps.

    First this creates the next key, and your card lists both. Once the others have pinned that
    card, --activate checks that their daemons accept it, and switches over.
    """
    from fedrel.admin.rotation import NextKeyRefusedError, complete_rotation

    if force and not activate:
        raise click.UsageError("--force goes with --activate")
    party = read_party(config)
    if activate:
        try:
            clients = complete_rotation(party, force=force)
        except NextKeyRefusedError as error:
            raise FedrelError(f"{error} --force switches anyway.") from None
        if clients:
            note(f"Clients cannot be checked. See that {', '.join(clients)} pinned your new card.")
        advice = "Send your card once more, so that the others drop the old certificate."
    else:
        party.create_next_key(timedelta(days=days))
        advice = (
            "Send your new card. When `fedrel check` shows that all have pinned it, use --activate."
        )
    party.write_card()
    click.echo(party.card().summary())
    note(advice)
    reload_daemons(party)


@command(config, flag("--offline", "Check the files only."), options.as_json)
def check(config: Path, offline: bool) -> Answer:
    """Validate your files, reach each peer, and say what is wrong."""
    from fedrel.admin.checks import check_party
    from fedrel.admin.findings import check_answer

    return check_answer(check_party(read_party(config), reach_peers=not offline))


COMMANDS = [init, card, bundle, pin, unpin, rotate, check]
