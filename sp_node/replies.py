"""Gathers the domains' messages, step by step, and words their failures for the client."""

from collections.abc import Mapping, Sequence
from typing import Any

from fedrel.daemon.engine_pool import STILL_SOLVING
from fedrel.daemon.exchange import wire
from fedrel.daemon.exchange.effects import Deadline, Elapsed, OutOfTime, Reach, Receive, Send, Steps
from fedrel.protocol.errors import EvaluationError
from fedrel.v1 import domain_pb2

_MOST_QUOTED = 3


class Replies:
    """Waits for the domains of one evaluation, and ends that as soon as it cannot succeed."""

    def __init__(self, parties: Sequence[str]) -> None:
        self._parties, self._domains = parties, parties[1:]
        self._awaited: set[str] = set()
        self._finished: set[str] = set()
        self._gone: set[str] = set()
        self._unapproved: dict[str, EvaluationError] = {}

    def await_all(self) -> None:
        """Begins a step, in which every domain must answer unless it has finished and left."""
        self._awaited = set(self._domains) - self._gone

    def has_answered(self, name: str) -> None:
        """Takes note that a domain has sent all that this step needs."""
        self._awaited.remove(name)

    def next(self, step: str) -> Steps[tuple[str, Any] | None]:
        """Returns a domain and the body of its next message, or None once all have answered.

        Raises EvaluationError for a failure, or for a message that is not this `step`.
        """
        while self._awaited:
            name, message = yield Receive()
            body = message and message.WhichOneof("body")
            if name in self._awaited and body == step:
                return name, getattr(message, step)
            if message is None and name in self._finished:
                self._gone.add(name)
                self._awaited.discard(name)
            if name in self._unapproved or name in self._gone:
                continue
            error = error_in(name, message, step, self._parties)
            if error.code != "needs_approval":
                raise self._approval_error() or error
            # The others get their turn, so that one error names all who must act.
            self._unapproved[name] = error
            self._awaited.discard(name)
        if waiting := self._approval_error():
            raise waiting
        return None

    def gather(self, step: str, is_last: bool = False) -> Steps[list[Any]]:
        """Returns one message from each domain, in the roster's order.

        A domain that has answered the step that `is_last` may hang up, as it does at a shutdown.
        """
        bodies = {}
        self.await_all()
        while arrived := (yield from self.next(step)):
            name, bodies[name] = arrived
            self.has_answered(name)
            if is_last:
                self._finished.add(name)
        return [bodies[name] for name in self._domains if name in bodies]

    def timeout_error(self) -> EvaluationError:
        """Returns the error for a missed deadline, which names the parties that it waited for."""
        return self._approval_error() or _late_error(sorted(self._awaited) or self._parties[:1])

    def _approval_error(self) -> EvaluationError | None:
        return joined(self._unapproved) if self._unapproved else None


def joined(errors: Mapping[str, EvaluationError]) -> EvaluationError:
    """Returns several domains' errors as one, which has the kind and the code of the first."""
    first, *_ = ordered = [errors[name] for name in sorted(errors)]
    text = ". ".join(map(str, ordered[:_MOST_QUOTED]))
    if others := sorted(errors)[_MOST_QUOTED:]:
        text += f". The same goes for {', '.join(others)}"
    parties = dict.fromkeys(party for error in ordered for party in error.parties)
    return EvaluationError(text, parties, first.kind, code=first.code)


def _late_error(names: Sequence[str]) -> EvaluationError:
    cause = f"{', '.join(names)} did not answer before the deadline"
    return EvaluationError(cause, names, "timeout")


def error_in(name: str, message: Any, step: str, parties: Sequence[str]) -> EvaluationError:
    """Returns the error for what a domain sent in place of this step."""
    if message is None:
        return EvaluationError(f"{name} is down, or its connection was lost", [name], "unavailable")
    if not message.HasField("failure"):
        return EvaluationError(f"{name} broke the protocol: its {step} was due, once", [name])
    if message.failure.reason == STILL_SOLVING:
        # To name that domain would hint at its network.
        cause = "some domain is still solving its network, and will finish; ask again soon"
        return EvaluationError(cause, kind="timeout")
    return error_from_failure(name, message.failure, parties)


def error_from_failure(
    name: str, failure: domain_pb2.Failure, parties: Sequence[str]
) -> EvaluationError:
    """Returns the error that a domain sent, worded for the service provider's client."""
    kind, reason = wire.failure_kind_from(failure.kind), wire.printable(failure.reason)
    suspects = [party for party in parties if party in failure.suspects]
    if not suspects:
        reason = f"{name} {'refused' if kind in ('refused', 'exhausted') else 'failed'}: {reason}"
    elif suspects != [name]:
        reason = f"{reason} (reported by {name})"
    return wire.error_from(reason, suspects or [name], kind, failure.code, failure.retry_at)


def ask_each(
    requests: Mapping[str, domain_pb2.AttendResponse], step: str, until: float
) -> Steps[dict[str, Any]]:
    """Sends each domain its request. Returns each one's answer or, in its place, an error."""
    answers: dict[str, Any] = {}
    yield Deadline(until)
    for name, request in requests.items():
        yield Send(name, request)
    try:
        while len(answers) < len(requests):
            name, message = yield Receive()
            if name in requests and name not in answers:
                is_due = message is not None and message.HasField(step)
                answers[name] = (
                    getattr(message, step) if is_due else error_in(name, message, step, [name])
                )
    except OutOfTime:
        return {name: answers.get(name, _late_error([name])) for name in requests}
    return answers


def reach_and_ask(
    requests: Mapping[str, domain_pb2.AttendResponse], step: str, patience: float, seconds: float
) -> Steps[dict[str, Any]]:
    """Waits with some patience for the domains to connect, and then asks those that have."""
    absent = yield Reach(list(requests), patience)
    present = {name: request for name, request in requests.items() if name not in absent}
    answers = yield from ask_each(present, step, (yield Elapsed()) + seconds)
    return {name: absent[name] if name in absent else answers[name] for name in requests}
