"""Defines the commands that say how reliable a network is, and why."""

from typing import Any

from fedrel.cli.network.source import network_command
from fedrel.cli.output.formats import Formats
from fedrel.cli.parsing import options
from fedrel.cli.parsing.commands import Decorator
from fedrel.cli.parsing.options import any_target, as_csv, option, routes, terminals, top
from fedrel.engine.errors import InputError
from fedrel.engine.method_names import METHODS
from fedrel.engine.model.probability import parse_probability
from fedrel.report.document import Answer


def _listing(longest: str) -> tuple[Decorator, ...]:
    return (
        any_target,
        top(20),
        *options.limits_on_sets("Leave out those", longest),
        options.time_limit("Stop then, and list what was found.  [default: 60]"),
        options.report,
        as_csv,
    )


def _confidence(text: str) -> float:
    try:
        return parse_probability(text).up
    except InputError:
        raise InputError(f"{text!r} is not a confidence level such as 0.99 or 99%") from None


@network_command(options.report, as_csv)
def inspect(source: Any) -> Answer:
    """Show what was read, and the network's weak points.

    It needs no availabilities. The text gives a few examples of each finding, and --json gives all.
    """
    from fedrel.answers.network import inspection

    return inspection.inspect(source)


@network_command(
    terminals,
    routes,
    any_target,
    option("--max-latency", "TIME", "Count only paths within this one-way latency, such as 30ms."),
    options.count("--max-hops", "Count only paths of at most N links.", 1),
    option(
        "--min-bandwidth",
        "RATE",
        "Require that this much, such as 100Gbps, can flow over all paths together.",
    ),
    option("--capacity", "RATE", "With --min-bandwidth: for links that state none."),
    options.count(
        "--failures",
        "With one of those limits: list the N likeliest failures that break it.  [default: 5]",
        most=100_000,
    ),
    options.target,
    options.choice(
        "--method",
        " ".join(METHODS),
        "auto, the default, is exact when that is affordable, and otherwise gives bounds. "
        "sampling gives a confidence interval instead, by which it also judges --target.",
        default="auto",
    ),
    options.time_limit(
        "The most time to spend.  [default: 10, or none for an exact result without a condition]"
    ),
    options.amount(
        "--gap",
        "G",
        "Stop once the bounds are this close. 0.01 means within 1% of the unreliability.",
    ),
    options.flag("--neighbours-only", "With brecht-colbourn: bound adjacent pairs only."),
    *options.limits_on_sets("With paths-cuts: leave out paths and cuts"),
    option(
        "--seed", "N", "With sampling: its seed.  [default: a new one, which is printed]", type=int
    ),
    option(
        "--confidence",
        "P",
        "With sampling: the interval's level, such as 99%.  [default: 95%]",
        _confidence,
    ),
    option("--samples", "N", "With sampling: stop once there are N samples or more.", type=int),
    options.report,
    options.for_customer,
    as_csv,
)
def reliability(source: Any, **asked: Any) -> Answer:
    """Compute the probability that the terminals stay connected.

    Ctrl-C prints the best bounds so far.
    """
    from fedrel.answers.network import reliability

    return reliability.reliability(source, **asked)


@network_command(
    options.name_list("--servers", "The nodes that every client must reach.", required=True),
    options.flag("--any any_target", "A client need only reach any one of the servers."),
    options.target,
    top(),
    options.ranking_time_limit,
    options.report,
    as_csv,
)
def clients(source: Any, **asked: Any) -> Answer:
    """Rank nodes by how reliably they reach the servers."""
    from fedrel.answers.network import rankings

    return rankings.clients(source, **asked)


@network_command(
    terminals,
    routes,
    any_target,
    options.target,
    top(),
    options.ranking_time_limit,
    options.report,
    as_csv,
)
def importance(source: Any, **asked: Any) -> Answer:
    """Rank links, nodes and risks by the downtime they cause.

    With a domain's config and --evaluation, it ranks that domain's own links, nodes, risks and
    interconnects by the downtime that they cause the evaluated service.
    """
    from fedrel.answers.network import rankings

    return rankings.importance(source, **asked)


@network_command(
    terminals,
    routes,
    any_target,
    options.probability(
        "--target", "The availability that each period must reach, such as 99.95%."
    ),
    *options.CONTRACT,
    options.top_of_text(10),
    options.ranking_time_limit,
    options.report,
    options.for_customer,
    as_csv,
)
def outages(source: Any, **asked: Any) -> Answer:
    """Count outages, and the chance that a month misses its target.

    Each element that can start an outage needs a mean time to repair, from a column mttr or from
    --repair-hours.
    """
    from fedrel.answers.network import outages

    formats = Formats.given()
    return outages.outages(source, lists_all=bool(formats.as_json or formats.csv), **asked)


@network_command(
    options.name_list("--terminals", "The source and the target.", required=True),
    *_listing("--most-links --max-hops most_links"),
)
def paths(source: Any, **asked: Any) -> Answer:
    """List the paths between two terminals, most reliable first."""
    from fedrel.answers.network import listings

    return listings.paths(source, **asked)


@network_command(terminals, routes, *_listing("--most-links"))
def cuts(source: Any, **asked: Any) -> Answer:
    """List the likeliest failures that disconnect the terminals.

    Each is a minimal cut: if any one of its members works, the terminals can still be connected.
    """
    from fedrel.answers.network import listings

    return listings.cuts(source, **asked)


COMMANDS = [inspect, reliability, clients, importance, outages, paths, cuts]
