"""Completes a key rotation, after checking that the other daemons accept the next key."""

from collections.abc import Iterable, Iterator

import grpc

from fedrel.admin import peers
from fedrel.admin.party import Party
from fedrel.daemon.identity.keys import Key
from fedrel.daemon.identity.trust import Trust
from fedrel.daemon.transport.call_errors import describe_failure
from fedrel.engine.errors import FedrelError


class NextKeyRefusedError(FedrelError):
    """Some daemons did not accept the next key. `refusals` maps each one's name to the reason."""

    def __init__(self, refusals: Iterable[tuple[str, str]]) -> None:
        self.refusals = dict(refusals)
        lines = "".join(f"\n  {name} {reason}" for name, reason in self.refusals.items())
        super().__init__(
            f"the key is unchanged, since a switch could lock you out:{lines}\n"
            "Send them your card and try again."
        )


def complete_rotation(party: Party, *, force: bool = False) -> list[str]:
    """Switches to the next key, and returns the names of the clients, which cannot be checked.

    Unless `force` is set, it first asks every pinned daemon about that key, and raises
    NextKeyRefusedError unless all accept it. A running daemon must then be reloaded.
    """
    trust, key = party.trust(), party.next_key()
    if not force:
        asked = _refusals_of_domains if party.config.role == "sp" else _refusals_of_peers
        if refusals := list(asked(party, trust, key)):
            raise NextKeyRefusedError(refusals)
    party.activate_next_key()
    return [card.name for card in trust.pins_of_role("client")]


def _refusals_of_domains(party: Party, trust: Trust, key: Key) -> Iterator[tuple[str, str]]:
    """Asks a service provider's domains, through its own daemon."""
    names, daemon = [card.name for card in trust.pins_of_role("dp")], party.own_daemon()
    found = peers.survey(trust.key, daemon) if names else None
    for name in names:
        if isinstance(found, grpc.RpcError):
            yield name, f"cannot be asked, since your own daemon {describe_failure(found, daemon)}"
        elif found is None or name not in found.profiles:
            yield name, "is down, or is not connected"
        elif key.certificate.fingerprint not in found.profiles[name].fingerprints:
            yield name, "has not pinned your next certificate"


def _refusals_of_peers(party: Party, trust: Trust, key: Key) -> Iterator[tuple[str, str]]:
    """Calls each service provider with the next key, and through them asks the other domains."""
    providers = trust.pins_of_role("sp")
    for provider in providers:
        if isinstance(answer := peers.identify(key, provider), grpc.RpcError):
            yield provider.name, describe_failure(answer, provider, certificate="next")
    if party.config.role == "client":
        return
    proofs = peers.peer_proofs(trust, trust.key, providers)
    for name in (card.name for card in trust.pins_of_role("dp")):
        if (said := proofs.get(name)) is None:
            yield name, peers.UNKNOWN_PEER
        elif not said.has_pinned(trust, key):
            yield name, peers.not_pinned("next") if said.proof else said.silence
