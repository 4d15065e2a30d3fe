"""Runs a party's rounds of a circuit, and turns its rows of shares into messages and back."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from fedrel.daemon.exchange.effects import Pause, Steps, compute
from fedrel.protocol.circuit import Circuit, Rounds
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.flags import FLAG_COUNT, Flags, with_flags
from fedrel.protocol.method import Method
from fedrel.protocol.question import Question
from fedrel.protocol.roster import Roster
from fedrel.protocol.sharing import Row
from fedrel.protocol.start import StartParameters
from fedrel.protocol.version import PROTOCOL
from fedrel.v1 import domain_pb2

BATCH_BYTES = 256 << 10
"""Parcels travel together up to this size. A larger one travels alone."""
# Dealing shares takes about a millisecond for each 200 kB that it works through.
_QUICK_BYTES = 1 << 20


def digest_of(
    evaluation_id: str,
    method: Method,
    question: Question,
    parameters: StartParameters,
    start: domain_pb2.Start,
) -> bytes:
    """Hashes all the facts on which the parties of an evaluation must agree."""
    offers = hashlib.sha256(domain_pb2.Start(sealing=start.sealing).SerializeToString()).hexdigest()
    facts = (PROTOCOL, evaluation_id, method.name, question.public.digest, offers)
    return parameters.digest(*facts, start.sp_inputs.hex(), start.repeats_only)


@dataclass(frozen=True)
class ShareCodec:
    """Encodes and checks the shares of one evaluation, and holds that evaluation's circuit."""

    roster: Roster
    circuit: Circuit[Any, Any]
    digest: bytes

    def run(
        self,
        rounds: Rounds,
        flags: Flags,
        pack: Callable[[int, list[Row]], Any],
        exchange: Callable[[int, Any], Steps[Callable[[], list[Row]]]],
    ) -> Steps[Row]:
        """Runs a party's rounds with its flags added, and returns its share of the result.

        `pack` prepares a round's rows for `exchange`, which sends them and waits for the others'.
        That returns a function which unpacks them, so that a round's arithmetic is in one piece.
        """
        flagged = with_flags(rounds, flags, self.circuit.field, len(self.roster.parties))

        def advance(number: int, unpack: Callable[[], list[Row]] | None) -> Any:
            try:
                return pack(number, flagged.send(unpack()) if unpack else next(flagged))
            except StopIteration as finished:
                return finished.value

        def in_turn(work: Callable[[], Any]) -> Steps[Any]:
            if not self._is_quick:
                return (yield from compute(work))
            yield Pause(0)  # No share may leave if the side has been interrupted.
            return work()

        packed = yield from in_turn(partial(advance, 0, None))
        for number in range(self.circuit.rounds):
            unpack = yield from exchange(number, packed)
            packed = yield from in_turn(partial(advance, number + 1, unpack))
        share: Row = packed
        return share

    @cached_property
    def _is_quick(self) -> bool:
        """Returns whether a round takes too little arithmetic to be worth a thread."""
        parties = len(self.roster.parties)
        longest = max(self.row_length(0, sender, 0) for sender in range(parties))
        is_short = longest * parties**2 * self.circuit.field.element_bytes < _QUICK_BYTES
        return is_short and not self.circuit.is_slow

    def opened_flags(self, result_shares: list[Row]) -> tuple[Flags, list[Row]]:
        """Opens the flags alone, and returns them with the shares of the circuit's own result."""
        sums = self.circuit.field.recombine([row[-FLAG_COUNT:] for row in result_shares])
        return Flags(*map(bool, sums)), [row[:-FLAG_COUNT] for row in result_shares]

    def row_length(self, round_number: int, sender: int, receiver: int) -> int:
        """Returns how many shares a party sends to another in a round."""
        if round_number < (rounds := self.circuit.rounds):
            count = self.circuit.row_length(round_number, sender, receiver)
        else:
            count = self.circuit.result_length(sender)
        return count + FLAG_COUNT if round_number in (0, rounds) else count

    def encode(self, round_number: int, row: Row) -> bytes:
        """Returns a row of this round as bytes."""
        return self.circuit.field.encode(row)

    def decode(self, data: bytes, round_number: int, sender: int, receiver: int = 0) -> Row:
        """Returns a party's row. Raises EvaluationError, naming that party, if it is wrong."""
        try:
            return self.circuit.field.decode(data, self.row_length(round_number, sender, receiver))
        except ValueError as error:
            raise invalid_shares(self.roster.parties[sender], str(error)) from None

    def batches(
        self, round_number: int, parcels: Iterable[tuple[int, bytes]]
    ) -> Iterator[domain_pb2.Shares]:
        """Yields the messages that carry these parcels, each of which is a party and its data."""
        batch, size = domain_pb2.Shares(digest=self.digest, round=round_number), 0
        for party, data in parcels:
            if size and size + len(data) > BATCH_BYTES:
                yield batch
                batch, size = domain_pb2.Shares(digest=self.digest, round=round_number), 0
            batch.parcels.add(party=party, data=data)
            size += len(data)
        yield batch

    def parcels(
        self, shares: domain_pb2.Shares, round_number: int, due: set[int], carrier: str
    ) -> Iterator[tuple[int, bytes]]:
        """Yields the parcels that `carrier` has sent, and takes their parties out of `due`.

        Raises EvaluationError if any is not due.
        """
        if shares.digest != self.digest:
            raise invalid_shares(carrier, "they are for another evaluation, question or backbone")
        if shares.round != round_number:
            raise invalid_shares(carrier, f"they are for round {shares.round}, not {round_number}")
        if not shares.parcels:
            raise invalid_shares(carrier, "there are none")
        for parcel in shares.parcels:
            if parcel.party not in due:
                raise invalid_shares(carrier, "they come twice, or name a party that is not due")
            due.remove(parcel.party)
            yield parcel.party, parcel.data


def invalid_shares(sender: str, cause: str) -> EvaluationError:
    """Returns the error for shares that break the protocol."""
    return EvaluationError(f"the shares from {sender} are invalid: {cause}", [sender])
