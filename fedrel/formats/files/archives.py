"""Looks into zip files, as which maps are handed over."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from fedrel.engine.errors import InputError
from fedrel.formats.files.text import MAX_FILE_BYTES

# zipfile raises RuntimeError for a password, and NotImplementedError is one too.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def suffixes_in(data: bytes) -> set[str]:
    """Returns the suffixes of the files in an archive, or none if it is damaged."""
    with suppress(*_DAMAGE), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {PurePosixPath(name).suffix.lower() for name in archive.namelist()}
    return set()


def members(path: Path, data: bytes, *suffixes: str) -> Iterator[tuple[str, bytes]]:
    """Yields the name and the content of each file that has one of these suffixes."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # macOS adds a hidden twin of each file.
            listed = [x for x in archive.infolist() if not x.filename.startswith("__MACOSX/")]
            wanted = [x for x in listed if x.filename.lower().endswith(suffixes)]
            if sum(item.file_size for item in wanted) > MAX_FILE_BYTES:
                raise InputError(f"the file unpacks to more than {MAX_FILE_BYTES >> 20} MiB")
            for item in wanted:
                yield item.filename, archive.read(item)
    except InputError as error:
        raise error.at(path) from None
    except _DAMAGE:
        raise InputError("the zip file is damaged, cut short or encrypted", place=path) from None
