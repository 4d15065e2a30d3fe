"""Reads and writes bundles: the cards of a service provider and all its domains, in one file.

A bundle has one fingerprint, which covers every name, role, address and certificate. A domain pins
it only if its own card is in it unchanged. So two domains that see the same fingerprint hold each
other's true cards, and the same list of members.
"""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import Field

from fedrel.daemon.identity.cards import Card, card_from
from fedrel.daemon.identity.certificates import fingerprint_text
from fedrel.engine.errors import InputError, located
from fedrel.formats.schema import Model, check_version, read_toml, validated
from fedrel.protocol.roster import MAX_DOMAINS

BUNDLE_VERSION = 1
BUNDLE_SUFFIX = ".bundle"


class _BundleFile(Model):
    version: Literal[1]
    cards: Annotated[list[dict[str, Any]], Field(max_length=MAX_DOMAINS + 1)]


@dataclass(frozen=True)
class Bundle:
    """Holds a federation's cards, the service provider's first and the others by name."""

    cards: tuple[Card, ...]

    def __post_init__(self) -> None:
        cards = tuple(sorted(self.cards, key=lambda card: (card.role != "sp", card.name)))
        if len(cards) < 2 or [card.role for card in cards] != ["sp"] + ["dp"] * (len(cards) - 1):
            raise InputError(
                "a bundle holds one service provider, and one or more domain providers"
            )
        # Some file systems would store the pins of "north" and "North" in one file.
        if len({card.name.lower() for card in cards}) < len(cards):
            raise InputError("two cards of the bundle have the same name")
        object.__setattr__(self, "cards", cards)

    @property
    def service_provider(self) -> str:
        """Returns the name of the party that made the bundle."""
        return self.cards[0].name

    @property
    def fingerprint(self) -> str:
        """Returns the hash that the members compare with each other. No release may change it."""
        facts = [
            [card.name, card.role, card.address, [item.fingerprint for item in card.certificates]]
            for card in self.cards
        ]
        return fingerprint_text(
            hashlib.sha256(json.dumps(["fedrel bundle", facts]).encode()).hexdigest()
        )

    def to_toml(self) -> str:
        """Returns the text of the bundle's file."""
        document = {"version": BUNDLE_VERSION, "cards": [card.as_dict() for card in self.cards]}
        return tomli_w.dumps(document, multiline_strings=True)


def read_card_or_bundle(path: Path) -> Card | Bundle:
    """Reads a file that holds either, as its content shows. Raises InputError if it is invalid."""
    document = read_toml(path)
    if "cards" not in document:
        return card_from(document, path)
    check_version(document, BUNDLE_VERSION, path)
    stated = validated(_BundleFile, document, path).cards
    cards = tuple(card_from(item, f"{path}: cards[{i}]") for i, item in enumerate(stated))
    with located(path):
        return Bundle(cards)


def read_bundle(path: Path) -> Bundle:
    """Reads a bundle's file. Raises InputError if it holds anything else."""
    if not isinstance(found := read_card_or_bundle(path), Bundle):
        raise InputError(f"{path} is a card, and not a bundle")
    return found
