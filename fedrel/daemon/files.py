"""Writes the small files that an organisation must never find half written."""

import os
import tempfile
from pathlib import Path

from fedrel.engine.errors import InputError


def write_atomically(path: Path, content: str, mode: int) -> None:
    try:
        # mkstemp's file is private from the first byte, which matters for a key.
        descriptor, temporary = tempfile.mkstemp(dir=path.parent, prefix=".", suffix=".tmp")
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(content)
            file.flush()
            os.fchmod(descriptor, mode)
            if os.geteuid() == 0:
                # When root manages a service's folder, the service must still be able to read it.
                owner = path.parent.stat()
                os.fchown(descriptor, owner.st_uid, owner.st_gid)
            os.fsync(descriptor)
        Path(temporary).replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None
