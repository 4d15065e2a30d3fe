"""Holds what is known of where a network lies, and of what its links share there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from fedrel.engine.geography.places import Place
from fedrel.engine.notices import counted

DEFAULT_CORRIDOR = 100.0
"""Lines within this many metres of each other are taken to lie in one trench."""


class Course(NamedTuple):
    """Holds the drawn route of a link."""

    pieces: Sequence[Sequence[Place]]
    rates: tuple[float, float]
    """The least and the most hazard of a kilometre of it. A hazard is -ln of an availability."""
    is_whole: bool = True
    """False if the link rides on some span whose route is not drawn."""


@dataclass(frozen=True, slots=True)
class Overlap:
    """Describes a place at which links can fail together.

    - `kind`: `"corridor"`, `"crossing"`, `"building"`, a `"span"` that they ride on, or another
      `"risk"` that the files name.
    - `links`: their positions in `Network.links`.
    - `km`: its length, which is 0 for a building and where it is not known.
    - `risk`: the name of the shared risk that counts it, which is empty if none does. All
      stretches of the same links are one risk.
    - `nodes`: the ids of the nodes in a building.
    - `line`: the longitude and latitude of points along it, if it is drawn.

    >>> import fedrel
    >>> pair = fedrel.Network([("a", "b", 0.99)] * 2, risks=[("duct", 0.999, [0, 1])])
    >>> found = fedrel.diversity(pair).overlaps[0]
    >>> found.kind, found.links, found.risk
    ('risk', (0, 1), 'duct')
    """

    kind: Literal["corridor", "crossing", "building", "span", "risk"]
    links: tuple[int, ...]
    km: float = 0.0
    risk: str = ""
    nodes: tuple[str, ...] = ()
    line: Sequence[Place] = field(default=(), repr=False)


@dataclass(frozen=True)
class Ground:
    """Holds a network's drawn routes, and the overlaps that were found when it was read."""

    courses: Mapping[int, Course] = field(default_factory=dict)
    overlaps: Sequence[Overlap] = ()
    lengths: Mapping[int, float] = field(default_factory=dict)
    """The kilometres of each link that has a length, if the network is one of spans."""
    straight: int = 0
    """How many lines only join their ends, and so show no route."""
    corridor: float = DEFAULT_CORRIDOR
    is_separate: bool = False
    has_spans: bool = False

    @property
    def assumptions(self) -> list[str]:
        """Returns a sentence for each thing that a result takes for granted about the lines."""
        found = []
        if self.courses and self.is_separate:
            found.append("Drawn routes are known to be separate, however near they lie.")
        elif self.courses:
            found.append(f"Routes within {self.corridor:g} m of each other fail together there.")
        if self.straight:
            found.append(
                f"A straight line is no evidence of a route, so {counted(self.straight, 'link')} "
                "may share a duct unseen."
            )
        if idle := sum(x.kind == "building" and not x.risk for x in self.overlaps):
            found.append(f"The shared buildings without an availability ({idle:,}) never fail.")
        return found
