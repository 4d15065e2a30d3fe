"""Parses XML for all its readers: without entities, to a limited depth, and with line numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from fedrel.engine.errors import InputError
from fedrel.formats.files.text import decode

MAX_NESTING = 100

_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["'](?![uU][tT][fF])([\w-]{1,40})""")


@dataclass(slots=True)
class Element:
    """An XML element, with its line as its place."""

    tag: str
    """The tag, without its namespace."""
    attributes: dict[str, str]
    place: str
    children: "list[Element]" = field(default_factory=list)
    text: str = ""

    def find_all(self, *path: str) -> "Iterator[Element]":
        """Yields the elements that these tags lead to, one level for each."""
        for child in self.children:
            if child.tag == path[0]:
                yield from child.find_all(*path[1:]) if path[1:] else (child,)

    def text_at(self, *path: str) -> str | None:
        """Returns the text of the first element that these tags lead to."""
        return next((element.text for element in self.find_all(*path)), None)

    def descendants(self, tag: str) -> "Iterator[Element]":
        """Yields the outermost elements with this tag, at any depth."""
        for child in self.children:
            yield from (child,) if child.tag == tag else child.descendants(tag)


def parse_xml(path: Path, data: bytes, encoding: str | None, root_tag: str) -> Element:
    """Returns the root element, which must have this tag."""
    # Editors change a file's encoding and leave "UTF-8" in its declaration.
    declared = match[1].decode() if (match := _DECLARATION.match(data)) else None
    text = decode(path, data, encoding or declared)
    lines_above = "\n" * text[: len(text) - len(text.lstrip())].count("\n")
    body = re.sub(r"\A<\?xml[^>\n]*>", "", text.lstrip())
    parser = expat.ParserCreate("utf-8", namespace_separator=" ")
    opened: list[tuple[Element, list[str]]] = [(Element("", {}, ""), [])]

    def refuse(cause: str) -> None:
        raise InputError(cause, place=f"{path}, line {parser.CurrentLineNumber}")

    def start(qualified: str, attributes: dict[str, str]) -> None:
        tag = qualified.rpartition(" ")[2]
        if len(opened) == 1 and tag != root_tag:
            refuse(f"the XML starts with <{tag[:40]}>, and this format needs <{root_tag}>")
        if len(opened) > MAX_NESTING:
            refuse(f"elements nest deeper than {MAX_NESTING}")
        opened.append((Element(tag, attributes, f"line {parser.CurrentLineNumber}"), []))

    def end(_: str) -> None:
        element, pieces = opened.pop()
        element.text = "".join(pieces).strip()
        opened[-1][0].children.append(element)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda piece: opened[-1][1].append(piece)
    parser.EntityDeclHandler = lambda *_: refuse("XML entities are not accepted")
    try:
        parser.Parse((lines_above + body).encode(errors="replace"), True)
    except expat.ExpatError as error:
        cause = f"invalid XML: {expat.ErrorString(error.code)}"
        raise InputError(cause, place=f"{path}, line {error.lineno}") from None
    return opened[0][0].children[0]
