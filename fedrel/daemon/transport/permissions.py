"""Ends work that is under way when a reload takes away the permission for it."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from fedrel.protocol.errors import EvaluationError


class Permissions:
    """Tracks the checks that running work depends on, so that a reload can repeat them."""

    def __init__(self) -> None:
        self._checks: dict[asyncio.Timeout, Callable[[], None]] = {}
        self._refusals: dict[asyncio.Timeout, EvaluationError] = {}

    @asynccontextmanager
    async def require(self, check: Callable[[], None]) -> AsyncIterator[None]:
        """Runs the check now and after each reload. Its EvaluationError ends the `with` body."""
        check()
        # A timeout that is not yet scheduled lets `recheck` interrupt just this part of the task.
        scope = asyncio.timeout(None)
        try:
            async with scope:
                self._checks[scope] = check
                yield
        except TimeoutError:
            if scope in self._refusals:
                raise self._refusals[scope] from None
            raise
        finally:
            self._checks.pop(scope, None)
            self._refusals.pop(scope, None)

    def recheck(self) -> None:
        """Repeats every check, and interrupts the work of those that now fail."""
        for scope, check in list(self._checks.items()):
            try:
                check()
            except EvaluationError as error:
                del self._checks[scope]
                self._refusals[scope] = error
                scope.reschedule(0)
