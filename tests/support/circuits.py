"""Makes small services on routes, and solves them by trying every state of their elements."""

from datetime import UTC, datetime
from fractions import Fraction
from functools import cache, partial
from itertools import combinations, pairwise, product

import networkx

CHOICES = ([0.5, 0.75, 0.9], [0.99, 0.9999, 0.999], [1 - 1e-6, 1 - 1e-7])


def _carrier(rng, name):
    nodes = [f"{name}-n{k}" for k in range(rng.randint(1, 4))]
    extra = [x for x in combinations(nodes, 2) if x not in pairwise(nodes) and rng.random() < 0.6]
    links = [[a, b, 1] for a, b in [*pairwise(nodes), *extra]]
    return {"nodes": nodes, "links": links, "terminals": [], "failing_nodes": {}}


def _pin(rng, domain, a, b):
    """Pins the way between two nodes, unless the domain is declared or that is pinned already."""
    pinned = domain.setdefault("segments", []) if not domain.get("declared") else None
    if pinned is not None and all({x["paths"][0][0], x["paths"][0][-1]} != {a, b} for x in pinned):
        graph = networkx.Graph([link[:2] for link in domain["links"]])
        paths = list(networkx.all_simple_paths(graph, a, b)) if a != b else []
        if paths and rng.random() < 0.5:
            pinned.append({"paths": rng.sample(paths, rng.randint(1, min(2, len(paths))))})


def _let_some_fail(rng, scenario, most=9):
    """Gives a few of the elements an availability, and sometimes a domain a shared risk."""
    choices, setters = rng.choice(CHOICES), []
    for name, domain in scenario["domains"].items():
        setters += [(link, 2) for link in domain["links"]] * 2
        setters += [(domain["failing_nodes"], node) for node in domain["nodes"]]
        if len(domain["links"]) > 1 and not domain.get("declared") and rng.random() < 0.3:
            risk = {"availability": 1, "links": rng.sample(range(len(domain["links"])), 2)}
            domain["risks"] = {f"{name}-duct": risk}
            setters += [(risk, "availability")] * 3
    setters += [(item, "availability") for item in scenario["interconnects"]]
    for owner, key in rng.sample(setters, min(most, len(setters))):
        owner[key] = 0 if rng.random() < 0.02 else rng.choice(choices)
    return scenario


def _join(scenario, a, b):
    items = scenario["interconnects"]
    items.append({"id": f"circuit-{len(items)}", "a": a, "b": b, "availability": 1})
    return items[-1]


def random_circuit(rng, declared=0.3):
    """Two sites, and one to four routes through up to three carriers, which they may share."""
    carriers = [f"c{k}" for k in range(rng.randint(0, 3))]
    ways = [
        ["east", *rng.sample(carriers, rng.randint(0, min(2, len(carriers)))), "west"]
        for _ in range(rng.randint(1, 4))
    ]
    domains = {name: _carrier(rng, name) for name in sorted({x for way in ways for x in way})}
    scenario = {"domains": domains, "interconnects": [], "routes": []}
    for name, domain in domains.items():
        domain["terminals"] = [rng.choice(domain["nodes"])] if name in ("east", "west") else []
        domain["declared"] = rng.random() < declared
    for way in ways:
        route, at = [], domains["east"]["terminals"][0]
        for a, b in pairwise(way):
            alike = [x for x in scenario["interconnects"] if (x["a"][0], x["b"][0]) == (a, b)]
            if alike and rng.random() < 0.3:
                item = rng.choice(alike)
            else:
                item = _join(scenario, *([x, rng.choice(domains[x]["nodes"])] for x in (a, b)))
            _pin(rng, domains[a], at, item["a"][1])
            at = item["b"][1]
            route.append(item["id"])
        _pin(rng, domains["west"], at, domains["west"]["terminals"][0])
        scenario["routes"].append(route[:: rng.choice([1, -1])])
    return _let_some_fail(rng, scenario)


def random_wan(rng, declared=0.3):
    """Up to three sites, with one to three lines each, and a hub with one or two sites."""
    sites, hubs = ([f"{x}{k}" for k in range(rng.randint(1, n))] for x, n in (("s", 3), ("h", 2)))
    domains = {
        name: {"declared": True, "terminals": own, "nodes": own, "links": [], "failing_nodes": {}}
        for name, own in (("shops", sites), ("dc", hubs))
    }
    scenario = {"domains": domains, "interconnects": []}
    for site in sites:
        for name in rng.choices(["c0", "c1", "c2"], k=rng.randint(1, 3)):
            if name not in domains:
                domains[name] = _carrier(rng, name) | {"declared": rng.random() < declared}
                for _ in range(rng.randint(1, 2)):
                    _join(
                        scenario,
                        ["dc", rng.choice(hubs)],
                        [name, rng.choice(domains[name]["nodes"])],
                    )
            entry = _join(scenario, ["shops", site], [name, rng.choice(domains[name]["nodes"])])
            way_out = next(x for x in scenario["interconnects"] if x["b"][0] == name)
            _pin(rng, domains[name], entry["b"][1], way_out["b"][1])
    _let_some_fail(rng, scenario)
    if len(hubs) > 1:
        domains["dc"]["failing_nodes"] = {}
    return scenario


