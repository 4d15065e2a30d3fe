"""Defines the `fedrel` command. Each command imports the heavy libraries that it needs itself."""

import io
import logging
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

import click

import fedrel
from fedrel.cli.federation import daemons, onboarding, services, trials
from fedrel.cli.network import analysis, impacts, routes, studies
from fedrel.cli.output.terminal import note, print_json, printed_json
from fedrel.cli.parsing.commands import EXIT_BAD_INPUT, EXIT_FAILED, EXIT_INTERRUPTED
from fedrel.cli.parsing.flags import NoteFormatter, as_flag
from fedrel.engine.errors import CancelledError, FedrelError, InputError, TooWideError

_SECTIONS: dict[str, Sequence[click.Command]] = {
    "Try a federation on this machine": trials.COMMANDS,
    "Analyse your own network": [
        *analysis.COMMANDS,
        *routes.COMMANDS,
        *impacts.COMMANDS,
        *studies.COMMANDS,
    ],
    "Set up an organisation": onboarding.COMMANDS,
    "Run it": [*services.COMMANDS, *daemons.COMMANDS],
}


class _SectionedGroup(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(f"{c.name:11}", c.get_short_help_str(64)) for c in commands])


@click.group(
    cls=_SectionedGroup,
    commands=[command for commands in _SECTIONS.values() for command in commands],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done, 1 the run failed, 2 bad input, 3 a target is missed or undecided, "
    "130 interrupted.",
)
@click.version_option(fedrel.__version__, prog_name="fedrel")
def cli() -> None:
    """Network reliability: exact for one network, and bounded in private across several."""


def _print_as_json(error: dict[str, Any]) -> None:
    """Prints a failure to stdout too, if JSON was asked for and none has been printed."""
    # The arguments are searched, since the failure may be that they could not be parsed.
    if "--json" in sys.argv[1:] and not printed_json.is_set():
        with suppress(OSError):
            print_json({"error": error})


def _text_of(error: FedrelError | OSError) -> str:
    """Returns an error's message, which for a file is its name and then the cause."""
    if isinstance(error, InputError):
        return error.notice.worded(as_flag)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def main() -> NoReturn:
    """Runs the command, and turns its errors into a message and an exit status."""
    # gRPC would log every failed handshake, beside our own account of it.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    notes = logging.StreamHandler()
    notes.setFormatter(NoteFormatter())
    logging.basicConfig(handlers=[notes])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the locale
    # Leaving by an exception stops child daemons and deletes their keys.
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        status = cli(prog_name="fedrel", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        _print_as_json(InputError(error.format_message()).as_dict())
        status = error.exit_code
    except (click.Abort, KeyboardInterrupt):
        note("Interrupted.")
        _print_as_json(CancelledError("interrupted").as_dict())
        status = EXIT_INTERRUPTED
    except (FedrelError, OSError) as error:
        text = _text_of(error)
        note(f"Error: {text}")
        known = error if isinstance(error, FedrelError) else FedrelError()
        _print_as_json(known.as_dict() | {"message": text})
        if isinstance(error, TooWideError):
            note("`fedrel reliability` can give its bounds, and `fedrel cuts` its weak spots.")
        status = EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED
    sys.exit(status)
