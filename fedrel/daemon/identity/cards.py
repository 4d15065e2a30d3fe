"""Reads and writes cards, the files with a party's name, certificates and any address.

A party trusts another by pinning its card, that is, by keeping a copy in its folder of pins.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import Field

from fedrel.daemon.config import ROLE_TITLES, Address, Name, Role
from fedrel.daemon.identity.certificates import Certificate, parse_certificate
from fedrel.engine.errors import InputError, located
from fedrel.formats.schema import Model, check_version, read_toml, validated

CARD_VERSION = 1
CARD_SUFFIX = ".card"


class _CardFile(Model):
    version: Literal[1]
    role: Role
    name: Name
    address: Address | None = None
    certificates: Annotated[list[str], Field(min_length=1, max_length=2)]


@dataclass(frozen=True)
class Card:
    """Identifies a party to the others. All of it is public."""

    name: str
    role: Role
    address: str | None
    certificates: tuple[Certificate, ...]
    """The current certificate and, during a rotation, the next."""

    @property
    def owner(self) -> str | None:
        """Returns the service provider that runs this party as its own domain, if there is one."""
        return next((item.owner for item in self.certificates if item.owner), None)

    @property
    def valid_certificates(self) -> tuple[Certificate, ...]:
        """Returns the certificates that may be used now."""
        return tuple(item for item in self.certificates if item.is_valid)

    @property
    def validity_fault(self) -> str | None:
        """Says why none of the certificates may be used now, or returns None if one may."""
        return None if self.valid_certificates else self.certificates[-1].warning()

    def __str__(self) -> str:
        text = f"{self.name}, {ROLE_TITLES[self.role]}"
        text += f" at {self.address}" if self.address else ""
        return text + (f", run by {self.owner}, which sees all that it does" if self.owner else "")

    def summary(self) -> str:
        """Describes the card, with the fingerprints that its owner should confirm."""
        keys = (
            f"  fingerprint {x.fingerprint}, until {x.expires:%Y-%m-%d}" for x in self.certificates
        )
        return "\n".join([str(self), *keys])

    def as_dict(self) -> dict[str, Any]:
        """Returns the keys of the card's file."""
        head = {"version": CARD_VERSION, "role": self.role, "name": self.name}
        if self.address:
            head["address"] = self.address
        return head | {"certificates": [certificate.pem for certificate in self.certificates]}

    def to_toml(self) -> str:
        """Returns the text of the card's file."""
        return tomli_w.dumps(self.as_dict(), multiline_strings=True)


def read_card(path: Path) -> Card:
    """Reads a card's file. Raises InputError if it is not a valid card."""
    return card_from(read_toml(path), path)


def card_from(document: dict[str, Any], path: object) -> Card:
    """Returns the card that has these keys. `path` says in an error where they came from."""
    check_version(document, CARD_VERSION, path)
    if "certificates" not in document:
        raise InputError(f"{path} is not a card; `fedrel card` prints one")
    stated = validated(_CardFile, document, path)
    with located(path):
        if stated.role == "sp" and stated.address is None:
            raise InputError("this is required", place="address")
        certificates = tuple(map(parse_certificate, stated.certificates))
        # This check means that one certificate can never be pinned under two names.
        for name in (certificate.name for certificate in certificates):
            if name != stated.name:
                cause = f"the card says {stated.name!r}, but its certificate says {name!r}"
                raise InputError(cause)
    return Card(stated.name, stated.role, stated.address, certificates)


def read_pins(folder: Path) -> dict[str, Card]:
    """Returns the cards in a folder of pins, by name."""
    if not folder.is_dir():
        raise InputError("the folder of pins does not exist", place=str(folder))
    pins = {}
    for path in sorted(folder.glob(f"*{CARD_SUFFIX}")):
        card = pins[path.stem] = read_card(path)
        if card.name != path.stem:
            raise InputError(f"{path} is the card of {card.name!r}; pin it with `fedrel pin`")
    return pins
