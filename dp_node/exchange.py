"""Sends a domain's messages to the service provider, and through it the shares for the others."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fedrel.daemon.exchange.effects import Abandoned, Receive, Send, Steps
from fedrel.daemon.exchange.sealing import Seals
from fedrel.daemon.exchange.share_codec import ShareCodec
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.sharing import Row
from fedrel.v1 import domain_pb2


@dataclass
class Provider:
    """Stands for the service provider in one evaluation, and counts the bytes that it is sent."""

    name: str
    sent_bytes: int = 0

    def send(self, **body: Any) -> Send:
        """Returns the effect that sends a message with this body."""
        message = domain_pb2.AttendRequest(**body)
        self.sent_bytes += message.ByteSize()
        return Send(self.name, message)

    def receive(self, step: str) -> Steps[Any]:
        """Returns the body of the next message, which must be this step."""
        _, message = yield Receive()
        if message is None:
            raise Abandoned("the connection to the service provider was lost")
        if message.WhichOneof("body") != step:
            raise EvaluationError(f"it expected the {step} message next", [self.name])
        return getattr(message, step)


class Exchange:
    """Seals a domain's rows for the other parties, and opens theirs."""

    def __init__(self, provider: Provider, codec: ShareCodec, own: int, seals: Seals) -> None:
        self.codec = codec
        self._provider, self._own, self._seals = provider, own, seals
        self._others = [party for party in range(len(codec.roster.parties)) if party != own]

    def pack(self, number: int, rows: list[Row]) -> tuple[Row, list[domain_pb2.Shares]]:
        """Returns the domain's own row of a round, and the messages that carry the others."""
        codec, seal = self.codec, self._seals.seal
        parcels = ((x, seal(codec.encode(number, rows[x]), number, x)) for x in self._others)
        return rows[self._own], list(codec.batches(number, parcels))

    def swap(
        self, number: int, packed: tuple[Row, list[domain_pb2.Shares]]
    ) -> Steps[Callable[[], list[Row]]]:
        """Sends the messages of a round, and waits for a parcel from every other party."""
        (own_row, batches), parties = packed, self.codec.roster.parties
        for batch in batches:
            yield self._provider.send(shares=batch)
        due, received = set(self._others), dict[int, bytes]()
        while due:
            shares = yield from self._provider.receive("shares")
            received.update(self.codec.parcels(shares, number, due, parties[0]))

        def row_of(sender: int) -> Row:
            if sender == self._own:
                return own_row
            if (data := self._seals.open(received[sender], number, sender)) is None:
                raise EvaluationError(
                    f"the shares from {parties[sender]} do not open: {parties[0]} has altered "
                    "them, or has told the two domains different things",
                    [parties[0], parties[sender]],
                )
            return self.codec.decode(data, number, sender, self._own)

        return lambda: [row_of(sender) for sender in range(len(parties))]
