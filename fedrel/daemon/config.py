"""Defines and reads the settings that every party has. docs/reference.md describes them."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import AfterValidator, Field

from fedrel.engine.errors import InputError
from fedrel.formats.schema import Model, check_version, read_toml, validated
from fedrel.protocol.methods import method_named
from fedrel.protocol.roster import MAX_DOMAINS, check_name

CONFIG_VERSION = 1
LOCAL_SOCKET = "unix-abstract:"
Role: TypeAlias = Literal["sp", "dp", "client"]
ROLE_TITLES = {"sp": "a service provider", "dp": "a domain provider", "client": "a client"}


def check_address(address: str) -> str:
    """Returns the address, or raises InputError if it is not a host and a port."""
    # Nothing else may pass: gRPC would read "unix:..." or "xds:..." as another kind of target.
    match = re.fullmatch(r"(?:[A-Za-z0-9_.-]+|\[[0-9A-Fa-f:.]+\]):([0-9]{1,5})", address)
    if not match or not 0 < int(match[1]) < 65536:
        raise InputError(f"{address[:80]!r} is not an address like host:7443 or [::1]:7443")
    return address


Name = Annotated[str, AfterValidator(check_name)]
MethodName = Annotated[str, AfterValidator(lambda name: method_named(name).name)]
Address = Annotated[str, AfterValidator(check_address)]
Count = Annotated[int, Field(ge=1, strict=True)]
Seconds = Annotated[float, Field(gt=0, le=86_400)]


class PartyConfig(Model):
    """Holds the settings of every role. A client has no others."""

    version: Literal[1]
    """Always 1. A client has only the first five keys."""
    role: Role
    """`sp`, `dp` or `client`."""
    name: Name
    """The name in your certificate."""
    keys: str = "keys"
    """The folder of your keys. A DP keeps the secret of its blur there, in `state.json`."""
    pins: str = "pins"
    """The folder of the cards that you trust."""

    @property
    def shares_pins(self) -> bool:
        """Returns whether the pins serve both a service provider and its own domain.

        Each then finds its own card among them.
        """
        return False


class Limits(Model):
    """Holds the `[limits]` table, which caps a daemon's work."""

    concurrent_evaluations: Count = 32
    """Any more at once are refused, and never queued."""
    roster_size: Annotated[Count, Field(le=MAX_DOMAINS)] = 64
    """The most DPs in a roster, up to 256. Each may have 1,000 terminals."""
    deadline_seconds: Seconds = 600
    """The longest that an evaluation may take."""
    memory_mb: Count | None = None
    """For the engine's four runs together. The default is half of what the machine allows."""
    solve_seconds: Seconds = 10
    """Processor time for one question. A network that needs more gets bounds."""
    shutdown_seconds: Annotated[float, Field(ge=0, le=86_400)] = 20
    """How long SIGTERM waits for evaluations under way."""


class DaemonConfig(PartyConfig):
    """Holds the settings that both daemons have."""

    listen: Address | None = None
    """The `host:port` to bind. A DP needs one only for gRPC health probes of its own."""
    address: Address | None = None
    """Where the DPs dial an SP, if that is not `listen`. It goes on the card."""
    metrics: Address | None = None
    """The `host:port` for Prometheus, in plain HTTP."""
    records: str
    """The SQLite file."""
    limits: Limits = Limits()

    def local_address(self, folder: Path) -> str:
        """Returns where this machine's commands reach the daemon whose config is in this folder.

        Without `listen`, that is an abstract Unix socket, which is named for the folder.
        """
        if self.listen is None:
            found = folder.stat()
            return f"{LOCAL_SOCKET}fedrel-{found.st_dev}-{found.st_ino}-{self.name[:50]}"
        host, _, port = self.listen.rpartition(":")
        return f"{ {'0.0.0.0': '127.0.0.1', '[::]': '[::1]'}.get(host, host) }:{port}"


ConfigT = TypeVar("ConfigT", bound=PartyConfig)


def read_document(path: Path) -> tuple[Role, dict[str, Any]]:
    """Returns a config file's role and its TOML, with only the version and the role checked."""
    document = read_toml(path)
    check_version(document, CONFIG_VERSION, path)
    role: Role = document.get("role", "")
    if not isinstance(role, str) or role not in ROLE_TITLES:
        raise InputError('must be "sp", "dp" or "client"', place="role").at(path)
    return role, document


def read_config(path: Path, model: type[ConfigT], role: Role) -> ConfigT:
    """Reads and validates a config file. Raises InputError if it is wrong, or for another role."""
    stated, document = read_document(path)
    if stated != role:
        raise InputError(f"{path} is for {ROLE_TITLES[stated]}, not {ROLE_TITLES[role]}")
    return validated(model, document, path)
