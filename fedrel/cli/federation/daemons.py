"""Defines the commands that run a daemon, reload it, probe it and look after its records."""

from pathlib import Path

import click

from fedrel.cli.federation import domain
from fedrel.cli.federation.services import parse_time
from fedrel.cli.output.terminal import note
from fedrel.cli.parsing.commands import command
from fedrel.cli.parsing.options import FOLDER, config, flag, option
from fedrel.engine.errors import FedrelError

_exit_with_stdin = flag(
    "--exit-with-stdin", "Stop at once when stdin closes, as a test harness needs."
)


def _watch_stdin(exit_with_stdin: bool) -> None:
    from fedrel.daemon.server import exit_when_stdin_closes

    if exit_with_stdin:
        exit_when_stdin_closes()


@command(config, _exit_with_stdin, name="serve")
def serve_service(config: Path, exit_with_stdin: bool) -> None:
    """Run the daemon until SIGTERM. SIGHUP reloads its files.

    If the config has an own_domain, this runs that domain's daemon too.
    """
    from fedrel.admin.serving import serve_provider

    _watch_stdin(exit_with_stdin)
    serve_provider(config)


@command(config, _exit_with_stdin, click.option("--owner-address", hidden=True), name="serve")
def serve_domain(config: Path, exit_with_stdin: bool, owner_address: str | None) -> None:
    """Run the daemon until SIGTERM. SIGHUP reloads its files."""
    import uvloop

    from fedrel.dp_node.daemon import DomainDaemon

    _watch_stdin(exit_with_stdin)
    uvloop.run(DomainDaemon(config, owner_address).serve())


@command(config)
def reload(config: Path) -> None:
    """Have your daemon read its files again, if they are valid."""
    from fedrel.admin.party import Party

    for party in Party.read(config).with_shared_pins():
        if not party.reload():
            raise FedrelError("the daemon is not running")
    note("Reloaded.")


@command(config)
def health(config: Path) -> None:
    """Exit with 0 if your daemon is serving, and can record evaluations."""
    from fedrel.admin.party import Party
    from fedrel.admin.peer_checks import why_unhealthy

    if reason := why_unhealthy(Party.read(config)):
        raise FedrelError(f"the daemon {reason}")
    click.echo("serving")


@command(click.argument("folder", metavar="DIR", type=FOLDER), config)
def backup(folder: Path, config: Path) -> None:
    """Copy your keys, pins, files and records into a new folder.

    The daemon may be running. To restore, put the folder in the place of the lost one.
    """
    from fedrel.admin.backup import back_up
    from fedrel.admin.party import Party

    for copy, original in back_up(Party.read(config), folder).items():
        note(f"{original} lies outside your folder. Restore it from {folder / copy}.")
    note(f"Wrote {folder}. It holds your private key, so guard it as you do the original.")


@command(
    config,
    option(
        "--before", "TIME", "A date or time in UTC, or so long ago, such as 90d.", required=True
    ),
)
def prune(config: Path, before: str) -> None:
    """Delete old entries from your history or audit log.

    Whatever budgets, approvals, schedules and metrics rest on is kept. The daemon may be running.
    """
    from fedrel.admin.party import Party
    from fedrel.admin.upkeep import prune_records

    note(f"Entries deleted: {prune_records(Party.read(config), parse_time(before)):,}.")


sp = click.Group("sp", [serve_service], help="Run a service provider's daemon.")
dp = click.Group(
    "dp",
    [*domain.COMMANDS, serve_domain],
    help="Run a domain provider's daemon, or see what it discloses.",
)
COMMANDS = [sp, dp, reload, health, backup, prune]
