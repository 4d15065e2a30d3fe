"""Makes routes on the globe from paths in kilometres, and writes them as maps."""

import json
import math
from itertools import pairwise

KM_A_DEGREE = 111.195
RATES = {"cut_rate": 2, "repair_hours": 12}
HAZARD_A_KM = 2 / 1000 * 12 / 8766


def on_globe(path, origin=(8, 50)):
    """Takes points as complex kilometres east and north of the origin."""
    found = []
    for point in path:
        latitude = origin[1] + point.imag / KM_A_DEGREE
        east = point.real / KM_A_DEGREE / math.cos(math.radians(latitude))
        found.append([(origin[0] + east + 180) % 360 - 180, latitude])
    return found


def length(path):
    return sum(abs(b - a) for a, b in pairwise(path))


def wander(rng, start, kilometres, heading, step):
    path, turn = [start], 0
    for _ in range(round(kilometres / step)):
        turn = 0.7 * turn + rng.uniform(-0.25, 0.25)
        path.append(path[-1] + step * heading * complex(math.cos(turn), math.sin(turn)))
    return path


def beside(path, kilometres):
    """Returns the path moved sideways by so much, all along it."""
    ahead = [b - a for a, b in zip([path[0], *path], [*path[1:], path[-1]], strict=False)]
    return [at + 1j * way / abs(way) * kilometres for at, way in zip(path, ahead, strict=True)]


def pair_of_routes(rng, shared, apart, lead=20):
    """Returns two paths that come together for `shared` km, and are `apart` km there."""
    heading = complex(math.cos(angle := rng.uniform(0, 7)), math.sin(angle))
    trench = wander(rng, 0j, shared, heading, rng.choice([0.05, 0.2, 1]))
    first, second = trench, beside(trench, apart)
    for side, path in ((-1j, first), (1j, second)):
        path[:0] = wander(rng, path[0], lead, heading * (side - 1) / 2**0.5, 1)[:0:-1]
        path += wander(rng, path[-1], lead, heading * (side + 1) / 2**0.5, 1)[1:]
    return first, second[:: rng.choice([1, -1])]


def feature(kind, coordinates, **own):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": own, "geometry": geometry}


def write_map(path, lines, origin=(8, 50), points=()):
    """Takes each line as its id, its two ends, its path and perhaps more fields."""
    features = [feature("Point", on_globe([at], origin)[0], **own) for at, own in points]
    for name, a, b, line, *more in lines:
        own = {"id": name, "source": a, "target": b} | dict(*more)
        features.append(feature("LineString", on_globe(line, origin), **own))
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def circuits_along(folder, paths, carriers=None, **more):
    """Returns a scenario with a route along each path. By default each has a carrier of its own."""
    carriers = carriers or [f"c{k}" for k in range(len(paths))]
    scenario = {"domains": {"shops": {"declared": True, "terminals": ["a", "z"]}}} | more
    for name in dict.fromkeys(carriers):
        own = [k for k, carrier in enumerate(carriers) if carrier == name]
        path = write_map(folder / f"{name}.geojson", [(f"K{k}", "a", "z", paths[k]) for k in own])
        pins = [{"paths": [[f"K{k}"]], "interconnects": [f"a{k}"]} for k in own]
        scenario["domains"][name] = {"network": str(path), "segments": pins} | RATES
    scenario["interconnects"] = [
        {"id": f"{end}{k}", "a": ["shops", end], "b": [name, end], "availability": 1}
        for k, name in enumerate(carriers)
        for end in "az"
    ]
    return scenario | {"routes": [[f"a{k}", f"z{k}"] for k in range(len(paths))]}
