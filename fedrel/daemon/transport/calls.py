"""Reads who made a call to a daemon, and ends a call with an error."""

from typing import Any, NoReturn, TypeAlias

import grpc

from fedrel.daemon.exchange import wire
from fedrel.daemon.transport import call_errors
from fedrel.protocol.errors import EvaluationError

Context: TypeAlias = "grpc.aio.ServicerContext[Any, Any]"


async def abort_with(context: Context, error: EvaluationError) -> NoReturn:
    """Ends a call with the error's status, and with its parties and code as trailing metadata."""
    metadata = [(call_errors.PARTY_METADATA, party) for party in error.parties]
    metadata.append((call_errors.CODE_METADATA, error.code))
    if error.retry_at:
        metadata.append((call_errors.RETRY_METADATA, wire.retry_text(error)))
    await context.abort(call_errors.STATUS_CODES[error.kind], str(error), tuple(metadata))


def certificate_of(context: Context) -> str:
    """Returns the certificate that the caller presented, in PEM."""
    return next(iter(context.auth_context().get("x509_pem_cert", ())), b"").decode()
