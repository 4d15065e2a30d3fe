"""The demo's scenario: four research networks from the Internet Topology Zoo, by way of topohub.

The maps are real. The terminals, the interconnects and all availabilities are made up.
"""

from typing import Any

import topohub

# For each domain: its map, its full name, and the service's terminals in it.
_DOMAINS = {
    "surfnet": ("Surfnet", "SURFnet, Netherlands", ["Amsterdam", "Utrecht"]),
    "dfn": ("Dfn", "DFN, Germany", ["FRA"]),
    "renater": ("Renater2010", "RENATER, France", ["Paris", "Lyon"]),
    "switch": ("SwitchL3", "SWITCH, Switzerland", ["Zurich (ETH)"]),
}
_INTERCONNECTS = [
    (("surfnet", "Enschede"), ("dfn", "MUE")),
    (("surfnet", "Heerlen"), ("dfn", "AAC")),
    (("surfnet", "Vlissingen"), ("renater", "Lille")),
    (("dfn", "SAA"), ("renater", "Strasbourg")),
    (("dfn", "STU"), ("switch", "Kreuzlingen")),
    (("renater", "Geneve"), ("switch", "CERN")),
    (("renater", "Besancon"), ("switch", "Basel")),
]
_INTERCONNECT_AVAILABILITY = 0.999

# A link loses 4 hours a year to its equipment, and 12 to a cut in every 200 km.
_HOURS_A_YEAR, _EQUIPMENT_HOURS, _HOURS_PER_KM = 8766, 4, 12 / 200


def demo_scenario() -> dict[str, Any]:
    domains = {}
    for name, (key, _, terminals) in _DOMAINS.items():
        edges = topohub.get(f"topozoo/{key}", use_names=True)["edges"]
        links = [[edge["source"], edge["target"], _availability(edge["dist"])] for edge in edges]
        domains[name] = {"terminals": terminals, "links": links}
    interconnects = [
        {"a": a, "b": b, "availability": _INTERCONNECT_AVAILABILITY} for a, b in _INTERCONNECTS
    ]
    return {"domains": domains, "interconnects": interconnects}


def _availability(kilometres: float) -> float:
    return round(1 - (_EQUIPMENT_HOURS + _HOURS_PER_KM * kilometres) / _HOURS_A_YEAR, 9)


def demo_story() -> str:
    sites = "".join(f"  {title:22} {', '.join(nodes)}\n" for _, title, nodes in _DOMAINS.values())
    return (
        "A service has sites in four networks, none of which will show its topology:\n"
        f"{sites}How likely are all its sites to stay connected?\n\n"
        "Maps: the Internet Topology Zoo (Knight et al., CC BY 4.0), through topohub.\n"
        "The sites, the interconnects and the availabilities are made up."
    )
