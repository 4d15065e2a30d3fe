"""Builds the demo of a shared duct: two carriers sell circuits from Amsterdam to Frankfurt.

The towns are real. The carriers, their routes and the failure rates are made up.
"""

import json
from pathlib import Path
from typing import Any

from fedrel.protocol.blur import DEFAULT_BLUR

DUCT_TARGET = "99.999%"
DUCT_INTRODUCTION = (
    "A bank buys a circuit from Amsterdam to Frankfurt from each of two carriers, which will not "
    "show their routes. Are the two really diverse? The carriers and their routes are made up."
)

_AMSTERDAM, _FRANKFURT = (4.90, 52.37), (8.68, 50.11)
# Both carriers follow the Rhine from Düsseldorf by Cologne to Bonn.
_RHINE = [(6.78, 51.22), (6.87, 51.09), (6.96, 50.94), (7.10, 50.73)]
_ROUTES = {
    "alpha": [_AMSTERDAM, (5.12, 52.09), (5.48, 51.44), *_RHINE, (7.59, 50.36), _FRANKFURT],
    "beta": [_AMSTERDAM, (5.97, 52.21), (7.01, 51.46), *_RHINE, (8.02, 50.87), _FRANKFURT],
}


def duct_scenario(folder: Path) -> dict[str, Any]:
    """Writes each carrier's map into a folder, and returns the scenario that names those."""
    sites = ["Amsterdam", "Frankfurt"]
    domains: dict[str, Any] = {"bank": {"declared": True, "terminals": sites}}
    interconnects = []
    for name, route in _ROUTES.items():
        line = {"type": "LineString", "coordinates": route}
        ends = dict(zip(("source", "target"), sites, strict=True))
        features = [{"type": "Feature", "properties": ends, "geometry": line}]
        path = folder / f"{name}.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")
        domains[name] = {"network": str(path), "cut_rate": 1, "repair_hours": 12}
        interconnects += [
            {"id": f"{name}-{x}", "a": ["bank", x], "b": [name, x], "availability": "99.99%"}
            for x in sites
        ]
    routes = [[f"{name}-{site}" for site in sites] for name in _ROUTES]
    scenario = {"domains": domains, "interconnects": interconnects, "routes": routes}
    return scenario | {"blur": DEFAULT_BLUR}
