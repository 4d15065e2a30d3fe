"""Defines the options that several of the commands on one network take."""

from fedrel.cli.parsing.commands import Decorator
from fedrel.cli.parsing.options import amount, count, flag, name_list, option
from fedrel.engine.model.probability import parse_probability

_MOST_ROWS = 10**12

terminals = name_list("--terminals", "The nodes that must be connected.  [default: all]")
any_target = flag("--any any_target", "The first terminal must reach any one of the others.")
scheduler = option(
    "--scheduler", "ADDRESS", "Run on this dask.distributed cluster, and not on the local cores."
)


def top(default: int | None = None) -> Decorator:
    """Returns the `--top` option. Its value is None when all rows are wanted."""
    text = f"List only the first N; 0 for all.  [default: {default or 'all'}]"
    return count("--top", text, 0, _MOST_ROWS, parse=lambda rows: rows or None, default=default)


def top_of_text(default: int) -> Decorator:
    """Returns a `--top` whose default shortens only the text. Its value is None if not given."""
    return count(
        "--top",
        f"List only the first N; 0 for all.  [default: {default} in the text]",
        0,
        _MOST_ROWS,
    )


def time_limit(text: str) -> Decorator:
    """Returns the `--time-limit` option."""
    return amount("--time-limit", "SECONDS", text, max=1e9, min_open=True)


ranking_time_limit = time_limit(
    "The most time to spend. If exact figures do not fit, it gives certain bounds and estimates.  "
    "[default: 10, or none for exact figures]"
)


def limits_on_sets(beginning: str) -> tuple[Decorator, Decorator]:
    """Returns the options that leave out some paths or cuts."""
    text = f"{beginning} that are less likely than P."
    return (
        option("--least-probability", "P", text, lambda x: parse_probability(x).up, default="0"),
        count("--most-links", f"{beginning} with more than N links.", 1),
    )
