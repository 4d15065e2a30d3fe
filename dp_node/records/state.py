"""Keeps what a domain must remember even if its audit log is lost, in a file beside its keys."""

import hashlib
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from fedrel.daemon.files import write_atomically
from fedrel.daemon.identity.keys import Key
from fedrel.dp_node.config import DomainConfig
from fedrel.formats.files.inputs import listing_inputs
from fedrel.formats.files.text import read_json
from fedrel.formats.schema import Model, check_version, validated

STATE_FILE = "state.json"


class State(Model):
    """Holds the content of the file, which a daemon writes when it first starts."""

    version: Literal[1] = 1
    secret: Annotated[str, Field(pattern="^[0-9a-f]{64}$", repr=False)]
    """Seeds the blur and the rounding noise. A second secret would give a second view of them."""
    entries: Annotated[int, Field(ge=0)] = 0
    """The audit log has reached at least this entry. One that has not is an older copy."""


def state_path(config: DomainConfig, folder: Path) -> Path:
    """Returns the file's path, given the folder of the config."""
    return folder / config.keys / STATE_FILE


@listing_inputs(False)
def read_state(path: Path, key: Key) -> State:
    """Returns the stored state or, before the first start, the one that will be stored.

    The first secret derives from the key, so that a preview shows what the daemon will share.
    """
    if not path.exists():
        return State(secret=hashlib.sha256(b"fedrel secret\0" + key.private).hexdigest())
    document = read_json(path)
    check_version(document, 1, path)
    return validated(State, document, path)


def write_state(path: Path, state: State) -> None:
    """Stores the state, so that only its owner can read it."""
    write_atomically(path, state.model_dump_json(indent=2) + "\n", 0o600)
