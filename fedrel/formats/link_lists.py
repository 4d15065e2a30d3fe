"""Formats with a link on each line: CSV and its relatives, and edge lists."""

import csv
import re
from pathlib import Path

from fedrel.engine.network import Network
from fedrel.formats.draft import AVAILABILITY_NAMES, UNREAD_NAMES, Draft
from fedrel.formats.table import read_rows
from fedrel.formats.text import read_text

_COLUMNS = {
    "source": ("source", "src", "from", "node1", "nodea", "sourcenode"),
    "target": ("target", "dst", "to", "node2", "nodeb", "targetnode", "destination"),
    "availability": AVAILABILITY_NAMES,
    **{name: (name,) for name in UNREAD_NAMES},
}


def read_csv(path: Path) -> Draft:
    draft = Draft(str(path))
    for line, cells in read_rows(path, read_text(path), _COLUMNS, ("source", "target")):
        draft.add_link(cells.pop("source"), cells.pop("target"), cells.items(), f"line {line}")
    return draft


def read_edge_list(path: Path) -> Draft:
    """Lines of `source target [availability]`, with comments after a #."""
    draft = Draft(str(path))
    for number, line in enumerate(read_text(path).split("\n"), 1):
        words = re.split(r"(?:^|\s)#", line, maxsplit=1)[0].split()
        if words and len(words) not in (2, 3):
            raise draft.error(f"line {number}", "expected `source target [availability]`")
        if words:
            stated = [("availability", word) for word in words[2:]]
            draft.add_link(words[0], words[1], stated, f"line {number}")
    return draft


def write_csv(path: Path, network: Network) -> None:
    linked = {end for link in network.links for end in link[:2]}
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(("source", "target", "availability"))
        writer.writerows(network.links)
        # A loop changes no result, and is how a list of links can name a node without any.
        writer.writerows((node, node, 1) for node in network.nodes if node not in linked)
