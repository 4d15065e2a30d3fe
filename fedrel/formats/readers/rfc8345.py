"""Reads the IETF's network topology model (RFC 8345) in JSON, whose links are all one-way."""

from pathlib import Path
from typing import Any

from fedrel.engine.notices import Remedy
from fedrel.formats.drafts.draft import Draft
from fedrel.formats.files.text import decode_json
from fedrel.formats.readers.json_objects import chosen_layer, objects_in, value_at
from fedrel.formats.readers.one_way_pairs import OneWay, add_paired
from fedrel.formats.reading import Reading

_NETWORKS, _LINKS = "ietf-network:networks", "ietf-network-topology:link"
_SUPPORT = "supporting-link"
_LONGEST_PATH = 200


def read_rfc8345(path: Path, data: bytes, reading: Reading) -> Draft:
    """Reads one of the file's networks, and pairs its opposite links."""
    document, draft = decode_json(path, data, reading.encoding), Draft.of(path, reading)
    # RESTCONF wraps a whole datastore in one more object.
    top = value_at(document, _NETWORKS) or value_at(document, "ietf-restconf:data", _NETWORKS)
    if one := value_at(document, "ietf-network:network"):
        top = {"network": one}  # RESTCONF answers so when it is asked for one network.
    layers = [([item.get("network-id")], item) for _, item in objects_in(top, "network", draft)]
    network = chosen_layer(draft, layers, reading.layer)
    for place, node in objects_in(network, "node", draft):
        draft.add_node(node.get("node-id"), _own(node, "node-id"), place)
    arcs, carried = [], dict[str, set[tuple[str, str]]]()
    for place, link in objects_in(network, _LINKS if _LINKS in network else "link", draft):
        (source, near), (target, far) = (
            [str(value_at(link, end, f"{prefix}-{part}") or "") for part in ("node", "tp")]
            for end, prefix in (("source", "source"), ("destination", "dest"))
        )
        if not (source and target):
            draft.columns.left_out["as an end is no node"] += 1
            continue
        attributes = [("id", link.get("link-id")), *_own(link, "link-id", "source", "destination")]
        arcs.append(OneWay(source, target, (near, far), None, place, attributes))
        for below in (x for _, x in objects_in(link, _SUPPORT, draft)):
            # The two directions of one link may rest on the same link below.
            ends = {(source, near), (target, far)}
            is_shared = carried.setdefault(str(below), ends) != ends
            if is_shared and not draft.columns.is_decided(_SUPPORT):
                raise draft.error(
                    place,
                    "the link rests on a link of another layer that also carries another link",
                    Remedy("read that layer with {}", "layer"),
                    Remedy("take them as independent with {}", "ignore_columns", [_SUPPORT]),
                )
    if carried:
        draft.columns.doubt("links rest on another layer, and are read as failing independently")
    add_paired(draft, arcs, reading)
    return draft


def _own(item: dict[str, Any], *structural: str) -> list[tuple[str, Any]]:
    """Returns the leaves of an item, each named by its path without the modules' prefixes."""
    leaves: list[tuple[str, Any]] = []
    nested = [("", {key: value for key, value in item.items() if key not in structural})]
    for path, container in nested:
        for key, value in container.items():
            name = path + key.rpartition(":")[2]
            if isinstance(value, dict) and len(name) < _LONGEST_PATH:
                nested.append((f"{name}.", value))
            else:
                leaves.append((name, value))
    return leaves
