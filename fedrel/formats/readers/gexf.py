"""Reads GEXF, as Gephi and networkx write it."""

from collections.abc import Iterable
from pathlib import Path

from fedrel.formats.drafts.columns import Subject
from fedrel.formats.drafts.draft import Draft
from fedrel.formats.files.xml_text import Element, parse_xml
from fedrel.formats.reading import Reading

_IS_ONE_WAY = {"directed": True, "undirected": False, "mutual": False}
_LIFETIMES = ("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals")


def read_gexf(path: Path, data: bytes, reading: Reading) -> Draft:
    """Reads a graph that has no nested nodes and does not change over time."""
    root, draft = parse_xml(path, data, reading.encoding, "gexf"), Draft.of(path, reading)
    for number, graph in enumerate(root.find_all("graph")):
        if number:
            raise draft.error(graph.place, "the file holds more than one graph")
        nodes, edges = _Attributes(graph, "node", draft), _Attributes(graph, "link", draft)
        for node in graph.find_all("nodes", "node"):
            if "pid" in node.attributes or any(node.find_all("nodes")):
                cause = "nodes inside nodes are not read"
                raise draft.error(node.place, cause, "flatten the graph")
            values = {"label": node.attributes.get("label", "")} | nodes.of(node)
            draft.add_node(node.attributes.get("id"), values.items(), node.place)
        for edge in graph.find_all("edges", "edge"):
            kind = edge.attributes.get("type") or graph.attributes.get("defaultedgetype")
            if (is_one_way := _IS_ONE_WAY.get(kind or "undirected")) is None:
                raise draft.error(edge.place, "an edge must be directed, undirected or mutual")
            own = {key: edge.attributes.get(key, "") for key in ("weight", "label")}
            own["relation"] = edge.attributes.get("kind", "")
            values = own | {"directed": str(is_one_way)} | edges.of(edge)
            ends = edge.attributes.get("source"), edge.attributes.get("target")
            draft.add_link(*ends, values.items(), edge.place)
    return draft


class _Attributes:
    """The attributes that a graph declares for its nodes, or for its links."""

    def __init__(self, graph: Element, subject: Subject, draft: Draft) -> None:
        self._draft = draft
        self._declared = {
            attribute.attributes.get("id", ""): attribute
            for group in graph.find_all("attributes")
            if group.attributes.get("class") == ("node" if subject == "node" else "edge")
            for attribute in group.find_all("attribute")
        }
        defaults = ((key, x.text_at("default") or "") for key, x in self._declared.items())
        self._defaults = draft.needed_defaults(self._by_title(defaults), subject, graph.place)

    def of(self, item: Element) -> dict[str, str]:
        """Returns the attributes of a node or an edge by their titles, with the defaults."""
        stated = [value.attributes for value in item.find_all("attvalues", "attvalue")]
        has_lifetime = any(name in x for x in (item.attributes, *stated) for name in _LIFETIMES)
        if has_lifetime or any(item.find_all("spells")):
            cause = "the graph changes over time; export one moment of it"
            raise self._draft.error(item.place, cause)
        texts = ((x.get("for", x.get("id", "")), x.get("value", "")) for x in stated)
        return self._defaults | self._by_title(texts)

    def _by_title(self, texts: Iterable[tuple[str, str]]) -> dict[str, str]:
        values = {}
        for key, text in texts:
            declared = self._declared[key].attributes if key in self._declared else {}
            # Version 1.3 writes a list in brackets.
            is_list = declared.get("type", "").startswith("list")
            if text:
                values[declared.get("title", key)] = text.strip("[]") if is_list else text
        return values
