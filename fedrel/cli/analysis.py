"""Commands about one network."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

import fedrel
from fedrel.cli import options
from fedrel.cli.figures import describe, duration
from fedrel.cli.output import print_json, print_result, print_table, progress_bar
from fedrel.engine.probability import Probability

_NETWORK_HELP = (
    "NETWORK is a CSV file with the columns source, target and availability; or GML, GraphML, "
    "node-link JSON or an edge list; or a name like topohub:topozoo/Abilene."
)

_terminals = options.names_option(
    "--terminals", help="The nodes that must be connected.  [default: all]"
)
_any = click.option(
    "--any", "any_target", is_flag=True, help="The first terminal must reach any one of the others."
)
_top = click.option("--top", metavar="N", type=click.IntRange(1), help="List only the first N.")


def _about_a_network(command: Callable[..., Any]) -> Any:
    shared = (options.as_json, options.threads, options.memory_limit, options.availability)
    for option in (*shared, click.argument("network")):
        command = option(command)
    return command


@contextmanager
def _opened(
    network: str, availability: Probability | None, memory_limit: int | None, threads: int | None
) -> Iterator[tuple[fedrel.Network, fedrel.Options]]:
    graph = fedrel.read_network(network, availability)
    with progress_bar() as progress:
        yield graph, fedrel.Options(memory_limit=memory_limit, threads=threads, progress=progress)


def _titled(network: fedrel.Network, node: str) -> str:
    label = network.label(node)
    return f"{label} ({node})" if label and label != node else node


@click.command(epilog=_NETWORK_HELP)
@_terminals
@_any
@options.target
@click.option(
    "--method",
    type=click.Choice(["auto", "exact"]),
    default="auto",
    expose_value=False,
    help="Both are exact, and refuse a network that is too wide.",
)
@_about_a_network
def reliability(
    terminals: list[str] | None,
    any_target: bool,
    target: Probability | None,
    as_json: bool,
    **source: Any,
) -> int:
    """The probability that the terminals stay connected."""
    with _opened(**source) as (network, settings):
        result = fedrel.reliability(network, terminals, any_target=any_target, options=settings)
    return print_result(result, target, as_json)


@click.command(epilog=_NETWORK_HELP)
@options.names_option("--servers", required=True, help="The nodes that every client must reach.")
@_top
@_about_a_network
def clients(servers: list[str], top: int | None, as_json: bool, **source: Any) -> None:
    """Each node's chance to reach all the servers, worst first."""
    with _opened(**source) as (network, settings):
        results = fedrel.client_reliability(network, servers, options=settings)
    ranked = sorted(results.items(), key=lambda item: -item[1].unreliability.upper)[:top]
    if as_json:
        print_json({"clients": {node: result.as_dict() for node, result in ranked}})
        return
    rows = ((_titled(network, node), *describe(result, 4).values()) for node, result in ranked)
    print_table([("Client", "Reliability", "Unreliability", "Nines", "Downtime a year"), *rows])


@click.command(epilog=_NETWORK_HELP)
@_terminals
@_any
@_top
@_about_a_network
def importance(
    terminals: list[str] | None, any_target: bool, top: int | None, as_json: bool, **source: Any
) -> None:
    """Links, ranked by the downtime that their failures cause."""
    with _opened(**source) as (network, settings):
        found = fedrel.link_importance(network, terminals, any_target=any_target, options=settings)
    if as_json:
        links = [
            {
                "index": item.index,
                "source": item.link.source,
                "target": item.link.target,
                "availability": item.link.availability,
                "birnbaum": item.birnbaum,
                "unreliability_saved": item.unreliability_saved,
                "minutes_saved_a_year": item.minutes_saved_a_year,
            }
            for item in found.links[:top]
        ]
        print_json(found.result.as_dict() | {"links": links})
        return
    print_result(found.result, None, as_json=False)
    click.echo()
    rows = (
        (
            _titled(network, item.link.source),
            _titled(network, item.link.target),
            f"{item.link.availability:.12g}",
            f"{item.birnbaum:.4g}",
            duration(item.minutes_saved_a_year),
        )
        for item in found.links[:top]
    )
    print_table(
        [("From", "To", "Availability", "Birnbaum", "Saved a year if it never failed"), *rows]
    )


COMMANDS = [reliability, clients, importance]
