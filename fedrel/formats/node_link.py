"""Node-link JSON as networkx writes it, from a file or from the topohub package."""

import re
from pathlib import Path
from typing import Any

from fedrel.engine.errors import InputError
from fedrel.formats.draft import Draft
from fedrel.formats.text import read_json


def read_node_link(path: Path) -> Draft:
    return _from_document(read_json(path), str(path))


def read_topohub(key: str) -> Draft:
    import topohub

    try:
        if not re.fullmatch(r"[\w-]+(/[\w-]+)+", key):
            raise KeyError(key)
        return _from_document(topohub.get(key), f"topohub:{key}")
    except KeyError:
        raise InputError(
            f"topohub has no map {key!r}; names look like topohub:topozoo/Abilene"
        ) from None


def _from_document(document: Any, origin: str) -> Draft:
    draft = Draft(origin)
    lists = [key for key in ("links", "edges") if isinstance(document, dict) and key in document]
    if len(lists) != 1:
        is_scenario = isinstance(document, dict) and "domains" in document
        hint = "; this looks like a scenario, which `fedrel simulate` reads" if is_scenario else ""
        raise InputError(f'{origin}: expected an object with either "links" or "edges"{hint}')
    if document.get("directed"):
        raise draft.refuse_direction('"directed"')
    for place, node in _objects(document, "nodes", draft):
        draft.add_node(node.get("id"), node.get("label", node.get("name")), place)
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
