"""Runs one party's side of a circuit, with the arithmetic off the event loop."""

import asyncio
import threading
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from fedrel.daemon.config import Limits
from fedrel.engine.options import Options
from fedrel.engine.resources import default_memory_limit
from fedrel.protocol.circuit import RESULT_SHARES, Circuit, Steps
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.methods import make_circuit
from fedrel.protocol.roster import Layout, Roster
from fedrel.protocol.sharing import Row
from fedrel.v1 import domain_pb2

ENGINE_THREADS = 4
"""Engine runs at once in a daemon. Each may use this fraction of the daemon's memory limit."""
ENGINE_SHARE = 0.6
"""Of the time that an evaluation has left. The rest is for the rounds."""

T = TypeVar("T")


class Workshop:
    """The threads of a daemon that run the engine."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(ENGINE_THREADS, "engine")

    async def run(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work)

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)


@contextmanager
def engine_options(limits: Limits, seconds_left: float) -> Iterator[Options]:
    """Whatever still computes with these options when the block ends is cancelled."""
    total = limits.memory_mb * 10**6 if limits.memory_mb else default_memory_limit()
    cancel = threading.Event()
    try:
        options = Options(memory_limit=max(total // ENGINE_THREADS, 1), cancel=cancel)
        yield options.within(ENGINE_SHARE * seconds_left)
    finally:
        cancel.set()


@dataclass(frozen=True)
class Envelopes:
    """Binds rows of shares to one evaluation."""

    roster: Roster
    circuit: Circuit
    digest: bytes

    @staticmethod
    def agreed(roster: Roster, layout: Layout) -> "Envelopes":
        return Envelopes(roster, make_circuit(roster, layout), roster.digest(layout))

    def seal(self, round_number: int, row: Row) -> domain_pb2.Shares:
        return domain_pb2.Shares(
            evaluation_id=self.roster.evaluation_id,
            digest=self.digest,
            round=round_number,
            elements=self.circuit.field.encode(row),
        )

    def unseal(self, shares: domain_pb2.Shares, round_number: int, sender: str) -> Row:
        try:
            if shares.evaluation_id != self.roster.evaluation_id or shares.digest != self.digest:
                raise ValueError("they are for another evaluation, roster or method")
            if shares.round != round_number:
                raise ValueError(f"they are for round {shares.round}, not {round_number}")
            count = RESULT_SHARES
            if round_number < self.circuit.rounds:
                count = self.circuit.share_count(round_number, self.roster.parties.index(sender))
            return self.circuit.field.decode(shares.elements, count)
        except ValueError as error:
            raise EvaluationError(
                f"the shares from {sender} are wrong: {error}", [sender]
            ) from None


async def run_rounds(
    workshop: Workshop,
    begin: Callable[[], Steps],
    rounds: int,
    exchange: Callable[[int, list[Row]], Awaitable[list[Row]]],
) -> Row:
    """Returns this party's share of the result. `begin` may run the engine."""

    def first_step() -> tuple[Steps, list[Row]]:
        steps = begin()
        return steps, next(steps)

    steps, outgoing = await workshop.run(first_step)
    for round_number in range(rounds - 1):
        # Not in the workshop, where it could wait behind another evaluation's engine run.
        outgoing = await asyncio.to_thread(steps.send, await exchange(round_number, outgoing))
    try:
        steps.send(await exchange(rounds - 1, outgoing))
    except StopIteration as finished:
        share: Row = finished.value
        return share
    raise AssertionError("the circuit has more rounds than it declared")
