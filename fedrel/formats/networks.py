"""Picks the reader for a network."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fedrel.engine.errors import InputError
from fedrel.engine.network import Network
from fedrel.engine.probability import ProbabilityLike, parse_probability
from fedrel.formats.gml import read_gml
from fedrel.formats.graphml import read_graphml
from fedrel.formats.link_lists import read_csv, read_edge_list
from fedrel.formats.node_link import read_node_link, read_topohub

if TYPE_CHECKING:
    import networkx

TOPOHUB_PREFIX = "topohub:"

_READERS = {
    ".csv": read_csv,
    ".tsv": read_csv,
    ".gml": read_gml,
    ".graphml": read_graphml,
    ".xml": read_graphml,
    ".json": read_node_link,
    ".edgelist": read_edge_list,
    ".edges": read_edge_list,
    ".txt": read_edge_list,
}


def read_network(
    source: "str | os.PathLike[str] | networkx.Graph[Any]",
    availability: ProbabilityLike | None = None,
) -> Network:
    """Read a file, a `topohub:` name or a networkx graph.

    `availability` serves the links that state none.

    >>> read_network("topohub:topozoo/Abilene", availability=0.999)
    <Network of 11 nodes and 14 links>
    """
    default = None if availability is None else parse_probability(availability)
    if not isinstance(source, str | os.PathLike):
        return Network.from_networkx(source, default)
    if isinstance(source, str) and source.startswith(TOPOHUB_PREFIX):
        return read_topohub(source.removeprefix(TOPOHUB_PREFIX)).finish(default)
    path = Path(source)
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"{path}: unknown format; the name must end in {', '.join(_READERS)}")
    return reader(path).finish(default)


def locate_network(source: str, folder: Path) -> str:
    """A network named in another file is relative to that file's folder."""
    return source if source.startswith(TOPOHUB_PREFIX) else str(folder / source)
