"""Defines the commands that solve a network many times."""

from pathlib import Path
from typing import Any

import click

from fedrel.cli.network.source import network_command
from fedrel.cli.parsing import options
from fedrel.cli.parsing.options import amount, as_csv, count, file, name_list, option, split_names
from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import parse_probability
from fedrel.report.document import Answer

_TIME_LIMIT = options.time_limit("Fail if it takes longer.  [default: none]")


def _scales(texts: tuple[str, ...]) -> list[float]:
    try:
        return list(map(float, split_names(texts)))
    except ValueError:
        raise InputError("expected numbers, such as 0.5,1,2") from None


@network_command(
    name_list("--nodes", "Pair only these nodes.  [default: all]"),
    options.target,
    options.top_of_text(20),
    _TIME_LIMIT,
    options.scheduler,
    options.report,
    as_csv,
)
def pairs(source: Any, **asked: Any) -> Answer:
    """Rank every pair of nodes by reliability, worst first."""
    from fedrel.answers.network import batches

    return batches.pairs(source, **asked)


@network_command(
    options.terminals,
    options.routes,
    options.any_target,
    option(
        "--availabilities",
        "P,P,...",
        "Give all links each of these availabilities in turn.",
        lambda texts: list(map(parse_probability, split_names(texts))),
        multiple=True,
    ),
    count(
        "--steps",
        "With two --availabilities: take N points across that range, evenly spaced in nines.",
        2,
        10_000,
    ),
    option(
        "--scales",
        "X,X,...",
        "Multiply each link's own unavailability by each of these in turn.",
        _scales,
        multiple=True,
    ),
    options.probability("--target", "An availability. Exit with 3 unless every point meets it."),
    _TIME_LIMIT,
    options.scheduler,
    options.report,
    as_csv,
)
def sweep(source: Any, **asked: Any) -> Answer:
    """Show the reliability as the links get better or worse."""
    from fedrel.answers.network import batches

    if (asked["availabilities"] is None) == (asked["scales"] is None):
        raise click.UsageError("give either --availabilities or --scales")
    return batches.sweep(source, **asked)


@network_command(
    options.terminals,
    options.routes,
    options.any_target,
    file(
        "--candidates",
        "A table of links to build or upgrade, with the columns source, target and availability. "
        "It may have cost or MRC and NRC, name, risks, kind, bundle and either.",
    ),
    amount(
        "--budget",
        "COST",
        "The most that the proposal may cost. A candidate without a cost costs 1.",
    ),
    amount("--months", "N", "The term over which monthly prices are added to one-time ones."),
    options.probability(
        "--target",
        "With --candidates: find the cheapest set that meets this availability. Exit with 3 unless "
        "it is met, by the proposal or with each element down.",
    ),
    options.name_list(
        "--servers", "Go by the mean over all other nodes, which must each reach any one of these."
    ),
    *options.DOWN,
    options.top(),
    options.ranking_time_limit,
    options.scheduler,
    options.report,
    as_csv,
)
def plan(
    source: Any, candidates: Path | None, budget: float | None, months: float | None, **asked: Any
) -> Answer:
    """Choose offers to buy, or see what maintenance would cost.

    With --candidates, it ranks them by the downtime that they save, and finds the best set.
    Otherwise it shows the reliability with each --down-link, --down-node and --down-risk taken
    down. If you name none, it takes down every link, node and shared risk in turn.
    """
    from fedrel.answers.network import plans

    down = {kind: asked.pop(kind) for kind in ("links", "nodes", "risks")}
    if candidates and any(down.values()):
        raise click.UsageError("give either --candidates, or what to take down")
    if candidates:
        return plans.plan(source, candidates, months, budget=budget, **asked)
    if budget is not None or months is not None:
        raise click.UsageError(f"--{'months' if budget is None else 'budget'} needs --candidates")
    return plans.maintenance(source, **down, **asked)


COMMANDS = [pairs, sweep, plan]
