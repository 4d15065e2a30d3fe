"""Turns a file into text, the same way for every reader."""

import gzip
import io
import json
import zlib
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any, BinaryIO

from charset_normalizer import from_bytes

from fedrel.engine.errors import InputError
from fedrel.engine.notices import Remedy
from fedrel.formats.files.inputs import record_input
from fedrel.formats.notes import note, without_remedies

MAX_FILE_BYTES = 256 << 20
_GZIP_MARK, _NEWLINE = b"\x1f\x8b", b"\n"
_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_32", "cp1252"]
_TO_MEND_ENCODING = Remedy("save the file as UTF-8"), Remedy("give {}", "encoding")


def read_bytes(path: Path) -> bytes:
    """Returns a file's content, unpacked if it is gzip."""
    try:
        with path.open("rb") as file:
            return read_stream(path, file)
    except OSError as error:
        raise InputError(f"{error.strerror}", place=path) from None


def read_stream(origin: Path, file: BinaryIO) -> bytes:
    """Returns a stream's content, unpacked if it is gzip, and refuses too much or nothing."""
    data = _within_the_limit(file, f"{origin}: the file is larger than")
    record_input(origin.name, data)
    if data.startswith(_GZIP_MARK):
        try:
            with gzip.open(io.BytesIO(data)) as packed:
                data = _within_the_limit(packed, f"{origin}: the file unpacks to more than")
        except (OSError, EOFError, zlib.error):
            raise InputError("the gzip file is damaged or cut short", place=origin) from None
    if not data.strip():
        raise InputError("the file is empty", place=origin)
    return data


def _within_the_limit(file: BinaryIO | gzip.GzipFile, refusal: str) -> bytes:
    pieces, size = [], 0
    while piece := file.read(1 << 20):
        pieces.append(piece)
        if (size := size + len(piece)) > MAX_FILE_BYTES:
            raise InputError(f"{refusal} the limit of {MAX_FILE_BYTES >> 20} MiB")
    return b"".join(pieces)


@without_remedies("encoding")
def read_text(path: Path) -> str:
    """Returns the text of a file that has no setting for its encoding. It may be in gzip."""
    return decode(path, read_bytes(path), None)


def decode(path: Path, data: bytes, encoding: str | None) -> str:
    """Returns a file's text, with plain newlines. By default it is Unicode or Windows-1252."""
    try:
        text, found = _decoded(data, encoding)
    except UnicodeDecodeError as error:
        place = f"{path}, line {data.count(_NEWLINE, 0, error.start) + 1}"
        raise InputError(f"this is not {encoding}", place=place) from None
    except (LookupError, ValueError):
        raise InputError(f"the encoding {encoding!r} is not known", place=path) from None
    if not found or "\0" in text:
        raise InputError("this is not text in a known encoding", *_TO_MEND_ENCODING, place=path)
    if found == "cp1252" and not encoding:
        _check_code_page(path, data)
    return text


def glimpse(data: bytes, encoding: str | None) -> str:
    """Returns enough of what `decode` would to recognise a format by, and never fails."""
    with suppress(LookupError, ValueError):
        return _decoded(data, encoding)[0]
    return ""


def _decoded(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Returns the text and its encoding, which is None if none fits."""
    if encoding:
        text = data.decode(encoding)
    else:
        # With a sample this small, the library takes the first encoding that fits the whole file.
        # With a larger one it takes many a short table in UTF-8 for something else.
        match = from_bytes(
            data,
            steps=1,
            chunk_size=1,
            threshold=100,
            cp_isolation=_ENCODINGS,
            preemptive_behaviour=False,
        ).best()
        text, encoding = (str(match), match.encoding) if match else ("", None)
    # Ctrl-Z ends files from some DOS tools, and joined files have a mark in the middle.
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a").replace("\ufeff", ""), encoding


def _check_code_page(path: Path, data: bytes) -> None:
    """Refuses a file that is partly in UTF-8, in which one name could be read as two."""
    lines = {n: line for n, line in enumerate(data.splitlines(), 1) if not line.isascii()}
    others = [n for n, line in lines.items() if "\ufffd" in line.decode(errors="replace")]
    place = f"{path}, line {min(others, default=1)}"
    if len(others) < len(lines):
        raise InputError("this is not UTF-8, as other lines are", *_TO_MEND_ENCODING, place=place)
    remedy = Remedy("if names look wrong, save it as UTF-8")
    note("this is not UTF-8, and is read as Windows-1252", remedy, place=place)


def read_json(path: Path) -> Any:
    """Parses a JSON file."""
    return parse_json(path, read_text(path))


def decode_json(path: Path, data: bytes, encoding: str | None) -> Any:
    """Parses the content of a JSON file, in any encoding that `decode` reads."""
    return parse_json(path, decode(path, data, encoding))


def parse_json(path: Path, text: str) -> Any:
    """Parses JSON, with fractions as Decimal so that they keep their exact complements."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"the key {key!r} appears twice in one object", place=path)
            found[key] = value
        return found

    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"invalid JSON: {error.msg}", place=place) from None
    except InputError:
        raise
    except (RecursionError, ValueError, ArithmeticError):
        cause = "the JSON is nested too deeply, or has a huge number"
        raise InputError(cause, place=path) from None
