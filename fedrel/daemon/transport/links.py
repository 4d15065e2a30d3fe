"""Carries all the evaluations and checks between a domain and its service provider."""

import asyncio
from collections.abc import Callable
from typing import Any, Protocol

import grpc

BEAT_SECONDS = 5
"""How often each end sends an empty message, which also keeps a NAT's mapping alive."""
LONGEST_BACK_OFF_SECONDS = 5
"""The most that a domain waits before it dials again."""
_SILENT_BEATS = 4
# A peer that sends without ever reading must not make us queue answers without end.
_MOST_QUEUED = 1000


class Stream(Protocol):
    """Reads and writes messages, as both ends of a gRPC call do."""

    async def read(self) -> Any:
        """Returns the next message, or `grpc.aio.EOF`."""

    async def write(self, message: Any) -> None:
        """Sends a message."""


class Listener(Protocol):
    """Takes the messages of one evaluation or check."""

    async def deliver(self, party: str, message: Any) -> None:
        """Takes a message. It waits while too many are unread."""

    def lose(self, party: str) -> None:
        """Learns that the stream to a party has ended."""


class Link:
    """Reads and writes one end of a stream, and hands each message to the listener for its id."""

    def __init__(self, party: str, stream: Stream, beat: Any) -> None:
        self.party = party
        self.listeners: dict[str, Listener] = {}
        self.is_open = True
        self._stream, self._beat = stream, beat
        self._outbox: asyncio.Queue[Any] = asyncio.Queue()
        self._silent_beats = 0
        self._closing = asyncio.Event()

    def send(self, message: Any, is_last: bool = False) -> None:
        """Queues a message. Shares go only while their side listens, unless they are its last."""
        if self.is_open:
            self._outbox.put_nowait((message, is_last or not message.HasField("shares")))

    def close(self) -> None:
        """Makes `run` return."""
        self._closing.set()

    async def flush(self) -> None:
        """Waits until all that is queued has been handed to gRPC."""
        await self._outbox.join()

    async def run(self, on_new_id: Callable[[Any], None] = lambda _: None) -> None:
        """Serves until the stream ends, falls silent or is closed. Raises the stream's error."""
        work = (self._read(on_new_id), self._write(), self._keep_watch(), self._closing.wait())
        tasks = [asyncio.ensure_future(item) for item in work]
        try:
            ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in ended:
                task.result()
        finally:
            self.is_open = False
            for task in tasks:
                task.cancel()
            for listener in list(self.listeners.values()):
                listener.lose(self.party)

    async def _read(self, on_new_id: Callable[[Any], None]) -> None:
        while (message := await self._stream.read()) is not grpc.aio.EOF:
            self._silent_beats = 0
            if listener := self.listeners.get(message.id):
                await listener.deliver(self.party, message)
            elif message.id:
                on_new_id(message)
            if self._outbox.qsize() > _MOST_QUEUED:
                await self.flush()

    async def _write(self) -> None:
        try:
            while True:
                message, must_go = await self._outbox.get()
                # On a slow link, the shares of an evaluation that has failed would delay the next.
                if must_go or message.id in self.listeners:
                    await self._stream.write(message)
                self._outbox.task_done()
        except (grpc.RpcError, grpc.aio.InternalError, asyncio.InvalidStateError):
            await self._closing.wait()  # The reader says why the stream has ended.

    async def _keep_watch(self) -> None:
        """Returns once the peer has been silent for too long.

        It counts beats and not seconds, so a pause of this process is not taken for silence. While
        an evaluation is open its deadline decides, since one large message can take minutes.
        """
        while self._silent_beats < _SILENT_BEATS or self.listeners:
            await asyncio.sleep(BEAT_SECONDS)
            self._silent_beats += 1
            if self._outbox.empty():
                self.send(self._beat)
