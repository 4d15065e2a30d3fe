"""Defines the errors that fedrel raises on purpose."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fedrel.engine.notices import Notice, Remedy


class FedrelError(Exception):
    """The base of all fedrel's errors. Its message is meant for the person who started the run.

    `code` is a stable name for the cause, for programs to act on.

    >>> issubclass(InputError, FedrelError) and issubclass(LimitError, FedrelError)
    True
    >>> InputError("the file is empty").as_dict()
    {'code': 'bad_input', 'message': 'the file is empty', 'parties': []}
    """

    code: str = "failed"

    def as_dict(self) -> dict[str, Any]:
        """Returns what a command prints under `error` with `--json`."""
        return {"code": self.code, "message": str(self), "parties": []}


class InputError(FedrelError, ValueError):
    """A file, an argument or a setting is wrong.

    `cause` says what is wrong. Where they are known, `place` says where, `setting` names the
    argument at fault, and `remedies` lists the ways to mend it. The message joins them all.

    >>> import fedrel
    >>> import networkx
    >>> try:
    ...     fedrel.read_network(networkx.Graph([("a", "b")]))
    ... except fedrel.InputError as error:
    ...     error.cause, error.remedies[-1].setting
    ('the link a - b has no availability', 'availability')
    """

    code = "bad_input"

    def __init__(
        self,
        cause: str = "",
        *remedies: Remedy | str,
        place: object = "",
        setting: str | None = None,
    ) -> None:
        self.cause, self.place, self.setting = cause, str(place), setting
        self.remedies = tuple(x if isinstance(x, Remedy) else Remedy(str(x)) for x in remedies)
        super().__init__(str(self.notice))

    @property
    def notice(self) -> Notice:
        """The error's fields as one value, which a front end can word in its own way."""
        return Notice(str(self.cause), self.remedies, self.place, self.setting)

    def at(self, place: object) -> "InputError":
        """Returns the same error within a wider place, such as a file or a row."""
        place = self.notice.at(place).place
        return InputError(self.cause, *self.remedies, place=place, setting=self.setting)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Adds a place, such as a file or a row, to any InputError that is raised within it."""
    try:
        yield
    except InputError as error:
        raise error.at(place) from None


class LimitError(FedrelError):
    """A computation does not fit in its time or its memory.

    >>> issubclass(TimeLimitError, LimitError) and issubclass(MemoryLimitError, LimitError)
    True
    """


class TimeLimitError(LimitError):
    """An exact computation was still running when its time was up.

    Under the default method, `reliability` returns bounds instead.

    >>> import fedrel
    >>> import networkx
    >>> grid = fedrel.read_network(networkx.grid_2d_graph(12, 12), 0.9)
    >>> try:
    ...     fedrel.reliability(grid, method="exact", time_limit=1e-6)
    ... except fedrel.TimeLimitError:
    ...     print("out of time")
    out of time
    """

    code = "time_limit"


class MemoryLimitError(LimitError):
    """An exact computation does not fit in its memory limit.

    `width` is the number of nodes in its widest table, or 0 if that is not known.

    >>> import fedrel
    >>> import networkx
    >>> grid = fedrel.read_network(networkx.grid_2d_graph(14, 14), 0.9)
    >>> try:
    ...     fedrel.reliability(grid, method="exact", options=fedrel.Options(memory_limit=1 << 20))
    ... except fedrel.MemoryLimitError:
    ...     print("out of memory")
    out of memory
    """

    code = "memory_limit"

    def __init__(self, message: str, width: int = 0) -> None:
        super().__init__(message)
        self.width = width


class TooWideError(MemoryLimitError):
    """Planning alone showed that an exact computation is out of reach.

    `seconds` is how long the computation was estimated to take.

    >>> import fedrel
    >>> import networkx
    >>> try:
    ...     fedrel.link_importance(fedrel.read_network(networkx.complete_graph(40), 0.9))
    ... except fedrel.TooWideError as error:
    ...     error.width > 16
    True
    """

    code = "too_wide"

    def __init__(self, message: str, width: int = 0, seconds: float = math.inf) -> None:
        super().__init__(message, width)
        self.seconds = seconds


class CancelledError(FedrelError):
    """A computation stopped because the `cancel` event of its options was set.

    >>> import fedrel
    >>> import networkx
    >>> import threading
    >>> (cancel := threading.Event()).set()
    >>> grid = fedrel.read_network(networkx.grid_2d_graph(13, 13), 0.9)
    >>> try:
    ...     fedrel.reliability(grid, options=fedrel.Options(cancel=cancel))
    ... except fedrel.CancelledError:
    ...     print("cancelled")
    cancelled
    """

    code = "interrupted"
