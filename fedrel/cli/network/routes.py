"""Defines the commands about working and protection routes, and what they share."""

from typing import Any

from fedrel.cli.network.source import network_command
from fedrel.cli.parsing import options
from fedrel.report.document import Answer


@network_command(
    options.name_list("--terminals", "The two sites.", required=True),
    options.probability("--target", "Exit with 3 unless the pair reaches this availability."),
    options.time_limit("The most time to spend. The search gets half of it.  [default: 10]"),
    options.report,
    options.as_csv,
)
def routes(source: Any, **asked: Any) -> Answer:
    """Propose a working route and a protection route.

    It is the most available pair that shares no link, node or risk, or else one that shares the
    least. The service is shown unprotected, protected and freely rerouted.
    """
    from fedrel.answers.network import routes

    return routes.routes(source, **asked)


@network_command(
    options.files("table", "TABLE"),
    options.probability("--target", "For the circuits that state none."),
    options.top(),
    options.time_limit("The most time to spend on circuits that reroute freely."),
    options.report,
    options.as_csv,
)
def circuits(source: Any, **asked: Any) -> Answer:
    """Judge a table of circuits by their targets, worst first.

    TABLE is CSV or xlsx, with the columns circuit, working, protection and target. A circuit that
    has only its ends, under from and to, reroutes freely. Exit with 3 unless every target is met.
    """
    from fedrel.answers.network import routes

    return routes.circuits(source, **asked)


@network_command(
    options.terminals,
    options.routes,
    options.any_target,
    options.target,
    options.top(),
    options.time_limit("The most time to spend on the downtimes."),
    options.report,
    options.as_csv,
)
def diversity(source: Any, **asked: Any) -> Answer:
    """List where links share a corridor, cross, or share a building.

    Each place has its length, and the downtime that it causes the terminals. Every other command
    counts these places too.
    """
    from fedrel.answers.network import diversity

    return diversity.diversity(source, **asked)


COMMANDS = [routes, circuits, diversity]
