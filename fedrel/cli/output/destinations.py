"""Decides whether a command may write a file, and who may read it afterwards.

A config anywhere on the machine may name a file. So an output replaces nothing but an earlier
output of its own kind, and not even that if a config nearby names it.
"""

import re
import stat
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, TypeAlias

from fedrel.engine.errors import InputError

Kind: TypeAlias = Literal["table", "report"]
PRIVATE_MODE = 0o600

_BEGINNINGS: dict[Kind, bytes] = {
    # Most tables' headers have a column of minutes a year.
    "table": rb"(\xef\xbb\xbf)?(probability,(cut|path)\b|[\w,]*\bminutes_(down|saved)_a_year"
    rb"|finding,name\n|latitude,longitude,nearest_node,count,|start,end,hours,state,service,label,)",
    "report": rb"""(?s)<!doctype html>.{0,400}"default-src 'none'; img-src data:; style-src 'sha""",
}
_RECORDS = {"sp": "history.sqlite", "dp": "audit.sqlite", "client": ""}


def check_destination(path: Path, kind: Kind, inputs: Iterable[Path]) -> None:
    """Raises InputError if writing this kind of output there could destroy anything else."""
    if path.exists() and not path.is_file():
        return  # A pipe or a device such as /dev/null holds nothing.
    inputs, target, remedy = list(inputs), path.resolve(), "name another file"
    if path.exists() and any(own.exists() and path.samefile(own) for own in inputs):
        raise InputError(f"{path} is an input, and would be overwritten")
    nearby = [*target.parent.glob("*.toml"), *target.parent.glob("*/[sd]p.toml")]
    for config in dict.fromkeys([*inputs, *nearby, *target.parent.parent.glob("*.toml")]):
        if _is_claimed(target, config):
            raise InputError(f"{path} belongs to the party of {config}", remedy)
    if path.exists():
        with path.open("rb") as file:
            beginning = file.read(4096)
        if beginning.strip() and not re.match(_BEGINNINGS[kind], beginning):
            raise InputError(f"{path} is not a {kind} that fedrel wrote", remedy, "delete it first")


def mode_for(inputs: Iterable[Path]) -> int | None:
    """Returns the permissions of the records of a config among the inputs, or None without one."""
    for config in inputs:
        if settings := _settings(config):
            records = _records(config, settings)
            return stat.S_IMODE(records.stat().st_mode) if records.is_file() else PRIVATE_MODE
    return None


def _settings(path: Path) -> dict[str, Any]:
    """Returns a config's keys, or none for any other file. Even an invalid config names files."""
    with suppress(OSError, ValueError):
        if path.is_file() and path.stat().st_size < 10 << 20:
            document = tomllib.loads(path.read_text(encoding="utf-8-sig", errors="replace"))
            return document if str(document.get("role")) in _RECORDS else {}
    return {}


def _records(config: Path, settings: dict[str, Any]) -> Path:
    return (config.parent / str(settings.get("records", _RECORDS[settings["role"]]))).resolve()


def _is_claimed(target: Path, config: Path) -> bool:
    """Returns whether the config names the file, or keeps its keys, pins or records there."""
    if not (settings := _settings(config)):
        return False
    folder, records = config.parent, _records(config, settings)
    kept = {(folder / str(settings.get(key, key))).resolve() for key in ("keys", "pins")}
    named = {Path(f"{records}{suffix}") for suffix in ("", ".lock", "-journal", "-wal", "-shm")}
    named |= {
        (folder / text).resolve()
        for text in _texts(settings)
        if len(text) < 4096 and text.isprintable()
    }
    return target in named or target.parent in kept - {folder.resolve()}


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
