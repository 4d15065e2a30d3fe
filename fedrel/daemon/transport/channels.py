"""Configures gRPC's channels. Each one accepts a single party's pinned certificates."""

from typing import Any

import grpc

from fedrel.daemon.config import LOCAL_SOCKET
from fedrel.daemon.identity.cards import Card
from fedrel.daemon.identity.certificates import TLS_HOST
from fedrel.daemon.identity.keys import Key

MAX_MESSAGE_BYTES = 16 << 20
CONNECT_SECONDS = 30
"""The time for a new connection, which takes four round trips."""
# On a slow link a ping waits behind the shares, so gRPC's own pings get as long as the longest
# evaluation. `links.py` notices a dead connection sooner.
_COMMON_OPTIONS: dict[str, Any] = {
    "grpc.max_receive_message_length": MAX_MESSAGE_BYTES,
    # A fixed window spares the pings by which gRPC would measure the link in every evaluation.
    "grpc.http2.bdp_probe": 0,
    "grpc.http2.lookahead_bytes": MAX_MESSAGE_BYTES,
    "grpc.keepalive_time_ms": 60_000,
    "grpc.keepalive_timeout_ms": 600_000,
    "grpc.http2.ping_timeout_ms": 600_000,
    "grpc.keepalive_permit_without_calls": 1,
    "grpc.http2.max_pings_without_data": 0,
    "grpc.http2.min_ping_interval_without_data_ms": 5_000,
}
_CLIENT_OPTIONS = _COMMON_OPTIONS | {
    "grpc.ssl_target_name_override": TLS_HOST,
    # Without this, a new channel would inherit the back-off of the one that it replaces.
    "grpc.use_local_subchannel_pool": 1,
    # This is how long a handshake may take, in spite of its name.
    "grpc.min_reconnect_backoff_ms": 1000 * CONNECT_SECONDS,
    "grpc.enable_retries": 0,
    "grpc.enable_http_proxy": 0,
    "grpc.service_config_disable_resolution": 1,
}
# With SO_REUSEPORT, two daemons could listen on one port without an error.
SERVER_OPTIONS = [*_COMMON_OPTIONS.items(), ("grpc.so_reuseport", 0)]
CLIENT_OPTIONS = list(_CLIENT_OPTIONS.items())


def credentials(key: Key, peer: Card) -> grpc.ChannelCredentials:
    """Returns TLS credentials that present the key and trust only the peer's certificates."""
    roots = "".join(certificate.pem for certificate in peer.certificates)
    return grpc.ssl_channel_credentials(roots.encode(), key.private, key.certificate.pem.encode())


def target(address: str | None) -> str:
    """Returns gRPC's name for a host and port, or for a daemon's local socket."""
    return str(address) if str(address).startswith(LOCAL_SOCKET) else f"dns:///{address}"


def blocking_channel(key: Key, peer: Card) -> grpc.Channel:
    """Returns a new channel to the peer, for code that does not use asyncio."""
    return grpc.secure_channel(target(peer.address), credentials(key, peer), CLIENT_OPTIONS)
