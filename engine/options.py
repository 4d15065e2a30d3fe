"""How a computation may use the machine and the time."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from fedrel.engine.errors import CancelledError, InputError, TimeLimitError
from fedrel.engine.resources import default_memory_limit

Plan: TypeAlias = Literal["auto", "frontier", "tree"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """An exact result does not depend on the threads."""

    memory_limit: int | None = None
    """In bytes. By default, half of the free memory."""
    threads: int | None = None
    """By default, one for each core that the process may use."""
    plan: Plan = "auto"
    progress: Callable[[float], None] | None = None
    """Called about every 50 ms with the estimated fraction done."""
    cancel: threading.Event | None = None
    """Set it from any thread to raise CancelledError in the computing one."""
    deadline: float | None = None
    """By `clock`. Bounds stop narrowing then, and exact work raises TimeLimitError."""
    clock: Callable[[], float] = time.monotonic
    """With `time.thread_time`, a busy machine gets as much work done before the deadline."""
    insists_on_memory: bool = False
    """Raise MemoryError, and give no bounds, if the system refuses memory below the limit."""
    _test_hooks: dict[str, int] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if self.plan not in get_args(Plan):
            raise InputError(f"plan must be one of {', '.join(get_args(Plan))}, not {self.plan!r}")
        for name, value in (("memory_limit", self.memory_limit), ("threads", self.threads)):
            if value is not None and value < 1:
                raise InputError(f"{name} must be at least 1, not {value}")

    @property
    def bytes_allowed(self) -> int:
        return self.memory_limit or default_memory_limit()

    @property
    def seconds_left(self) -> float:
        return math.inf if self.deadline is None else self.deadline - self.clock()

    def within(self, seconds: float) -> "Options":
        """The same options, with a deadline that is at most this far away."""
        # Several times quicker than `replace`, which shows beside the solve of a small network.
        sooner = object.__new__(Options)
        vars(sooner).update(vars(self), deadline=self.clock() + min(seconds, self.seconds_left))
        return sooner

    def divided(self, parts: int) -> "Options":
        """Returns these options with one part of the time left, or as they are with no deadline."""
        return self if self.deadline is None else self.within(self.seconds_left / parts)

    def halved(self) -> "Options":
        return self.divided(2)

    def check(self) -> None:
        """Raises if the computation is cancelled or out of time."""
        if self.cancel is not None and self.cancel.is_set():
            raise CancelledError("the computation was cancelled")
        if self.seconds_left <= 0:
            raise TimeLimitError("the computation did not end within its time limit")


DEFAULT_OPTIONS = Options()
