"""Defines the commands that show what a domain would disclose, and what it has disclosed."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fedrel.cli import options, output
from fedrel.cli.commands import Command
from fedrel.cli.source import say_what_a_domain_read
from fedrel.engine.errors import FedrelError
from fedrel.engine.result import Interval, Result
from fedrel.report.figures import describe, downtime_between

if TYPE_CHECKING:
    from fedrel.admin.records import Review
    from fedrel.dp_node.network.preview import BlurEffect, Preview
    from fedrel.protocol.report import ReportedLink


@click.command(cls=Command)
@options.config
@click.option(
    "--terminals",
    metavar="N",
    type=click.IntRange(0),
    help="How many terminals to place.  [default: all that you list]",
)
@options.names_option("--sites", help="Published sites, in place of --terminals.")
@options.names_option("--roster", help="The other domains.  [default: all your neighbours]")
@options.method("The protocol's method.  [default: product]")
@options.thorough
@options.as_json
def preview(
    config_path: Path,
    terminals: int | None,
    sites: list[str] | None,
    roster: list[str] | None,
    method: str | None,
    thorough: bool,
    as_json: bool,
) -> None:
    """Show what you would contribute. Nothing is sent."""
    from fedrel.dp_node.network.domain import read_domain
    from fedrel.dp_node.network.preview import preview_contribution

    domain = read_domain(config_path)
    say_what_a_domain_read(domain.config.network.file, domain.network.stated, domain.summary)
    shown = preview_contribution(
        domain,
        config_path.parent,
        terminals=terminals,
        sites=sites or (),
        roster=roster,
        method=method,
        thorough=thorough,
    )
    if as_json:
        output.print_json(shown.as_dict())
    else:
        _print_preview(shown)


def _print_preview(shown: "Preview") -> None:
    method = shown.method
    rows = [
        ("Terminals", ", ".join(shown.terminals) or "none"),
        ("Border nodes", ", ".join(sorted(shown.borders)) or "none"),
        (
            "All of them connected (g)",
            describe(Result.exactly(*shown.true_figures.unsplit))["Reliability"],
        ),
        (
            "Each terminal reaches a border (u)",
            describe(Result.exactly(*shown.true_figures.reachable))["Reliability"],
        ),
    ]
    if not shown.figures.exact:
        rows.append(("The network is too wide", "g is a lower bound, and u an upper one"))
    if shown.figures.splits is not None:
        rows.append(("Split states that can occur", str(len(shown.figures.splits))))
    blurred = " blurred, and" if shown.blur.setting else ""
    click.echo(f"These stay with you. The probabilities leave only{blurred} as secret shares.")
    output.print_table(rows)
    _print_blur(shown.blur)
    told = "and every domain of the roster are" if method.shares_backbone else "is"
    click.echo(f"\nThe service provider {told} told these availabilities.")
    output.print_table(
        _connection_row(connection, shown.report.listed_borders)
        for connection in shown.report.connections
    )
    click.echo("\n" + click.wrap_text(f"What {method.name} discloses: {method.disclosure}", 100))
    for kind in shown.allowed_kinds:
        click.echo(
            "\n" + click.wrap_text(f"What policy.{kind.opt_in} discloses: {kind.disclosure}", 100)
        )
    for warning in shown.warnings:
        click.echo("\n" + click.wrap_text(f"Warning: {warning}.", 100))


def _print_blur(blur: "BlurEffect") -> None:
    if not blur.setting:
        click.echo(
            "\nYou use no blur (policy.blur), so results have twelve digits of your figures."
        )
        return
    text = (
        f"Your blur is {100 * blur.setting:.3g}% (policy.blur). It hides the digits of every "
        "availability and repair time inside your network, but not their rough size. You would "
        "compute with a worse network and a better one, and never with the true one."
    )
    click.echo("\n" + click.wrap_text(text, 100))
    share = f", {100 * blur.added_width / blur.true:.2g}% of the true figure" if blur.true else ""
    width = downtime_between(Interval(*[max(blur.added_width, 0)] * 2))
    output.print_table(
        [
            ("Your network is split (1 - g)", f"{blur.true:.6g}"),
            ("In the better and the worse one", f"{blur.better:.6g} and {blur.worse:.6g}"),
            ("Width that this adds to the bounds", f"up to about {width} a year{share}"),
        ]
    )


def _connection_row(connection: "ReportedLink", listed_borders: int) -> tuple[str, ...]:
    lower, upper, miss_probability = (
        connection.availability.lower,
        connection.availability.upper,
        connection.availability.miss_probability,
    )
    span = Result(
        Interval(lower.up, upper.up), Interval(upper.down, lower.down), lower == upper, "estimate"
    )
    return (
        f"To {connection.neighbour}"
        + (f", from border node #{connection.border}" if listed_borders else ""),
        describe(span)["Reliability"],
        f"estimated, with {100 * (1 - miss_probability):.6g}% confidence"
        if miss_probability
        else "",
    )


@click.command(cls=Command)
@options.config
@options.limit
@options.as_json
def audit(config_path: Path, limit: int, as_json: bool) -> None:
    """List requests, disclosures and budgets. --json has all details."""
    from fedrel.admin.records import list_requests

    records = list_requests(config_path, limit)
    if as_json:
        output.print_json_lists(records.lists())
        return
    rows = (
        (
            entry.columns["time"][:19],
            entry.columns["caller"],
            entry.columns["evaluation_id"][:8],
            entry.disclosed,
            entry.outcome,
        )
        for entry in records.entries()
    )
    output.print_table([("Time (UTC)", "Caller", "Evaluation", "Disclosed", "Outcome"), *rows])
    for number, budget in enumerate(records.budgets):
        click.echo("\n" * (not number) + f"{budget}.")


@click.command(cls=Command)
@options.config
@options.as_json
def questions(config_path: Path, as_json: bool) -> None:
    """List the questions, and what a new one would disclose."""
    from fedrel.admin.records import list_questions

    found = list_questions(config_path)
    if as_json:
        output.print_json(found.as_dict())
        return
    _print_questions(found.reviews)


def _print_questions(reviews: "Sequence[Review]") -> None:
    titles = (
        "Question",
        "State",
        "Asked by",
        "Time (UTC)",
        "Your terminals",
        "Roster",
        "Method",
        "Also",
    )
    rows = (
        (
            consent.id,
            state,
            question.roster.service_provider + f", for {service}" * bool(service),
            time[:19],
            question.placement,
            ", ".join(name + " (transit)" * (not hosts) for name, hosts in question.roster.members),
            consent.method,
            "; ".join(map(str, question.summed)),
        )
        for consent, state, time, service in (review.known for review in reviews)
        for question in [consent.question]
    )
    output.print_table([titles, *rows])
    for known, discloses in reviews:
        if known.state == "pending":
            click.echo(f"\nWhat {known.consent.id} would disclose:")
            for text in discloses:
                click.echo(click.wrap_text(text, 100, "  - ", "    "))


_reason = click.option("--reason", metavar="TEXT", help="For the audit log.")


@click.command(cls=Command)
@click.argument("identifiers", metavar="QUESTION...", nargs=-1, required=True)
@options.config
@_reason
def approve(identifiers: tuple[str, ...], config_path: Path, reason: str | None) -> None:
    """Allow a question that waits for your approval.

    QUESTION is an id from `fedrel dp questions`. This shows what it would disclose and, at a
    terminal, asks before it approves. The daemon may be running.
    """
    from fedrel.admin.records import approve_question, list_questions

    found = list_questions(config_path)
    reviews = [found.find(identifier) for identifier in dict.fromkeys(identifiers)]
    _print_questions(reviews)
    if sys.stdin.isatty() and not click.confirm("Approve?", err=True):
        raise FedrelError("nothing was approved")
    for review in reviews:
        approve_question(config_path, review.known.consent, reason)
    output.note(f"Approved {', '.join(dict.fromkeys(identifiers))}.")


@click.command(cls=Command)
@click.argument("question")
@options.config
@_reason
def retire(question: str, config_path: Path, reason: str | None) -> None:
    """Stop allowing a question, or dismiss a pending one.

    QUESTION is an id from `fedrel dp questions`. The daemon may be running.
    """
    from fedrel.admin.records import retire_question

    retired, state, _, _ = retire_question(config_path, question, reason)
    output.note(f"Retired {retired.id}.")
    if state == "answered":
        caller = retired.question.roster.service_provider
        output.note(
            f"{caller} keeps its answers, and can compare them with those to a new question."
        )


@click.command(cls=Command)
@options.config
@_reason
def recover(config_path: Path, reason: str | None) -> None:
    """Go on after the audit log was lost or damaged.

    Stop the daemon, and put back a copy of the log if you have one. This accepts that copy, or
    starts a new log, and records the gap. A damaged file is kept under another name.
    """
    from fedrel.admin.upkeep import recover_audit_log

    if kept := recover_audit_log(config_path, reason):
        output.note(f"The damaged log is now {kept}.")
    output.note(
        "Recovered. The service providers keep the answers that the log has forgotten, and get "
        "back the budget that they spent on those. So each question that the log does not list now "
        "waits for your approval."
    )


COMMANDS = [preview, audit, questions, approve, retire, recover]
