"""Reads GML. networkx refuses repeated labels and undeclared parallel links, which maps have."""

import html
import re
from collections.abc import Iterator
from html.entities import html5
from pathlib import Path
from typing import NamedTuple

from fedrel.formats.drafts.draft import Draft
from fedrel.formats.files.text import decode
from fedrel.formats.readers.graphml import add_drawn_link, count_as_the_zoo_does
from fedrel.formats.reading import Reading

MAX_NESTING = 100

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]]|[^\s\[\]"]+|"|\n')
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|(\w{1,31}));")
# networkx writes these for a list of one item, and for an empty list or tuple.
_LIST_MARKERS = ("_networkx_list_start", "[]", "()")


class _Item(NamedTuple):
    """A key of GML with its value, which may be a list of further items."""

    key: str
    value: "str | list[_Item]"
    line: int


def read_gml(path: Path, data: bytes, reading: Reading) -> Draft:
    """Reads the nodes, edges and risks of the file's one graph."""
    draft = Draft.of(path, reading)
    top = _parse(decode(path, data, reading.encoding), draft)
    graphs = [entry for entry in top if entry.key == "graph"]
    if len(graphs) != 1 or isinstance(graphs[0].value, str):
        raise draft.error("line 1", f"expected one `graph [ ... ]`, found {len(graphs)}")
    creator = str(_scalars([*top, *graphs[0].value]).get("creator"))
    groups: set[str] = set()
    for key, value, line in sorted(graphs[0].value, key=lambda entry: entry.key == "edge"):
        place = f"line {line}"
        if key == "directed":
            if value not in ("0", "1"):
                raise draft.error(place, "directed must be 0 or 1")
            draft.directed = value == "1"
        if key not in ("node", "edge", "risk"):
            continue
        if isinstance(value, str):
            raise draft.error(place, f"expected [ after {key}")
        pairs = [(own, x) for own, x, _ in value if isinstance(x, str) and x not in _LIST_MARKERS]
        named = dict(pairs)
        for name in ("id", "source", "target"):
            if sum(own == name for own, _ in pairs) > 1:
                raise draft.error(place, f"the {key} has more than one {name}")
        if key == "node" and named.get("isgroup") == "1":
            groups.add(named.get("id", ""))
        elif key == "node":
            draft.add_node(named.get("id"), pairs, place)
        elif key == "risk":
            draft.add_risk(named.get("id"), pairs, place)
        else:
            ends = named.get("source"), named.get("target")
            if "Topology Zoo" in creator and "linkstatus" in named:
                count_as_the_zoo_does(draft)
            arrows = _arrows(value) if creator == "yFiles" and draft.directed else None
            add_drawn_link(draft, ends, pairs, place, groups, arrows)
    return draft


def _scalars(items: list[_Item]) -> dict[str, str]:
    return {item.key: item.value for item in items if isinstance(item.value, str)}


def _arrows(edge: list[_Item]) -> tuple[bool, bool]:
    """Returns whether yEd has drawn an arrowhead at the source, and whether at the target."""
    drawn = next((x.value for x in edge if x.key == "graphics" and isinstance(x.value, list)), [])
    style = _scalars(drawn)
    back, forth = (
        style.get(f"{end}arrow", "none") != "none" or style.get("arrow") in (word, "both")
        for end, word in (("source", "first"), ("target", "last"))
    )
    return back, forth


def _unescaped(text: str) -> str:
    """Replaces whole entities only. A browser would also take the "&reg" of "core&region"."""

    def character(match: re.Match[str]) -> str:
        return html5.get(f"{match[1]};", match[0]) if match[1] else html.unescape(match[0])

    return _ENTITY.sub(character, text)


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match.group()
        if token[0] not in "#\n":
            yield token, line
        line += token.count("\n")


def _parse(text: str, draft: Draft) -> list[_Item]:
    open_lists: list[list[_Item]] = [[]]
    key, line = None, 1
    for token, line in _tokens(text):
        if token == '"':
            raise draft.error(f"line {line}", "a quotation mark is never closed")
        if key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None and token[0] not in '[]"':
            key = token.casefold()
        elif key is None or token == "]":
            raise draft.error(f"line {line}", f"unexpected {token[:40]}")
        elif token == "[":
            if len(open_lists) > MAX_NESTING:
                raise draft.error(f"line {line}", f"lists nest deeper than {MAX_NESTING}")
            inner: list[_Item] = []
            open_lists[-1].append(_Item(key, inner, line))
            open_lists.append(inner)
            key = None
        else:
            open_lists[-1].append(_Item(key, _unescaped(token.strip('"')), line))
            key = None
    if key is not None or len(open_lists) > 1:
        raise draft.error(f"line {line}", "the file ends in the middle of an entry")
    return open_lists[0]