class _State:
    def __init__(self, scenario, down):
        self.domains, self.down = scenario["domains"], down

    def _works(self, name, index):
        domain = self.domains[name]
        risks = [risk for risk, own in domain.get("risks", {}).items() if index in own["links"]]
        return self.down.isdisjoint([(name, index), *risks, *domain["links"][index][:2]])

    def pinned(self, name, a, b):
        found = [x["paths"] for x in self.domains[name].get("segments", ())]
        return [path for own in found for path in own if {path[0], path[-1]} == {a, b}]

    def carries(self, name, a, b):
        links = self.domains[name]["links"]
        working = [{*link[:2]} for index, link in enumerate(links) if self._works(name, index)]
        if paths := self.pinned(name, a, b):
            return any(all({*hop} in working for hop in pairwise(path)) for path in paths)
        reached = {a} - self.down
        for _ in links:
            reached = reached.union(*(ends for ends in working if ends & reached))
        return b in reached


def _elements(scenario):
    chances = {x["id"]: x["availability"] for x in scenario["interconnects"]}
    for name, domain in scenario["domains"].items():
        chances |= {(name, index): link[2] for index, link in enumerate(domain["links"])}
        chances |= domain["failing_nodes"]
        chances |= {risk: own["availability"] for risk, own in domain.get("risks", {}).items()}
    return {element: Fraction(up) for element, up in chances.items() if up != 1}


def worst_element(scenario):
    return max((1 - up for up in _elements(scenario).values()), default=0)


def _states(scenario):
    states = [(Fraction(1), frozenset())]
    for element, up in _elements(scenario).items():
        cases = ((up, ()), (1 - up, [element]))
        states = [(x * y, down.union(more)) for (x, down), (y, more) in product(states, cases) if y]
    return ((chance, _State(scenario, down)) for chance, down in states)


def are_all_routes_down(scenario, down):
    """`down` has nodes, risks and interconnects by name, and links as a domain and an index."""
    items, state = {x["id"]: x for x in scenario["interconnects"]}, _State(scenario, down)
    (east,), (west,) = (scenario["domains"][name]["terminals"] for name in ("east", "west"))

    def works(ids):
        ids = ids if items[ids[0]]["a"][0] == "east" else ids[::-1]
        points = [["east", east], *(items[x][end] for x in ids for end in "ab"), ["west", west]]
        inside = zip(points[::2], points[1::2], strict=True)
        return down.isdisjoint(ids) and all(state.carries(*a, b[1]) for a, b in inside)

    return not any(map(works, scenario["routes"]))


def circuit_unreliability(scenario):
    """Tries each element up and down, until the rest can no longer change the outcome."""
    ups, is_down = _elements(scenario), cache(partial(are_all_routes_down, scenario))

    def given(down, undecided):
        if is_down(down):
            return Fraction(1)
        if not is_down(down.union(undecided)):
            return Fraction(0)
        first, *rest = undecided
        return ups[first] * given(down, rest) + (1 - ups[first]) * given(down | {first}, rest)

    return given(frozenset(x for x in ups if not ups[x]), [x for x in ups if ups[x]])


def with_works(scenario, folder, works):
    """Adds calendars. A work is a domain, what is down, and two times in hours since 1970."""
    for name in {work[0] for work in works}:
        rows = [
            f"{what if isinstance(what, str) else f'#{what[1]}'},{_iso(start)},{_iso(end)}"
            for domain, what, start, end in works
            if domain == name
        ]
        (path := folder / f"{name}.csv").write_text("\n".join(["element,start,end", *rows]))
        scenario["domains"][name]["calendar"] = {"files": [str(path)], "time_zone": "UTC"}
    return scenario


def _iso(hours):
    return datetime.fromtimestamp(round(3600 * hours), UTC).isoformat()


def site_unreliabilities(scenario):
    lines = [(x["id"], *x["a"], *x["b"]) for x in scenario["interconnects"]]
    found = dict.fromkeys(scenario["domains"]["shops"]["terminals"], 0)

    def reaches_a_hub(state, carrier, node):
        exits = [
            (own, hub, at)
            for own, domain, hub, other, at in lines
            if (domain, other) == ("dc", carrier)
        ]
        exits = [x for x in exits if state.pinned(carrier, node, x[2])] or exits
        return any(
            state.down.isdisjoint(x[:2]) and state.carries(carrier, node, x[2]) for x in exits
        )

    for chance, state in _states(scenario):
        for site in found:
            own = [x for x in lines if x[2] == site and state.down.isdisjoint([x[0], site])]
            found[site] += chance * (not any(reaches_a_hub(state, *x[3:]) for x in own))
    return {f"shops/{site}": down for site, down in found.items()}


def protected(**more):
    """Two carriers in parallel between two domains with a site each."""
    domains = {
        name: {
            "links": [
                [f"{name}-secret-{a}", f"{name}-secret-{b}", 0.99 + k / 1000]
                for a, b in ("ab", "bc", "ac")
            ]
        }
        for k, name in enumerate(["east", "north", "south", "west"])
    }
    domains["east"]["terminals"], domains["west"]["terminals"] = (
        ["east-secret-a"],
        ["west-secret-a"],
    )
    domains["north"]["segments"] = [
        {"paths": [["north-secret-b", "north-secret-a", "north-secret-c"]]}
    ]
    ends = [
        ("east-b", "north-b"),
        ("north-c", "west-b"),
        ("east-c", "south-b"),
        ("south-c", "west-c"),
    ]
    interconnects = [
        {"id": f"{a[:-2]}-to-{b[:-2]}", "availability": 0.999}
        | {key: [x[:-2], x.replace("-", "-secret-")] for key, x in zip("ab", (a, b), strict=True)}
        for a, b in ends
    ]
    ids = [item["id"] for item in interconnects]
    for domain in domains.values():
        domain["failing_nodes"] = {}
    return {"domains": domains, "interconnects": interconnects, "routes": [ids[:2], ids[2:]]} | more
