"""Runs one party's side of an evaluation or a check as a state machine, with no I/O and no clock.

Theory of operation. The state is the effect on which the side's generator is waiting. Events go in
through `deliver`, `lose`, `complete`, `interrupt` and `recheck`, which only take note of them.
`advance` is told the time, runs the side until it must wait again, and returns what has to be done
meanwhile: messages to send, and tasks to carry out. A daemon does those with sockets and threads,
and a test does them in memory, in any order that it likes.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from fedrel.daemon.exchange import effects
from fedrel.daemon.exchange.effects import Effect, Send, Steps, Task
from fedrel.protocol.errors import EvaluationError

T = TypeVar("T")


class Reply(NamedTuple):
    """Holds the answer to an effect, or the error to raise where the side is waiting."""

    value: Any = None
    error: BaseException | None = None


class Machine(Generic[T]):
    """Holds a side, the messages that it has not read, and its deadline."""

    def __init__(self, steps: Steps[T]) -> None:
        self.inbox: deque[tuple[str, Any]] = deque()
        self.ending: Reply | None = None
        """What the side has returned or raised, once it has ended."""
        self._steps = steps
        self._waiting_on: Effect | None = None
        self._task_reply: Reply | None = None
        self._interruption: Exception | None = None
        self._deadline = math.inf
        self._checks: list[Callable[[Any], None]] = []
        self._reloaded: object = None

    def deliver(self, party: str, message: Any) -> None:
        """Takes a message from a party. A cancellation does not wait for its turn."""
        if message.WhichOneof("body") == "cancel":
            self.interrupt(effects.Abandoned("the service provider ended the evaluation"))
        else:
            self.inbox.append((party, message))

    def lose(self, party: str) -> None:
        """Learns that a party's link has ended. The side reads that as a message of None."""
        self.inbox.append((party, None))

    def complete(self, task: Task, reply: Reply) -> None:
        """Takes a task's outcome. It is dropped if the side has stopped waiting for that task."""
        if task is self._waiting_on:
            self._task_reply = reply

    def interrupt(self, error: Exception) -> None:
        """Makes every wait from now on raise this error, unless an earlier one does."""
        self._interruption = self._interruption or error

    def recheck(self, setup: object) -> None:
        """Takes a reloaded setup, and interrupts the side if that no longer allows it."""
        self._reloaded = setup
        try:
            for check in self._checks:
                check(setup)
        except EvaluationError as error:
            self.interrupt(error)

    @property
    def wakes_at(self) -> float:
        """Returns the time at which to call `advance` again, if nothing happens before."""
        if isinstance(self._waiting_on, effects.Pause):
            return min(self._waiting_on.until, self._deadline)
        return math.inf if isinstance(self._waiting_on, effects.Transact) else self._deadline

    def advance(self, now: float) -> list[Send | Task]:
        """Runs the side as far as it can go. `now` is the seconds since it began."""
        actions: list[Send | Task] = []
        while self.ending is None and (reply := self._reply(now)) is not None:
            try:
                value, error = reply
                effect = self._steps.throw(error) if error else self._steps.send(value)
            except StopIteration as returned:
                self.ending = Reply(returned.value)
            except Exception as raised:
                self.ending = Reply(error=raised)
            else:
                self._waiting_on, self._task_reply = effect, None
                if isinstance(effect, Send | effects.Transact) or (
                    isinstance(effect, Task) and not self._why_stop(now)
                ):
                    actions.append(effect)
        return actions

    def _why_stop(self, now: float) -> Exception | None:
        return self._interruption or (effects.OutOfTime() if now >= self._deadline else None)

    def _reply(self, now: float) -> Reply | None:
        """Returns the answer to the effect that the side waits on, or None if there is none yet."""
        match effect := self._waiting_on:
            case None | Send():
                return Reply()
            case effects.Elapsed():
                return Reply(now)
            case effects.Deadline():
                self._deadline = effect.at
                return Reply()
            case effects.Require():
                self._checks.append(effect.check)
                if self._reloaded is not None:
                    self.recheck(self._reloaded)
                return Reply()
            case effects.Transact():
                return self._task_reply
            case effects.Receive() if self.inbox:
                return Reply(self.inbox.popleft())
        if error := self._why_stop(now):
            return Reply(error=error)
        if isinstance(effect, effects.Pause) and now >= effect.until:
            return Reply()
        return self._task_reply
