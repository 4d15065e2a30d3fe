"""Manages the folder of one party of any role: its config, keys and pins."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import grpc

from fedrel.daemon.config import DaemonConfig, PartyConfig, Role, read_document
from fedrel.daemon.files import make_folder, sync, write_atomically
from fedrel.daemon.identity import keys
from fedrel.daemon.identity.cards import CARD_SUFFIX, Card
from fedrel.daemon.identity.certificates import Certificate
from fedrel.daemon.identity.trust import Trust, own_card, read_trust
from fedrel.daemon.records.database import is_locked
from fedrel.daemon.transport.call_errors import describe_failure, is_down
from fedrel.daemon.transport.channels import blocking_channel
from fedrel.dp_node.config import DomainConfig
from fedrel.engine.errors import FedrelError, InputError
from fedrel.formats.schema import validated
from fedrel.protocol.roster import check_name
from fedrel.sp_node.config import ServiceConfig
from fedrel.v1 import node_pb2, node_pb2_grpc

_MODELS: dict[Role, type[PartyConfig]] = {
    "sp": ServiceConfig,
    "dp": DomainConfig,
    "client": PartyConfig,
}
# A domain solves each of its questions on the new data before its reload returns.
_RELOAD_SECONDS = 3600


@dataclass(frozen=True)
class Party:
    """Holds a party's config and that file's path. Keys and pins are read when needed."""

    path: Path
    config: PartyConfig

    @staticmethod
    def read(path: Path) -> "Party":
        """Reads a config of any role. Raises InputError if it is wrong."""
        role, document = read_document(path)
        return Party(path, validated(_MODELS[role], document, path))

    @staticmethod
    def create(
        folder: Path, role: Role, name: str, config_text: str, lifetime: timedelta
    ) -> "Party":
        """Writes a config and a new key, and overwrites nothing."""
        path = folder / f"{role}.toml"
        stated = tomllib.loads(config_text)
        check_unused([path])
        _create_key(folder, stated.get("keys", "keys"), "pins", name, stated.get("owner"), lifetime)
        write_atomically(path, config_text, 0o600)
        return Party.read(path)

    def give_key(self, lifetime: timedelta) -> None:
        """Creates the key and the card for a config that was written by hand."""
        config = self.config
        owner = config.owner if isinstance(config, DomainConfig) else None
        if isinstance(config, DaemonConfig) and (self.path.parent / config.records).exists():
            cause = f"{self.path} has records, so its key must have been lost"
            raise InputError(cause, "put back a backup", f"move {config.records} away")
        _create_key(self.path.parent, config.keys, config.pins, config.name, owner, lifetime)
        self.write_card()

    @property
    def has_key(self) -> bool:
        """Returns whether the party has been given a key."""
        return (self._keys / keys.CURRENT).exists()

    def own_domain(self) -> "Party | None":
        """Returns the domain that a service provider runs from its own folder, if it has one."""
        if not isinstance(self.config, ServiceConfig) or self.config.own_domain is None:
            return None
        domain = Party.read(self.path.parent / self.config.own_domain)
        is_own = isinstance(domain.config, DomainConfig) and domain.config.owner == self.config.name
        if not is_own or domain.pins_folder.resolve() != self.pins_folder.resolve():
            raise InputError(
                f"{domain.path} must be a domain provider's config with owner = "
                f'"{self.config.name}" and the same folder of pins',
                place="own_domain",
            ).at(self.path)
        return domain

    def with_shared_pins(self) -> list["Party"]:
        """Returns this party, and the other one of a service provider and its own domain."""
        if isinstance(self.config, DomainConfig) and self.config.owner:
            owner = self.path.with_name("sp.toml")
            return [self, *([Party.read(owner)] if owner.exists() else [])]
        return [self, *filter(None, [self.own_domain()])]

    @property
    def pins_folder(self) -> Path:
        """Returns the folder of the cards that the party trusts."""
        return self.path.parent / self.config.pins

    def write_card(self) -> Path:
        """Writes the party's card beside its config, and returns that file's path."""
        path = self.path.with_name(f"{self.config.name}{CARD_SUFFIX}")
        write_atomically(path, self.card().to_toml(), 0o644)
        if self.config.shares_pins:
            self.pin(self.card())
        return path

    @property
    def _keys(self) -> Path:
        return self.path.parent / self.config.keys

    def trust(self) -> Trust:
        """Reads the party's current key and its pins."""
        return read_trust(self.config, self.path.parent)

    def card(self) -> Card:
        """Returns the card that the party publishes."""
        return own_card(self.config, keys.read_keys(self._keys, self.config.name))

    def pin_path(self, name: str) -> Path:
        """Returns the path at which this name's card is pinned."""
        return self.pins_folder / f"{check_name(name)}{CARD_SUFFIX}"

    def owns(self, card: Card) -> bool:
        """Returns whether the card is one of this party's own, from before or after a rotation."""
        return not self.certificates().isdisjoint(card.certificates)

    def certificates(self) -> set[Certificate]:
        """Returns the certificates of the party's current, next and previous keys."""
        return {
            key.certificate for key in self._existing_keys(keys.CURRENT, keys.NEXT, keys.PREVIOUS)
        }

    def _existing_keys(self, *names: str) -> list[keys.Key]:
        paths = (self._keys / name for name in names)
        return [keys.read_key(path, self.config.name) for path in paths if path.exists()]

    def pin(self, card: Card) -> None:
        """Writes a card into the folder of pins, unchecked. `pin_cards` checks it first."""
        write_atomically(self.pin_path(card.name), card.to_toml(), 0o644)

    def unpin(self, name: str) -> None:
        """Deletes a party's card from the folder of pins."""
        try:
            self.pin_path(name).unlink()
            sync(self.pin_path(name).parent)
        except OSError as error:
            raise InputError(f"cannot unpin {name}: {error.filename}: {error.strerror}") from None

    def create_next_key(self, lifetime: timedelta) -> None:
        """Starts a rotation. The party's card then lists both certificates."""
        if (self._keys / keys.NEXT).exists():
            raise InputError("a rotation is under way; finish it with `fedrel rotate --activate`")
        keys.create_key(self._keys / keys.NEXT, self.config.name, lifetime, self.card().owner)

    def next_key(self) -> keys.Key:
        """Returns the next key. Raises InputError if no rotation is under way."""
        return keys.read_next_key(self._keys, self.config.name)

    def activate_next_key(self) -> None:
        """Switches to the next key. `complete_rotation` first checks that peers accept it."""
        self.next_key()
        keys.activate_next_key(self._keys)

    def own_daemon(self) -> Card:
        """Returns the party's card, with the address at which this machine reaches its daemon."""
        if not isinstance(self.config, DaemonConfig):
            raise InputError(f"{self.path} is for a client, which has no daemon")
        return replace(self.card(), address=self.config.local_address(self.path.parent))

    def _is_running(self) -> bool:
        """Finds even a daemon that this command cannot call, such as one in a container."""
        return isinstance(self.config, DaemonConfig) and is_locked(
            self.path.parent / self.config.records
        )

    def reload(self) -> bool:
        """Makes the daemon read its files again. Returns False if it is not running."""
        daemon = self.own_daemon()
        # Just after a rotation, the daemon may know the previous key only.
        own = self._existing_keys(keys.CURRENT, keys.PREVIOUS)
        daemon = replace(daemon, certificates=tuple(key.certificate for key in own))
        reason = ""
        for key in own:
            try:
                with blocking_channel(key, daemon) as channel:
                    stub = node_pb2_grpc.NodeServiceStub(channel)
                    stub.Reload(node_pb2.ReloadRequest(), timeout=_RELOAD_SECONDS)
                return True
            except grpc.RpcError as error:
                if error.code() == grpc.StatusCode.INVALID_ARGUMENT:
                    raise InputError(
                        f"{error.details()}\nThe daemon still uses its old files."
                    ) from None
                if is_down(error) and not self._is_running():
                    return False
                reason = describe_failure(error, daemon)
        raise FedrelError(
            f"the daemon runs, but cannot be called from here ({reason}); send it SIGHUP"
        )


def _create_key(
    folder: Path, of_keys: str, of_pins: str, name: str, owner: str | None, lifetime: timedelta
) -> None:
    check_unused([key := folder / of_keys / keys.CURRENT])
    try:
        make_folder(folder, 0o700)
        make_folder(key.parent, 0o700)
        make_folder(folder / of_pins)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot create the folder: {error.strerror}") from None
    keys.create_key(key, name, lifetime, owner)


def check_unused(paths: Iterable[Path]) -> None:
    """Raises InputError if any of these files exists."""
    for path in paths:
        if path.exists():
            raise InputError(f"{path} exists already")
