"""Defines the commands that evaluate a service provider's services, and list the results."""

from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import click

from fedrel.cli.federation.questions import CHECKS, QUESTION, arguments, deadline
from fedrel.cli.output.formats import Formats
from fedrel.cli.parsing import options
from fedrel.cli.parsing.commands import command
from fedrel.cli.parsing.options import choice, config, count, flag, option
from fedrel.report.document import Answer

_LISTED_BY_DEFAULT = 20


@command(
    config,
    option("--service", "NAME", "One of the config's services.  [default: the one in [domains]]"),
    flag("--all is_all", "Every service, one after another."),
    flag("--dry-run", "Only ask which domains would refuse, and why. It spends nothing."),
    options.method("The protocol's method.  [default: the service's]"),
    options.domains("; together they replace the config's roster."),
    deadline,
    *CHECKS,
    *QUESTION,
)
def evaluate(
    config: Path, service: str | None, is_all: bool, dry_run: bool, **given: Any
) -> Answer:
    """Ask a running service provider daemon for the bounds."""
    from fedrel.answers.federation import services

    formats, asked = Formats.given(), arguments(given)
    if is_all and (service or asked["domains"] or asked["hubs"] or formats.for_customer):
        raise click.UsageError("--all cannot go with --service, --domain, --hubs or --for-customer")
    if dry_run:
        if formats.report or formats.csv:
            raise click.UsageError("--dry-run has no result for --report or --csv")
        del asked["terms"], asked["listener"]
        return services.dry_run(config, service, is_all, **asked)
    if is_all:
        return services.evaluate_all(config, **asked)
    return services.evaluate(config, service=service, **asked)


def parse_time(text: str, is_end: bool = False) -> datetime:
    """Parses a date, a time or an age. Only then is the module of the history loaded."""
    from fedrel.admin import history

    return history.parse_time(text, is_end=is_end)


@command(
    config,
    option("--service", "NAME", "Only this service. The one in [domains] is named default."),
    option("--site", "DOMAIN/SITE", "Only this site's figures."),
    option(
        "--since",
        "TIME",
        "From this date or time in UTC, or from so long ago, such as 30d or 12h.",
        parse_time,
    ),
    option(
        "--until",
        "TIME",
        "Up to this time, or to the end of this date.",
        partial(parse_time, is_end=True),
    ),
    options.method("Only this method."),
    choice("--outcome", "done failed", "Only this outcome."),
    choice("--verdict", "met missed undecided", "Only this verdict."),
    count(
        "--top --limit limit",
        "How many of the newest entries to list; 0 for all.  "
        f"[default: {_LISTED_BY_DEFAULT}, or all with --since, --csv or --report]",
        most=10**12,
    ),
    options.report,
    options.for_customer,
    options.as_csv,
    options.as_json,
)
def history(config: Path, limit: int | None, **filters: Any) -> Answer:
    """List a service provider's evaluations, or chart their trend."""
    from fedrel.admin.history import Filters, list_evaluations
    from fedrel.answers.federation import records

    if Formats.given().for_customer and not filters["service"]:
        raise click.UsageError("--for-customer needs the customer's --service")
    to_a_file = Formats.given().report or Formats.given().csv
    if limit is None:
        limit = 0 if to_a_file or filters["since"] else _LISTED_BY_DEFAULT
    answer = records.history(list_evaluations(config, limit, Filters(**filters)))
    # The whole history would flood the terminal.
    return replace(answer, document=replace(answer.document, blocks=list)) if to_a_file else answer


COMMANDS = [evaluate, history]
