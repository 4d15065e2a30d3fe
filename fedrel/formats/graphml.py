"""GraphML, read as a stream so that errors can name their line."""

from pathlib import Path
from xml.parsers import expat

from fedrel.engine.errors import InputError
from fedrel.formats.draft import Draft
from fedrel.formats.text import read_bytes


def read_graphml(path: Path) -> Draft:
    reader = _Reader(Draft(str(path)))
    data = read_bytes(path)
    try:
        reader.parser.Parse(data, True)
    except expat.ExpatError as error:
        cause = f"invalid XML: {expat.ErrorString(error.code)}"
        raise reader.draft.error(f"line {error.lineno}", cause) from None
    except InputError:
        raise
    except (LookupError, ValueError):
        raise reader.draft.error("line 1", "the declared encoding is not supported") from None
    return reader.draft


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._refuse_entity
        self._text: list[str] = []
        self.parser.CharacterDataHandler = self._text.append
        self._graphs = 0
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
        if tag == "graph":
            self._graphs += 1
            if self._graphs > 1:
                raise self.draft.error(self._place, "the file holds more than one graph")
            if attributes.get("edgedefault") == "directed":
                raise self.draft.refuse_direction(self._place)
        elif tag == "hyperedge":
            raise self.draft.error(self._place, "hyperedges are not supported")
        elif tag == "key":
            self._key = self._keys[attributes.get("id", "")] = attributes
        elif tag in ("node", "edge"):
            if attributes.get("directed") in ("true", "1"):
                raise self.draft.refuse_direction(self._place)
            self._item, self._item_place = attributes, self._place
            self._data = dict(self._defaults[tag])
        elif tag == "data":
            key = attributes.get("key", "")
            self._key = self._keys.get(key, {"id": key})
        if tag in ("data", "default"):
            self._text.clear()

    def _end(self, qualified: str) -> None:
        tag = qualified.rpartition(" ")[2]
        name = self._key.get("attr.name", self._key.get("id", ""))
        if tag == "data":
            self._data[name] = "".join(self._text).strip()
        elif tag == "default":
            for kind, defaults in self._defaults.items():
                if self._key.get("for", "all") in (kind, "all"):
                    defaults[name] = "".join(self._text).strip()
        elif tag == "node":
            label = self._data.get("label", self._data.get("name"))
            self.draft.add_node(self._item.get("id"), label, self._item_place)
        elif tag == "edge":
            ends = self._item.get("source"), self._item.get("target")
            self.draft.add_link(*ends, self._data.items(), self._item_place)
