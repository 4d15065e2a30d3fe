"""The errors that fedrel raises on purpose."""

import math


class FedrelError(Exception):
    """A run failed. The message is meant for the person who started it."""


class InputError(FedrelError, ValueError):
    """A file, an argument or a setting is wrong."""


class LimitError(FedrelError):
    """A computation does not fit in its time or its memory."""


class TimeLimitError(LimitError):
    """An exact computation was still running when its time was up."""


class MemoryLimitError(LimitError):
    """An exact computation does not fit in its memory limit."""

    def __init__(self, message: str, width: int = 0) -> None:
        super().__init__(message)
        self.width = width


class TooWideError(MemoryLimitError):
    """Planning alone showed that an exact computation is out of reach."""

    def __init__(self, message: str, width: int = 0, seconds: float = math.inf) -> None:
        super().__init__(message, width)
        self.seconds = seconds
        """How long it was estimated to take."""


class CancelledError(FedrelError):
    """A computation stopped because its `cancel` event was set."""
