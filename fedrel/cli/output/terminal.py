"""Prints answers to stdout, and notes and progress to stderr."""

import json
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

import click

from fedrel.answers.listener import Listener
from fedrel.cli.parsing.flags import as_flag
from fedrel.report.renderers.text import printable

_SECONDS_BEFORE_A_BAR = 0.5
printed_json = threading.Event()
"""Is set once stdout holds a JSON document, so that a later error does not add a second."""


def note(text: str) -> None:
    """Prints to stderr."""
    click.echo("\n".join(map(printable, text.split("\n"))), err=True)


LISTENER = Listener(note, as_flag)


def print_json(data: Mapping[str, object]) -> None:
    """Prints indented JSON. It reads a value that is an iterator one item at a time."""

    def text(value: object, margin: str) -> str:
        return json.dumps(value, indent=2, allow_nan=False).replace("\n", margin)

    # Nothing is printed before the first item has been read, so an error there finds stdout empty.
    waiting = "{"
    for number, (key, value) in enumerate(data.items()):
        waiting += f"{',' if number else ''}\n  {json.dumps(key)}: "
        if not isinstance(value, Iterator):
            waiting += text(value, "\n  ")
            continue
        opening = "["
        for item in value:
            click.echo(f"{waiting}{opening}\n    " + text(item, "\n    "), nl=False)
            printed_json.set()
            waiting, opening = "", ","
        waiting += "[]" if opening == "[" else "\n  ]"
    click.echo(waiting + "\n}")
    printed_json.set()


class _ProgressBar:
    """Shows how far the engine is, once some work has taken half a second."""

    def __init__(self) -> None:
        self._started, self._bar = 0.0, cast(Any, None)

    @contextmanager
    def __call__(self) -> Iterator[None]:
        self._started = time.monotonic()
        try:
            yield
        finally:
            if self._bar:
                self._bar.stop()
            self._bar = None

    def update(self, done: float) -> None:
        """Serves as the engine's `progress`."""
        if self._bar is None and time.monotonic() - self._started > _SECONDS_BEFORE_A_BAR:
            from rich import console, progress

            columns = (
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeElapsedColumn(),
            )
            screen = console.Console(stderr=True)
            self._bar = progress.Progress(
                "{task.description}", *columns, console=screen, transient=True
            )
            self._bar.add_task("", total=1)
            self._bar.start()
        if self._bar:
            self._bar.update(0, completed=done, description="Solving" if done else "Planning")


progress_bar = _ProgressBar()
