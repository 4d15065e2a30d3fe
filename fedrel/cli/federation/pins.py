"""Defines the commands that bundle, pin and unpin other parties' cards."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fedrel.cli.output.terminal import note
from fedrel.cli.parsing.commands import command
from fedrel.cli.parsing.options import config, file, files, flag

if TYPE_CHECKING:
    from fedrel.admin.bundles import Bundle
    from fedrel.admin.party import Party

_replace = flag("--replace", "Accept a changed card for a name that is pinned.")


def read_party(path: Path) -> "Party":
    """Reads the config of a party of any role."""
    from fedrel.admin.party import Party

    return Party.read(path)


def reload_daemons(party: "Party") -> None:
    """Reloads the daemons that use the party's pins, if they are running."""
    for member in party.with_shared_pins():
        if member.config.role != "client" and member.reload():
            note(f"The running daemon of {member.config.name} has reloaded.")


@command(
    files("cards", "[CARD...]", nargs=-1),
    config,
    file("--output", "Where to write it.  [default: NAME.bundle, beside the config]"),
    _replace,
)
def bundle(cards: tuple[Path, ...], config: Path, output: Path | None, replace: bool) -> None:
    """Pin the domains' cards, and write them all into one file.

    This is for a service provider. The bundle has its card and that of every domain provider that
    it has pinned, so a later run needs only the new cards. Send it to all of them.
    """
    from fedrel.admin.bundles import BUNDLE_SUFFIX
    from fedrel.admin.pinning import make_bundle
    from fedrel.daemon.identity.cards import read_card

    party = read_party(config)
    path = output or config.with_name(party.config.name + BUNDLE_SUFFIX)
    made, difference = make_bundle(party, path, [read_card(card) for card in cards], replace)
    click.echo(difference.summary(made.fingerprint))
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
        show=lambda difference: click.echo(difference.summary(found.fingerprint)),
        confirm=confirm,
    )
    note(f"Pinned the bundle of {found.service_provider}, which has your own card unchanged.")
    reload_daemons(party)


@command(
    files("cards", "BUNDLE|CARD...", nargs=-1, required=True),
    config,
    click.option(
        "--fingerprint",
        "fingerprints",
        metavar="FINGERPRINT",
        multiple=True,
        help="Pin only if the bundle, or every card's new certificate, has this fingerprint. "
        "Repeat it for each.",
    ),
    _replace,
)
def pin(
    cards: tuple[Path, ...], config: Path, fingerprints: tuple[str, ...], replace: bool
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

    party, found = read_party(config), [read_card_or_bundle(path) for path in cards]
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
        show=lambda card: click.echo(card.summary()),
        confirm=confirm,
    )
    if len(pinned) < len(cards):
        note("Your own card needs no pin, and is skipped.")
    note(f"Pinned {', '.join(card.name for card in pinned)}.")
    reload_daemons(party)


@command(click.argument("name"), config)
def unpin(name: str, config: Path) -> None:
    """Stop trusting an organisation."""
    party = read_party(config)
    party.unpin(name)
    note(f"Unpinned {name}.")
    reload_daemons(party)
