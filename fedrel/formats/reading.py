"""What a reader may be told beside the file."""

import os
from dataclasses import dataclass
from typing import Literal, TypeAlias

from fedrel.engine.probability import Probability

BothDirections: TypeAlias = Literal["merge", "parallel"]
Format: TypeAlias = Literal[
    "csv", "xlsx", "edgelist", "gml", "graphml", "gexf", "json", "sndlib", "sndlib-xml"
]
FileName: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """`read_network` says what each means."""

    availability: Probability | None = None
    node_availability: Probability | None = None
    risk_availability: Probability | None = None
    cut_rate: float | None = None
    repair_hours: float | None = None
    directed: bool | None = None
    both_directions: BothDirections | None = None
    encoding: str | None = None
    sheet: str | None = None
    format: Format | None = None
