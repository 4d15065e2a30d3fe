"""Reads a party's key and pins, and identifies other parties by their certificates."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from fedrel.daemon.config import DaemonConfig, PartyConfig, Role
from fedrel.daemon.identity.cards import Card, read_pins
from fedrel.daemon.identity.certificates import Certificate, pair_secret
from fedrel.daemon.identity.keys import Key, read_keys
from fedrel.engine.errors import InputError
from fedrel.formats.files.inputs import listing_inputs


@dataclass(frozen=True)
class Trust:
    """Holds a party's current key, its own card, and the cards that it has pinned by name."""

    key: Key
    card: Card
    pins: dict[str, Card]

    @cached_property
    def _owners(self) -> dict[str, tuple[Card, Certificate]]:
        cards = (self.card, *self.pins.values())
        return {cert.pem: (card, cert) for card in cards for cert in card.certificates}

    @property
    def accepted_certificates(self) -> bytes:
        """Returns the party's own certificates and all the pinned ones, in PEM."""
        return "".join(self._owners).encode()

    def owner_of(self, pem: str) -> Card | None:
        """Returns the card that holds this certificate, or None if it is unpinned or invalid.

        Daemons ask on every call, since a connection can outlive a pin or a certificate.
        """
        card, certificate = self._owners.get(pem, (None, None))
        return card if certificate and certificate.is_valid else None

    def pinned(self, name: str, role: Role) -> Card | None:
        """Returns the party's card if it is pinned with this role, else None."""
        card = self.pins.get(name)
        return card if card is not None and card.role == role else None

    def pins_of_role(self, role: Role) -> list[Card]:
        """Returns the cards of all the pinned parties that have this role."""
        return [card for card in self.pins.values() if card.role == role]

    def domains_of(self, service_provider: str, names: Iterable[str]) -> list[str]:
        """Returns those of the named domains that this service provider runs itself."""
        cards = self.pins | {self.card.name: self.card}
        return [name for name in names if name in cards and cards[name].owner == service_provider]

    def pair_secrets(self, name: str, key: Key | None = None) -> list[bytes]:
        """Returns a secret for each of a pinned party's certificates, and this key or our own.

        That party has the secret too, if it has pinned the key's certificate.
        """
        certificates = self.pins[name].certificates if name in self.pins else ()
        private = (key or self.key).private
        return [secret for c in certificates if (secret := pair_secret(private, c))]

    def digest(self, config: PartyConfig, *more: str) -> str:
        """Hashes the config, the cards and anything more that a daemon has read."""
        cards = [card.to_toml() for card in (self.card, *self.pins.values())]
        return hashlib.sha256(json.dumps([repr(config), *cards, *more]).encode()).hexdigest()

    def expiry_warnings(self) -> list[tuple[Certificate, str]]:
        """Returns warnings about the current key and each peer's newest certificate."""
        newest = (max(card.certificates, key=lambda c: c.expires) for card in self.pins.values())
        warnings = ((cert, cert.warning()) for cert in (self.key.certificate, *newest))
        return [(cert, warning) for cert, warning in warnings if warning]


def own_card(config: PartyConfig, keys: list[Key]) -> Card:
    """Returns the card that a party with this config and these keys publishes."""
    address = (config.address or config.listen) if isinstance(config, DaemonConfig) else None
    return Card(config.name, config.role, address, tuple(key.certificate for key in keys))


@listing_inputs(False)
def read_trust(config: PartyConfig, folder: Path) -> Trust:
    """Reads the keys and pins that a config names. `folder` holds the config."""
    keys = read_keys(folder / config.keys, config.name)
    pins = read_pins(folder / config.pins)
    if config.shares_pins:
        pins.pop(config.name, None)
    if config.name in pins:
        cause = "one of these pins has this party's own name"
        raise InputError(cause, "delete it", place=folder / config.pins)
    return Trust(keys[0], own_card(config, keys), pins)
