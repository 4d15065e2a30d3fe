"""Asks whether each link carries traffic now. Its own status was read with its other columns."""

import re

from fedrel.engine.errors import located
from fedrel.formats.drafts.draft import Draft, label_of
from fedrel.formats.drafts.quantities import PORTS, Facts, facts_of_kind
from fedrel.formats.reading import Reading

_TYPES = re.compile(
    r"(?:dcim\.)?(?:ac |dc )?(power|console|management)"
    r"(?: ?(?:cable|cord|port|outlet|feed|server ?port))?"
)
_PORT_NAMES = {
    "power": re.compile(r"\b(?:power|psu|pwr|pem|outlet|inlet)(?![a-z])|^ps ?\d"),
    "console": re.compile(r"\b(?:console|tty[a-z]*)(?![a-z])|^(?:con|aux) ?\d*$"),
    "management": re.compile(r"\b(?:management|mgmt|oob|fxp|idrac|ilo|ipmi|bmc)(?![a-z])"),
}


def leave_out_idle_links(draft: Draft, _: Reading) -> None:
    """Leaves out nodes that are not in service, their links, and cables that carry no data."""
    closed: set[str] = set()
    for node in (x for x in (*draft.nodes.values(), *draft.node_rows) if "status" in x.facts):
        with located(node.place):
            if draft.columns.why_out_of_service(node.facts, "node"):
                closed.add(node.name)
    if closed:
        # A table of nodes may name them by their labels.
        labels = {label_of(node): name for name, node in draft.nodes.items()}
        closed |= {labels[name] for name in closed - draft.nodes.keys() if name in labels}
        draft.nodes = {name: node for name, node in draft.nodes.items() if name not in closed}
        draft.node_rows = [row for row in draft.node_rows if row.name not in closed]
        idle = (i for i, link in enumerate(draft.links) if not closed.isdisjoint(link[:2]))
        draft.leave_out(dict.fromkeys(idle, "as an end is not in service"))
        draft.columns.doubt(f"nodes that are not in service are left out ({len(closed):,})")
    if not draft.meanings().isdisjoint(("type", *PORTS)):
        kinds = {i: kind for i, x in enumerate(draft.links) if (kind := _other_use(draft, x[2]))}
        # If every link is for power, say, then that is the network which is meant.
        if len(kinds) < len(draft.links):
            draft.leave_out({i: f"as {kind} cables" for i, kind in kinds.items()})


def _other_use(draft: Draft, facts: Facts) -> str:
    """Returns what a cable is for, by its type or its ports, unless that is traffic."""
    types = facts_of_kind(facts, "type")
    ports = [facts[key] for key in PORTS if key in facts]
    if any(draft.columns.is_decided(fact.heading) for fact in (*types, *ports)):
        return ""
    for fact in types:
        if match := _TYPES.fullmatch(str(fact.value).strip().casefold()):
            return match[1]
    names = [str(fact.value).strip().casefold().replace("_", " ") for fact in ports]
    return next((kind for kind, port in _PORT_NAMES.items() if any(map(port.search, names))), "")
