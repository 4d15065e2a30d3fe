"""Describes a planned work: a window of time in which some elements are down."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import datetime

from fedrel.engine.errors import InputError
from fedrel.engine.model.named_elements import LinkName, elements_named
from fedrel.engine.model.network import Network


@dataclass(frozen=True)
class Work:
    """Describes a maintenance window, for `clashes` to check.

    - `name`: what to call it in results, such as its ticket.
    - `start`, `end`: its times, each with a time zone. It does not include its end.
    - `links`, `nodes`, `risks`: what is down in it, as for `maintenance`.

    >>> import fedrel
    >>> from datetime import UTC, datetime
    >>> start, end = (datetime(2027, 3, 1, hour, tzinfo=UTC) for hour in (2, 6))
    >>> fedrel.Work("CHG-7", start, end, links=["K1"]).name
    'CHG-7'
    """

    name: str
    start: datetime
    end: datetime
    links: Sequence[LinkName] = ()
    nodes: Sequence[Hashable] = ()
    risks: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.start.utcoffset() is None or self.end.utcoffset() is None:
            raise InputError("a work's times need a time zone")
        if self.end.timestamp() <= self.start.timestamp():
            raise InputError("the work does not end after it starts")

    def elements(self, network: Network) -> frozenset[int]:
        """Returns the numbers that `Network.element` takes, for all that is down."""
        return elements_named(network, self.links, self.nodes, self.risks)
