"""Small federations, and their true unreliability."""

import random
from fractions import Fraction
from itertools import combinations

import networkx

import fedrel
from fedrel.formats.scenario import read_scenario
from support import brute, failure_cases

DOMAINS = ("alpha", "bravo", "charlie")
"""The triangle's."""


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


def many_sites(count):
    scenario = triangle()
    for name in DOMAINS[1:]:
        sites = [f"{name}-{k}" for k in range(count // 2)]
        links = [[site, f"{name}-secret-site", 0.999 - k / 1e6] for k, site in enumerate(sites)]
        scenario["domains"][name]["links"] += links
        scenario["domains"][name]["terminals"] = sites
    return scenario


def alphas_interconnects(*to_bravo):
    """Returns settings for the triangle's alpha, with these changes to its link to bravo."""
    first = {"id": "link-1", "neighbour": "bravo", "border": "alpha-secret-east"}
    last = first | {"neighbour": "charlie", "border": "alpha-secret-west", "availability": "0.993"}
    return {"interconnects": [*(first | changes for changes in to_bravo), last]}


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
    # A transit domain that no site can reach would be refused.
    graph = networkx.Graph((x["a"][0], x["b"][0]) for x in interconnects)
    graph.add_nodes_from(domains)
    for part in networkx.connected_components(graph):
        if not any(domains[name]["terminals"] for name in part):
            a, b = ([name, rng.choice(borders[name])] for name in (min(part), f"d{hosts[0]}"))
            interconnects.append({"a": a, "b": b, "availability": rng.choice(choices)})
    return {"domains": domains, "interconnects": interconnects}


def carrier_federation(rng, customers, choices, most_borders=7):
    """Small domains behind one or two carriers, whose many border nodes may each end several links.

    Carriers are rings with a chord, and may host a terminal.
    """
    domains, interconnects = {}, []
    for name in ["c0", "c1"][: rng.randint(1, 2)]:
        nodes = [f"{name}n{k}" for k in range(rng.randint(5, most_borders))]
        ends = [*zip(nodes, nodes[1:] + nodes[:1], strict=True), rng.sample(nodes, 2)]
        links = [(a, b, rng.choice(choices)) for a, b in ends]
        hosted = rng.sample(nodes, rng.choice([0, 0, 1]))
        domains[name] = {"terminals": hosted, "nodes": nodes, "links": links}
    borders = [[name, node] for name, domain in domains.items() for node in domain["nodes"]]
    far_ends = rng.sample(borders, len(borders))
    far_ends += rng.choices(borders, k=max(2, 2 * customers - len(borders)))
    for i in range(customers):
        name, nodes = f"d{i}", [f"d{i}n{k}" for k in range(3)]
        links = [(a, b, rng.choice(choices)) for a, b in combinations(nodes, 2)]
        domains[name] = {"terminals": [rng.choice(nodes)], "nodes": nodes, "links": links}
        interconnects += [
            {"a": [name, rng.choice(nodes)], "b": far, "availability": rng.choice(choices)}
            for far in far_ends[i::customers]
        ]
    return {"domains": domains, "interconnects": interconnects}


def add_failing_nodes(rng, scenario, choices):
    for domain in scenario["domains"].values():
        failing = [node for node in domain["nodes"] if rng.random() < 0.7]
        domain["failing_nodes"] = {node: rng.choice(choices) for node in failing}
    return scenario


def add_hazards(rng, scenario):
    for name, domain in scenario["domains"].items():
        choices, links = rng.choice([brute.MIXED, brute.MIXED[2:], brute.SUPERB]), domain["links"]
        domain["failing_nodes"] = {
            v: rng.choice(choices) for v in domain["nodes"] if rng.random() < 0.5
        }
        if links and rng.random() < 0.6:
            members = rng.sample(range(len(links)), min(2, len(links)))
            domain["risks"] = {
                f"{name}-duct": {"availability": rng.choice(choices), "links": members}
            }
    return scenario


def as_one_case(scenario):
    """The whole federation with its failing nodes and risks, and its terminals."""
    nodes, links, terminals = flattened(scenario)
    failing_nodes, risks, first = {}, [], 0
    for name, domain in scenario["domains"].items():
        failing_nodes |= domain.get("failing_nodes", {})
        for key, risk in domain.get("risks", {}).items():
            risks.append(
                (f"{name} {key}", risk["availability"], [first + i for i in risk["links"]])
            )
        first += len(domain["links"])
    return failure_cases.Case(nodes, links, False, failing_nodes, risks), terminals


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


def merged(source):
    """Returns the whole federation as one network, and its terminals, named "DOMAIN/NODE"."""
    scenario, links, nodes, failing, risks, terminals = read_scenario(source), [], [], {}, [], []
    of_links, of_nodes, of_risks = [], {}, []
    for name, (network, own) in scenario.domains.items():
        hours = network.repair_hours
        of_links += hours.links or [None] * network.link_count
        of_nodes |= {f"{name}/{node}": time for node, time in hours.nodes.items()}
        of_risks += hours.risks or [None] * len(network.risks)
        for risk, chance, members in network.risks:
            risks.append((f"{name}/{risk}", chance, [len(links) + i for i in members]))
        links += [(f"{name}/{a}", f"{name}/{b}", chance) for a, b, chance in network.links]
        nodes += [f"{name}/{node}" for node in network.nodes]
        failing |= {f"{name}/{node}": up for node, up in network.node_availability.items()}
        terminals += [f"{name}/{node}" for node in own]
    links += [("/".join(a), "/".join(b), chance) for a, b, chance in scenario.interconnects]
    of_links += map(scenario.interconnect_repair_hours.get, range(len(scenario.interconnects)))
    hours = fedrel.RepairHours(of_links, of_nodes, of_risks)
    whole = fedrel.Network(links, nodes, node_availability=failing, risks=risks, repair_hours=hours)
    return whole, terminals


def solved_whole(source):
    """Returns the merged network's unreliability from the engine, which is quicker."""
    return fedrel.reliability(*merged(source)).unreliability.upper


def solved_sites(source, hubs):
    """Returns the unreliability of each site outside the hubs, in the order of the roster."""
    network, terminals = merged(source)
    targets = [site for site in terminals if site.split("/")[0] in hubs]
    sites = sorted((x for x in terminals if x not in targets), key=lambda x: x.split("/")[0])
    return {
        site: fedrel.reliability(network, [site, *targets], any_target=True).unreliability.upper
        for site in sites
    }


def assert_holds_whole(result, scenario):
    assert result.unreliability.lower <= solved_whole(scenario) <= result.unreliability.upper


def assert_holds(result, unreliability):
    """With no tolerance: floats compare with fractions exactly."""
    assert result.unreliability.lower <= unreliability <= result.unreliability.upper
    assert result.reliability.lower <= 1 - Fraction(unreliability) <= result.reliability.upper


def assert_within(inner, outer, product=None):
    """Rounding is in proportion to the product method's upper bound."""
    slack = 1e-11 * (product or outer).unreliability.upper + 1e-26
    assert inner.unreliability.lower >= outer.unreliability.lower - slack
    assert inner.unreliability.upper <= outer.unreliability.upper + slack


def federations(seed, count, **limits):
    """Yields the generator, a random federation and its unreliability by brute force."""
    rng = random.Random(seed)
    for _ in range(count):
        scenario = random_federation(rng, **limits)
        yield rng, scenario, brute_force(scenario)


def assert_matches_reference(plain, thorough, reference):
    """`reference` has a federation's exact unreliability, and the embedded formula's bounds."""
    exact, (least, most) = reference["exact"], reference["embedded"]
    lower, upper = plain.unreliability
    assert least - 1e-6 * exact <= lower <= exact <= upper <= most + 1e-6 * exact
    lower, upper = thorough.unreliability
    assert lower <= exact <= upper <= lower + 0.0015 * exact


def add_repair_times(scenario, rng):
    """Gives each link, router and interconnect one of a few times, from minutes to two days."""
    for domain in scenario["domains"].values():
        domain["repair_hours"] = rng.choice([0.25, 1, 4])
        domain["links"] = [[*link[:3], rng.choice([4, 12, 48])] for link in domain["links"]]
    for interconnect in scenario["interconnects"]:
        interconnect["repair_hours"] = rng.choice([2, 6])
    return scenario


def is_connected(scenario):
    graph = networkx.Graph((x["a"][0], x["b"][0]) for x in scenario["interconnects"])
    graph.add_nodes_from(scenario["domains"])
    return networkx.is_connected(graph)


def outages_of_each_site(scenario, hubs, **asked):
    network, terminals = merged(scenario)
    targets = [site for site in terminals if site.split("/")[0] in hubs]
    sites = sorted((x for x in terminals if x not in targets), key=lambda x: x.split("/")[0])
    return [fedrel.outages(network, [x, *targets], any_target=True, **asked) for x in sites]
