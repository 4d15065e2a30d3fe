"""Defines the command that says who suffers while elements are down."""

from pathlib import Path
from typing import Any

import click

from fedrel.cli.network.source import network_command
from fedrel.cli.parsing import options
from fedrel.cli.parsing.options import choice, option
from fedrel.report.document import Answer

_OF_CALENDARS = ("time_zone", "time_format", "unknown_objects")


@network_command(
    options.name_list("--servers", "Every other node must reach any one of these."),
    options.file("--circuits", "A table of circuits, as for `fedrel circuits`."),
    options.name_list("--terminals", "The nodes of one service, which must be connected."),
    options.routes,
    options.any_target,
    *options.DOWN,
    option(
        "--near", "PLACE", "With --radius: a node, or a latitude and longitude such as 52.4,4.9."
    ),
    options.amount(
        "--radius",
        "KM",
        "Everything so near to --near is down. Without --near, it ranks the worst places.",
    ),
    option(
        "--calendar calendars",
        "FILE",
        "Planned works: a table, iCalendar notices, an e-mail or a folder. Repeat it for each.",
        list,
        type=click.Path(path_type=Path),
        multiple=True,
    ),
    option("--time-zone", "NAME", "For a calendar's times that name none, such as Europe/Berlin."),
    choice(
        "--time-format",
        "dmy mdy ymd spreadsheet",
        "For a calendar's dates that could be read two ways.",
    ),
    choice("--unknown-objects", "refuse skip", "Whether a calendar may name what NETWORK lacks."),
    options.target,
    options.top_of_text(20),
    options.ranking_time_limit,
    options.report,
    options.as_csv,
)
def impact(source: Any, calendars: list[Path] | None, top: int | None, **asked: Any) -> Answer:
    """Show who is cut off or unprotected while elements are down.

    Say what the services are with --servers, --circuits, --route or --terminals. Then say what is
    down, or give --radius alone for the worst places, or a --calendar of planned works.
    """
    from fedrel.answers.network import impacts

    services = {x: asked.pop(x) for x in ("servers", "circuits", "terminals", "any_target")}
    settings = {x: asked.pop(x) for x in _OF_CALENDARS}
    given = {name for name, value in asked.items() if value is not None}
    if calendars and given:
        raise click.UsageError("--calendar says what is down, and has no figure for a --target")
    if calendars:
        return impacts.clashes(source, services, calendars, top, **settings)
    if any(settings.values()):
        raise click.UsageError("--time-zone, --time-format and --unknown-objects need --calendar")
    if given == {"radius"}:
        return impacts.disasters(source, services, asked["radius"], top)
    return impacts.impact(source, services, top, **asked)


COMMANDS = [impact]
