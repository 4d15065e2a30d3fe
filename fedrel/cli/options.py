"""Options that several commands take, so that they mean the same in each."""

import csv
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from fedrel.engine.errors import InputError
from fedrel.engine.probability import parse_probability

EXIT_FAILED, EXIT_BAD_INPUT, EXIT_TARGET, EXIT_INTERRUPTED = 1, 2, 3, 130


def parsed_by(parse: Callable[[Any], Any]) -> Callable[[click.Context, click.Parameter, Any], Any]:
    def callback(_context: click.Context, _parameter: click.Parameter, value: Any) -> Any:
        try:
            return None if value in (None, ()) else parse(value)
        except InputError as error:
            raise click.BadParameter(str(error)) from None

    return callback


def split_names(texts: tuple[str, ...]) -> list[str]:
    """A name that holds a comma goes in double quotes."""
    rows = csv.reader((text.replace("\n", " ") for text in texts), skipinitialspace=True)
    names = [name.strip() for row in rows for name in row if name.strip()]
    if not names:
        raise InputError("no name is given")
    return names


def _bytes(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,12}(?:\.[0-9]+)?) *([kmgt])(i?)b?", text.strip().lower())
    if not match or not float(match[1]):
        raise InputError(f"{text!r} is not a size like 500MB or 2GiB")
    unit = math.pow(1024 if match[3] else 1000, 1 + "kmgt".index(match[2]))
    return math.ceil(float(match[1]) * unit)


def names_option(name: str, **settings: Any) -> Callable[[Any], Any]:
    return click.option(
        name, metavar="A,B,...", multiple=True, callback=parsed_by(split_names), **settings
    )


as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
config = click.option(
    "--config",
    "config_path",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="Your organisation's TOML file.",
)
target = click.option(
    "--target",
    metavar="P",
    callback=parsed_by(parse_probability),
    help="An availability such as 99.95%. Exit with 3 unless it is certainly met.",
)
availability = click.option(
    "--availability",
    metavar="P",
    callback=parsed_by(parse_probability),
    help="For links that state none, such as 0.999 or 99.9%.",
)
memory_limit = click.option(
    "--memory-limit",
    metavar="SIZE",
    callback=parsed_by(_bytes),
    help="Such as 500MB or 2GiB.  [default: half of the free memory]",
)
threads = click.option("--threads", type=click.IntRange(1), help="[default: one for each core]")
deadline = click.option(
    "--deadline",
    metavar="SECONDS",
    type=click.FloatRange(0, min_open=True),
    help="Fail if the evaluation takes longer.",
)
thorough = click.option(
    "--thorough", is_flag=True, help="With the refined method: slower, and often far narrower."
)
limit = click.option(
    "--limit",
    type=click.IntRange(0),
    default=20,
    show_default=True,
    help="Newest entries; 0 for all.",
)


def method(help_text: str) -> Callable[[Any], Any]:
    return click.option("--method", type=click.Choice(["product", "refined"]), help=help_text)
