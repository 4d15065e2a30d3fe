"""Writes a network in files that the readers take."""

import csv
import json
from collections.abc import Collection, Iterable, Sequence
from itertools import chain, repeat
from pathlib import Path
from typing import Any

from fedrel.engine.errors import InputError
from fedrel.engine.geography.stretches import undivided
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import CERTAIN
from fedrel.formats.checks.ends import may_be_no_node
from fedrel.formats.drafts.quantities import names_in


def write_network(
    folder: Path, network: Network, with_ids: bool = False, named: Collection[str] = ()
) -> dict[str, Any]:
    """Writes an undirected network, and returns the settings that read it back.

    Only the `named` risks keep their names. Links go into a map if any is drawn, and else into CSV.
    """
    graph, hours, ground = undivided(network.numbered), network.repair_hours, network.ground
    # A reader finds the shared stretches again, and the spans are risks by now.
    risks = {i: x for i, x in enumerate(network.risks) if i not in graph.stretches}
    names = {i: x.name if x.name in named else f"#r{i}" for i, x in risks.items()}
    if unfit := [name for name in names.values() if names_in(name) != [name]]:
        raise InputError(f"a table cannot hold the name of the risk {unfit[0]!r}", "rename it")
    # With its ends in order, no link looks like another's opposite direction.
    links: list[Sequence[object]] = [
        (*sorted(link[:2]), graph.probability(i), ";".join(filter(None, map(names.get, own))))
        for i, link in enumerate(network.links)
        for own in [graph.risks_of.get(i, ())]
    ]
    linked = {end for link in network.links for end in link[:2]}
    # A loop changes no result, and is how a list of links can name a node without any.
    loops = [(node, node, 1, "") for node in network.nodes if node not in linked]
    width = 4 if graph.risks_of else 3
    rows = [row[:width] for row in (("source", "target", "availability", "risks"), *links, *loops)]
    if with_ids and network.link_ids:
        ids = chain(["id"], network.link_ids, repeat(""))
        rows = [(*row, own) for row, own in zip(rows, ids, strict=False)]
    settings: dict[str, Any]
    if ground.courses and not ground.has_spans:
        settings = {"file": _write_map(folder / "network.geojson", rows, network)}
        settings |= {"corridor": ground.corridor, "separate": ground.is_separate}
        settings |= {"duplicates": "parallel"}
    else:
        settings = {"file": _write(folder / "network.csv", rows, hours.links)}
    listed = (
        dict.fromkeys(filter(may_be_no_node, network.nodes), CERTAIN) | network.node_availability
    )
    if listed:
        nodes = [("node", "availability"), *listed.items()]
        times = [hours.nodes.get(node) for node in listed]
        settings["nodes_file"] = _write(folder / "nodes.csv", nodes, times)
    members = [
        (i, node)
        for i, risk in risks.items()
        for node in network.risk_nodes.get(risk.name, [""] if risk.links else [])
    ]
    if members:
        stated = ((names[i], risks[i].probability, node) for i, node in members)
        times = [hours.risks[i] for i, _ in members if hours.risks]
        header = ("risk", "availability", "node")
        settings["risks_file"] = _write(folder / "risks.csv", [header, *stated], times)
    return settings


def _write_map(path: Path, rows: Sequence[Sequence[object]], network: Network) -> str:
    """Writes the rows after the header as GeoJSON, each with its link's route and repair time."""
    features, hours = [], chain(network.repair_hours.links, repeat(None))
    for link, (row, time) in enumerate(zip(rows[1:], hours, strict=False)):
        own = {str(key): str(x) for key, x in zip(rows[0], row, strict=True)} | {"mttr": time}
        course = network.ground.courses.get(link)
        line = course and {"type": "MultiLineString", "coordinates": course.pieces}
        features.append({"type": "Feature", "properties": own, "geometry": line})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")
    return path.name


def _write(path: Path, rows: Iterable[Sequence[object]], hours: Sequence[float | None]) -> str:
    """Writes a header and its rows, with a column of repair times if any is known."""
    if any(time is not None for time in hours):
        cells = chain(["mttr"], hours, repeat(None))
        rows = [(*row, cell) for row, cell in zip(rows, cells, strict=False)]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return path.name
