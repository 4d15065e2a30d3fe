"""Serves gRPC's health check, which passes only while the daemon could record an evaluation."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Any

from grpc_health.v1 import health, health_pb2

_Status = health_pb2.HealthCheckResponse


class HealthService(health.aio.HealthServicer):
    """Asks `find_fault` at each check, and passes what it finds on to any watchers."""

    def __init__(self, service_names: Sequence[str], find_fault: Callable[[], object]) -> None:
        super().__init__()
        self._names, self._find_fault = ("", *service_names), find_fault

    async def update(self) -> None:
        """Sets the status of the daemon and its services. After a shutdown it changes nothing."""
        fault = await asyncio.to_thread(self._find_fault)
        for name in self._names:
            await self.set(name, _Status.NOT_SERVING if fault else _Status.SERVING)

    async def Check(self, request: health_pb2.HealthCheckRequest, context: Any) -> Any:
        """Answers with the status as it is now."""
        await self.update()
        return await super().Check(request, context)
