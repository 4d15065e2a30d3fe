"""Drives a `Machine` in a daemon, with its clock, its threads and its links."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, Generic, TypeVar

from fedrel.daemon.exchange.effects import Abandoned, Send, Steps, Task
from fedrel.daemon.exchange.machine import Machine, Reply
from fedrel.daemon.transport.links import Link

T = TypeVar("T")

# A party that keeps to the protocol is this far ahead only while we solve, with large shares.
_MOST_UNREAD_EACH = 4


class Run(Generic[T]):
    """Runs one side to its end. `carry_out` does its tasks."""

    def __init__(
        self,
        identifier: str,
        steps: Steps[T],
        carry_out: Callable[["Run[T]", Task], Awaitable[Any]],
    ) -> None:
        self.machine = Machine(steps)
        self.sent_bytes = 0
        self._id, self._carry_out = identifier, carry_out
        self._links: dict[str, Link] = {}
        self._tasks: set[asyncio.Future[Any]] = set()
        self._has_news, self._has_read = asyncio.Event(), asyncio.Event()

    def attach(self, link: Link) -> None:
        """Sends and receives on this link from now on."""
        self._links[link.party] = link
        link.listeners[self._id] = self

    async def deliver(self, party: str, message: Any) -> None:
        """Takes a message from a link. It holds that link up while too many are unread."""
        machine = self.machine
        while len(machine.inbox) > _MOST_UNREAD_EACH * len(self._links) and not machine.ending:
            self._has_read.clear()
            await self._has_read.wait()
        machine.deliver(party, message)
        self.wake()

    def lose(self, party: str) -> None:
        """Learns that a link has ended."""
        self.machine.lose(party)
        self.wake()

    def wake(self) -> None:
        """Makes the machine look at what it has been told."""
        self._has_news.set()

    async def finished(self) -> T:
        """Returns what the side returns. If this is cancelled, the side is abandoned first."""
        try:
            try:
                await self._drive(began := asyncio.get_running_loop().time())
            except asyncio.CancelledError:
                self.machine.interrupt(Abandoned("the daemon stopped, or the client hung up"))
                await self._drive(began)
                raise
        finally:
            self._has_read.set()
            for link in self._links.values():
                del link.listeners[self._id]
            for task in self._tasks:
                task.cancel()
        assert self.machine.ending is not None
        result: T
        result, error = self.machine.ending
        if error:
            raise error
        return result

    async def _drive(self, began: float) -> None:
        loop, machine = asyncio.get_running_loop(), self.machine
        while True:
            self._has_news.clear()
            for action in machine.advance(loop.time() - began):
                self._perform(action)
            self._has_read.set()
            if machine.ending:
                return
            at = began + machine.wakes_at
            alarm = loop.call_at(at, self.wake) if at < math.inf else None
            try:
                await self._has_news.wait()
            finally:
                if alarm:
                    alarm.cancel()

    def _perform(self, action: Send | Task) -> None:
        if isinstance(action, Send):
            action.message.id = self._id
            self.sent_bytes += action.message.ByteSize()
            self._links[action.party].send(action.message, self.machine.ending is not None)
        else:
            self._tasks.add(task := asyncio.ensure_future(self._carry_out(self, action)))
            task.add_done_callback(partial(self._complete, action))

    def _complete(self, action: Task, task: "asyncio.Future[Any]") -> None:
        self._tasks.discard(task)
        error = Abandoned("the daemon stopped") if task.cancelled() else task.exception()
        self.machine.complete(action, Reply(error=error) if error else Reply(task.result()))
        self.wake()
