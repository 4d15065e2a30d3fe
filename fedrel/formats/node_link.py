"""Node-link JSON as networkx writes it, from a file or from the topohub package."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fedrel.engine.errors import InputError
from fedrel.formats.draft import Draft
from fedrel.formats.reading import Reading
from fedrel.formats.text import read_json

if TYPE_CHECKING:
    import networkx


def read_node_link(path: Path, reading: Reading) -> Draft:
    return _from_document(read_json(path, reading.encoding), str(path))


def read_networkx(graph: "networkx.Graph[Any]") -> Draft:
    draft = Draft("the graph", graph.is_directed())
    for node, attributes in graph.nodes(data=True):
        draft.add_node(node, attributes.items(), f"node {node}")
    for source, target, attributes in graph.edges(data=True):
        draft.add_link(source, target, attributes.items(), f"edge {source} - {target}")
    for place, risk in _objects(graph.graph, "risks", draft):
        draft.add_risk(risk.get("id"), risk.items(), place)
    return draft


def read_topohub(key: str) -> Draft:
    import topohub

    try:
        if not re.fullmatch(r"[\w-]+(/[\w-]+)+", key):
            raise KeyError(key)
        document = topohub.get(key)
    except KeyError:
        raise InputError(
            f"topohub has no map {key!r}; names look like topohub:topozoo/Abilene"
        ) from None
    nodes = document["nodes"]
    # The synthetic maps have positions on a plane.
    if all(abs(node["pos"][0]) <= 180 and abs(node["pos"][1]) <= 90 for node in nodes):
        for node in nodes:
            node["longitude"], node["latitude"] = node["pos"]
    return _from_document(document, f"topohub:{key}")


def _from_document(document: Any, origin: str) -> Draft:
    draft = Draft(origin)
    lists = [key for key in ("links", "edges") if isinstance(document, dict) and key in document]
    if len(lists) != 1:
        is_scenario = isinstance(document, dict) and "domains" in document
        hint = "; this looks like a scenario, which `fedrel simulate` reads" if is_scenario else ""
        raise InputError(f'{origin}: expected an object with either "links" or "edges"{hint}')
    if document.get("directed") not in (None, False, True):
        raise draft.error('"directed"', "expected true or false")
    draft.directed = bool(document.get("directed"))
    # networkx keeps a graph's own attributes under "graph".
    for owner in (document, document.get("graph")):
        for place, risk in _objects(owner, "risks", draft) if isinstance(owner, dict) else ():
            draft.add_risk(risk.get("id"), risk.items(), place)
    for place, node in _objects(document, "nodes", draft):
        draft.add_node(node.get("id"), node.items(), place)
    for place, link in _objects(document, lists[0], draft):
        draft.add_link(link.get("source"), link.get("target"), link.items(), place)
    return draft


def _objects(document: dict[str, Any], key: str, draft: Draft) -> list[tuple[str, dict[str, Any]]]:
    items = document.get(key, [])
    if not isinstance(items, list):
        raise draft.error(f'"{key}"', "expected a list")
    for index, item in enumerate(items):
        if not isinstance(item, dict):
            raise draft.error(f"{key}[{index}]", "expected an object")
    return [(f"{key}[{index}]", item) for index, item in enumerate(items)]
