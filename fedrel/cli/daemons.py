"""Defines the commands that run a daemon, reload it, probe it and look after its records."""

from pathlib import Path

import click

from fedrel.cli import domain_records, options, output
from fedrel.engine.errors import FedrelError

_exit_with_stdin = click.option(
    "--exit-with-stdin",
    is_flag=True,
    help="Stop at once when stdin closes, as a test harness needs.",
)


def _watch_stdin(exit_with_stdin: bool) -> None:
    from fedrel.daemon.server import exit_when_stdin_closes

    if exit_with_stdin:
        exit_when_stdin_closes()


@click.group()
def sp() -> None:
    """Run a service provider's daemon."""


@sp.command("serve")
@options.config
@_exit_with_stdin
def serve_service(config_path: Path, exit_with_stdin: bool) -> None:
    """Run the daemon until SIGTERM. SIGHUP reloads its files.

    If the config has an own_domain, this runs that domain's daemon too.
    """
    from fedrel.admin.serving import serve_provider

    _watch_stdin(exit_with_stdin)
    serve_provider(config_path)


@click.group(commands=domain_records.COMMANDS)
def dp() -> None:
    """Run a domain provider's daemon, or see what it discloses."""


@dp.command("serve")
@options.config
@_exit_with_stdin
@click.option("--owner-address", hidden=True)
def serve_domain(config_path: Path, exit_with_stdin: bool, owner_address: str | None) -> None:
    """Run the daemon until SIGTERM. SIGHUP reloads its files."""
    import asyncio

    from fedrel.dp_node.daemon import DomainDaemon

    _watch_stdin(exit_with_stdin)
    asyncio.run(DomainDaemon(config_path, owner_address).serve())


@click.command()
@options.config
def reload(config_path: Path) -> None:
    """Have your daemon read its files again, if they are valid."""
    from fedrel.admin.party import Party

    for party in Party.read(config_path).with_shared_pins():
        if not party.reload():
            raise FedrelError("the daemon is not running")
    output.note("Reloaded.")


@click.command()
@options.config
def health(config_path: Path) -> None:
    """Exit with 0 if your daemon is serving, and can record evaluations."""
    from fedrel.admin.checks import why_unhealthy
    from fedrel.admin.party import Party

    if reason := why_unhealthy(Party.read(config_path)):
        raise FedrelError(f"the daemon {reason}")
    click.echo("serving")


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@options.config
def backup(folder: Path, config_path: Path) -> None:
    """Copy your keys, pins, files and records into a new folder.

    The daemon may be running. To restore, put the folder in the place of the lost one.
    """
    from fedrel.admin.backup import back_up
    from fedrel.admin.party import Party

    for copy, original in back_up(Party.read(config_path), folder).items():
        output.note(f"{original} lies outside your folder. Restore it from {folder / copy}.")
    output.note(f"Wrote {folder}. It holds your private key, so guard it as you do the original.")


@click.command()
@options.config
@click.option(
    "--before",
    metavar="TIME",
    required=True,
    help="A date or time in UTC, or so long ago, such as 90d.",
)
def prune(config_path: Path, before: str) -> None:
    """Delete old entries from your history or audit log.

    Whatever budgets, approvals, schedules and metrics rest on is kept. The daemon may be running.
    """
    from fedrel.admin.history import parse_time
    from fedrel.admin.party import Party
    from fedrel.admin.upkeep import prune_records

    output.note(f"Entries deleted: {prune_records(Party.read(config_path), parse_time(before)):,}.")


COMMANDS = [sp, dp, reload, health, backup, prune]
