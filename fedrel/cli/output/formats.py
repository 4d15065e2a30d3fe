"""Shows an answer in the formats that a command was asked for."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import click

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
    mode: int | None = None

    @staticmethod
    def given() -> "Formats":
        """Returns those of the command that is running."""
        given = click.get_current_context().params
        return Formats(given.get("as_json", False), given.get("csv"), given.get("report"))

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

    def save(self, report: Document) -> None:
        """Writes the page of `--report`."""
        from fedrel.report.renderers.html import html_of

        assert self.report
        with replacing(self.report, self.mode) as file:
            file.write(html_of(report))
