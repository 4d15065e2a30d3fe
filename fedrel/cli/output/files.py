"""Writes a file whole or not at all."""

import os
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

from fedrel.cli.output.destinations import PRIVATE_MODE
from fedrel.cli.output.terminal import note
from fedrel.engine.errors import FedrelError
from fedrel.report.document import Document
from fedrel.report.renderers.spreadsheet import write_csv

_TEXT: dict[str, Any] = {"encoding": "utf-8", "errors": "backslashreplace", "newline": ""}


@contextmanager
def replacing(path: Path, mode: int | None) -> Iterator[IO[str]]:
    """Yields a file that takes the path's place once it is whole, and then tells the user so."""
    target = path.resolve()
    scratch = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        if path.exists() and not path.is_file():
            with path.open("w", **_TEXT) as file:
                yield file
        else:
            if mode is None and target.exists():
                mode = stat.S_IMODE(target.stat().st_mode)
            opener = partial(os.open, mode=0o666 if mode is None else PRIVATE_MODE)
            with open(scratch, "x", opener=opener, **_TEXT) as file:
                yield file
            if mode is not None:
                scratch.chmod(mode)
            scratch.replace(target)
    except OSError as error:
        raise FedrelError(f"{path}: cannot write: {error.strerror}") from None
    finally:
        scratch.unlink(missing_ok=True)
    note(f"Wrote {path}.")


def save_csv(document: Document, path: Path, mode: int | None) -> None:
    """Writes a document's records to a file."""
    with (
        replacing(path, mode) as file,
        tempfile.SpooledTemporaryFile(1 << 20, "w+", **_TEXT) as body,
    ):
        write_csv(document, body)
        body.seek(0)
        # Without a byte order mark, Excel would read the file in the local code page.
        if not all(map(str.isascii, body)):
            file.write("\ufeff")
        body.seek(0)
        shutil.copyfileobj(body, file)
