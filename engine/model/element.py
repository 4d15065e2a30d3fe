"""Defines an element: a link, a node or a shared risk, which is anything that can fail."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from fedrel.engine.model.probability import Probability

Kind: TypeAlias = Literal["link", "node", "risk", "interconnect"]


@dataclass(frozen=True, slots=True)
class Element:
    """Describes a link, a node or a shared risk.

    - `kind`: `"link"`, `"node"` or `"risk"`. A domain's own ranking also has `"interconnect"`.
    - `index`: its position in `Network.links`, `Network.nodes` or `Network.risks`.
    - `id`: what its operator calls it. It is empty for a link that has no id.
    - `name`: its name for display. A link's has its id and its ends.
    - `probability`: its own availability.
    - `repair_hours`: its mean time to repair, or `None` if that is not known.
    - `ends`: the ids of a link's two nodes, and otherwise `None`.

    >>> import fedrel
    >>> network = fedrel.Network([("a", "b", 0.99)], link_ids=["WAVE-7"])
    >>> fedrel.link_importance(network).ranked()[0].element.name
    'WAVE-7 (a - b)'
    """

    kind: Kind
    index: int
    id: str
    name: str
    probability: Probability
    repair_hours: float | None = None
    ends: tuple[str, str] | None = None

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"
