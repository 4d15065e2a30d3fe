"""Writes a network as the tables that `link_tables` reads."""

import csv
from collections.abc import Iterable, Sequence
from itertools import chain, repeat
from pathlib import Path

from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import CERTAIN
from fedrel.formats.checks.ends import may_be_no_node


def write_tables(folder: Path, network: Network, with_ids: bool = False) -> dict[str, str]:
    """Writes an undirected network as CSV files, and returns the settings that name them."""
    risks_of = network.numbered.risks_of
    # With its ends in order, no link looks like another's opposite direction.
    links = [
        (*sorted(link[:2]), link.probability, ";".join(f"r{risk}" for risk in risks_of.get(i, ())))
        for i, link in enumerate(network.links)
    ]
    linked = {end for link in network.links for end in link[:2]}
    # A loop changes no result, and is how a list of links can name a node without any.
    loops = [(node, node, 1, "") for node in network.nodes if node not in linked]
    width = 4 if risks_of else 3
    rows = [row[:width] for row in (("source", "target", "availability", "risks"), *links, *loops)]
    if with_ids and network.link_ids:
        rows = [
            (*row, own)
            for row, own in zip(rows, chain(["id"], network.link_ids, repeat("")), strict=False)
        ]
    hours = network.repair_hours
    settings = {"file": _write(folder / "network.csv", rows, hours.links)}
    listed = (
        dict.fromkeys(filter(may_be_no_node, network.nodes), CERTAIN) | network.node_availability
    )
    if listed:
        nodes = [("node", "availability"), *listed.items()]
        times = [hours.nodes.get(node) for node in listed]
        settings["nodes_file"] = _write(folder / "nodes.csv", nodes, times)
    if risks_of:
        risks = ((f"r{i}", risk.probability) for i, risk in enumerate(network.risks) if risk.links)
        times = [x for x, risk in zip(hours.risks, network.risks, strict=False) if risk.links]
        header = ("risk", "availability")
        settings["risks_file"] = _write(folder / "risks.csv", [header, *risks], times)
    return settings


def _write(path: Path, rows: Iterable[Sequence[object]], hours: Sequence[float | None]) -> str:
    """Writes a header and its rows, with a column of repair times if any is known."""
    if any(time is not None for time in hours):
        cells = chain(["mttr"], hours, repeat(None))
        rows = [(*row, cell) for row, cell in zip(rows, cells, strict=False)]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return path.name
