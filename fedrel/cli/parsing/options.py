"""Defines the options that several commands take, so that they mean the same in each."""

import csv
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from fedrel.cli.output.formats import STDOUT
from fedrel.cli.parsing.commands import Decorator
from fedrel.cli.parsing.flags import as_flag
from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import parse_probability

_FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)


def option(
    names: str,
    metavar: str | None,
    text: str,
    parse: Callable[[Any], Any] | None = None,
    **more: Any,
) -> Decorator:
    """Returns an option with this help. `parse` gets its value, unless that is absent."""

    def callback(_context: click.Context, _parameter: click.Parameter, value: Any) -> Any:
        try:
            return None if value in (None, ()) else parse(value) if parse else value
        except InputError as error:
            raise click.BadParameter(error.notice.worded(as_flag)) from None

    return click.option(*names.split(), metavar=metavar, help=text, callback=callback, **more)


def flag(names: str, text: str) -> Decorator:
    """Returns an option without a value."""
    return option(names, None, text, is_flag=True)


def choice(names: str, choices: str, text: str, **more: Any) -> Decorator:
    """Returns an option that takes one of these words."""
    return option(names, None, text, type=click.Choice(choices.split()), **more)


def count(names: str, text: str, least: int = 0, most: int | None = None, **more: Any) -> Decorator:
    """Returns an option that takes a whole number."""
    return option(names, "N", text, type=click.IntRange(least, most), **more)


def amount(names: str, metavar: str, text: str, **limits: Any) -> Decorator:
    """Returns an option that takes a number which is not negative."""
    return option(names, metavar, text, _number, type=click.FloatRange(0, **limits))


def probability(names: str, text: str) -> Decorator:
    """Returns an option that takes a probability, such as 0.999 or 99.9%."""
    return option(names, "P", text, parse_probability)


def name_list(names: str, text: str, **more: Any) -> Decorator:
    """Returns an option that takes comma-separated names, and may be repeated."""
    return option(names, "A,B,...", text, split_names, multiple=True, **more)


def file(
    names: str, text: str, parse: Callable[[Path], Path] | None = None, **more: Any
) -> Decorator:
    """Returns an option that takes a file's path."""
    return option(names, more.pop("metavar", "FILE"), text, parse, type=_FILE, **more)


def files(name: str, metavar: str, **more: Any) -> Decorator:
    """Returns an argument that takes one or more files' paths."""
    return click.argument(name, metavar=metavar, type=_FILE, **more)


def split_names(texts: tuple[str, ...]) -> list[str]:
    """Returns the names in comma-separated lists. A name with a comma goes in double quotes."""
    rows = csv.reader((text.replace("\n", " ") for text in texts), skipinitialspace=True)
    names = [name.strip() for row in rows for name in row if name.strip()]
    if not names:
        raise InputError("no name is given")
    return names


def pairs(texts: Sequence[str]) -> dict[str, str]:
    """Returns the values of texts that each have the form NAME=VALUE."""
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or name in found:
            raise InputError(f"{text!r}: give each name once, and follow it with = and a value")
        found[name] = value
    return found


def _roster(texts: tuple[str, ...]) -> dict[str, int | list[str]]:
    """Parses the values of `--domain` into the `domains` argument of `Client.evaluate`."""
    roster: dict[str, int | list[str]] = {}
    for text in texts:
        name, _, where = text.partition("=")
        if name in roster or not where:
            raise InputError(f"{text!r}: give each domain once, as NAME=COUNT or NAME=SITE,SITE")
        is_count = where.isdecimal() and len(where) < 10
        roster[name] = int(where) if is_count else split_names((where,))
    return roster


def domains(ending: str) -> Decorator:
    """Returns the `--domain` option, which gives a roster."""
    text = "A number of terminals (0 for transit), or sites such as oslo,rome. Repeat it for each"
    return option(
        "--domain domains", "NAME=WHERE", f"{text} domain{ending}", _roster, multiple=True
    )


def size(text: str) -> int:
    """Returns the bytes in a size such as 500MB."""
    match = re.fullmatch(r"([0-9]{1,12}(?:\.[0-9]+)?) *([kmgt])(i?)b?", text.strip().lower())
    if not match or not float(match[1]):
        raise InputError(f"{text!r} is not a size like 500MB or 2GiB")
    unit = math.pow(1024 if match[3] else 1000, 1 + "kmgt".index(match[2]))
    return math.ceil(float(match[1]) * unit)


def _number(value: float) -> float:
    if math.isnan(value):
        raise InputError("nan is not a number")
    return value


def _link(text: str) -> int | str | tuple[str, ...]:
    """Returns what names a link if the text is no link's id: "#INDEX", or its two ends."""
    if text.startswith("#") and text[1:].isdecimal() and len(text) < 12:
        return int(text[1:])
    return tuple(ends) if len(ends := split_names((text,))) == 2 else text


