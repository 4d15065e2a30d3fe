"""Builds the demo's scenario: four national research networks behind the carrier GEANT.

The maps and their cable lengths are real, from the Internet Topology Zoo by way of topohub. The
sites, the interconnects and the failure rates are made up.
"""

from typing import Any, NamedTuple

import topohub

from fedrel.protocol.blur import DEFAULT_BLUR
from fedrel.report.document import Paragraph

DEMO_TARGET = "99.999%"
"""Only the embedded method's bounds are narrow enough to decide this target."""


class _NationalNetwork(NamedTuple):
    map_name: str
    title: str
    sites: list[str]
    uplinks: dict[str, str]
    """For each of its border nodes, the carrier's node at the other end of the interconnect."""


_CARRIER, _CARRIER_MAP = "geant", "Geant2012"
_NATIONAL_NETWORKS = {
    "surfnet": _NationalNetwork(
        "Surfnet",
        "SURFnet, Netherlands",
        ["Utrecht", "Delft"],
        {"Amsterdam": "NL", "Eindhoven": "DE"},
    ),
    "dfn": _NationalNetwork("Dfn", "DFN, Germany", ["ERL", "POT"], {"FRA": "DE", "HAN": "DK"}),
    "renater": _NationalNetwork(
        "Renater2010", "RENATER, France", ["Bordeaux", "Marseille"], {"Paris": "FR", "Lyon": "CH"}
    ),
    "switch": _NationalNetwork(
        "SwitchL3", "SWITCH, Switzerland", ["Zurich (ETH)"], {"CERN": "CH", "Manno": "IT"}
    ),
}
_INTERCONNECT_AVAILABILITY = "99.95%"
_ROUTER_AVAILABILITY = "99.999%"

# A cable is cut once a year in every 1,000 km, and a repair takes 12 hours. Its equipment is down
# for another half hour a year.
_HOURS_A_YEAR, _EQUIPMENT_HOURS, _HOURS_PER_KM = 8766, 0.5, 12 / 1000
_CABLE_HOURS, _ROUTER_HOURS, _INTERCONNECT_HOURS = 12, 1, 4


def demo_scenario() -> dict[str, Any]:
    """Returns the scenario of `fedrel demo`."""
    domains = {_CARRIER: _domain(_CARRIER_MAP, [])}
    interconnects: list[dict[str, Any]] = []
    for name, network in _NATIONAL_NETWORKS.items():
        domains[name] = _domain(network.map_name, network.sites)
        interconnects += [
            {
                "a": [name, near],
                "b": [_CARRIER, far],
                "availability": _INTERCONNECT_AVAILABILITY,
                "repair_hours": _INTERCONNECT_HOURS,
            }
            for near, far in network.uplinks.items()
        ]
    return {"domains": domains, "interconnects": interconnects, "blur": DEFAULT_BLUR}


def _domain(map_name: str, sites: list[str]) -> dict[str, Any]:
    graph = topohub.get(f"topozoo/{map_name}", use_names=True)
    links = [[x["source"], x["target"], _availability(x["dist"])] for x in graph["edges"]]
    # A site's own equipment is outside the contract, so its node does not fail.
    routers = sorted({node for link in links for node in link[:2]} - set(sites))
    failing = dict.fromkeys(routers, _ROUTER_AVAILABILITY)
    return {
        "terminals": sites,
        "links": links,
        "failing_nodes": failing,
        "repair_hours": _CABLE_HOURS,
        "node_repair_hours": dict.fromkeys(routers, _ROUTER_HOURS),
    }


def _availability(kilometres: float) -> float:
    return round(1 - (_EQUIPMENT_HOURS + _HOURS_PER_KM * kilometres) / _HOURS_A_YEAR, 9)


def demo_introduction() -> list[Paragraph]:
    """Returns the text that introduces the demo."""
    sites = [f"{x.title}: {', '.join(x.sites)}" for x in _NATIONAL_NETWORKS.values()]
    return [
        Paragraph(
            "A service has sites in four national networks, which a carrier joins. None of the "
            "five will show its topology.",
            [*sites, "GEANT, the carrier: no sites, and two interconnects to each of the others"],
        ),
        Paragraph(
            "A cable is cut once a year in every 1,000 km, and is repaired in 12 hours. Routers "
            f"are up {_ROUTER_AVAILABILITY} of the time, and interconnects "
            f"{_INTERCONNECT_AVAILABILITY}. How likely are all sites to stay connected?"
        ),
        Paragraph(
            "Maps: the Internet Topology Zoo (Knight et al., CC BY 4.0), through topohub. The "
            "sites, the interconnects and the failure rates are made up."
        ),
    ]
