"""Small federations, and their true unreliability."""

from fractions import Fraction

import fedrel
from support import brute, hazards


def triangle():
    """Three domains with two border nodes each. Every name and figure in it is distinctive."""

    def domain(name, figure):
        site, east, west, inner = (f"{name}-secret-{k}" for k in ("site", "east", "west", "inner"))
        ends = [(site, east), (site, inner), (inner, west), (east, west)]
        links = [[a, b, f"0.9{figure}{k}7319"] for k, (a, b) in enumerate(ends)]
        return {"terminals": [site], "links": links}

    names = ["alpha", "bravo", "charlie"]
    interconnects = [
        {"a": [a, f"{a}-secret-east"], "b": [b, f"{b}-secret-west"], "availability": f"0.99{k + 1}"}
        for k, (a, b) in enumerate(zip(names, names[1:] + names[:1], strict=True))
    ]
    domains = {name: domain(name, k + 5) for k, name in enumerate(names)}
    return {"domains": domains, "interconnects": interconnects}


def random_federation(rng, most_borders=3):
    """With transit domains, terminals on borders, and domains that are dead or cut off."""
    count = rng.randint(2, 4)
    hosts = rng.sample(range(count), rng.randint(2, count))
    domains, borders = {}, {}
    for i in range(count):
        nodes, links = brute.random_network(rng, 4 if count == 2 else 3, 5, prefix=f"d{i}n")
        if rng.random() < 0.08:
            links = [(a, b, 0) for a, b, _ in links]
        terminals = rng.sample(nodes, rng.randint(1, min(2, len(nodes)))) if i in hosts else []
        domains[f"d{i}"] = {"terminals": terminals, "nodes": nodes, "links": links}
        borders[f"d{i}"] = rng.sample(nodes, min(len(nodes), most_borders))
    choices = rng.choice([brute.MIXED, brute.MIXED[2:], brute.SUPERB])
    interconnects = []
    for _ in range(rng.randint(count - 1, 6)):
        a, b = ([name, rng.choice(borders[name])] for name in rng.sample(sorted(domains), 2))
        interconnects.append({"a": a, "b": b, "availability": rng.choice(choices)})
    return {"domains": domains, "interconnects": interconnects}


def add_hazards(rng, scenario):
    for domain in scenario["domains"].values():
        choices, links = rng.choice([brute.MIXED, brute.MIXED[2:], brute.SUPERB]), domain["links"]
        domain["failing_nodes"] = {
            v: rng.choice(choices) for v in domain["nodes"] if rng.random() < 0.5
        }
        if links and rng.random() < 0.6:
            members = rng.sample(range(len(links)), min(2, len(links)))
            domain["risks"] = {"duct": {"availability": rng.choice(choices), "links": members}}
    return scenario


def as_one_case(scenario):
    """The whole federation with its failing nodes and risks, and its terminals."""
    nodes, links, terminals = flattened(scenario)
    frail, risks, first = {}, [], 0
    for name, domain in scenario["domains"].items():
        frail |= domain.get("failing_nodes", {})
        for key, risk in domain.get("risks", {}).items():
            risks.append(
                (f"{name} {key}", risk["availability"], [first + i for i in risk["links"]])
            )
        first += len(domain["links"])
    return hazards.Case(nodes, links, False, frail, risks), terminals


def flattened(scenario):
    """Nodes, links and terminals of the whole federation. Node names must not repeat."""
    domains = scenario["domains"].values()
    links = [(a, b, Fraction(up)) for domain in domains for a, b, up in domain["links"]]
    links += [
        (i["a"][1], i["b"][1], Fraction(i["availability"])) for i in scenario["interconnects"]
    ]
    declared = {node for domain in domains for node in domain.get("nodes", ())}
    nodes = sorted(declared.union(*(link[:2] for link in links)))
    return nodes, links, [terminal for domain in domains for terminal in domain["terminals"]]


def brute_force(scenario):
    return brute.unreliability(*flattened(scenario))


def solved_whole(scenario):
    """Quicker than brute force."""
    nodes, links, terminals = flattened(scenario)
    return fedrel.reliability(fedrel.Network(links, nodes), terminals).unreliability.upper


def assert_holds(result, unreliability):
    """With no tolerance: floats compare with fractions exactly."""
    assert result.unreliability.lower <= unreliability <= result.unreliability.upper
    assert result.reliability.lower <= 1 - Fraction(unreliability) <= result.reliability.upper
