"""Lets the work behind an answer speak to whoever waits for it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from fedrel.engine.notices import Wording

if TYPE_CHECKING:
    from fedrel.engine.model.network import Network
    from fedrel.formats.summary import Summary


class Listener(NamedTuple):
    """Takes notes as they arise, and spells settings as its user would write them."""

    note: Callable[[str], None]
    wording: Wording

    def has_read(self, title: str, network: "Network", summary: "Summary | None") -> None:
        """Sums a network up, and warns if it is in several parts."""
        from fedrel.studies.structure import about_parts

        if summary:
            self.note(f"Read {title}: {summary}.")
        for text in about_parts(network):
            self.note(f"Note: {text}.")

    def has_idle_settings(self, summary: "Summary | None") -> None:
        """Warns of each setting in a config or a scenario that the reading did not use."""
        for text in summary.idle_settings() if summary else ():
            self.note(f"Note: {text}.")
