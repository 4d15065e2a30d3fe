"""Stores a party's own keys: the current one and, during a rotation, the next.

A key shares its file with its certificate, so that one rename completes a rotation.
"""

import os
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from fedrel.daemon.files import rename_durably, write_atomically
from fedrel.daemon.identity import certificates
from fedrel.daemon.identity.certificates import DEFAULT_LIFETIME, Certificate
from fedrel.engine.errors import InputError, located
from fedrel.formats.files.inputs import listing_inputs
from fedrel.formats.files.text import read_text

CURRENT, NEXT, PREVIOUS = "current.pem", "next.pem", "previous.pem"
_HEADER = "fedrel key file, version 1. Never share it.\n"


@dataclass(frozen=True)
class Key:
    """Holds a private key in PEM, and its certificate."""

    certificate: Certificate
    private: bytes = field(repr=False)


def create_key(
    path: Path, name: str, lifetime: timedelta = DEFAULT_LIFETIME, owner: str | None = None
) -> Key:
    """Writes a new key file that only its owner can read, and returns the key."""
    if path.exists():
        raise InputError(f"{path} exists, and a key is never overwritten")
    write_atomically(
        path, _HEADER + certificates.create_key_and_certificate(name, lifetime, owner), 0o600
    )
    return read_key(path, name)


@listing_inputs(False)
def read_key(path: Path, name: str) -> Key:
    """Reads a key file. Raises InputError if others can access it, or if it is not `name`'s."""
    text = read_text(path)
    with located(path):
        if path.stat().st_mode & 0o077:
            raise InputError("other users can read or change this key", "run chmod 600 on it")
        certificate = certificates.parse_certificate(text)
        key = Key(certificate, certificates.private_key_of(text, certificate))
        if certificate.name != name:
            raise InputError(f"the key is for {certificate.name!r}, but the config is {name!r}'s")
    return key


def read_keys(folder: Path, name: str) -> list[Key]:
    """Returns the current key and, during a rotation, the next."""
    if not os.path.lexists(folder / CURRENT):
        remedies = "put back a backup", "give a new config its key with `fedrel init --config`"
        raise InputError("there is no key", *remedies, place=folder / CURRENT)
    files = (CURRENT, NEXT) if (folder / NEXT).exists() else (CURRENT,)
    return [read_key(folder / file, name) for file in files]


def read_next_key(folder: Path, name: str) -> Key:
    """Returns the next key. Raises InputError if no rotation is under way."""
    if not (folder / NEXT).exists():
        raise InputError(f"{folder / NEXT} does not exist; `fedrel rotate` creates it")
    return read_key(folder / NEXT, name)


def activate_next_key(folder: Path) -> None:
    """Makes the next key the current one."""
    # The old key is kept to undo a rotation, and to authenticate to a daemon that has not reloaded.
    write_atomically(folder / PREVIOUS, read_text(folder / CURRENT), 0o600)
    rename_durably(folder / NEXT, folder / CURRENT)
