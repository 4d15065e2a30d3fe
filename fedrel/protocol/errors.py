"""Defines the error that ends an evaluation without a result."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, Literal, TypeAlias

from fedrel.engine.errors import FedrelError

FailureKind: TypeAlias = Literal["refused", "exhausted", "unavailable", "timeout", "internal"]
HOW_TO_APPROVE = "fedrel dp approve"
"""Every refusal that waits for an approval names this command, and histories know it by that."""


class EvaluationError(FedrelError):
    """An evaluation ended without a result.

    `parties` names the parties at fault, if any are known. `kind` is one of these:

    - `"refused"`: a party's policy forbids the evaluation, or a message broke the protocol.
    - `"exhausted"`: a budget is spent, or a daemon is running too many evaluations.
    - `"unavailable"`: a party is down or cannot be reached.
    - `"timeout"`: a party did not answer before the deadline.
    - `"internal"`: a daemon could not compute or record its part.

    `code` names the cause more closely where it can, such as `"needs_approval"`, and is otherwise
    the kind. docs/operating.md lists the codes. For `"budget_spent"`, `retry_at` is the time at
    which the budget has room again.

    The message crosses organisations, so it never names a domain's nodes, links or figures.

    >>> import tempfile
    >>> from fedrel.harness import Client, EvaluationError, provision
    >>> domains = {name: {"terminals": ["hub"], "links": []} for name in ("east", "west")}
    >>> link = {"a": ["east", "hub"], "b": ["west", "hub"], "availability": 0.99}
    >>> scenario = {"domains": domains, "interconnects": [link]}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with Client(provision(scenario, folder)["sp"]) as client:
    ...         try:
    ...             client.evaluate()  # No daemon has been started.
    ...         except EvaluationError as error:
    ...             print(error.kind, error.parties)
    unavailable ('sp',)
    """

    def __init__(
        self,
        message: str,
        parties: Iterable[str] = (),
        kind: FailureKind = "refused",
        *,
        code: str | None = None,
        retry_at: datetime | None = None,
    ) -> None:
        super().__init__(message)
        self.parties, self.kind = tuple(parties), kind
        self.code, self.retry_at = code or kind, retry_at

    def as_dict(self) -> dict[str, Any]:
        """Returns what a command prints under `error` with `--json`."""
        return super().as_dict() | {
            "parties": list(self.parties),
            "kind": self.kind,
            "retry_at": self.retry_at and self.retry_at.isoformat(),
        }
