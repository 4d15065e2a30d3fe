"""GraphML, read as a stream so that errors can name their line."""

import re
from pathlib import Path
from xml.parsers import expat

from fedrel.formats.draft import Attributes, Draft
from fedrel.formats.quantities import meaning_of
from fedrel.formats.reading import Reading
from fedrel.formats.text import decode, read_bytes

MAX_NESTING = 100

_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["'](?![uU][tT][fF])([\w-]{1,40})""")


def read_graphml(path: Path, reading: Reading) -> Draft:
    reader, data = _Reader(Draft(str(path))), read_bytes(path)
    # Editors change a file's encoding and leave "UTF-8" in its declaration.
    declared = match[1].decode() if (match := _DECLARATION.match(data)) else None
    text = decode(path, data, reading.encoding or declared)
    lines_above = "\n" * text[: len(text) - len(text.lstrip())].count("\n")
    body = re.sub(r"\A<\?xml[^>\n]*>", "", text.lstrip())
    try:
        reader.parser.Parse((lines_above + body).encode(errors="replace"), True)
    except expat.ExpatError as error:
        cause = f"invalid XML: {expat.ErrorString(error.code)}"
        raise reader.draft.error(f"line {error.lineno}", cause) from None
    return reader.draft


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.parser = expat.ParserCreate("utf-8", namespace_separator=" ")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._refuse_entity
        self._text: list[str] = []
        self.parser.CharacterDataHandler = self._text.append
        self._graphs = self._depth = 0
        self._keys: dict[str, dict[str, str]] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._key: dict[str, str] = {}
        self._item: dict[str, str] = {}
        self._item_place = ""
        self._data: dict[str, str] = {}

    @property
    def _place(self) -> str:
        return f"line {self.parser.CurrentLineNumber}"

    def _refuse_entity(self, *_: object) -> None:
        raise self.draft.error(self._place, "XML entities are not accepted")

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        tag = qualified.rpartition(" ")[2]
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self.draft.error(self._place, f"elements nest deeper than {MAX_NESTING}")
        if tag == "graph":
            self._graphs += 1
            if self._graphs > 1:
                raise self.draft.error(self._place, "the file holds more than one graph")
            self.draft.directed = attributes.get("edgedefault") == "directed"
        elif tag == "hyperedge":
            raise self.draft.error(self._place, "hyperedges are not supported")
        elif tag == "key":
            self._key = self._keys[attributes.get("id", "")] = attributes
        elif tag in ("node", "edge"):
            self._item, self._item_place = attributes, self._place
            self._data = {"directed": attributes.get("directed", "")}
        elif tag == "data":
            key = attributes.get("key", "")
            self._key = self._keys.get(key, {"id": key})
        if tag in ("data", "default"):
            self._text.clear()

    def _end(self, qualified: str) -> None:
        tag = qualified.rpartition(" ")[2]
        name = self._key.get("attr.name", self._key.get("id", ""))
        self._depth -= 1
        if tag == "data":
            self._data[name] = "".join(self._text).strip()
        elif tag == "default" and meaning_of(name)[0]:
            for kind, defaults in self._defaults.items():
                if self._key.get("for", "all") in (kind, "all"):
                    defaults[name] = "".join(self._text).strip()
                if len(defaults) > MAX_NESTING:
                    raise self.draft.error(
                        self._place, "too many keys have failure data as a default"
                    )
        elif tag == "node":
            self.draft.add_node(self._item.get("id"), self._attributes(tag), self._item_place)
        elif tag == "edge":
            ends = self._item.get("source"), self._item.get("target")
            self.draft.add_link(*ends, self._attributes(tag), self._item_place)

    def _attributes(self, tag: str) -> Attributes:
        return (
            self._defaults[tag] | {key: text for key, text in self._data.items() if text}
        ).items()
