"""Defines what a party's side of an evaluation can ask of the daemon that runs it.

A side is a generator. It yields an effect whenever it needs a message, the time, the records or the
engine, and is sent the answer. So it reads from top to bottom, and yet does no I/O itself.
"""

import sqlite3
from collections.abc import Callable, Generator, Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

from fedrel.daemon.config import Limits
from fedrel.engine.limits.options import Options

T = TypeVar("T")


class OutOfTime(Exception):
    """The side's deadline has passed while it was waiting."""


class Abandoned(Exception):
    """Whoever asked for the evaluation has given it up, or is gone."""


class Send(NamedTuple):
    """Sends a message to a party. It never waits, and never fails."""

    party: str
    message: Any


class Receive(NamedTuple):
    """Waits for the next message from any party. The answer is that party and the message.

    The message is None if the party's link has ended.
    """


class Elapsed(NamedTuple):
    """Asks for the seconds since the side began. All times below are counted from then too."""


class Deadline(NamedTuple):
    """Makes every wait from this time on raise OutOfTime. It replaces any earlier deadline."""

    at: float


class Pause(NamedTuple):
    """Waits until this time."""

    until: float


class Require(NamedTuple):
    """Has every reloaded setup passed to `check`, whose EvaluationError then ends each wait."""

    check: Callable[[Any], None]


class Transact(NamedTuple):
    """Runs a transaction on the party's records. Nothing interrupts the wait for it."""

    work: Callable[[sqlite3.Connection], Any]


class Compute(NamedTuple):
    """Calls a function that may take a while, so that other evaluations can go on meanwhile."""

    work: Callable[[], Any]


class Solve(NamedTuple):
    """Runs the engine, with options that enforce the limits."""

    limits: Limits
    work: Callable[[Options], Any]


class Detach(NamedTuple):
    """Runs steps that go on to their end even if this side does not, so that asking again succeeds.

    With a key, they run only if the result for that key is neither under way nor remembered.
    """

    steps: "Steps[Any]"
    key: Hashable | None = None


class Reach(NamedTuple):
    """Waits up to so long for domains to connect. The answer has an error for each that has not."""

    domains: Sequence[str]
    seconds: float


Task: TypeAlias = Transact | Compute | Solve | Detach | Reach
"""An effect that the daemon carries out, and whose outcome it hands back later."""
Effect: TypeAlias = Send | Receive | Elapsed | Deadline | Pause | Require | Task
Steps: TypeAlias = Generator[Effect, Any, T]


def transact(work: Callable[[sqlite3.Connection], T]) -> Steps[T]:
    """Yields a `Transact`, and returns its result with the right type."""
    result: T = yield Transact(work)
    return result


def compute(work: Callable[[], T]) -> Steps[T]:
    """Yields a `Compute`, and returns its result with the right type."""
    result: T = yield Compute(work)
    return result


def solve(limits: Limits, work: Callable[[Options], T]) -> Steps[T]:
    """Yields a `Solve`, and returns its result with the right type."""
    result: T = yield Solve(limits, work)
    return result


def detach(steps: Steps[T], key: Hashable | None = None) -> Steps[T]:
    """Yields a `Detach`, and returns its result with the right type."""
    result: T = yield Detach(steps, key)
    return result
