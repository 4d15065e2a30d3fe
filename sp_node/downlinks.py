"""Holds the streams that the domains have dialled, and waits for a domain that has none."""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import grpc

from fedrel.daemon import logs
from fedrel.daemon.identity.trust import Trust
from fedrel.daemon.transport.calls import Context, certificate_of
from fedrel.daemon.transport.channels import CONNECT_SECONDS
from fedrel.daemon.transport.links import LONGEST_BACK_OFF_SECONDS, Link
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.version import PROTOCOL, mismatch_error
from fedrel.v1 import domain_pb2

# A domain has two while it changes its key. Any more have died without a sign.
_MOST_STREAMS = 4
_ROUND_TRIPS_TO_CONNECT = 5
REDIAL_SECONDS = LONGEST_BACK_OFF_SECONDS + 2
"""A domain that is alive, and on a fast link, connects within this time."""


class _Stream(NamedTuple):
    link: Link
    certificate: str
    protocol: int


class Downlinks:
    """Serves the domains' Attend calls. A domain's newest stream takes its new evaluations."""

    def __init__(self, trust: Callable[[], Trust]) -> None:
        self._trust = trust
        self._streams: dict[str, list[_Stream]] = {}
        self._round_trips: dict[str, float] = {}
        self._arrival = asyncio.Event()

    async def serve(self, name: str, context: Context) -> None:
        """Greets a domain, and carries its messages until its stream ends."""
        greeted = time.monotonic()
        await context.write(domain_pb2.AttendResponse(hello=domain_pb2.Hello(protocol=PROTOCOL)))
        try:
            first = await asyncio.wait_for(context.read(), CONNECT_SECONDS)
        except TimeoutError:
            return
        if first is grpc.aio.EOF:
            return
        self._round_trips[name] = time.monotonic() - greeted
        link = Link(name, context, domain_pb2.AttendResponse())
        own = self._streams.setdefault(name, [])
        own.append(stream := _Stream(link, certificate_of(context), first.hello.protocol))
        for dead in own[:-_MOST_STREAMS]:
            dead.link.close()
        logs.info(logs.CONNECTED, peer=name)
        self._arrival.set()
        self._arrival = asyncio.Event()
        try:
            await link.run()
        finally:
            own.remove(stream)
            if not own:
                logs.warning("not connected", peer=name)

    def _stream(self, name: str) -> _Stream | None:
        trust, newest_first = self._trust(), reversed(self._streams.get(name, ()))
        return next(
            (x for x in newest_first if x.link.is_open and trust.owner_of(x.certificate)), None
        )

    def is_connected(self, name: str) -> bool:
        """Returns whether the domain has a stream that is open, and still trusted."""
        return self._stream(name) is not None

    async def reach(
        self, names: Sequence[str], seconds: float
    ) -> dict[str, Link | EvaluationError]:
        """Returns each domain's link or, if it has none within the time, why not."""
        if absent := [name for name in names if not self._stream(name)]:
            await asyncio.gather(*(self._await_domain(name, seconds) for name in absent))
        return {name: self._link_or_error(name) for name in names}

    async def _await_domain(self, name: str, seconds: float) -> None:
        """Waits for as long as a live domain could need to dial, if there is that much time."""
        needed: float = 2 * CONNECT_SECONDS
        if name in self._round_trips:
            needed = REDIAL_SECONDS + _ROUND_TRIPS_TO_CONNECT * self._round_trips[name]
        card = self._trust().pins.get(name)
        with suppress(TimeoutError):
            async with asyncio.timeout(min(seconds, needed)):
                while card and card.valid_certificates and not self._stream(name):
                    await self._arrival.wait()

    def _link_or_error(self, name: str) -> Link | EvaluationError:
        own, card = self._trust().card, self._trust().pins.get(name)
        if stream := self._stream(name):
            return mismatch_error(own.name, name, stream.protocol) or stream.link
        for party in filter(None, (own, card)):
            if fault := party.validity_fault:
                return EvaluationError(
                    f"{name} cannot connect: {fault}", [party.name], "unavailable"
                )
        cause = f"{name} is down, or cannot reach {own.address}; `fedrel check` there says why"
        return EvaluationError(cause, [name], "unavailable")

    async def close(self) -> None:
        """Ends every stream, after its last messages."""
        links = [stream.link for own in self._streams.values() for stream in own]
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*(link.flush() for link in links)), 1)
        for link in links:
            link.close()
