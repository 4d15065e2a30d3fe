"""Spells the library's settings as command-line flags, in errors and in notes."""

import logging
import shlex

from fedrel.engine.notices import Notice

_IRREGULAR = {
    "columns": "column",
    "ignore_columns": "ignore-column",
    "any_target": "any",
    "routes": "route",
}


def as_flag(name: str, value: object) -> str:
    """Returns the flag for an argument of the library, with its value unless that is None."""
    if name == "directed" and value is False:
        return "--undirected"
    flag = f"--{_IRREGULAR.get(name, name.replace('_', '-'))}"
    if isinstance(value, dict):
        return " ".join(f"{flag} {shlex.quote(f'{key}={x}')}" for key, x in value.items())
    values = value if isinstance(value, list) else [] if value in (None, True) else [value]
    return " ".join(f"{flag} {shlex.quote(str(x))}" for x in values) or flag


class NoteFormatter(logging.Formatter):
    """Formats the library's warnings as notes for the person who ran the command."""

    def format(self, record: logging.LogRecord) -> str:
        if isinstance(record.msg, Notice):
            return f"Note: {record.msg.worded(as_flag)}"
        return f"Note: {super().format(record)}"
