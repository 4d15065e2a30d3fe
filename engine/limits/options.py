"""Holds the limits on a computation's memory, threads and time."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from fedrel.engine.errors import CancelledError, InputError, TimeLimitError
from fedrel.engine.limits.resources import default_memory_limit

Plan: TypeAlias = Literal["auto", "frontier", "tree"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """Sets how much of the machine and of the time a computation may use.

    All fields are optional, and are given by keyword.

    - `memory_limit`: the most bytes to use. The default is half of the free memory.
    - `threads`: the most threads to use. The default is one for each core that the process may use.
      An exact result is the same for any number.
    - `plan`: `"frontier"` takes one link at a time, `"tree"` follows a tree decomposition, and
      `"auto"` picks whichever is estimated to be faster.
    - `progress`: is called about every 50 ms with the estimated fraction that is done.
    - `cancel`: an event that any thread can set, to make the computation raise `CancelledError`.
    - `deadline`: the reading of `clock` at which bounds stop narrowing, and exact work raises
      `TimeLimitError`.
    - `clock`: returns the time in seconds. With `time.thread_time`, a busy machine gets as much
      work done before the deadline as an idle one.
    - `insists_on_memory`: if the system refuses memory below the limit, raises `MemoryError`
      instead of falling back on bounds.

    >>> import fedrel
    >>> options = fedrel.Options(memory_limit=100_000_000, threads=1).within(60)
    >>> fedrel.reliability(fedrel.Network([("a", "b", 0.9)]), options=options).reliability.lower
    0.9
    """

    memory_limit: int | None = None
    threads: int | None = None
    plan: Plan = "auto"
    progress: Callable[[float], None] | None = None
    cancel: threading.Event | None = None
    deadline: float | None = None
    clock: Callable[[], float] = time.monotonic
    insists_on_memory: bool = False
    _test_hooks: dict[str, int] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if self.plan not in get_args(Plan):
            raise InputError(f"plan must be one of {', '.join(get_args(Plan))}, not {self.plan!r}")
        for name, value in (("memory_limit", self.memory_limit), ("threads", self.threads)):
            if value is not None and value < 1:
                raise InputError(f"{name} must be at least 1, not {value}")

    @property
    def bytes_allowed(self) -> int:
        """Returns `memory_limit` or, without one, half of the memory that is free now."""
        return self.memory_limit or default_memory_limit()

    @property
    def seconds_left(self) -> float:
        """Returns the time until the deadline, or infinity if there is none."""
        return math.inf if self.deadline is None else self.deadline - self.clock()

    def within(self, seconds: float) -> "Options":
        """Returns these options with a deadline that is at most this many seconds away."""
        # `dataclasses.replace` is several times slower, which matters for small networks.
        sooner = object.__new__(Options)
        vars(sooner).update(vars(self), deadline=self.clock() + min(seconds, self.seconds_left))
        return sooner

    def divided(self, parts: int) -> "Options":
        """Returns these options with the time that is left divided by `parts`.

        They are unchanged if there is no deadline.
        """
        return self if self.deadline is None else self.within(self.seconds_left / parts)

    def halved(self) -> "Options":
        """Returns these options with half of the time left, or unchanged without a deadline."""
        return self.divided(2)

    def check(self) -> None:
        """Raises `CancelledError` if `cancel` is set, or `TimeLimitError` after the deadline."""
        if self.cancel is not None and self.cancel.is_set():
            raise CancelledError("the computation was cancelled")
        if self.seconds_left <= 0:
            raise TimeLimitError("the computation did not end within its time limit")


DEFAULT_OPTIONS = Options()
