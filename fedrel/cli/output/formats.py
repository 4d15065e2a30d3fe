"""Shows an answer in the formats that a command was asked for."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import click

import fedrel
from fedrel.cli.output.destinations import PRIVATE_MODE, check_destination, mode_for
from fedrel.cli.output.files import replacing, save_csv
from fedrel.cli.output.terminal import note, print_json
from fedrel.report.document import Answer, Document, Facts
from fedrel.report.renderers.spreadsheet import write_csv
from fedrel.report.renderers.text import text_of

STDOUT = Path("-")


class Formats(NamedTuple):
    """Holds a command's `--json`, `--csv` and `--report`, and the permissions for its files."""

    as_json: bool = False
    csv: Path | None = None
    report: Path | None = None
    title: str | None = None
    for_customer: bool = False
    mode: int | None = None

    @staticmethod
    def given() -> "Formats":
        """Returns those of the command that is running."""
        given = click.get_current_context().params
        return Formats(**{name: given[name] for name in Formats._fields if name in given})

    @property
    def has_text(self) -> bool:
        """Returns whether stdout is free for the text."""
        return not self.as_json and self.csv != STDOUT

    def checked(self, inputs: Sequence[Path], is_private: bool) -> "Formats":
        """Refuses outputs that would destroy a file. Call it before the work starts.

        With a config among the inputs, the files get the permissions of its records.
        """
        if self.as_json and self.csv == STDOUT:
            raise click.UsageError("--json prints too, so --csv needs a file's name")
        if (self.title or self.for_customer) and not self.report:
            raise click.UsageError("--title and --for-customer need --report")
        if self.csv and self.report and self.csv.resolve() == self.report.resolve():
            raise click.UsageError("--csv and --report name the same file")
        if self.csv and self.csv != STDOUT:
            check_destination(self.csv, "table", inputs)
        if self.report:
            check_destination(self.report, "report", inputs)
        if not self.csv and not self.report:
            return self
        return self._replace(mode=PRIVATE_MODE if is_private else mode_for(inputs))

    def show(self, answer: Answer) -> None:
        """Prints the answer, and writes any CSV."""
        document = answer.document
        for warning in document.warnings:
            note(f"Note: {warning}")
        if self.csv == STDOUT:
            write_csv(document, sys.stdout)
        elif self.csv:
            save_csv(document, self.csv, self.mode)
        if self.as_json:
            print_json(answer.as_dict())
            return
        blocks = list(document.blocks()) if self.has_text else []
        assumed = {"Assumes": " ".join(document.assumptions)} if document.assumptions else {}
        if text := text_of(blocks, assumed):
            click.echo(text)
        # A bare table has no place for them, and may be going to another program.
        if assumed and not any(isinstance(block, Facts) for block in blocks):
            note(f"Assumes: {assumed['Assumes']}")

    def report_on(self, answer: Answer) -> Document:
        """Returns the document for `--report`, which may take some solving."""
        if not self.for_customer:
            return answer.report() if answer.report else answer.document
        if not answer.for_customer:
            raise click.UsageError("this result has no version for a customer")
        return answer.for_customer()

    def save(self, report: Document, inputs: Iterable[tuple[str, str]]) -> None:
        """Writes the page. A customer's names no file, since that may name a supplier."""
        from fedrel.report.renderers.html import html_of

        if self.for_customer:
            inputs = [(f"Input {number}", own) for number, (_, own) in enumerate(inputs, 1)]
        made = f"Made on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC by fedrel {fedrel.__version__}."
        report = replace(report, title=self.title or report.title, made=made, inputs=[*inputs])
        assert self.report
        with replacing(self.report, self.mode) as file:
            file.write(html_of(report))