def in_existing_folder(path: Path) -> Path:
    """Checks an output's folder, so that a typing error shows before the work starts."""
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist")
    return path


def _html_path(path: Path) -> Path:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the name must end in .html, and {path.name!r} does not")
    return in_existing_folder(path)


as_json = flag("--json as_json", "Print JSON instead of text.")
as_csv = file(
    "--csv",
    "Write the table as CSV: to FILE, or else to stdout in place of the text.",
    in_existing_folder,
    metavar="[FILE]",
    is_flag=False,
    flag_value=str(STDOUT),
)
_report = file(
    "--report", "Also write an HTML report, which works offline.", _html_path, metavar="FILE.html"
)
_title = option("--title", "TEXT", "The report's title.")
for_customer = flag("--for-customer", "Make the report one that names no supplier.")


def report(function: Any) -> Any:
    """Adds `--report`, and its `--title`."""
    return _report(_title(function))


config = file("--config", "Your organisation's TOML file.", required=True)
target = probability(
    "--target", "An availability such as 99.95%. Exit with 3 unless the result shows it met."
)
thorough = flag(
    "--thorough",
    "With refined or embedded: take longer, for bounds that are often far narrower. With "
    "embedded, every domain must allow embedded-thorough.",
)
CONTRACT = (
    choice(
        "--period",
        "month quarter year",
        "The time over which availability is judged.  [default: month]",
    ),
    probability(
        "--risk",
        "The share of periods that may miss a target. Exit with 3 if --target is missed more "
        "often.  [default: 5%]",
    ),
    file("--credits", "A table of service credits, by availability or by an outage's length."),
    amount(
        "--excluded-hours",
        "HOURS",
        "The maintenance in each period that the contract does not count.  [default: 0]",
    ),
    choice(
        "--repair-distribution",
        "exponential fixed lognormal",
        "How a repair's time varies about its mean.  [default: exponential]",
    ),
    amount(
        "--repair-sigma",
        "S",
        "With lognormal: the standard deviation of the time's logarithm.  [default: 1]",
    ),
)


_MOST_ROWS = 10**12

terminals = name_list("--terminals", "The nodes that must be connected.  [default: all]")
any_target = flag("--any any_target", "The first terminal must reach any one of the others.")
routes = option(
    "--route routes",
    "A,B,...",
    "A fixed route, by its nodes or its link ids. Repeat it for each, up to 12. The service works "
    "while some route does.",
    lambda texts: [split_names((text,)) for text in texts],
    multiple=True,
)
DOWN = (
    option(
        "--down-link links",
        "LINK",
        "A link to take down: its id, its ends as A,B, or #INDEX. Repeat it for more.",
        lambda texts: {text: _link(text) for text in texts},
        multiple=True,
    ),
    name_list("--down-node nodes", "Nodes to take down."),
    name_list("--down-risk risks", "Shared risks to take down."),
)
scheduler = option(
    "--scheduler", "ADDRESS", "Run on this dask.distributed cluster, and not on the local cores."
)


def top(default: int | None = None) -> Decorator:
    """Returns the `--top` option. Its value is None when all rows are wanted."""
    text = f"List only the first N; 0 for all.  [default: {default or 'all'}]"
    return count("--top", text, 0, _MOST_ROWS, parse=lambda rows: rows or None, default=default)


def top_of_text(default: int) -> Decorator:
    """Returns a `--top` whose default shortens only the text. Its value is None if not given."""
    text = f"List only the first N; 0 for all.  [default: {default} in the text]"
    return count("--top", text, 0, _MOST_ROWS)


def time_limit(text: str) -> Decorator:
    """Returns the `--time-limit` option."""
    return amount("--time-limit", "SECONDS", text, max=1e9, min_open=True)


ranking_time_limit = time_limit(
    "The most time to spend. If exact figures do not fit, it gives certain bounds and estimates.  "
    "[default: 10, or none for exact figures]"
)


def limits_on_sets(beginning: str, longest: str = "--most-links") -> tuple[Decorator, Decorator]:
    """Returns the options that leave out some paths or cuts."""
    text = f"{beginning} that are less likely than P."
    return (
        option("--least-probability", "P", text, lambda x: parse_probability(x).up, default="0"),
        count(longest, f"{beginning} with more than N links.", 1),
    )


class _MethodChoice(click.Choice[str]):
    """Offers the protocol's methods, and loads their table only for a command that needs it."""

    def __init__(self) -> None:
        self.case_sensitive = True

    @property
    def choices(self) -> Sequence[str]:  # type: ignore[override]
        from fedrel.protocol.methods import METHODS

        return [method.name for method in METHODS if not method.is_a_check]


def method(text: str) -> Decorator:
    """Returns the `--method` option of the commands that run an evaluation."""
    return option("--method", None, text, type=_MethodChoice())
