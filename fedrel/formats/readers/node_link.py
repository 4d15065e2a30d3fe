"""Reads the JSON of networkx, D3, vis.js, NetJSON and Cytoscape, graphs, and topohub's maps."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fedrel.engine.errors import InputError
from fedrel.engine.notices import Remedy
from fedrel.formats.drafts.draft import Draft
from fedrel.formats.files.inputs import record_input
from fedrel.formats.files.text import decode_json
from fedrel.formats.notes import note
from fedrel.formats.readers.json_objects import objects_in, value_at
from fedrel.formats.readers.sndlib import are_degrees
from fedrel.formats.reading import Reading

if TYPE_CHECKING:
    import networkx

_END_KEYS = (("source", "from"), ("target", "to"))
_NUMBER = re.compile(r"\s*-?[0-9]+(\.0*)?\s*")


def read_node_link(path: Path, data: bytes, reading: Reading) -> Draft:
    """Reads JSON that has a list of links and, usually, a list of nodes."""
    return _from_document(decode_json(path, data, reading.encoding), str(path), reading)


def read_networkx(graph: "networkx.Graph[Any]", reading: Reading) -> Draft:
    """Reads a networkx graph, with the attributes that a file could have."""
    draft = Draft.of("the graph", reading)
    draft.directed = graph.is_directed()
    for node, attributes in graph.nodes(data=True):
        draft.add_node(node, attributes.items(), f"node {node}")
    for source, target, attributes in graph.edges(data=True):
        draft.add_link(source, target, attributes.items(), f"edge {source} - {target}")
    for place, risk in objects_in(graph.graph, "risks", draft):
        draft.add_risk(risk.get("id"), risk.items(), place)
    return draft


def read_topohub(key: str, reading: Reading) -> Draft:
    """Reads a map of the topohub package, by a key such as topozoo/Abilene."""
    import topohub

    try:
        if not re.fullmatch(r"[\w-]+(/[\w-]+)+", key):
            raise KeyError(key)
        document = topohub.get(key)
    except KeyError:
        cause = f"topohub has no map {key!r}; names look like topohub:topozoo/Abilene"
        raise InputError(cause) from None
    record_input(f"topohub:{key}", repr(document).encode())
    nodes = document["nodes"]
    if key.startswith("sndlib/") and not are_degrees([node["pos"] for node in nodes]):
        # topohub works out these maps' lengths from pixels, as if those were degrees.
        for link in document["edges"]:
            del link["dist"]
    # The synthetic maps have positions on a plane.
    elif all(abs(node["pos"][0]) <= 180 and abs(node["pos"][1]) <= 90 for node in nodes):
        for node in nodes:
            node["longitude"], node["latitude"] = node["pos"]
    return _from_document(document, f"topohub:{key}", reading)


def _from_document(document: Any, origin: str, reading: Reading) -> Draft:
    draft = Draft.of(origin, reading)
    if isinstance(document, list) and value_at(next(iter(document), None), "data"):
        document = {"elements": document}
    if value_at(document, "elements") and document.keys().isdisjoint(("links", "edges")):
        document = _from_cytoscape(document, draft)
    lists = [key for key in ("links", "edges") if isinstance(document, dict) and key in document]
    if len(lists) != 1:
        remedy = Remedy("{} names another kind of JSON", "format")
        if isinstance(document, dict) and "domains" in document:
            remedy = Remedy("this looks like a scenario, which `fedrel simulate` reads")
        raise InputError('expected an object with either "links" or "edges"', remedy, place=origin)
    if document.get("directed") not in (None, False, True):
        raise draft.error('"directed"', "expected true or false")
    draft.directed = bool(document.get("directed"))
    # networkx keeps a graph's own attributes under "graph".
    for owner in (document, document.get("graph")):
        for place, risk in objects_in(owner, "risks", draft) if isinstance(owner, dict) else ():
            draft.add_risk(risk.get("id"), risk.items(), place)
    nodes = [(place, _flattened(x)) for place, x in objects_in(document, "nodes", draft)]
    links = [(place, _flattened(x)) for place, x in objects_in(document, lists[0], draft)]
    ends: list[list[Any]] = [[link.get(a, link.get(b)) for a, b in _END_KEYS] for _, link in links]
    has_ids = any("id" in node for _, node in nodes)
    ids = [node.get("id") if has_ids else node.get("name", i) for i, (_, node) in enumerate(nodes)]
    if _are_positions([end for pair in ends for end in pair], ids):
        note("the links' ends are read as positions in the list of nodes, from 0", place=origin)
        ends = [[ids[end] for end in pair] for pair in ends]
    for name, (place, node) in zip(ids, nodes, strict=True):
        draft.add_node(name, node.items(), place)
    for (source, target), (place, link) in zip(ends, links, strict=True):
        draft.add_link(source, target, link.items(), place)
    return draft


def _from_cytoscape(document: dict[str, Any], draft: Draft) -> dict[str, Any]:
    """Returns Cytoscape's elements as node-link JSON, without the nodes that only group others."""
    if isinstance(document["elements"], dict):
        groups = [objects_in(document["elements"], key, draft) for key in ("nodes", "edges")]
        nodes, edges = ([_flattened(item) for _, item in group] for group in groups)
    else:
        items = [_flattened(item) for _, item in objects_in(document, "elements", draft)]
        nodes, edges = ([x for x in items if _is_edge(x) == kind] for kind in (False, True))
    parents = {str(node["parent"]) for node in nodes if node.get("parent") is not None}
    parents -= {str(edge.get(end)) for edge in edges for end in ("source", "target")}
    nodes = [node for node in nodes if str(node.get("id")) not in parents]
    directed = value_at(document, "data", "directed")
    return {"directed": directed, **document, "nodes": nodes, "edges": edges}


def _is_edge(item: dict[str, Any]) -> bool:
    """A node may have an attribute named source too, for where its data came from."""
    return item["group"] == "edges" if item.get("group") in ("nodes", "edges") else "target" in item


def _flattened(item: dict[str, Any]) -> dict[str, Any]:
    """Brings up the attributes that some formats keep in an object of their own."""
    for key in ("properties", "data", "attributes", "metadata"):
        if isinstance(item.get(key), dict):
            item = item[key] | item
    return item


def _are_positions(ends: list[Any], ids: list[Any]) -> bool:
    """Returns whether the ends can only be positions, since no node's id is a number."""
    fit = all(type(end) is int and 0 <= end < len(ids) for end in ends)
    return bool(ends) and fit and not any(_NUMBER.fullmatch(str(name)) for name in ids)
