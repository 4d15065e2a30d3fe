"""Checks other parties' cards, one by one or in a bundle, and pins them."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from fedrel.admin.bundles import BUNDLE_SUFFIX, Bundle, read_bundle
from fedrel.admin.party import Party
from fedrel.daemon.files import write_atomically
from fedrel.daemon.identity.cards import Card
from fedrel.engine.errors import FedrelError, InputError
from fedrel.engine.notices import Remedy


def pin_cards(
    party: Party,
    cards: Sequence[Card],
    *,
    fingerprints: Collection[str] = (),
    replace: bool = False,
    show: Callable[[Card], None] = lambda _: None,
    confirm: Callable[[], bool] = lambda: True,
) -> list[Card]:
    """Pins the cards and returns them, skipping the party's own. If one is refused, none is pinned.

    With `fingerprints`, every certificate that is not pinned yet must have one of them. `replace`
    accepts a changed card for a name that is pinned. `show` is called with each card before it is
    checked, and `confirm` once all have passed. A running daemon must then be reloaded.
    """
    others = [card for card in cards if not party.owns(card)]
    if cards and not others:
        raise InputError("that is this party's own card", "pin the cards of the others")
    if len({card.name for card in others}) < len(others):
        raise InputError("two of the cards have the same name")
    pinned = party.trust().pins
    for card in others:
        show(card)
        _check_card(card, party.config.name, pinned.get(card.name), replace)
        if fingerprints:
            _check_fingerprints(card, pinned.get(card.name), fingerprints)
    if not confirm():
        raise FedrelError("nothing was pinned")
    for card in others:
        party.pin(card)
    return others


class Difference(NamedTuple):
    """Says how a bundle differs from the cards that a party had."""

    added: list[Card]
    changed: list[tuple[Card, Card]]
    """Each old card, and its new one."""
    removed: list[Card]
    unchanged: list[Card]

    @staticmethod
    def between(
        old: Mapping[str, Card], new: Sequence[Card], dropped: Iterable[Card]
    ) -> "Difference":
        """Compares the new cards with the old, of which those in `dropped` may have left."""
        names = {card.name for card in new}
        return Difference(
            [card for card in new if card.name not in old],
            [(old[card.name], card) for card in new if old.get(card.name, card) != card],
            [card for card in dropped if card.name not in names],
            [card for card in new if old.get(card.name) == card],
        )

    def summary(self, fingerprint: str) -> str:
        """Lists the members that a bundle adds, changes or drops, and counts the others."""
        lines = [f"new       {card}" for card in self.added]
        for old, card in self.changed:
            what = ["another role"] if old.role != card.role else []
            what += [f"it was at {old.address}"] if old.address != card.address else []
            if set(card.certificates).difference(old.certificates):
                is_rotation = not set(card.certificates).isdisjoint(old.certificates)
                what.append("a further key" if is_rotation else "ANOTHER KEY")
            lines.append(f"changed   {card}: {', '.join(what) or 'an old key is gone'}")
        lines += [f"removed   {card}" for card in self.removed]
        lines += [f"unchanged members: {len(self.unchanged)}"] if self.unchanged else []
        return "\n".join([*lines, f"fingerprint {fingerprint}"])


def make_bundle(
    party: Party, path: Path, cards: Sequence[Card] = (), replace: bool = False
) -> tuple[Bundle, Difference]:
    """Pins these cards, and writes a service provider's own and those of all its domains.

    It also says how that differs from the bundle that was at this path. The cards need no
    fingerprints, since each domain checks its own when it pins the bundle.
    """
    if party.config.role != "sp":
        raise InputError(f"{party.path} is not a service provider's config, and only that bundles")
    before = read_bundle(path).cards if path.exists() else ()
    if strangers := [card.name for card in cards if card.role != "dp" and not party.owns(card)]:
        raise InputError(
            f"{strangers[0]} is not a domain provider, so nobody would check its card",
            "pin it with `fedrel pin`",
        )
    pin_cards(party, [card for card in cards if not party.owns(card)], replace=replace)
    if not (domains := party.trust().pins_of_role("dp")):
        raise InputError("no domain provider is pinned", "name their cards")
    bundle = Bundle((party.card(), *domains))
    write_atomically(path, bundle.to_toml(), 0o644)
    return bundle, Difference.between({card.name: card for card in before}, bundle.cards, before)


def pin_bundle(
    party: Party,
    bundle: Bundle,
    *,
    fingerprints: Collection[str] = (),
    replace: bool = False,
    show: Callable[[Difference], None] = lambda _: None,
    confirm: Callable[[], bool] = lambda: False,
) -> Difference:
    """Pins a bundle's cards, and unpins those that have left it. If one is refused, none is pinned.

    The bundle must have one of the `fingerprints` or, without any, `confirm` must agree. `show` is
    called first. `replace` accepts changed cards. A running daemon must then be reloaded.
    """
    name, pins = party.config.name, party.trust().pins
    _check_own_card(party, next((card for card in bundle.cards if card.name == name), None))
    kept = party.pins_folder / f"{bundle.service_provider}{BUNDLE_SUFFIX}"
    earlier = {path: read_bundle(path) for path in party.pins_folder.glob(f"*{BUNDLE_SUFFIX}")}
    members = earlier.pop(kept).cards if kept in earlier else ()
    # A party that is also in another service provider's bundle stays pinned.
    elsewhere = {card.name for other in earlier.values() for card in other.cards}
    dropped = (pins[x.name] for x in members if x.name in pins and x.name not in elsewhere)
    difference = Difference.between(pins, [x for x in bundle.cards if x.name != name], dropped)
    show(difference)
    fresh = [*difference.added, *(card for _, card in difference.changed)]
    for card in fresh:
        _check_card(card, name, pins.get(card.name), replace)
    if fingerprints and _digits(bundle.fingerprint) not in map(_digits, fingerprints):
        raise InputError(
            "the bundle does not have that fingerprint, so it is not the one that the others have",
            "pin nothing until you know why",
        )
    if not fingerprints and not confirm():
        raise InputError(
            "nothing was pinned",
            Remedy(
                "compare the fingerprint with the other members, and give it with {}", "fingerprint"
            ),
        )
    for card in fresh:
        party.pin(card)
    for card in difference.removed:
        party.unpin(card.name)
    write_atomically(kept, bundle.to_toml(), 0o644)
    return difference


def _check_own_card(party: Party, listed: Card | None) -> None:
    """Raises InputError unless a bundle's card for this party has only what the party published."""
    own = party.card()
    if listed is None:
        raise InputError(f"{own.name} is not in the bundle", "send the service provider your card")
    certificates = set(listed.certificates)
    if (
        listed.role != own.role
        or own.address not in (None, listed.address)
        or own.certificates[0] not in certificates
        or not certificates <= party.certificates()
    ):
        raise InputError(
            f"the bundle's card for {own.name} is not yours: it is outdated, or has been swapped",
            "tell the other members, and send the service provider your card again",
        )


def _check_card(card: Card, own_name: str, pinned: Card | None, replace: bool) -> None:
    if card.name == own_name:
        raise InputError(f"the card has this party's own name, {card.name}, but not its key")
    if all(certificate.is_expired for certificate in card.certificates):
        raise InputError(f"the certificate of {card.name} has expired", "ask for a new card")
    if pinned and pinned != card and not replace:
        raise InputError(
            f"{card.name} is pinned with another card",
            Remedy("accept this one with {}", "replace", True),
        )


def _check_fingerprints(card: Card, pinned: Card | None, fingerprints: Collection[str]) -> None:
    expected = set(map(_digits, fingerprints))
    for certificate in set(card.certificates).difference(pinned.certificates if pinned else ()):
        if _digits(certificate.fingerprint) not in expected:
            raise InputError(f"a certificate of {card.name} has none of the given fingerprints")


def _digits(fingerprint: str) -> str:
    """Returns a fingerprint in lower case, without its separators."""
    return "".join(filter(str.isalnum, fingerprint)).lower()
