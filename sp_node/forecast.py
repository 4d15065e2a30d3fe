"""Defines the result of a dry run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fedrel.daemon.exchange import wire
from fedrel.daemon.exchange.wire import printable
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.methods import method_numbered
from fedrel.v1 import evaluation_pb2


@dataclass(frozen=True)
class Forecast:
    """Says what would stop one evaluation, as a dry run found it.

    - `service`, `method`: what would be evaluated. The service is empty for a roster of your own.
    - `errors`: every `EvaluationError` that is foreseen, and not only the first.
    - `unchecked`: the domains that did not answer.
    - `budget_left`: for each domain, the fewest evaluations that are left there, or `None` if it
      does not say. At 0, a domain may still answer a free repeat.

    >>> from fedrel.harness import Client, Federation
    >>> domains = {name: {"terminals": ["hub"], "links": []} for name in ("east", "west")}
    >>> link = {"a": ["east", "hub"], "b": ["west", "hub"], "availability": 0.99}
    >>> scenario = {"domains": domains, "interconnects": [link]}
    >>> with Federation(scenario, settings={"west": {"policy": {"budget": 0}}}) as federation:
    ...     with Client(federation.service_provider.config) as client:
    ...         (forecast,) = client.dry_run()
    >>> [(error.code, error.parties) for error in forecast.errors]
    [('budget_spent', ('west',))]
    """

    service: str
    method: str
    errors: tuple[EvaluationError, ...]
    unchecked: tuple[str, ...]
    budget_left: Mapping[str, int | None] = field(hash=False)

    def as_dict(self) -> dict[str, Any]:
        """Returns the forecast as `fedrel evaluate --dry-run --json` prints it."""
        return {
            "service": self.service,
            "method": self.method,
            "would_run": not self.errors,
            "errors": [error.as_dict() for error in self.errors],
            "unchecked": list(self.unchecked),
            "budget_left": dict(self.budget_left),
        }

    @staticmethod
    def from_message(message: evaluation_pb2.Forecast) -> "Forecast":
        """Returns the forecast that a daemon sent."""
        kinds = {str(kind): kind for kind in wire.FAILURE_NUMBERS}
        errors = (
            wire.error_from(
                printable(x.message), x.parties, kinds.get(x.kind, "internal"), x.code, x.retry_at
            )
            for x in message.obstacles
        )
        return Forecast(
            message.service,
            method_numbered(message.method).name,
            tuple(errors),
            tuple(domain.name for domain in message.domains if not domain.is_checked),
            {x.name: x.budget_left if x.HasField("budget_left") else None for x in message.domains},
        )
