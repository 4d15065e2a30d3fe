"""GEXF, as Gephi and networkx write it."""

from pathlib import Path

from fedrel.formats.draft import Draft
from fedrel.formats.quantities import meaning_of
from fedrel.formats.reading import Reading
from fedrel.formats.xml_text import Element, parse_xml

_IS_ONE_WAY = {"directed": True, "undirected": False, "mutual": False}
_LIFETIMES = ("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals")


def read_gexf(path: Path, data: bytes, reading: Reading) -> Draft:
    root, draft = parse_xml(path, data, reading.encoding, "gexf"), Draft.of(path, reading)
    for graph in root.find_all("graph"):
        declared = {kind: _declared(graph, kind) for kind in ("node", "edge")}
        for node in graph.find_all("nodes", "node"):
            if "pid" in node.attributes or any(node.find_all("nodes")):
                raise draft.error(node.place, "nodes inside nodes are not read; flatten the graph")
            values = {"label": node.attributes.get("label", "")} | _values(node, declared, draft)
            draft.add_node(node.attributes.get("id"), values.items(), node.place)
        for edge in graph.find_all("edges", "edge"):
            kind = edge.attributes.get("type") or graph.attributes.get("defaultedgetype")
            if (is_one_way := _IS_ONE_WAY.get(kind or "undirected")) is None:
                raise draft.error(edge.place, "an edge must be directed, undirected or mutual")
            values = {"directed": str(is_one_way)} | _values(edge, declared, draft)
            ends = edge.attributes.get("source"), edge.attributes.get("target")
            draft.add_link(*ends, values.items(), edge.place)
    return draft


def _declared(graph: Element, kind: str) -> dict[str, Element]:
    """Returns the declarations of those attributes of nodes or edges that mean something here."""
    return {
        attribute.attributes.get("id", ""): attribute
        for group in graph.find_all("attributes")
        if group.attributes.get("class") == kind
        for attribute in group.find_all("attribute")
        if meaning_of(attribute.attributes.get("title", ""))[0]
    }


def _values(item: Element, declared: dict[str, dict[str, Element]], draft: Draft) -> dict[str, str]:
    own, stated = declared[item.tag], list(item.find_all("attvalues", "attvalue"))
    has_lifetime = any(name in x.attributes for x in (item, *stated) for name in _LIFETIMES)
    if has_lifetime or any(item.find_all("spells")):
        raise draft.error(item.place, "the graph changes over time; export one moment of it")
    texts = {key: attribute.text_at("default") or "" for key, attribute in own.items()}
    for value in stated:
        if (key := value.attributes.get("for", value.attributes.get("id", ""))) in own:
            texts[key] = value.attributes.get("value", "")
    values = {}
    for key, text in texts.items():
        # Version 1.3 writes a list in brackets.
        is_list = own[key].attributes.get("type", "").startswith("list")
        if text := text.strip("[]") if is_list else text:
            values[own[key].attributes["title"]] = text
    return values
