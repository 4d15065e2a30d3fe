"""Makes commands of functions. One that returns an `Answer` has it shown, and judged."""

import re
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click

from fedrel.cli.output.formats import Formats
from fedrel.cli.output.terminal import progress_bar
from fedrel.formats.files.inputs import listing_inputs
from fedrel.report.document import Answer, Interrupted

EXIT_FAILED, EXIT_BAD_INPUT, EXIT_TARGET, EXIT_INTERRUPTED = 1, 2, 3, 130
_STATUS = {"failed": EXIT_FAILED, "missed": EXIT_TARGET, "undecided": EXIT_TARGET}
Decorator = Callable[[Any], Any]
# click adds "[x>=0]" or "[default: 365; 1<=x<=3650]" to an option's help.
_RANGE = re.compile(r" *\[[-+.\de<=]*x[<>]=?[-+.\de]+\]$|; [-+.\de<=]*x[<>]=?[-+.\de]+(?=\]$)")


class Command(click.Command):
    """A command whose help and errors show none of click's notation for ranges."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                usage, text = record[0].replace("INTEGER RANGE", "N"), _RANGE.sub("", record[1])
                sections.setdefault(getattr(option, "section", "Options"), []).append((usage, text))
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.BadParameter as error:
            kind = error.param.type if error.param else None
            if isinstance(kind, click.IntRange | click.FloatRange) and "range" in error.message:
                given = error.message.rpartition(" is not ")[0]
                text = f"{given} is not {_allowed(kind)}"
                raise click.BadParameter(text, ctx, error.param) from None
            raise


def _allowed(kind: click.IntRange | click.FloatRange) -> str:
    """Describes the numbers of a range, as in "a whole number that is at least 1"."""
    ends = [
        f"{strict if is_open else inclusive} {end:,.15g}"
        for end, is_open, strict, inclusive in (
            (kind.min, kind.min_open, "above", "at least"),
            (kind.max, kind.max_open, "below", "at most"),
        )
        if end is not None
    ]
    noun = "whole number" if isinstance(kind, click.IntRange) else "number"
    return f"a {noun} that is {' and '.join(ends)}"


def command(
    *parameters: Decorator, is_private: bool = False, **settings: Any
) -> Callable[[Callable[..., Answer | None]], click.Command]:
    """Returns a decorator for a function that takes all the parameters but the formats.

    With `is_private`, only their owner may read the files that the command writes.
    """

    def make(function: Callable[..., Answer | None]) -> click.Command:
        @wraps(function)
        def run(**given: Any) -> int:
            asked = {name: value for name, value in given.items() if name not in Formats._fields}
            inputs = [x for x in asked.values() if isinstance(x, Path)]
            inputs += asked.get("calendars") or ()
            inputs += map(
                Path, [own] if isinstance(own := asked.get("network") or (), str | Path) else own
            )
            return _answer(partial(function, **asked), Formats.given().checked(inputs, is_private))

        for add in reversed(parameters):
            run = add(run)
        return click.command(cls=Command, **settings)(run)

    return make


def _answer(work: Callable[[], Answer | None], formats: Formats) -> int:
    """Does the work, shows its answer, and returns the exit status."""
    try:
        with progress_bar(), listing_inputs(bool(formats.report)) as inputs:
            answer = work()
    except Interrupted as interruption:
        formats.show(interruption.answer)
        raise
    if answer is None:
        return 0
    formats.show(answer)
    if formats.report:
        with progress_bar():
            report = formats.report_on(answer)
        formats.save(report, inputs)
    return _STATUS.get(answer.verdict or "", 0)
