"""Defines the commands that bundle, pin and unpin other parties' cards."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fedrel.cli import options
from fedrel.cli.output import note

if TYPE_CHECKING:
    from fedrel.admin.bundles import Bundle
    from fedrel.admin.party import Party
    from fedrel.admin.pinning import Difference
    from fedrel.daemon.identity.cards import Card

_file = click.Path(dir_okay=False, path_type=Path)


def read_party(path: Path) -> "Party":
    """Reads the config of a party of any role."""
    from fedrel.admin.party import Party

    return Party.read(path)


def card_summary(card: "Card") -> str:
    """Describes a card, with the fingerprints that its owner should confirm."""
    from fedrel.daemon.config import ROLE_TITLES

    lines = [
        f"{card.name}, {ROLE_TITLES[card.role]}" + (f" at {card.address}" if card.address else "")
    ]
    lines += [f"  the own network of {card.owner}, which sees all that it does"] * bool(card.owner)
    for certificate in card.certificates:
        lines.append(
            f"  fingerprint {certificate.fingerprint}, until {certificate.expires:%Y-%m-%d}"
        )
    return "\n".join(lines)


def reload_daemons(party: "Party") -> None:
    """Reloads the daemons that use the party's pins, if they are running."""
    for member in party.with_shared_pins():
        if member.config.role != "client" and member.reload():
            note(f"The running daemon of {member.config.name} has reloaded.")


def _print_difference(difference: "Difference", fingerprint: str) -> None:
    """Prints the members that a bundle adds, changes or drops, and counts the others."""
    from fedrel.daemon.config import ROLE_TITLES

    def line(card: "Card") -> str:
        owned = f", run by {card.owner}" * bool(card.owner)
        where = f" at {card.address}" if card.address else ""
        return f"{card.name}, {ROLE_TITLES[card.role]}{where}{owned}"

    for card in difference.added:
        click.echo(f"new       {line(card)}")
    for old, card in difference.changed:
        what = ["another role"] * (old.role != card.role)
        what += [f"it was at {old.address}"] * (old.address != card.address)
        if set(card.certificates).difference(old.certificates):
            is_rotation = not set(card.certificates).isdisjoint(old.certificates)
            what.append("a further key" if is_rotation else "ANOTHER KEY")
        click.echo(f"changed   {line(card)}: {', '.join(what) or 'an old key is gone'}")
    for card in difference.removed:
        click.echo(f"removed   {line(card)}")
    if difference.unchanged:
        click.echo(f"unchanged members: {len(difference.unchanged)}")
    click.echo(f"fingerprint {fingerprint}")


@click.command()
@click.argument("cards", metavar="[CARD...]", nargs=-1, type=_file)
@options.config
@click.option(
    "--output",
    metavar="FILE",
    type=_file,
    help="Where to write it.  [default: NAME.bundle, beside the config]",
)
@click.option("--replace", is_flag=True, help="Accept a changed card for a name that is pinned.")
def bundle(cards: tuple[Path, ...], config_path: Path, output: Path | None, replace: bool) -> None:
    """Pin the domains' cards, and write them all into one file.

    This is for a service provider. The bundle has its card and that of every domain provider that
    it has pinned, so a later run needs only the new cards. Send it to all of them.
    """
    from fedrel.admin.bundles import BUNDLE_SUFFIX
    from fedrel.admin.pinning import make_bundle
    from fedrel.daemon.identity.cards import read_card

    party = read_party(config_path)
    path = output or config_path.with_name(party.config.name + BUNDLE_SUFFIX)
    made, difference = make_bundle(party, path, [read_card(card) for card in cards], replace)
    _print_difference(difference, made.fingerprint)
    note(
        f"Wrote {path}. Each domain provider pins it, and compares the fingerprint with the others."
    )
    reload_daemons(party)


def _pin_bundle(
    party: "Party", found: "Bundle", fingerprints: tuple[str, ...], replace: bool
) -> None:
    from fedrel.admin.pinning import pin_bundle

    def confirm() -> bool:
        question = "Do you know every member, and has each told you this same fingerprint?"
        return sys.stdin.isatty() and click.confirm(question, err=True)

    pin_bundle(
        party,
        found,
        fingerprints=fingerprints,
        replace=replace,
        show=lambda difference: _print_difference(difference, found.fingerprint),
        confirm=confirm,
    )
    note(f"Pinned the bundle of {found.service_provider}, which has your own card unchanged.")
    reload_daemons(party)


@click.command()
@click.argument(
    "cards",
    metavar="BUNDLE|CARD...",
    nargs=-1,
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
)
@options.config
@click.option(
    "--fingerprint",
    "fingerprints",
    metavar="FINGERPRINT",
    multiple=True,
    help="Pin only if the bundle, or every card's new certificate, has this fingerprint. Repeat "
    "it for each.",
)
@click.option("--replace", is_flag=True, help="Accept a changed card for a name that is pinned.")
def pin(
    cards: tuple[Path, ...], config_path: Path, fingerprints: tuple[str, ...], replace: bool
) -> None:
    """Trust a federation's bundle, or single cards.

    Compare a bundle's fingerprint with the other domain providers, and a card's with its owner.
    Use another route than the file took, and not one through the service provider.
    """
    from fedrel.admin.bundles import Bundle, read_card_or_bundle
    from fedrel.admin.pinning import pin_cards

    def confirm() -> bool:
        if fingerprints or not sys.stdin.isatty():
            return True
        return click.confirm("Did their owners confirm these fingerprints?", err=True)

    party, found = read_party(config_path), [read_card_or_bundle(path) for path in cards]
    if bundles := [item for item in found if isinstance(item, Bundle)]:
        if len(found) > 1:
            raise click.UsageError("pin a bundle on its own")
        _pin_bundle(party, bundles[0], fingerprints, replace)
        return
    pinned = pin_cards(
        party,
        [item for item in found if not isinstance(item, Bundle)],
        fingerprints=fingerprints,
        replace=replace,
        show=lambda card: click.echo(card_summary(card)),
        confirm=confirm,
    )
    if len(pinned) < len(cards):
        note("Your own card needs no pin, and is skipped.")
    note(f"Pinned {', '.join(card.name for card in pinned)}.")
    reload_daemons(party)


@click.command()
@click.argument("name")
@options.config
def unpin(name: str, config_path: Path) -> None:
    """Stop trusting an organisation."""
    party = read_party(config_path)
    party.unpin(name)
    note(f"Unpinned {name}.")
    reload_daemons(party)
