"""Keeps a domain's stream to each service provider that it has pinned, and redials if it ends."""

import asyncio
import gc
import random
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import grpc

from fedrel.daemon import logs
from fedrel.daemon.identity.cards import Card
from fedrel.daemon.identity.certificates import Certificate
from fedrel.daemon.identity.keys import Key
from fedrel.daemon.identity.trust import Trust
from fedrel.daemon.transport.call_errors import describe_failure
from fedrel.daemon.transport.channels import CLIENT_OPTIONS, CONNECT_SECONDS, credentials, target
from fedrel.daemon.transport.links import BEAT_SECONDS, LONGEST_BACK_OFF_SECONDS, Link
from fedrel.protocol.version import PROTOCOL, mismatch_error
from fedrel.v1 import domain_pb2, domain_pb2_grpc

_FIRST_BACK_OFF_SECONDS = 0.1
# Each wait is this share of the time that the stream has been down.
_BACK_OFF_SHARE = 0.1


class _Route(NamedTuple):
    """Holds all that a stream was authenticated with. Any change makes for a new stream."""

    key: Key
    provider: Card
    valid: tuple[Certificate, ...]


class _Uplink:
    """Dials one service provider by one route, again and again until it is retired."""

    def __init__(self, route: _Route, on_message: Callable[[Link, Any], None]) -> None:
        self.route, self._on_message = route, on_message
        self.link: Link | None = None
        self.has_tried = asyncio.Event()
        self._is_wanted = self._takes_more = True
        self.task = asyncio.create_task(self._keep())

    async def retire(self, successor: "_Uplink") -> None:
        """Ends the stream once the next has been dialled, and its own evaluations have ended."""
        self._is_wanted = False
        try:
            await successor.has_tried.wait()
            # An invitation may still be on its way here.
            await asyncio.sleep(BEAT_SECONDS if self.link else 0)
            self._takes_more = False
            while self.link and self.link.listeners:
                await asyncio.sleep(0.1)
            await self.flush()
        finally:
            self.task.cancel()

    async def flush(self) -> None:
        """Gives the last messages a moment to leave."""
        if self.link:
            with suppress(TimeoutError):
                await asyncio.wait_for(self.link.flush(), 1)

    async def _keep(self) -> None:
        name, down_since, last_reason = self.route.provider.name, time.monotonic(), ""
        while self._is_wanted:
            reason = await self._attend()
            self.has_tried.set()
            if self.link:
                self.link, down_since, last_reason = None, time.monotonic(), ""
            if reason != last_reason:
                logs.warning("not connected", peer=name, reason=(last_reason := reason))
            # The socket stays open until the call is freed, and a failed call is part of a cycle.
            gc.collect()
            wait = max(_BACK_OFF_SHARE * (time.monotonic() - down_since), _FIRST_BACK_OFF_SECONDS)
            await asyncio.sleep(min(wait, LONGEST_BACK_OFF_SECONDS) * random.uniform(0.7, 1))

    async def _attend(self) -> str:
        """Dials, and serves the stream for as long as it lasts. Returns why it has ended."""
        key, provider, _ = self.route
        address, keys = target(provider.address), credentials(key, provider)
        async with grpc.aio.secure_channel(address, keys, CLIENT_OPTIONS) as channel:
            stub: Any = domain_pb2_grpc.DomainServiceStub(channel)
            call = stub.Attend()
            try:
                if (
                    first := await asyncio.wait_for(call.read(), CONNECT_SECONDS)
                ) is not grpc.aio.EOF:
                    await self._serve(call, first.hello.protocol)
            except grpc.aio.AioRpcError as error:
                own_fault = "" if key.certificate.is_valid else key.certificate.warning()
                return own_fault or f"{provider.name} {describe_failure(error, provider)}"
            except TimeoutError:
                return f"{provider.name} did not answer within {CONNECT_SECONDS} s"
            except Exception:
                logs.exception("a stream failed")
        return f"{provider.name} hung up, or fell silent"

    async def _serve(self, call: Any, protocol: int) -> None:
        own, provider = self.route.key.certificate.name, self.route.provider.name
        link = self.link = Link(provider, call, domain_pb2.AttendRequest())
        link.send(domain_pb2.AttendRequest(hello=domain_pb2.Hello(protocol=PROTOCOL)))
        if error := mismatch_error(own, provider, protocol):
            # The stream stays open, so that the service provider can say who must upgrade.
            self._takes_more = False
            logs.warning("not connected", peer=provider, reason=str(error))
        else:
            self._takes_more = self._is_wanted
            logs.info(logs.CONNECTED, peer=provider)
        self.has_tried.set()
        await link.run(
            lambda message: self._on_message(link, message) if self._takes_more else None
        )


class Uplinks:
    """Holds one `_Uplink` for each pinned service provider, and replaces it without a gap."""

    def __init__(self, on_message: Callable[[Link, Any], None]) -> None:
        self._on_message = on_message
        self._current: dict[str, _Uplink] = {}
        self._retiring: dict[_Uplink, asyncio.Task[None]] = {}

    def is_connected(self, name: str) -> bool:
        """Returns whether the stream to this service provider is open."""
        uplink = self._current.get(name)
        return bool(uplink and uplink.link and uplink.link.is_open)

    def update(self, trust: Trust) -> None:
        """Dials by these keys and pins. A stream that they no longer vouch for ends at once."""
        cards = {card.name: card for card in trust.pins_of_role("sp")}
        routes = {name: _Route(trust.key, x, x.valid_certificates) for name, x in cards.items()}
        before, self._current = self._current, {}
        for name, route in routes.items():
            is_same = name in before and before[name].route == route
            self._current[name] = before.pop(name) if is_same else _Uplink(route, self._on_message)
        for uplink in [*before.values(), *self._retiring]:
            name = uplink.route.provider.name
            if name not in routes or set(routes[name].valid).isdisjoint(uplink.route.valid):
                uplink.task.cancel()
                uplink.has_tried.set()
            elif uplink not in self._retiring:
                self._retiring[uplink] = asyncio.create_task(uplink.retire(self._current[name]))
        self._retiring = {x: task for x, task in self._retiring.items() if not task.done()}

    async def first_attempts(self, seconds: float) -> None:
        """Waits up to so long until each service provider has been dialled, with any outcome."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                for uplink in list(self._current.values()):
                    await uplink.has_tried.wait()

    async def close(self) -> None:
        """Ends every stream, after its last messages."""
        uplinks = [*self._current.values(), *self._retiring]
        await asyncio.gather(*(uplink.flush() for uplink in uplinks))
        tasks = [*(uplink.task for uplink in uplinks), *self._retiring.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
