"""Collects the shares that other parties send for one evaluation."""

import asyncio

from fedrel.daemon.rounds import Envelopes
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.roster import Roster
from fedrel.protocol.sharing import Row
from fedrel.v1 import domain_pb2


class Mailbox:
    def __init__(self, roster: Roster, owner: str) -> None:
        self.roster = roster
        self.senders = frozenset(roster.parties) - {owner}
        self.round = 0
        self._envelopes: Envelopes | None = None
        self._settled = asyncio.Event()
        self._rows: dict[int, dict[str, Row]] = {}
        self._changed = asyncio.Event()
        self._problem: EvaluationError | None = None

    def open(self, envelopes: Envelopes) -> None:
        self._envelopes = envelopes
        self._settled.set()

    def close(self) -> None:
        self._envelopes = None
        self._rows.clear()
        self._settled.set()

    async def put(self, sender: str, shares: domain_pb2.Shares) -> None:
        """Wrong shares are refused, and end the evaluation."""
        # A quick peer's shares can overtake the start, without which they cannot be checked.
        await self._settled.wait()
        if self._envelopes is None:
            return
        try:
            # No peer can be more than a round ahead, since it needs our shares to go on.
            if not shares.round < min(self.round + 2, self._envelopes.circuit.rounds):
                raise EvaluationError(f"{sender} sent shares for a round that is not due", [sender])
            row = self._envelopes.unseal(shares, shares.round, sender)
            if shares.round < self.round or sender in self._rows.get(shares.round, ()):
                raise EvaluationError(f"{sender} sent a round's shares twice", [sender])
        except EvaluationError as error:
            self._problem = self._problem or error
            self._changed.set()
            raise
        self._rows.setdefault(shares.round, {})[sender] = row
        if not self.missing():
            self._changed.set()

    def missing(self) -> frozenset[str]:
        return self.senders.difference(self._rows.get(self.round, ()))

    async def take(self) -> dict[str, Row]:
        """Waits for every sender's row of the current round."""
        while self.missing() and not self._problem:
            self._changed.clear()
            await self._changed.wait()
        if self._problem:
            raise self._problem
        self.round += 1
        return self._rows.pop(self.round - 1)
