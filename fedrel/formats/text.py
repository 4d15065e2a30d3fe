"""Turns a file into text, the same way for every reader."""

import codecs
import json
from decimal import Decimal
from pathlib import Path
from typing import Any

from fedrel.engine.errors import InputError

MAX_FILE_BYTES = 256 << 20

# UTF-32's marks go first, because one of them starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            pieces: list[bytes] = []
            while (piece := file.read(1 << 20)) and len(pieces) << 20 <= MAX_FILE_BYTES:
                pieces.append(piece)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(pieces) << 20 > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    data = b"".join(pieces)
    if not data.strip():
        raise InputError(f"{path}: the file is empty")
    return data


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32. A code page is not guessed: names would change in silence."""
    data = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not UTF-8; save the file as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    # Ctrl-Z ends files from some DOS tools.
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_json(path: Path) -> Any:
    """Fractions come as Decimal, so that 0.999999999999 keeps its exact complement."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{path}: the key {key!r} appears twice in one object")
            found[key] = value
        return found

    text = read_text(path)
    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: invalid JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError, ArithmeticError):
        raise InputError(f"{path}: the JSON is nested too deeply, or has a huge number") from None
