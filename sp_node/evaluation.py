"""The answer to an evaluation."""

from dataclasses import dataclass
from typing import Any

from fedrel.daemon import wire
from fedrel.engine.result import Interval, Result
from fedrel.v1 import evaluation_pb2


@dataclass(frozen=True, slots=True)
class Evaluation(Result):
    id: str
    estimates: int
    """How many connections have an estimated availability."""
    confidence: float
    """The bounds hold with at least this probability. It is 1 without estimates."""
    seconds: float
    rounds: int

    def as_dict(self) -> dict[str, Any]:
        own = ("id", "estimates", "confidence", "seconds", "rounds")
        return Result.as_dict(self) | {name: getattr(self, name) for name in own}

    @staticmethod
    def from_message(message: evaluation_pb2.EvaluateResponse) -> "Evaluation":
        return Evaluation(
            Interval(message.reliability.lower, message.reliability.upper),
            Interval(message.unreliability.lower, message.unreliability.upper),
            message.exact,
            wire.method_from(message.method),
            message.evaluation_id,
            message.estimates,
            message.confidence,
            message.seconds,
            message.rounds,
        )
