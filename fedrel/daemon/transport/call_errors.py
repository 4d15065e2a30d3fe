"""Turns a failed gRPC call into a message or an error that names the peer and the likely cause."""

from typing import Any, Literal, TypeAlias

import grpc

from fedrel.daemon.config import LOCAL_SOCKET
from fedrel.daemon.exchange import wire
from fedrel.daemon.exchange.wire import printable
from fedrel.daemon.identity.cards import Card
from fedrel.protocol.errors import EvaluationError, FailureKind

CallError: TypeAlias = grpc.RpcError | grpc.aio.AioRpcError
PARTY_METADATA = "fedrel-party"
"""The key under which a failed call's trailing metadata names each party at fault."""
CODE_METADATA, RETRY_METADATA = "fedrel-code", "fedrel-retry-at"
STATUS_CODES: dict[FailureKind, grpc.StatusCode] = {
    "refused": grpc.StatusCode.FAILED_PRECONDITION,
    "exhausted": grpc.StatusCode.RESOURCE_EXHAUSTED,
    "unavailable": grpc.StatusCode.UNAVAILABLE,
    "timeout": grpc.StatusCode.DEADLINE_EXCEEDED,
    "internal": grpc.StatusCode.INTERNAL,
}
_KINDS = {code: kind for kind, code in STATUS_CODES.items()}
_LONGEST_ERROR = 20_000


def _cause_of(error: CallError) -> Literal["certificate", "refused", "host", "handshake", "other"]:
    """Returns why a call ended with the status UNAVAILABLE.

    gRPC gives the cause as text only, so this is the one function that reads an error's words.
    """
    text = (error.details() or "").lower()
    if "certificate_verify_failed" in text:
        return "certificate"
    if "connection refused" in text:
        return "refused"
    if "resolv" in text or "lookup" in text:
        return "host"
    if "failed to connect" in text and any(w in text for w in ("closed", "reset", "ssl", "pipe")):
        return "handshake"
    return "other"


def is_down(error: CallError) -> bool:
    """Returns whether the call failed because nothing listens at the peer's address."""
    return error.code() == grpc.StatusCode.UNAVAILABLE and _cause_of(error) == "refused"


def describe_failure(error: CallError, peer: Card, certificate: str = "current") -> str:
    """Says why a call failed, in words that follow the peer's name in a sentence.

    `certificate` says which of the caller's own certificates was used: "current" or "next".
    """
    address = "its local socket" if str(peer.address).startswith(LOCAL_SOCKET) else peer.address
    if error.code() == grpc.StatusCode.UNIMPLEMENTED:
        return "must upgrade fedrel: its daemon does not know this call"
    if error.code() == grpc.StatusCode.DEADLINE_EXCEEDED:
        return f"did not answer in time at {address}"
    if error.code() == grpc.StatusCode.INTERNAL:
        return f"failed: {printable(error.details() or '')}"
    if error.code() != grpc.StatusCode.UNAVAILABLE:
        return f"refused: {printable(error.details() or '')}"
    match _cause_of(error):
        case "certificate" if peer.validity_fault:
            return f"cannot be trusted: {peer.validity_fault}"
        case "certificate":
            return f"showed a certificate at {address} that is expired, or not the pinned one"
        case "refused":
            return f"is down: nothing listens at {address}"
        case "host":
            return f"cannot be found: the host name of {address} does not resolve"
        case "handshake":
            return (
                f"hung up at {address}: it may not have pinned our {certificate} certificate, or "
                "by its clock that is not valid"
            )
        case "other":
            return f"cannot be reached at {address}, or the connection was lost"


def stated_error(error: CallError) -> EvaluationError | None:
    """Returns the error with which the peer's daemon ended the call, if it stated one."""
    metadata: list[Any] = list(error.trailing_metadata() or ())
    stated = {key: str(value) for key, value in metadata}
    if CODE_METADATA not in stated:
        return None
    return wire.error_from(
        printable(error.details() or "", _LONGEST_ERROR),
        [printable(str(value)) for key, value in metadata if key == PARTY_METADATA],
        _KINDS.get(error.code(), "refused"),
        stated[CODE_METADATA],
        stated.get(RETRY_METADATA, ""),
    )


def peer_error(error: CallError, peer: Card) -> EvaluationError:
    """Returns an EvaluationError for a failed call, as the peer stated it or else naming it."""
    if stated := stated_error(error):
        return stated
    is_internal = error.code() == grpc.StatusCode.INTERNAL
    kind = "refused" if is_internal else _KINDS.get(error.code(), "refused")
    return EvaluationError(f"{peer.name} {describe_failure(error, peer)}", [peer.name], kind)
