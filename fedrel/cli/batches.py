"""Commands that ask one question many times over."""

import heapq
import math
from pathlib import Path
from typing import Any

import click

import fedrel
from fedrel.cli import exports, options, output
from fedrel.cli.source import Source, network_command
from fedrel.engine.errors import InputError
from fedrel.engine.probability import CERTAIN, Probability, parse_probability
from fedrel.engine.result import Result
from fedrel.report.figures import describe

_PAIRS_AS_TEXT = 20
_FIGURES = ("Reliability", "Unreliability", "Nines", "Downtime a year")


@network_command
@options.names_option("--nodes", help="Only pairs of these.  [default: all]")
@click.option(
    "--top",
    metavar="N",
    type=click.IntRange(0),
    help=f"Only the worst N; 0 for all.  [default: {_PAIRS_AS_TEXT} as text, and all otherwise]",
)
@options.scheduler
@options.csv_path
def pairs(
    source: Source,
    nodes: list[str] | None,
    top: int | None,
    scheduler: str | None,
    csv_path: Path | None,
    as_json: bool,
) -> None:
    """The reliability of every pair of nodes, worst first."""
    network, _ = source.read()
    with output.progress_bar() as progress:
        found = fedrel.all_pairs(
            network, nodes, scheduler=scheduler, options=source.options(progress)
        )

    def worst(count: int | None) -> list[tuple[str, str, Result]]:
        ranked = heapq.nlargest(count or len(found), found, key=lambda pair: pair[2])
        return [(a, b, Result.exactly(1 - down, down)) for a, b, down in ranked]

    mean = math.fsum(pair[2] for pair in found) / len(found)
    records = (
        [{"source": a, "target": b, **output.figures_of(r)} for a, b, r in worst(top)]
        if csv_path or as_json
        else []
    )
    if exports.export(
        records,
        csv_path,
        as_json,
        lambda: {"count": len(found), "mean_unreliability": mean, "pairs": records},
    ):
        shown = worst(_PAIRS_AS_TEXT if top is None else top)
        rows = (
            (network.title(a), network.title(b), *describe(result, 4).values())
            for a, b, result in shown
        )
        output.print_table([("From", "To", *_FIGURES), *rows])
        downtime = describe(Result.exactly(1 - mean, mean))["Downtime a year"]
        click.echo(f"\nThe mean downtime of all {len(found):,} pairs is {downtime} a year.")


def _probabilities(texts: tuple[str, ...]) -> list[Probability]:
    return list(map(parse_probability, options.split_names(texts)))


def _scales(texts: tuple[str, ...]) -> list[float]:
    try:
        return list(map(float, options.split_names(texts)))
    except ValueError:
        raise InputError("expected numbers, such as 0.5,1,2") from None


def _spread(ends: list[Probability], steps: int) -> list[Probability]:
    if len(ends) != 2 or not all(end.down for end in ends):
        raise click.UsageError("--steps needs two --availabilities below 1, the first and the last")
    first, last = (end.down for end in ends)
    inner = (first * (last / first) ** (step / (steps - 1)) for step in range(1, steps - 1))
    return [ends[0], *(parse_probability(f"{down:.6g}").complement() for down in inner), ends[1]]


@network_command
@options.terminals
@options.any_target
@click.option(
    "--availabilities",
    metavar="P,P,...",
    multiple=True,
    callback=options.parsed_by(_probabilities),
    help="Put all links at each of these.",
)
@click.option(
    "--steps",
    metavar="N",
    type=click.IntRange(2, 10_000),
    help="Take N points from the first availability to the second, even in nines.",
)
@click.option(
    "--scales",
    metavar="X,X,...",
    multiple=True,
    callback=options.parsed_by(_scales),
    help="Multiply each link's own unavailability by each of these.",
)
@options.scheduler
@options.csv_path
def sweep(
    source: Source,
    terminals: list[str] | None,
    availabilities: list[Probability] | None,
    steps: int | None,
    scales: list[float] | None,
    csv_path: Path | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """The reliability as the links get better or worse."""
    if (availabilities is None) == (scales is None):
        raise click.UsageError("give either --availabilities or --scales")
    if steps:
        availabilities = _spread(availabilities or [], steps)
    network, terminals = source.read(
        terminals, any_availability=CERTAIN if availabilities else None
    )
    with output.progress_bar() as progress:
        results = fedrel.sweep(
            network,
            terminals,
            availabilities=availabilities,
            scales=scales,
            options=source.options(progress),
            **settings,
        )
    key, values = (
        ("scale", scales) if scales else ("availability", [p.up for p in availabilities or ()])
    )
    points = list(zip(values, results, strict=True))
    records = ({key: value, **output.figures_of(result)} for value, result in points)
    if exports.export(
        records, csv_path, as_json, lambda: {"points": [{key: v} | r.as_dict() for v, r in points]}
    ):
        rows = ((f"{value:.12g}", *describe(result, 4).values()) for value, result in points)
        output.print_table([("Scale" if scales else "Links at", *_FIGURES), *rows])


COMMANDS = [pairs, sweep]
