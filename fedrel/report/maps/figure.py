"""Puts a map on a page, unless it would take more time or memory than the page has."""

from collections.abc import Callable, Sequence

from fedrel.engine.limits.options import Options
from fedrel.engine.model.network import Network
from fedrel.report.document import Block, Figure, Paragraph, Table
from fedrel.report.maps.drawing import Drawing
from fedrel.report.maps.layout import Layout, lay_out

# For each node and link: the time to draw it, the least time to place it, and its memory.
_SECONDS_TO_DRAW, _SECONDS_TO_PLACE, _BYTES_A_SHAPE = 3.5e-5, 3e-5, 1200
_ALWAYS_DRAWN = 3000
_SECONDS_FOR_A_LAYOUT = 3.0


class Map:
    """Lays a network out at once, so that the time that is left can go to what the map shows."""

    def __init__(self, network: Network, options: Options) -> None:
        shapes, seconds = len(network.nodes) + network.link_count, options.seconds_left
        is_quick = shapes * (_SECONDS_TO_DRAW + _SECONDS_TO_PLACE) < 0.7 * seconds
        is_small = shapes * _BYTES_A_SHAPE < options.bytes_allowed
        self._layout, self._lacks = None, "memory" if is_quick else "time"
        self.seconds_to_draw = 0.0
        if shapes <= _ALWAYS_DRAWN or (is_quick and is_small):
            self._layout = lay_out(network, min(seconds / 3, _SECONDS_FOR_A_LAYOUT))
            self.seconds_to_draw = shapes * _SECONDS_TO_DRAW

    def blocks(
        self,
        draw: Callable[[Layout], Drawing],
        names: tuple[str, str],
        beside: Sequence[Table] = (),
    ) -> list[Block]:
        """Returns the map with its tables. `names` are its title, and its word for a terminal."""
        if self._layout is None:
            return [Paragraph(f"The map is left out, to keep the {self._lacks} limit."), *beside]
        drawing = draw(self._layout)
        return [Figure("map.html", lambda: (drawing, *names), list(beside))]
