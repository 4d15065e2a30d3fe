"""What a domain brings to one evaluation. Only a method decides what part of it leaves."""

import hashlib
import hmac
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from fedrel.engine.borders import behind_ports
from fedrel.engine.network import Network
from fedrel.protocol.report import Availability


@dataclass(frozen=True)
class Interconnect:
    """An interconnect as its own domain knows it. The neighbour knows it by the same `id`."""

    id: str
    neighbour: str
    border: str
    availability: Availability
    port: str = ""
    """The node that never fails at which it ends. `with_ports` sets it."""


@dataclass(frozen=True)
class PrivateDomain:
    name: str
    network: Network
    """It includes the ports."""
    terminals: Sequence[str]
    interconnects: Sequence[Interconnect]
    """Only those that lead to a member of the roster."""
    pair_secrets: Mapping[str, Sequence[bytes]]
    """For each neighbour, secrets that only it and this domain can derive."""

    @property
    def in_public_order(self) -> list[Interconnect]:
        """The interconnects in an order that both ends share, and that no evaluation changes."""
        return sorted(
            self.interconnects,
            key=lambda item: (item.neighbour, hashlib.sha256(item.id.encode()).digest()),
        )

    def tags(self, nonce: str, neighbour: str) -> tuple[bytes, ...]:
        """Hashes the ids of the interconnects to a neighbour, under each of their secrets.

        Others can see whether the two ends' tags match, but cannot even count the interconnects.
        """
        ids = sorted(item.id for item in self.interconnects if item.neighbour == neighbour)
        text = json.dumps([nonce, ids]).encode()
        secrets = self.pair_secrets.get(neighbour, ())
        return tuple(hmac.digest(secret, text, "sha256")[:16] for secret in secrets)

    @property
    def ports(self) -> list[str]:
        return sorted({item.port for item in self.interconnects})

    def label(self, evaluation_id: str, interconnect: Interconnect) -> bytes:
        """Returns a hash that is the same at both ends, and new in each evaluation."""
        facts = [evaluation_id, *sorted((self.name, interconnect.neighbour)), interconnect.id]
        return hashlib.sha256(json.dumps(facts).encode()).digest()[:16]


def with_ports(
    network: Network, interconnects: Iterable[Interconnect]
) -> tuple[Network, tuple[Interconnect, ...]]:
    """Ends each interconnect at a port, and returns the network that has those ports."""
    items = list(interconnects)
    network, ports = behind_ports(network, [item.border for item in items])
    return network, tuple(replace(x, port=port) for x, port in zip(items, ports, strict=True))
