"""Reads Pajek's networks. networkx would make arcs of the edges in a file that has both."""

import re
from itertools import dropwhile
from pathlib import Path

from fedrel.formats.drafts.draft import Draft
from fedrel.formats.files.text import decode
from fedrel.formats.reading import Reading

MAX_VERTICES = 1_000_000

_WORD = re.compile(r'"[^"]*"|\S+')
_NUMBER = re.compile(r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?")
_LIFETIME = re.compile(r"\[[0-9][0-9*, -]*\]")
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")
_LINK_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist")


def read_pajek(path: Path, data: bytes, reading: Reading) -> Draft:
    """Reads the vertices, edges and arcs of a .net file."""
    draft, section, relation, count = Draft.of(path, reading), "", "", 0
    vertices: dict[str, tuple[list[tuple[str, object]], str]] = {}
    for number, line in enumerate(decode(path, data, reading.encoding).split("\n"), 1):
        words, place = [word.strip('"') for word in _WORD.findall(line)], f"line {number}"
        if not words or words[0].startswith("%"):
            continue
        if _LIFETIME.search(re.sub(r'"[^"]*"', "", line)):
            raise draft.error(place, "the network changes over time", "export one moment of it")
        if words[0].startswith("*"):
            # A section may be that of one relation, as in `*Edges :2 "backup"`.
            section, relation = words[0].casefold(), words[-1] if ":" in line else ""
            if section == "*vertices":
                stated = "".join(words[1:2])
                if count or not re.fullmatch("[0-9]{1,7}", stated) or int(stated) > MAX_VERTICES:
                    cause = f"expected one count of up to {MAX_VERTICES:,} vertices"
                    raise draft.error(place, cause)
                count = int(stated)
            elif section not in ("*network", *_LINK_SECTIONS):
                cause = f"{words[0][:40]} is not read"
                raise draft.error(place, cause, "save *Edges or *Arcs instead")
        elif section == "*vertices":
            vertices[words[0]] = [("label", "".join(words[1:2])), *_parameters(words[2:])], place
        elif section not in _LINK_SECTIONS or (len(words) < 2 and not section.endswith("list")):
            raise draft.error(place, "expected a section such as *Edges, and then two vertices")
        else:
            is_list = section.endswith("list")
            of_line = words.pop(0) if words[0].endswith(":") and len(words) > 2 else relation
            own: list[tuple[str, object]] = [("directed", "arcs" in section)]
            own += [("relation", of_line.strip(":"))] if of_line else []
            if not is_list:
                own += [("weight", x) for x in words[2:3] if _NUMBER.fullmatch(x)]
                own += _parameters(words[2:])
            for target in words[1:] if is_list else words[1:2]:
                draft.add_link(words[0], target, own, place)
    for vertex in map(str, range(1, count + 1)):
        draft.add_node(vertex, *vertices.pop(vertex, ([], "*Vertices")))
    for vertex, (_, place) in vertices.items():
        cause = f"{vertex[:40]!r} is not the number of a vertex, from 1 to {count}"
        raise draft.error(place, cause)
    return draft


def _parameters(words: list[str]) -> list[tuple[str, object]]:
    """Returns the names and values that follow a link's weight, or a vertex's place and shape."""
    rest = list(dropwhile(lambda word: word in _SHAPES or _NUMBER.fullmatch(word), words))
    # In Pajek, p is the pattern of a line, and not a probability.
    names = ("pattern" if name == "p" else name for name in rest[::2])
    return list(zip(names, rest[1::2], strict=False))
