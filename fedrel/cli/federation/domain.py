"""Defines the commands that show what a domain discloses, and decide on its questions."""

import sys
from pathlib import Path
from typing import Any

import click

from fedrel.cli.output.formats import Formats
from fedrel.cli.output.terminal import LISTENER, note
from fedrel.cli.parsing import options
from fedrel.cli.parsing.commands import command
from fedrel.cli.parsing.options import as_json, config, count, name_list
from fedrel.engine.errors import FedrelError
from fedrel.report.document import Answer

_reason = options.option("--reason", "TEXT", "For the audit log.")


@command(
    config,
    count("--terminals", "How many terminals to place.  [default: all that you list]"),
    name_list("--sites", "Published sites, in place of --terminals."),
    name_list("--roster", "The other domains.  [default: all your neighbours]"),
    options.method("The protocol's method.  [default: product]"),
    options.thorough,
    as_json,
)
def preview(config: Path, sites: list[str] | None, **asked: Any) -> Answer:
    """Show what you would contribute. Nothing is sent."""
    from fedrel.answers.federation import preview

    return preview.preview(config, LISTENER, sites=sites or (), **asked)


@command(
    config,
    count(
        "--top --limit limit",
        "How many of the newest entries to list; 0 for all.  [default: 20]",
        default=20,
    ),
    as_json,
)
def audit(config: Path, limit: int) -> Answer:
    """List requests, disclosures and budgets. --json has all details."""
    from fedrel.answers.federation import records

    return records.audit(config, limit)


@command(config, as_json)
def questions(config: Path) -> Answer:
    """List the questions, and what a new one would disclose."""
    from fedrel.admin.records import list_questions
    from fedrel.answers.federation import records

    return records.questions(list_questions(config).reviews)


@command(click.argument("ids", metavar="QUESTION...", nargs=-1, required=True), config, _reason)
def approve(ids: tuple[str, ...], config: Path, reason: str | None) -> None:
    """Allow a question that waits for your approval.

    QUESTION is an id from `fedrel dp questions`. This shows what it would disclose and, at a
    terminal, asks before it approves. The daemon may be running.
    """
    from fedrel.admin.records import approve_question, list_questions
    from fedrel.answers.federation import records

    reviews = list(map(list_questions(config).find, dict.fromkeys(ids)))
    Formats().show(records.questions(reviews))
    if sys.stdin.isatty() and not click.confirm("Approve?", err=True):
        raise FedrelError("nothing was approved")
    for review in reviews:
        approve_question(config, review.known.consent, reason)
    note(f"Approved {', '.join(dict.fromkeys(ids))}.")


@command(click.argument("question"), config, _reason)
def retire(question: str, config: Path, reason: str | None) -> None:
    """Stop allowing a question, or dismiss a pending one.

    QUESTION is an id from `fedrel dp questions`. The daemon may be running.
    """
    from fedrel.admin.records import retire_question

    retired, state, _, _ = retire_question(config, question, reason)
    note(f"Retired {retired.id}.")
    if state == "answered":
        caller = retired.caller
        note(f"{caller} keeps its answers, and can compare them with those to a new question.")


@command(config, _reason)
def recover(config: Path, reason: str | None) -> None:
    """Go on after the audit log was lost or damaged.

    Stop the daemon, and put back a copy of the log if you have one. This accepts that copy, or
    starts a new log, and records the gap. A damaged file is kept under another name.
    """
    from fedrel.admin.upkeep import recover_audit_log

    if kept := recover_audit_log(config, reason):
        note(f"The damaged log is now {kept}.")
    note(
        "Recovered. The service providers keep the answers that the log has forgotten, and get "
        "back the budget that they spent on those. So each question that the log does not list now "
        "waits for your approval."
    )


COMMANDS = [preview, audit, questions, approve, retire, recover]
