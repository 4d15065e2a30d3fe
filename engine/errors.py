"""The errors that fedrel raises on purpose."""


class FedrelError(Exception):
    """A run failed. The message is meant for the person who started it."""


class InputError(FedrelError, ValueError):
    """A file, an argument or a setting is wrong."""


class MemoryLimitError(FedrelError):
    """An exact computation does not fit in its memory limit."""

    def __init__(self, message: str, width: int = 0) -> None:
        super().__init__(message)
        self.width = width


class TooWideError(MemoryLimitError):
    """Planning alone showed that an exact computation is out of reach."""


class CancelledError(FedrelError):
    """A computation stopped because its `cancel` event was set."""
