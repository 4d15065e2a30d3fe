"""Writes docs/reference.md from the commands' help, and from the configs' models."""

import ast
import inspect
import json
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import click

from fedrel.cli import cli
from fedrel.daemon.config import DaemonConfig, Limits
from fedrel.dp_node.config import (
    DomainConfig,
    InterconnectConfig,
    NetworkConfig,
    Policy,
    SegmentConfig,
)
from fedrel.formats.calendars.settings import CalendarSettings
from fedrel.formats.common_risks import CommonRiskTable
from fedrel.formats.schema import Model
from fedrel.questions.kinds import FURTHER_KINDS
from fedrel.questions.outages.settings import OutagesTable
from fedrel.sp_node.config import PlacementConfig, ServiceConfig
from fedrel.sp_node.declared import DeclaredTable, InterconnectTable

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
_INTRODUCTION = "# Reference\n\n`make reference` writes this page from the source."
_ABOUT_CONFIGS = """\
A config is TOML, and an unknown key is an error. Paths are relative to its folder.
Names have up to 63 ASCII letters, digits, `.`, `_` or `-`. A change to `name`, `listen`, `metrics`,
`records` or `own_domain` needs a restart."""
_TABLES: dict[str, type[Model]] = {
    "Every daemon": DaemonConfig,
    "Limits": Limits,
    "Service provider": ServiceConfig,
    "An entry of `domains`": PlacementConfig,
    "A declared entry of `domains`": DeclaredTable,
    "A service's `interconnects`": InterconnectTable,
    "Outages": OutagesTable,
    "Domain provider": DomainConfig,
    "Network": NetworkConfig,
    "Interconnects": InterconnectConfig,
    "Segments": SegmentConfig,
    "Common risks": CommonRiskTable,
    "Calendar": CalendarSettings,
    "Policy": Policy,
}
_READING = [x for x in cli.commands["inspect"].params if hasattr(x, "section")]


def page() -> str:
    """Returns the whole reference as Markdown."""
    parts = [_INTRODUCTION, "## Commands", *_commands(cli, "fedrel")]
    parts += ["### Reading the network", str(cli.commands["inspect"].epilog), _options(_READING)]
    parts += ["## Configs", _ABOUT_CONFIGS]
    for title, model in _TABLES.items():
        parts += [f"### {title}", _table(("key", "default", "meaning"), list(_keys(model)))]
    return "\n\n".join(filter(None, parts)) + "\n"


def _commands(group: click.Group, prefix: str) -> Iterator[str]:
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from _commands(command, f"{prefix} {name}")
            continue
        arguments = command.collect_usage_pieces(click.Context(command))[1:]
        yield f"### `{' '.join([prefix, name, *arguments])}`"
        yield inspect.cleandoc(command.help or "")
        yield _options([x for x in command.params if not hasattr(x, "section")])


def _options(parameters: list[click.Parameter]) -> str:
    context = click.Context(cli)
    shown = (x for x in parameters if isinstance(x, click.Option) and not x.hidden)
    rows = [(f"`{x.get_help_record(context)[0]}`", " ".join(x.help.split())) for x in shown]
    return _table(("option", "meaning"), rows)


def _keys(model: type[Model]) -> Iterator[tuple[str, ...]]:
    """Yields a row for each key. Raises KeyError if nothing says what one means."""
    meanings = {x.name: f"As `{x.opts[0]}`. {x.help}" for x in _READING if model is NetworkConfig}
    if model is Policy:
        meanings |= {x.opt_in: f"Allows {x.title}. {x.disclosure}" for x in FURTHER_KINDS}
    for base in reversed([base for base in model.__mro__ if issubclass(base, Model)]):
        (node,) = ast.parse(inspect.getsource(base)).body
        for item, following in pairwise(node.body):
            if isinstance(item, ast.AnnAssign) and isinstance(following, ast.Expr):
                meanings[ast.unparse(item.target)] = following.value.value
    for name, field in model.model_fields.items():
        is_common = model is not DaemonConfig and issubclass(model, DaemonConfig)
        if is_common and name in DaemonConfig.model_fields and name not in model.__annotations__:
            continue
        if field.annotation in _TABLES.values():
            continue
        default = "required" if field.is_required() else ""
        if not default and field.default not in (None, [], {}):
            default = f"`{json.dumps(field.default)}`"
        yield f"`{name}`", default, " ".join(meanings[name].split())


def _table(headings: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = [headings, ("---",) * len(headings), *rows] if rows else []
    return "\n".join(f"| {' | '.join(re.sub(r'[|]', '/', x) for x in line)} |" for line in lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
