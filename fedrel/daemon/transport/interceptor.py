"""Runs every streaming call of a server, health and reflection included, inside one guard."""

import inspect
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from typing import Any

import grpc


class StreamInterceptor(grpc.aio.ServerInterceptor):
    """Wraps each streaming call in the context manager that `guard` makes from its context."""

    def __init__(self, guard: Callable[[Any], AbstractAsyncContextManager[None]]) -> None:
        self._guard = guard

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        """Returns the call's handler, wrapped in the guard if it streams its responses."""
        handler = await continuation(handler_call_details)
        if handler is None or not handler.response_streaming:
            return handler
        kind = "stream_stream" if handler.request_streaming else "unary_stream"

        async def guarded(request: Any, context: Any) -> None:
            async with self._guard(context):
                responses = getattr(handler, kind)(request, context)
                if inspect.isasyncgen(responses):
                    async for response in responses:
                        await context.write(response)
                else:
                    await responses

        return handler._replace(**{kind: guarded})
